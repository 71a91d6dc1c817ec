import { Buffer } from 'node:buffer'
import { inspect, stripVTControlCharacters } from 'node:util'
import { percentEncode } from '../http/query.ts'
import { isNumber } from '../source/exact-number.ts'
import { isContainer, isRecord, type Json } from '../source/json.ts'
import { escapePattern } from '../source/pattern.ts'
import { Verbatim } from './difference.ts'

export const MASK = '***'

/** A secret shorter than this is masked only where it stands alone, or it would blot out every word. */
const SHORTEST = 4

/** The values that no output may show. Only reports are masked: checks see the real thing. */
export class Secrets {
  readonly #values = new Set<string>()
  /** Each spelling of each value, under its first characters. Worked out when there is something to mask. */
  readonly #spellings = new Map<string, Set<string>>()
  readonly #short = new Set<string>()
  #unspelt: string[] = []

  /** Every text and number in the value. */
  add(value: Json | undefined): void {
    if (isContainer(value)) return Object.values(value).forEach((member) => this.add(member))
    const secret = typeof value === 'string' || isNumber(value) ? String(value).trim() : ''
    if (secret === '' || this.#values.has(secret)) return
    this.#values.add(secret)
    this.#unspelt.push(secret)
  }

  values(): string[] {
    return [...this.#values]
  }

  mask(text: string): string {
    if (this.#values.size === 0) return text
    // A host's diff may put colour codes in the middle of a secret.
    const plain = stripVTControlCharacters(text)
    const masked = this.#maskPlain(plain)
    return masked === plain ? text : masked
  }

  /** For the two sides of a diff, which a plug-in may have made of anything. */
  maskValue(value: unknown, depth = 0): unknown {
    if (this.#values.size === 0) return value
    if (typeof value === 'string') return this.mask(value)
    if (value instanceof Verbatim) return new Verbatim(this.mask(value.text))
    if (isNumber(value)) return this.mask(String(value)) === String(value) ? value : MASK
    if (typeof value !== 'object' || value === null) return value
    if (depth > 64) return MASK
    if (Array.isArray(value)) return value.map((item) => this.maskValue(item, depth + 1))
    if (!isRecord(value)) return new Verbatim(this.mask(inspect(value)))
    return Object.fromEntries(
      Object.entries(value).map(([key, member]) => [this.mask(key), this.maskValue(member, depth + 1)]),
    )
  }

  #maskPlain(text: string): string {
    this.#spell()
    const spans = [...this.#wholeSpans(text), ...this.#cutSpans(text)].toSorted(([a], [b]) => a - b)
    let masked = ''
    let copied = 0
    for (const [start, end] of spans) {
      if (start >= copied) masked += text.slice(copied, start) + MASK
      copied = Math.max(copied, end)
    }
    masked += text.slice(copied)
    if (this.#short.size === 0) return masked
    const alternatives = [...this.#short].map(escapePattern).join('|')
    return masked.replace(new RegExp(`(?<![\\p{L}\\p{N}])(?:${alternatives})(?![\\p{L}\\p{N}])`, 'gu'), MASK)
  }

  *#wholeSpans(text: string): Generator<[number, number]> {
    for (let index = 0; index + SHORTEST <= text.length; index++) {
      for (const spelling of this.#spellings.get(text.slice(index, index + SHORTEST)) ?? []) {
        if (text.startsWith(spelling, index)) yield [index, index + spelling.length]
      }
    }
  }

  /** Previews and excerpts are cut before they are masked, so a part of a secret may touch an ellipsis. */
  *#cutSpans(text: string): Generator<[number, number]> {
    for (const { 0: dots, index } of text.matchAll(/…|\.\.\./g)) {
      const before = text.slice(Math.max(0, index - SHORTEST), index)
      const afterwards = index + dots.length
      const next = text.slice(afterwards, afterwards + SHORTEST)
      for (const spelling of [...this.#spellings.values()].flatMap((group) => [...group])) {
        for (const at of occurrences(spelling, before)) {
          const length = at + SHORTEST
          if (text.endsWith(spelling.slice(0, length), index)) yield [index - length, index]
        }
        for (const at of occurrences(spelling, next)) {
          let length = 0
          while (at + length < spelling.length && text[afterwards + length] === spelling[at + length])
            length++
          if (at + length === spelling.length || text[afterwards + length] === '…')
            yield [afterwards, afterwards + length]
        }
      }
    }
  }

  #spell(): void {
    for (const secret of this.#unspelt) {
      if (secret.length < SHORTEST) this.#short.add(secret)
      for (const spelling of spellingsOf(secret).filter(({ length }) => length >= SHORTEST)) {
        const key = spelling.slice(0, SHORTEST)
        this.#spellings.set(key, (this.#spellings.get(key) ?? new Set<string>()).add(spelling))
      }
    }
    this.#unspelt = []
  }
}

function* occurrences(text: string, part: string): Generator<number> {
  if (part.length < SHORTEST) return
  for (let at = text.indexOf(part); at !== -1; at = text.indexOf(part, at + 1)) yield at
}

function spellingsOf(secret: string): string[] {
  const escape = (text: string): string => JSON.stringify(text).slice(1, -1)
  const json = escape(secret)
  const asciiJson = json.replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  const encoded = percentEncode(secret)
  const url = new URL('http://host')
  url.pathname = secret
  url.search = secret
  return [
    ...[secret, json, escape(json), asciiJson, json.replaceAll('/', '\\/'), secret.replace(/["\\]/g, '\\$&')],
    ...[
      encoded,
      encoded.replace(/%../g, (code) => code.toLowerCase()),
      encoded.replaceAll("'", '%27'),
      percentEncode(encoded),
    ],
    ...[new URLSearchParams({ '': secret }).toString().slice(1), encoded.replaceAll('%2F', '/')],
    ...(/[#?]|^\/|\.\./.test(secret) ? [] : [url.pathname.slice(1), url.search.slice(1)]),
    ...(secret.includes('\n') ? secret.split('\n').map((line) => line.trim()) : []),
    Buffer.from(secret).toString('latin1'),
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
    .filter(({ length }) => length >= 2 * SHORTEST)
}
