import { randomInt } from 'node:crypto'
import {
  type ActionContext,
  type FormatContext,
  isUrl,
  pluralize,
  quote,
  ScriptError,
  type SourceFile,
} from '../kit.ts'
import { type MappedText, type Piece, type Place, placed } from './mapped-text.ts'
import { download, findResource, normalised, readLocal } from './resources.ts'
import type { StandIns } from './stand-ins.ts'

const INCLUDE = /@\{([^{}\n]*(?:\{[^{}\n]*\}[^{}\n]*)?)\}/g
/** A few files that each name the next one twice would otherwise be read for hours. */
const MAX_INCLUDES = 10_000

/** Fills every `@{…}` but those from a URL. With `standIns`, no line is picked at random either. */
export function fillIncludes(file: SourceFile, format: FormatContext, standIns?: StandIns): MappedText {
  const files = new Map<string, SourceFile>()
  let count = 0

  const fill = (text: MappedText, open: readonly string[]): MappedText => {
    const results = new Map<string, readonly Piece[]>()
    return text.replace(INCLUDE, ([placeholder, reference = ''], place) => {
      const pieces = results.get(placeholder) ?? include(reference, place, open)
      results.set(placeholder, pieces)
      return pieces
    })
  }

  const include = (reference: string, place: Place, open: readonly string[]): readonly Piece[] => {
    const placeholder = `@{${reference}}`
    if (++count > MAX_INCLUDES)
      throw new ScriptError(`A test can have ${pluralize(MAX_INCLUDES, 'include')}.`)
    const { name, pick } = parseReference(reference)
    const location = findResource(name, place, format)
    if (isUrl(location)) {
      const text = standIns?.forText(placeholder) ?? placeholder
      return [{ ...place, text, isSealed: true, remote: { url: location, pick } }]
    }
    const identity = `${location}|${pick ?? ''}`
    if (open.includes(identity))
      throw new ScriptError(`${quote(name)} includes itself, directly or through other files.`)
    const included = files.get(location) ?? readLocal(location, format)
    files.set(location, included)
    // A code frame shows the lines around the one that was picked.
    if (pick !== undefined && standIns) format.findSecrets({ value: included.text, at: place.at })
    if (pick === 'rand' && standIns) return [{ ...place, text: standIns.forText(placeholder) }]
    return fill(contentOf(included, pick, place), [...open, identity]).pieces
  }

  return fill(normalised(file), [`${file.location}|`])
}

/** Fills the includes from URLs. What they hold is sealed against the later passes. */
export async function fillRemote(
  text: MappedText,
  format: FormatContext,
  context: ActionContext,
): Promise<MappedText> {
  const results = new Map<Piece['remote'], readonly Piece[]>()
  for (const piece of text.pieces) {
    const { remote } = piece
    if (!remote || results.has(remote)) continue
    const file = await download(remote.url, piece, format, context)
    const { pieces } = placed(piece, () => contentOf(file, remote.pick, piece))
    results.set(
      remote,
      pieces.map((each) => ({ ...each, isSealed: true })),
    )
  }
  return text.with(text.pieces.flatMap((piece) => results.get(piece.remote) ?? piece))
}

function parseReference(reference: string): { name: string; pick: string | undefined } {
  const [name = '', pick, ...rest] = reference.split('|').map((part) => part.trim())
  if (name === '') throw new ScriptError('This include names no file. Write @{path}.')
  if (name.includes('${'))
    throw new ScriptError(
      'Includes are filled before properties, so a path cannot hold one. Put its folder in formats.restTests.sources.',
    )
  if (pick !== undefined && (rest.length > 0 || !/^(?:\d+|rand)$/.test(pick))) {
    const found = quote([pick, ...rest].join('|'))
    throw new ScriptError(`Expected a line number or "rand" after "|", but found ${found}.`)
  }
  return { name, pick }
}

function contentOf(file: SourceFile, pick: string | undefined, { at, via }: Place): MappedText {
  const whole = normalised(file, [at, ...via])
  if (pick === undefined) return whole
  const lines = whole.text === '' ? [] : whole.text.split('\n')
  if (lines.length === 0) throw new ScriptError('The included file is empty, so it has no line to pick.')
  const index = pick === 'rand' ? randomInt(lines.length) : Number(pick)
  const line = lines[index]
  if (line === undefined) {
    throw new ScriptError(
      `There is no line ${pick}: the included file has ${pluralize(lines.length, 'line')}, counted from 0.`,
    )
  }
  const start = lines.slice(0, index).reduce((sum, { length }) => sum + length + 1, 0)
  return whole.with(whole.slice(start, start + line.length))
}
