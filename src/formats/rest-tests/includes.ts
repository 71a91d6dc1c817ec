import { isUtf8 } from 'node:buffer'
import { randomInt } from 'node:crypto'
import { dirname, isAbsolute, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { TextDecoder } from 'node:util'
import {
  type ActionContext,
  decodeBody,
  type FormatContext,
  HttpHeaders,
  isUrl,
  pluralize,
  type Position,
  quote,
  readBytes,
  requireContent,
  requireTrusted,
  ScriptError,
  type SourceFile,
  toSourceFile,
} from '../kit.ts'
import { atPlace, MappedText, type Piece, type Place, withPlace } from './mapped-text.ts'
import type { DummyValues } from './placeholders.ts'

const INCLUDE = /@\{([^{}\n]*(?:\{[^{}\n]*\}[^{}\n]*)?)\}/g
/** Without a limit, a few files that each include the next one twice would take hours to expand. */
const MAX_INCLUDES = 10_000

/** Expands every `@{…}` that is not a URL. With `dummies`, a random line is replaced by a dummy value. */
export function expandIncludes(file: SourceFile, format: FormatContext, dummies?: DummyValues): MappedText {
  const files = new Map<string, SourceFile>()
  let count = 0

  const expand = (text: MappedText, ancestors: readonly string[]): MappedText => {
    const results = new Map<string, readonly Piece[]>()
    return text.replace(INCLUDE, ([placeholder, reference = ''], place) => {
      const pieces = results.get(placeholder) ?? include(reference, place, ancestors)
      results.set(placeholder, pieces)
      return pieces
    })
  }

  const include = (reference: string, place: Place, ancestors: readonly string[]): readonly Piece[] => {
    const placeholder = `@{${reference}}`
    if (++count > MAX_INCLUDES)
      throw new ScriptError(`A test can have at most ${pluralize(MAX_INCLUDES, 'include')}.`)
    const { name, pick } = parseReference(reference)
    const location = findResource(name, place, format)
    if (isUrl(location)) {
      const text = dummies?.forText(placeholder) ?? placeholder
      return [{ ...place, text, isOpaque: true, remote: { url: location, pick } }]
    }
    const identity = `${location}|${pick ?? ''}`
    if (ancestors.includes(identity))
      throw new ScriptError(`${quote(name)} includes itself, directly or through other files.`)
    const included = files.get(location) ?? readLocal(location, format)
    files.set(location, included)
    // A code frame also shows the lines around the picked one, so their secrets must be masked too.
    if (pick !== undefined && dummies) format.findSecrets({ value: included.text, at: place.at })
    if (pick === 'rand' && dummies) return [{ ...place, text: dummies.forText(placeholder) }]
    return expand(pickLines(included, pick, place), [...ancestors, identity]).pieces
  }

  return expand(normalizeLines(file), [`${file.location}|`])
}

/** Expands the includes that are URLs. Their content is opaque, so later passes expand nothing in it. */
export async function expandRemoteIncludes(
  text: MappedText,
  format: FormatContext,
  context: ActionContext,
): Promise<MappedText> {
  const results = new Map<Piece['remote'], readonly Piece[]>()
  for (const piece of text.pieces) {
    const { remote } = piece
    if (!remote || results.has(remote)) continue
    const file = await readResource(remote.url, piece, format, context)
    const { pieces } = atPlace(piece, () => pickLines(file, remote.pick, piece))
    const opaque = pieces.map((each) => ({ ...each, isOpaque: true }))
    results.set(remote, opaque)
  }
  return text.with(text.pieces.flatMap((piece) => results.get(piece.remote) ?? piece))
}

/** Parses `path`, `path|3` or `path|rand`. The part after the bar picks one line of the file. */
function parseReference(reference: string): { name: string; pick: string | undefined } {
  const [name = '', pick] = reference.split(/\|(.*)/s, 2).map((part) => part.trim())
  if (name === '') throw new ScriptError('This include names no file. Write @{path}.')
  if (name.includes('${'))
    throw new ScriptError(
      'An include path cannot contain a property, because includes are expanded first. Put the folder in formats.restTests.sources.',
    )
  if (pick === undefined || /^(?:\d+|rand)$/.test(pick)) return { name, pick }
  throw new ScriptError(`Expected a line number or "rand" after "|", but found ${quote(pick)}.`)
}

function pickLines(file: SourceFile, pick: string | undefined, { at, via }: Place): MappedText {
  const whole = normalizeLines(file, [at, ...via])
  if (pick === undefined) return whole
  const lines = whole.text === '' ? [] : whole.text.split('\n')
  if (lines.length === 0) throw new ScriptError('The included file is empty, so it has no line to pick.')
  const index = pick === 'rand' ? randomInt(lines.length) : Number(pick)
  const line = lines[index]
  if (line === undefined)
    throw new ScriptError(
      `There is no line ${pick}: the included file has ${pluralize(lines.length, 'line')}, counted from 0.`,
    )
  const start = lines.slice(0, index).reduce((sum, { length }) => sum + length + 1, 0)
  return whole.with(whole.slice(start, start + line.length))
}

/** Resolves a name that is written at `place` to an absolute path or a trusted URL. */
export function findResource(name: string, place: Place, format: FormatContext): string {
  if (isUrl(name)) return requireTrusted(name, format.allowRemote)
  const candidates = candidatesFor(name, place, format)
  if (candidates.length > 0) return format.finder.firstOf(candidates, name)
  throw new ScriptError(
    `Cannot find the file ${quote(name)}. List the folders of the class path in formats.restTests.sources.`,
    { code: 'FILE_NOT_FOUND' },
  )
}

function candidatesFor(name: string, { at, via }: Place, { finder, options }: FormatContext): string[] {
  if (name.startsWith('file:/')) return [fileURLToPath(name)]
  if (name.startsWith('file:') || isAbsolute(name)) return [resolve(finder.root, name.replace(/^file:/, ''))]
  const sources = (options.restTests?.sources ?? []).map((source) => resolve(finder.root, source))
  if (name.startsWith('classpath:'))
    return sources.map((source) => resolve(source, name.replace(/^classpath:\/*/, '')))
  const including = [at, ...via].map(({ file }) => file.location).filter((location) => !isUrl(location))
  return [...sources, ...including.toReversed().map(dirname)].map((folder) => resolve(folder, name))
}

export function readLocal(location: string, { options }: FormatContext): SourceFile {
  return decodeFile(location, readBytes(location), options.restTests?.sourceEncoding)
}

/** Reads a file or downloads a URL. */
export async function readResource(
  location: string,
  place: Place,
  format: FormatContext,
  { send }: ActionContext,
): Promise<SourceFile> {
  if (!isUrl(location)) return readLocal(location, format)
  try {
    const response = await send({ url: location })
    // A redirect may have led to another origin.
    requireTrusted(response.url, format.allowRemote)
    requireContent(location, response)
    const encoding = format.options.restTests?.sourceEncoding
    return encoding === undefined
      ? { location, text: response.text(), isPlainUtf8: false }
      : decodeFile(location, response.bytes, encoding)
  } catch (error) {
    throw withPlace(error, place)
  }
}

/** Reads a file as rest-tests does: line endings become `\n`, and leading empty lines and the final `\n` are removed. */
export function normalizeLines(file: SourceFile, via: readonly Position[] = []): MappedText {
  const whole = MappedText.of(file, via).replace(/\r\n?/g, (_, place) => [{ ...place, text: '\n' }])
  const start = whole.text.search(/[^\n]|$/)
  const end = whole.text.length - (whole.text.endsWith('\n') ? 1 : 0)
  return whole.with(start < end ? whole.slice(start, end) : [])
}

function decodeFile(location: string, bytes: Uint8Array, encoding: string | undefined): SourceFile {
  if (encoding === undefined) return toSourceFile(location, bytes)
  const text = decode(bytes, decoderFor('sourceEncoding', encoding).encoding)
  const detected = isUtf8(bytes) ? toSourceFile(location, bytes) : undefined
  return text === detected?.text ? detected : { location, text, isPlainUtf8: false }
}

export function decode(bytes: Uint8Array, encoding: string): string {
  return decodeBody(bytes, new HttpHeaders([['Content-Type', `text/plain; charset=${encoding}`]]))
}

export function decoderFor(option: string, label: string): TextDecoder {
  try {
    return new TextDecoder(label)
  } catch {
    throw new ScriptError(
      `formats.restTests.${option} is the unknown encoding ${quote(label)}. Use a name such as "utf-8" or "iso-8859-2".`,
    )
  }
}
