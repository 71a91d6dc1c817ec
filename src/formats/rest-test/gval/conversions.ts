import { Buffer } from 'node:buffer'
import {
  describeValue,
  isNumber,
  type Json,
  type JsonNumber,
  parseNumber,
  parseNumeral,
  ScriptError,
  toOperand,
} from '../../kit.ts'

/** The value lacks a member, or is of the wrong type. A filter passes over it; anywhere else it is a failure. */
export class NotApplicable extends ScriptError {}

const ESCAPE = /((?:\\x[\da-fA-F]{2})+)|\\(?:u([\da-fA-F]{4})|U(000[\da-fA-F]{5})|(.))/g
const ESCAPED = new Map(
  Object.entries({
    a: '\x07',
    b: '\b',
    f: '\f',
    n: '\n',
    r: '\r',
    t: '\t',
    v: '\v',
    '\\': '\\',
    '"': '"',
    "'": "'",
  }),
)

export function unsuited(user: string, expected: string, value: Json): NotApplicable {
  return new NotApplicable(`${user} needs ${expected}, but found ${describeValue(value)}.`)
}

/** A number, or text that spells one. */
export function asNumber(value: Json): JsonNumber | undefined {
  if (isNumber(value)) return value
  return typeof value === 'string' ? parseNumeral(value) : undefined
}

export function toNumber(user: string, value: Json): JsonNumber {
  const number = asNumber(value)
  if (number === undefined) throw unsuited(user, 'a number', value)
  return number
}

/** Drops the fraction. */
export function toInteger(user: string, value: Json): bigint {
  return BigInt(toOperand(toNumber(user, value)).round(0, 0).toFixed())
}

/** Go's floats are told from its integers by their spelling here, for the sake of `string()`. */
export function toFloat(value: JsonNumber): JsonNumber {
  return isFloat(value) ? value : parseNumber(`${String(value)}.0`)
}

export function isFloat(value: JsonNumber): boolean {
  return /[.e]/i.test(String(value))
}

export function asBoolean(value: Json): boolean | undefined {
  if (typeof value === 'boolean') return value
  if (isNumber(value)) return Number(value) !== 0
  return typeof value === 'string' && /^(?:true|false)$/i.test(value) ? /^t/i.test(value) : undefined
}

export function toBoolean(user: string, value: Json): boolean {
  const verdict = asBoolean(value)
  if (verdict === undefined) throw unsuited(user, 'true or false', value)
  return verdict
}

/** What `??` and `? :` take for no. */
export function isZero(value: Json): boolean {
  return isNumber(value) ? Number(value) === 0 : !value
}

/** A Go string literal. `\x` gives a byte of UTF-8. */
export function unquote(literal: string): string {
  const inside = literal.slice(1, -1)
  if (literal.startsWith('`')) return inside
  return inside.replace(ESCAPE, (escape, bytes?: string, short?: string, long?: string, letter = '') => {
    if (bytes) return Buffer.from(bytes.replaceAll('\\x', ''), 'hex').toString()
    const code = short ?? long
    const character = code ? String.fromCodePoint(Number.parseInt(code, 16)) : ESCAPED.get(letter)
    if (character !== undefined) return character
    throw new ScriptError(`${escape} is not an escape in a string. Double the backslash, or use backticks.`)
  })
}
