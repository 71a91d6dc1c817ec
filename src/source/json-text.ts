import { ExactNumber } from './exact-number.ts'
import { isObject, type Json, mapScalars } from './json.ts'
import { findExactNumbers } from './scan-json.ts'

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

/** The value that a text spells, if it is JSON. */
export function jsonIn(text: string): Json | undefined {
  try {
    return parseJson(text)
  } catch {
    return undefined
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
