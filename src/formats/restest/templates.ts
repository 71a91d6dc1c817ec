import type FastGlob from 'fast-glob'
import { resolve } from 'node:path'
import {
  atPosition,
  type FormatContext,
  isFile,
  lazy,
  type Node,
  parseTree,
  type Position,
  positionOf,
  quote,
  readNode,
  readScriptFile,
  referredFrom,
  ScriptError,
  toArray,
  unknownName,
} from '../kit.ts'
import { type Entries, readEntries, TEMPLATE } from './entries.ts'
import { merge } from './merge.ts'

const loadFastGlob = lazy<typeof FastGlob>('fast-glob')

/** The templates of one file, and behind them those of the files that the `templates` option names. */
export class Templates {
  readonly #own: Entries
  readonly #context: FormatContext
  #shared: (readonly [string, Node])[] | undefined

  constructor(own: Entries, context: FormatContext) {
    this.#own = own
    this.#context = context
  }

  /** The step's fields over its template's. Every part keeps the position at which it was written. */
  applyTo(step: Node): ReadonlyMap<string, Node> {
    const reference = step.members?.get('template')
    const fields = new Map(reference && this.#find(reference).members)
    for (const [key, node] of step.members ?? []) {
      const inherited = fields.get(key)
      // For a step that reuses a request, but expects another answer.
      if (inherited && node.value === null) fields.delete(key)
      else fields.set(key, merge(inherited, node))
    }
    return fields
  }

  /** In the option's order, and sorted within each pattern. */
  sharedFiles(at: Position): string[] {
    const { finder, options } = this.#context
    const paths = toArray(options.restest?.templates ?? []).flatMap((pattern) => {
      const path = resolve(finder.root, pattern)
      if (isFile(path)) return [path]
      const found = loadFastGlob().sync(pattern, { cwd: finder.root, ignore: ['**/node_modules/**'] })
      if (found.length > 0) return found.toSorted().map((each) => resolve(finder.root, each))
      finder.lookedAt.add(path)
      throw new ScriptError(`No file matches ${quote(pattern)}, from the option formats.restest.templates.`, {
        at,
      })
    })
    return [...new Set(paths)]
  }

  #find(reference: Node): Node {
    const [name, at] = [String(reference.value), positionOf(reference)]
    const template = this.#own.templates.get(name) ?? this.#readShared(at).find(([key]) => key === name)?.[1]
    if (template) {
      referredFrom(at, () => readNode(TEMPLATE, template))
      return template
    }
    if (this.#own.tests.some((test) => test.name === name))
      throw new ScriptError(`${quote(name)} has "steps", so it is a test and not a template.`, { at })
    const known = new Set([...this.#own.templates, ...this.#readShared(at)].map(([key]) => key))
    throw new ScriptError(
      `${unknownName('template', name, known)}\nFor one in another file, name that file in the option formats.restest.templates.`,
      { at },
    )
  }

  #readShared(at: Position): (readonly [string, Node])[] {
    return (this.#shared ??= this.sharedFiles(at).flatMap((path) => {
      this.#context.finder.lookedAt.add(path)
      const file = atPosition(at, () => readScriptFile(path))
      return referredFrom(at, () => {
        const tree = parseTree(file)
        this.#context.findSecrets(tree)
        return [...readEntries(tree).templates]
      })
    }))
  }
}
