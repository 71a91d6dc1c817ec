import { Buffer } from 'node:buffer'
import { inspect } from 'node:util'
import { isNumber } from '../json/numbers.ts'
import { isContainer, isRecord, type Json } from '../json/value.ts'
import { Verbatim } from '../wording.ts'
import { COLOUR_CODE, decodingsOf } from './decodings.ts'
import { isSecretName } from './names.ts'
import { PrefixTree, sharedLength } from './prefix-tree.ts'

export const MASK = '***'

/** This much of a secret is masked even without the rest. */
const LONG_PART = 256
/** A flag or an empty variable has one of these values, and a failure is often about them. */
const NO_SECRET = /^(?:true|false|null|undefined|\**)$/
/** What follows a secret that was truncated: perhaps half of an escape, then an ellipsis. */
const CUT = /(?:\\u?[\da-f]{0,3}|(?:%[\da-f]{0,2}){1,4}|&#?\w{0,5}|\uFFFD)?(?:…|(?:\.|(?<=\.))\.\.)/iy

type Span = readonly [start: number, end: number]

/** The values that no output may show. Only output is masked: checks see the real values. */
export class Secrets {
  readonly #values = new Set<string>()
  /** Every encoding of every value. They are computed only when there is something to mask. */
  readonly #encodings = new PrefixTree()
  #pending: string[] = []

  readonly names: readonly string[]

  /** `names` are those of the `secrets` option. */
  constructor(names: readonly string[] = []) {
    this.names = names
  }

  isSecretName(name: string): boolean {
    return isSecretName(name) || this.names.includes(name)
  }

  /** Adds the value if the variable's name says that it is a secret. */
  addVariable(name: string, value: Json | undefined): void {
    if (this.isSecretName(name)) this.add(value)
  }

  /** Adds every string and number in the value. */
  add(value: Json | undefined): void {
    if (isContainer(value)) return Object.values(value).forEach((member) => this.add(member))
    const secret = typeof value === 'string' || isNumber(value) ? String(value).trim() : ''
    if (NO_SECRET.test(secret) || this.#values.has(secret)) return
    this.#values.add(secret)
    this.#pending.push(secret)
  }

  get isEmpty(): boolean {
    return this.#values.size === 0
  }

  values(): string[] {
    return [...this.#values]
  }

  mask(text: string): string {
    return this.#hide(text, (decoded) => [...this.#spans(decoded), ...this.#tailSpans(decoded)])
  }

  /** For a text whose start was not cut off, such as a recorded body. Its speed does not depend on the number of secrets. */
  maskWhole(text: string): string {
    return this.#hide(text, (decoded) => this.#spans(decoded))
  }

  /** For the two sides of a diff, which a plugin may have built from any values. */
  maskValue(value: unknown, depth = 0): unknown {
    if (this.isEmpty) return value
    if (typeof value === 'string') return this.mask(value)
    if (value instanceof Verbatim) return new Verbatim(this.mask(value.text))
    if (isNumber(value) || typeof value === 'bigint')
      return this.mask(String(value)) === String(value) ? value : MASK
    if (typeof value !== 'object' || value === null) return value
    if (depth > 64) return MASK
    if (Array.isArray(value)) return value.map((item) => this.maskValue(item, depth + 1))
    if (!isRecord(value)) return new Verbatim(this.mask(inspect(value)))
    return Object.fromEntries(
      Object.entries(value).map(([key, member]) => [this.mask(key), this.maskValue(member, depth + 1)]),
    )
  }

  /** Both sides of a diff. If they differ only in a secret, they still differ afterwards. */
  maskSides(actual: unknown, expected: unknown): { actual: unknown; expected: unknown } {
    const mark = (masked: unknown, left: unknown, right: unknown): unknown => {
      if (typeof masked === 'string')
        return left !== right && masked === this.maskValue(right) ? `${masked} (another secret)` : masked
      if (Array.isArray(masked) && Array.isArray(left) && Array.isArray(right))
        return masked.map((item, index) => mark(item, left[index], right[index]))
      if (!isRecord(masked) || !isRecord(left) || !isRecord(right)) return masked
      return Object.fromEntries(
        Object.entries(masked).map(([key, member]) => [key, mark(member, left[key], right[key])]),
      )
    }
    const shown = this.maskValue(actual)
    return {
      actual: this.isEmpty ? actual : mark(shown, actual, expected),
      expected: this.maskValue(expected),
    }
  }

  #hide(text: string, find: (decoded: string) => Iterable<Span>): string {
    if (this.isEmpty) return text
    for (const encoding of this.#pending.flatMap(encodingsOf)) this.#encodings.add(encoding)
    this.#pending = []

    const spans: Span[] = []
    for (const { text: decoded, origin } of decodingsOf(text))
      for (const [start, end] of find(decoded)) spans.push([origin(start), origin(end)])
    let masked = ''
    let copied = 0
    for (const [start, end] of spans.toSorted(([a], [b]) => a - b)) {
      if (start >= copied) masked += text.slice(copied, start) + MASK
      // A colour that is turned off inside a secret must still be turned off.
      masked += text.slice(Math.max(start, copied), end).match(COLOUR_CODE)?.join('') ?? ''
      copied = Math.max(copied, end)
    }
    return masked + text.slice(copied)
  }

  /** Previews and excerpts are truncated before they are masked, so the start of a secret before an ellipsis is masked too. */
  *#spans(text: string): Generator<Span> {
    for (let start = 0; start < text.length; start++) {
      const match = this.#encodings.matchAt(text, start)
      if (!match) continue
      const { whole, partial } = match
      if (partial >= LONG_PART) {
        yield [start, start + partial]
        // A password of one letter repeated would match again at every step, in quadratic time.
        start += partial - LONG_PART / 2
        continue
      }
      if (whole >= MIN_SECRET_LENGTH || (whole > 0 && isWholeWord(text, start, start + whole)))
        yield [start, start + whole]
      if (partial < MIN_SECRET_LENGTH || partial === whole) continue
      CUT.lastIndex = start + partial
      if (CUT.test(text)) yield [start, start + partial]
    }
  }

  /** An excerpt may also start inside a secret. */
  *#tailSpans(text: string): Generator<Span> {
    for (const { index } of text.matchAll(/…(?=[^\s…])/g)) {
      // The cut may have left the end of an escape in front.
      for (let start = index + 1; start <= index + 6; start++) {
        const length = this.#tailAt(
          text,
          start,
          start === index + 1 ? MIN_SECRET_LENGTH : 2 * MIN_SECRET_LENGTH,
        )
        if (length > 0) yield [index + 1, start + length]
      }
    }
  }

  #tailAt(text: string, start: number, shortest: number): number {
    const lead = text.slice(start, start + shortest)
    if (lead.length < shortest) return 0
    let longest = 0
    for (const secret of this.#values) {
      for (let at = secret.indexOf(lead); at !== -1; at = secret.indexOf(lead, at + 1)) {
        const length = sharedLength(secret.slice(at), text, start)
        CUT.lastIndex = start + length
        if (at + length === secret.length || CUT.test(text)) longest = Math.max(longest, length)
      }
    }
    return longest
  }
}

