import type * as Amf from 'amf-client-js'
import { randomUUID } from 'node:crypto'
import { dirname, posix, resolve } from 'node:path'
import { unescape } from 'node:querystring'
import { messageOf } from '../../core/errors.ts'
import { isUrl } from '../../core/paths.ts'
import type { Position, SourceFile } from '../../core/syntax/position.ts'

/** The files of one RAML document. It reads them for AMF, and finds AMF's positions in them. */
export class Sources {
  readonly start: Position
  readonly rootUrl: string
  /** Why each URL that AMF asked for was not read. */
  readonly failures = new Map<string, string>()
  readonly #files = new Map<string, SourceFile>()
  readonly #lines = new Map<SourceFile, number[]>()
  readonly #load: (location: string) => Promise<SourceFile>
  readonly #alias = randomUUID()
  /**
   * What AMF takes for the root's folder, wherever that is. AMF does not say which file wants another, but only a
   * relative path can reach this. It also misreads some real locations, such as one with `%` or no extension.
   */
  readonly #folder: string

  constructor(root: SourceFile, load: (location: string) => Promise<SourceFile>) {
    this.start = { file: root, offset: 0 }
    this.#folder = `file://${`/${this.#alias}`.repeat(root.location.split(/[/\\]/).length)}`
    this.rootUrl = `${this.#folder}/${this.#alias}.raml`
    this.#files.set(root.location, root)
    this.#load = load
  }

  get files(): SourceFile[] {
    return [...this.#files.values()]
  }

  /** Returns `undefined`, and adds to `failures`, if the file cannot be read. */
  async read(url: string): Promise<string | undefined> {
    try {
      const location = this.#locationOf(url)
      if (location === undefined)
        throw new Error(`Cannot include ${url}. Use a relative path, or an HTTP URL.`)
      const file = this.#files.get(location) ?? (await this.#load(location))
      this.#files.set(location, file)
      return file.text
    } catch (error) {
      this.failures.set(url, messageOf(error))
      return undefined
    }
  }

  /** Gives one of AMF's messages the real paths. */
  reword(message: string): string {
    return message.replace(/file:\/\/[^\s'"]+/g, (url) => this.#locationOf(url) ?? url)
  }

  position(url: string | undefined, range: Amf.Range | undefined): Position | undefined {
    const file = this.#files.get(this.#locationOf(url ?? '') ?? '')
    if (!file || !range) return undefined
    const lines = this.#lines.get(file) ?? [
      0,
      ...[...file.text.matchAll(/\n/g)].map(({ index }) => index + 1),
    ]
    this.#lines.set(file, lines)
    const { line, column } = range.start
    const offset = (lines[line - 1] ?? Infinity) + column
    return offset < (lines[line] ?? file.text.length + 1) ? { file, offset } : undefined
  }

  /**
   * Where `word` is written on the line at which the element starts, or else `outer`. AMF's position alone cannot
   * be trusted for what it has merged or made up, nor inside a JSON Schema that is a YAML string.
   */
  find(element: { annotations(): Amf.Annotations }, word: string, outer: Position): Position {
    const annotations = element.annotations()
    const at = this.position(annotations.location(), annotations.lexical())
    if (!at || word === '') return outer
    const { file, offset } = at
    const lineStart = file.text.lastIndexOf('\n', offset - 1) + 1
    const lineEnd = file.text.indexOf('\n', offset)
    const line = file.text.slice(lineStart, lineEnd === -1 ? undefined : lineEnd)
    // The position of a facet is that of its value, and a key may have a quote before it.
    const column = line.lastIndexOf(word, offset - lineStart + 1)
    return column === -1 ? outer : { file, offset: lineStart + column }
  }

  #locationOf(url: string): string | undefined {
    const root = this.start.file.location
    if (url === this.rootUrl) return root
    if (isUrl(url)) return url
    if (!url.startsWith(`file:///${this.#alias}/`)) return undefined
    const path = posix.relative(this.#folder.slice('file:/'.length), url.slice('file:/'.length))
    return isUrl(root) ? new URL(`./${path}`, root).href : resolve(dirname(root), unescape(path))
  }
}
