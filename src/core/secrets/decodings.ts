import { Buffer } from 'node:buffer'
import { countUpTo } from '../collections.ts'

/** A text with some of its escapes decoded. */
interface Decoding {
  readonly text: string
  /** Maps an offset in this text to the offset in the original. */
  readonly origin: (offset: number) => number
}

interface Escaping {
  readonly pattern: RegExp
  readonly undo: (escape: string) => string
}

// oxlint-disable-next-line no-control-regex -- a host's diff may put colour codes in the middle of a secret
export const COLOUR_CODE = /\x1b\[[\d;]*m/g

const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' }
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }

const colour: Escaping = { pattern: COLOUR_CODE, undo: () => '' }
const backslash: Escaping = {
  pattern: /\\(?:u[\da-fA-F]{4}|x[\da-fA-F]{2}|[bfnrt"'/\\])/g,
  undo: (escape) =>
    escape.length > 2
      ? String.fromCharCode(Number.parseInt(escape.slice(2), 16))
      : (CONTROLS[escape.charAt(1)] ?? escape.charAt(1)),
}
const entity: Escaping = {
  pattern: /&(?:amp|lt|gt|quot|apos|#\d{1,6}|#x[\da-fA-F]{1,5});/g,
  undo: (escape) => ENTITIES[escape.slice(1, -1)] ?? String.fromCodePoint(Number(`0${escape.slice(2, -1)}`)),
}
const percent: Escaping = {
  // One UTF-8 character at a time.
  pattern: /%[0-7][\da-f]|%[c-f][\da-f](?:%[89ab][\da-f]){1,3}/gi,
  undo: (escape) => Buffer.from(escape.replaceAll('%', ''), 'hex').toString(),
}

/** Outermost first: a diff of JSON that contains JSON, or a URL that is a parameter of another. */
const LAYERS = [colour, backslash, backslash, entity, percent, percent]

/** Encoders differ in what they escape, so we decode the text, one layer at a time, rather than encode the secrets. */
export function* decodingsOf(text: string): Generator<Decoding> {
  let decoding: Decoding = { text, origin: (offset) => offset }
  yield decoding
  for (const layer of LAYERS) {
    const next = decodeLayer(decoding, layer)
    if (next) yield (decoding = next)
  }
}

function decodeLayer(outer: Decoding, { pattern, undo }: Escaping): Decoding | undefined {
  /** Where each escape ends in the new text, and how much shorter that is by then. */
  const ends: number[] = []
  const shifts: number[] = []
  let shift = 0
  const text = outer.text.replace(pattern, (escape: string, index: number) => {
    const plain = undo(escape)
    ends.push(index - shift + plain.length)
    shifts.push((shift += escape.length - plain.length))
    return plain
  })
  if (ends.length === 0) return undefined
  return { text, origin: (offset) => outer.origin(offset + (shifts[countUpTo(ends, offset) - 1] ?? 0)) }
}
