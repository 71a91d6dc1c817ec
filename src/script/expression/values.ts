import { ScriptError } from '../../core/errors.ts'
import { toJson } from '../../core/json/convert.ts'
import { isNumber, type JsonNumber, parseNumber } from '../../core/json/numbers.ts'
import { isRecord, jsonEqual } from '../../core/json/value.ts'
import { describeValue } from '../../core/wording.ts'

export function isSame(left: unknown, right: unknown): boolean {
  return jsonEqual(toJson(left), toJson(right))
}

/** JavaScript's rule, under which `0.0` is as false as `0`. */
export function isTruthy(value: unknown): boolean {
  return isNumber(value) ? Boolean(Number(value)) : Boolean(value)
}

/** Groovy's rule, for `?:`: an empty list or object is false too. */
export function isGroovyTrue(value: unknown): boolean {
  return Array.isArray(value) || isRecord(value) ? Object.keys(value).length > 0 : isTruthy(value)
}

export function wrongType(user: string, expected: string, value: unknown): ScriptError {
  return new ScriptError(`${user} needs ${expected}, but found ${describeValue(value)}.`)
}

export function requireString(user: string, value: unknown): string {
  if (typeof value === 'string') return value
  throw wrongType(user, 'text', value)
}

export function requireNumber(user: string, value: unknown): JsonNumber {
  if (typeof value === 'bigint') return parseNumber(String(value))
  if (isNumber(value) && !Number.isNaN(Number(value))) return value
  throw wrongType(user, 'a number', value)
}

/** What may be converted to a number. JavaScript would turn null, `""` and `[]` into 0. */
export function requireConvertible(user: string, value: unknown): unknown {
  const isBlank = typeof value === 'string' && value.trim() === ''
  if (value === null || isBlank || Array.isArray(value))
    throw wrongType(user, 'a number, or text that spells one', value)
  return value
}

export function requireArray(user: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value
  throw wrongType(user, 'a list', value)
}

/** Text to look for. A variable that turned out empty would be found in anything. */
export function requireSubstring(user: string, value: unknown): string {
  if (value === '')
    throw new ScriptError(
      `${user} was given empty text, which any text has. To allow for that, start with: part == '' || …`,
    )
  return requireString(user, value)
}
