import { isDate, isSet } from 'node:util/types'
import { ScriptError } from '../errors.ts'
import { describeValue } from '../wording.ts'
import { ExactNumber, isNumberText, parseNumber } from './numbers.ts'
import { isJson, isObject, isRecord, type Json, mapScalars, MAX_NESTING } from './value.ts'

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

/** Returns `undefined` if the text is not JSON. */
export function tryParseJson(text: string): Json | undefined {
  try {
    return parseJson(text)
  } catch {
    return undefined
  }
}

/** Reads text as the number or boolean that it spells. Any other text is returned as it is. */
export function parseScalar(text: string): Json {
  if (text === 'true' || text === 'false') return text === 'true'
  return isNumberText(text) ? parseNumber(text) : text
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

/** Returns a string unchanged, and any other value as compact JSON. */
export function toText(value: Json): string {
  return typeof value === 'string' ? value : stringifyJson(value)
}

// The rest of this file scans JSON text without parsing it, since a body may have hundreds of megabytes.

const [QUOTE, BACKSLASH, COMMA, MINUS, POINT, ZERO, NINE] = [0x22, 0x5c, 0x2c, 0x2d, 0x2e, 0x30, 0x39]
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d]
const SPACE = 0x20
/** A double can represent every number with this many digits. */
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
      index = lastDigit(text, index)
      const isFraction = text.charCodeAt(index + 1) === POINT
      if (isFraction) index = lastDigit(text, index + 1)
      const hasExponent = text[index + 1] === 'e' || text[index + 1] === 'E'
      // A short number converts back unchanged, unless it has a trailing zero, or is `-0` or tiny.
      const startsWithZero = text.charCodeAt(code === MINUS ? start + 1 : start) === ZERO
      const isOrdinary = isFraction
        ? !startsWithZero && text.charCodeAt(index) !== ZERO
        : code !== MINUS || !startsWithZero
      if (isOrdinary && !hasExponent && index - start < SAFE_DIGITS) continue
      if (hasExponent) index = lastDigit(text, index + 2)
      if (typeof parseNumber(text.slice(start, index + 1)) !== 'number') spans.push([start, index + 1])
    } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
      if (++depth > MAX_NESTING)
        throw new ScriptError(`it nests deeper than the limit of ${MAX_NESTING} levels`, {
          code: 'LIMIT_EXCEEDED',
        })
    } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
      depth--
    }
  }
  return spans
}

/** Estimates the memory, in bytes, that the text and its parsed value need together. */
export function estimateJsonMemory(text: string): number {
  let weight = 2 * text.length
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code === QUOTE) index = closingQuote(text, index)
    else if (code === OPEN_LIST || code === OPEN_OBJECT) weight += 64
    else if (code === COMMA) weight += 24
    // A number such as 5.00 is kept with its digits.
    else if (code === POINT && text.charCodeAt(lastDigit(text, index)) === ZERO) weight += 256
  }
  return weight
}

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE
}

/** The end of the run of digits that follows `index`. */
function lastDigit(text: string, index: number): number {
  let last = index
  while (isDigit(text.charCodeAt(last + 1))) last++
  return last
}

function closingQuote(text: string, opening: number): number {
  for (let quote = text.indexOf('"', opening + 1); ; quote = text.indexOf('"', quote + 1)) {
    if (quote === -1) return text.length
    let backslashes = 0
    while (text.charCodeAt(quote - 1 - backslashes) === BACKSLASH) backslashes++
    if (backslashes % 2 === 0) return quote
  }
}

/** Converts a JavaScript value to JSON. A missing part is an error, or it would make a `!=` check pass. */
export function toJson(value: unknown): Json {
  return isJson(value) ? value : convert(value, 0)
}

function convert(value: unknown, depth: number): Json {
  if (depth > MAX_NESTING)
    throw new ScriptError(`The value nests deeper than the limit of ${MAX_NESTING} levels.`)
  if (Array.isArray(value) || isSet(value)) return Array.from(value, (item) => convert(item, depth + 1))
  if (isRecord(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, convert(member, depth + 1)]))
  }
  if (typeof value === 'bigint') return parseNumber(String(value))
  if (isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString()
  if (isJson(value)) return value
  if (value === undefined)
    throw new ScriptError(depth > 0 ? 'A part of the value is missing.' : 'There is no value.')
  throw new ScriptError(`Expected a JSON value, but found ${describeValue(value)}.`)
}

/** The first key that an object in valid JSON has twice. Parsing keeps only its last value. */
export function findRepeatedKey(text: string): string | undefined {
  const open: Set<string>[] = []
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code === OPEN_OBJECT) open.push(new Set())
    else if (code === CLOSE_OBJECT) open.pop()
    if (code !== QUOTE) continue
    const start = index
    let next = (index = closingQuote(text, index)) + 1
    while (text.charCodeAt(next) <= SPACE) next++
    if (text[next] !== ':') continue
    const written = text.slice(start + 1, index)
    const key = written.includes('\\') ? String(JSON.parse(`"${written}"`)) : written
    if (open.at(-1)?.has(key)) return key
    open.at(-1)?.add(key)
  }
  return undefined
}
