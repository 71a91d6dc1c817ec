import { isNumberText, MAX_NESTING, quote } from '../kit.ts'
import { type Entry, OffsetError, type Value } from './values.ts'

const SPACE = /[ \t\r\n]*/y
const WORD = /[^\s,:"[\]{}]*/y
const PLAIN = /[^"\\]*/y
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y

/** Parses JSON that may repeat keys and break lines inside strings, both of which the core's parsers refuse. */
export function parseValue(text: string, { allowsTrailingCommas = false } = {}): Value {
  let offset = 0

  const take = (pattern: RegExp): string => {
    pattern.lastIndex = offset
    const [taken = ''] = pattern.exec(text) ?? []
    offset += taken.length
    return taken
  }
  const peek = (): string => {
    take(SPACE)
    return text.charAt(offset)
  }
  const skip = (mark: string): boolean => peek() === mark && ++offset > 0
  const invalid = (reason: string, at = offset): OffsetError =>
    new OffsetError(`Invalid JSON: ${reason}.`, { offset: at })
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
    if (depth > MAX_NESTING) throw invalid(`this nests deeper than the limit of ${MAX_NESTING} levels`)
    if (first === '"') return { kind: 'string', offset: start, text: readString() }
    if (skip('{'))
      return { kind: 'object', offset: start, entries: readParts('}', () => readEntry(depth + 1)) }
    if (skip('[')) return { kind: 'list', offset: start, items: readParts(']', () => readValue(depth + 1)) }
    const word = take(WORD)
    if (!isNumberText(word) && !/^(?:true|false|null)$/.test(word)) throw expected('a value', start)
    return { kind: 'literal', offset: start, text: word }
  }

  const value = readValue(0)
  if (peek() !== '') throw expected('nothing after the top-level value')
  return value
}
