import { ScriptError } from '../../core/errors.ts'
import { toJson } from '../../core/json/convert.ts'
import { fitsDouble, isNumber, type JsonNumber, parseNumber } from '../../core/json/numbers.ts'
import { isRecord, jsonEqual } from '../../core/json/value.ts'
import { describeValue } from '../../core/wording.ts'

export function isSame(left: unknown, right: unknown): boolean {
  return jsonEqual(toJson(left), toJson(right))
}

/** JavaScript truthiness. An exact number such as `0.0` is falsy too. */
export function isTruthy(value: unknown): boolean {
  return isNumber(value) ? Boolean(Number(value)) : Boolean(value)
}

/** Groovy truthiness, used by `?:`. An empty array or object is falsy too. */
export function isGroovyTrue(value: unknown): boolean {
  return Array.isArray(value) || isRecord(value) ? Object.keys(value).length > 0 : isTruthy(value)
}

/** `caller` is the function or operator that was given the value, such as `size()`. */
export function wrongType(caller: string, expected: string, value: unknown): ScriptError {
  return new ScriptError(`${caller} needs ${expected}, but found ${describeValue(value)}.`)
}

export function requireString(caller: string, value: unknown): string {
  if (typeof value === 'string') return value
  throw wrongType(caller, 'a string', value)
}

export function requireNumber(caller: string, value: unknown): JsonNumber {
  if (typeof value === 'bigint') return parseNumber(String(value))
  if (isNumber(value) && !Number.isNaN(Number(value))) return value
  throw wrongType(caller, 'a number', value)
}

export function requireInteger(caller: string, value: unknown): number {
  if (isNumber(value) && fitsDouble(value) && Number.isSafeInteger(Number(value))) return Number(value)
  throw wrongType(caller, 'an integer', value)
}

/** Rejects null, blank strings and arrays, which JavaScript would silently convert to a number such as 0. */
export function requireConvertible(caller: string, value: unknown): unknown {
  const isBlank = typeof value === 'string' && value.trim() === ''
  if (value === null || isBlank || Array.isArray(value))
    throw wrongType(caller, 'a number or a numeric string', value)
  return value
}

export function requireArray(caller: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value
  throw wrongType(caller, 'an array', value)
}