/** Not part of a word, nor of a dotted number such as an address. */
function isWholeWord(text: string, start: number, end: number): boolean {
  return (
    !/(?:[\p{L}\p{N}]|\d\.)$/u.test(text.slice(Math.max(0, start - 2), start)) &&
    !/^(?:[\p{L}\p{N}]|\.\d)/u.test(text.slice(end, end + 2))
  )
}

/** A secret shorter than this is masked only as a whole word, or it would hide parts of most words. */
const MIN_SECRET_LENGTH = 4

/** The forms of a secret that decoding the output would not turn back into the secret. */
function encodingsOf(secret: string): string[] {
  const lines = secret.includes('\n') ? secret.split('\n').map((line) => line.trim()) : []
  return [
    secret,
    secret.replaceAll(' ', '+'),
    // A secret that looks escaped itself would be decoded along with a URL that took it as it is.
    secret.replace(/[^ -~]+|[ "'<>]/gu, (chars) =>
      Buffer.from(chars).toString('hex').toUpperCase().replace(/../g, '%$&'),
    ),
    Buffer.from(secret).toString('latin1'),
    ...lines.filter(({ length }) => length >= MIN_SECRET_LENGTH),
    ...base64Spellings(secret),
  ]
}

/** Inside `login:password` a secret may start at any byte of a base64 group. These parts depend on it alone. */
function base64Spellings(secret: string): string[] {
  const bytes = Buffer.from(secret)
  return [0, 1, 2]
    .map((shift) => {
      const encoded = Buffer.concat([Buffer.alloc(shift), bytes]).toString('base64')
      return encoded.slice(Math.ceil((shift * 4) / 3), Math.floor(((shift + bytes.length) * 4) / 3))
    })
    .filter(({ length }) => length >= 2 * MIN_SECRET_LENGTH)
}
