import { type ErrorCode, isNumberText, MAX_NESTING, quote, ScriptError, truncate } from '../kit.ts'

/** JSON exactly as it was written: it keeps the order of keys, duplicate keys, and the digits of each number. */
export type Value = { readonly offset: number } & (
  | { readonly kind: 'object'; readonly entries: readonly Entry[] }
  | { readonly kind: 'array'; readonly items: readonly Value[] }
  | { readonly kind: 'string' | 'literal'; readonly text: string }
)

export interface Entry {
  readonly key: string
  /** The offset of the key. */
  readonly offset: number
  readonly value: Value
}

/** An error at an offset in the expanded text, which has not yet been mapped to a position in a file. */
export class OffsetError extends ScriptError {
  readonly offset: number

  constructor(message: string, { offset }: { readonly offset: number }, code: ErrorCode = 'INVALID_VALUE') {
    super(message, { code })
    this.offset = offset
  }
}

const SPACE = /[ \t\r\n]*/y
const WORD = /[^\s,:"[\]{}]*/y
const PLAIN = /[^"\\]*/y
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y

/** Parses JSON that may have duplicate keys and line breaks inside strings, both of which the core's parsers reject. */
export function parseValue(text: string, { allowsTrailingCommas = false } = {}): Value {
  let offset = 0

  const take = (regex: RegExp): string => {
    regex.lastIndex = offset
    const [taken = ''] = regex.exec(text) ?? []
    offset += taken.length
    return taken
  }
  const peek = (): string => {
    take(SPACE)
    return text.charAt(offset)
  }
  const skip = (mark: string): boolean => peek() === mark && ++offset > 0
  const invalid = (reason: string, at = offset): OffsetError =>
    new OffsetError(`Invalid JSON: ${reason}.`, { offset: at }, 'SYNTAX_ERROR')
  const expected = (what: string, at = offset): OffsetError => {
    offset = at
    const found = at < text.length ? quote(take(WORD) || text.charAt(at)) : 'the end of the file'
    return invalid(`expected ${what}, but found ${found}`, at)
  }

  const readString = (): string => {
    const start = offset++
    let content = take(PLAIN)
    while (text[offset] === '\\') {
      const escape = take(ESCAPE)
      if (escape === '') throw invalid('this string has an unknown escape. Write a backslash as \\\\')
      content += String(JSON.parse(`"${escape}"`)) + take(PLAIN)
    }
    if (text[offset++] !== '"') throw invalid('this string is never closed', start)
    return content
  }

  const readParts = <Part>(close: string, readPart: () => Part): Part[] => {
    const parts: Part[] = []
    if (skip(close)) return parts
    for (;;) {
      parts.push(readPart())
      if (skip(close)) return parts
      if (!skip(',')) throw expected(`a comma or "${close}"`)
      if (allowsTrailingCommas && skip(close)) return parts
    }
  }

  const readEntry = (depth: number): Entry => {
    if (peek() !== '"') throw expected('a key in double quotes')
    const start = offset
    const key = readString()
    if (!skip(':')) throw expected('":" after the key')
    return { key, offset: start, value: readValue(depth) }
  }

  const readValue = (depth: number): Value => {
    const first = peek()
    const start = offset
    if (depth > MAX_NESTING) throw invalid(`this value nests deeper than the limit of ${MAX_NESTING} levels`)
    if (first === '"') return { kind: 'string', offset: start, text: readString() }
    if (skip('{'))
      return { kind: 'object', offset: start, entries: readParts('}', () => readEntry(depth + 1)) }
    if (skip('[')) return { kind: 'array', offset: start, items: readParts(']', () => readValue(depth + 1)) }
    const word = take(WORD)
    if (!isNumberText(word) && !/^(?:true|false|null)$/.test(word)) throw expected('a value', start)
    return { kind: 'literal', offset: start, text: word }
  }

  const value = readValue(0)
  if (peek() !== '') throw expected('nothing after the top-level value')
  return value
}

/** Serializes a value with no whitespace. */
export function compact(value: Value): string {
  if (value.kind === 'array') return `[${value.items.map(compact).join(',')}]`
  if (value.kind !== 'object') return value.kind === 'string' ? JSON.stringify(value.text) : value.text
  return `{${value.entries.map((entry) => `${JSON.stringify(entry.key)}:${compact(entry.value)}`).join(',')}}`
}

/** Returns the first entry, if the key is repeated. */
export function findEntry(entries: readonly Entry[], key: string): Entry | undefined {
  return entries.find((entry) => entry.key === key)
}

export function entriesOf(value: Value, what: string): readonly Entry[] {
  if (value.kind === 'object') return value.entries
  throw unexpected(value, `an object for ${what}`)
}

export function elementsOf(value: Value, what: string): readonly Value[] {
  if (value.kind === 'array') return value.items
  throw unexpected(value, `an array for ${what}`)
}

/** Returns a scalar as a string, and null as an empty string. */
export function scalarOf(value: Value, what: string): string {
  if (value.kind === 'object' || value.kind === 'array')
    throw unexpected(value, `a string, a number, true, false or null for ${what}`)
  return value.kind === 'literal' && value.text === 'null' ? '' : value.text
}

function unexpected(value: Value, expected: string): OffsetError {
  return new OffsetError(`Expected ${expected}, but found ${truncate(compact(value), 60)}.`, value)
}
