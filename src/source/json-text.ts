import { ExactNumber, parseNumber } from './exact-number.ts'
import { isObject, type Json, mapScalars, MAX_NESTING } from './json.ts'

/** `JSON.parse`, except that every number keeps its digits. Throws a `SyntaxError`. */
export function parseJson(text: string): Json {
  const parsed: Json = JSON.parse(text)
  const numbers = findExactNumbers(text)
  if (numbers.length === 0) return parsed

  // Parsing again with those numbers quoted is several times faster than any parser in JavaScript.
  const mark = `${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}:`
  let quoted = ''
  let copied = 0
  for (const [start, end] of numbers) {
    quoted += `${text.slice(copied, start)}"${mark}${text.slice(start, end)}"`
    copied = end
  }
  return mapScalars(JSON.parse(quoted + text.slice(copied)), (scalar) =>
    typeof scalar === 'string' && scalar.startsWith(mark)
      ? new ExactNumber(scalar.slice(mark.length))
      : scalar,
  )
}

const [QUOTE, BACKSLASH, MINUS, ZERO, NINE] = [0x22, 0x5c, 0x2d, 0x30, 0x39]
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d]
const NUMBER_TAIL = /[\d.eE+-]*/y
/** A double holds every integer of this many digits. */
const SAFE_DIGITS = 15

/** The spans, in valid JSON, of the numbers that a double would change. Also enforces the nesting limit. */
function findExactNumbers(text: string): [start: number, end: number][] {
  const spans: [number, number][] = []
  let depth = 0
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code === QUOTE) {
      index = closingQuote(text, index)
    } else if (code === MINUS || isDigit(code)) {
      const start = index
      while (isDigit(text.charCodeAt(index + 1))) index++
      const isShortInteger = code !== MINUS && index - start < SAFE_DIGITS
      const next = text[index + 1]
      if (isShortInteger && next !== '.' && next !== 'e' && next !== 'E') continue
      NUMBER_TAIL.lastIndex = index
      NUMBER_TAIL.test(text)
      const end = NUMBER_TAIL.lastIndex
      if (typeof parseNumber(text.slice(start, end)) !== 'number') spans.push([start, end])
      index = end - 1
    } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
      if (++depth > MAX_NESTING)
        throw new SyntaxError(`it nests deeper than the limit of ${MAX_NESTING} levels`)
    } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
      depth--
    }
  }
  return spans
}

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE
}

function closingQuote(text: string, opening: number): number {
  for (let quote = text.indexOf('"', opening + 1); ; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0
    while (text.charCodeAt(quote - 1 - backslashes) === BACKSLASH) backslashes++
    if (backslashes % 2 === 0) return quote
  }
}

/** `JSON.stringify`, except that every number keeps its digits. */
export function stringifyJson(value: Json, indent = '', margin = ''): string {
  if (value instanceof ExactNumber) return value.text
  const inner = margin + indent
  const wrap = (open: string, parts: string[], close: string): string =>
    indent === '' || parts.length === 0
      ? `${open}${parts.join(',')}${close}`
      : `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${margin}${close}`
  if (Array.isArray(value)) {
    const items = value.map((item) => stringifyJson(item, indent, inner))
    return wrap('[', items, ']')
  }
  if (!isObject(value)) return JSON.stringify(value)
  const members = Object.entries(value).map(
    ([key, member]) => `${JSON.stringify(key)}:${indent && ' '}${stringifyJson(member, indent, inner)}`,
  )
  return wrap('{', members, '}')
}

/** A string as it is; any other value as compact JSON. */
export function toText(value: Json): string {
  return typeof value === 'string' ? value : stringifyJson(value)
}
