import { isDate, isSet } from 'node:util/types'
import { ScriptError } from '../source/errors.ts'
import { isNumber, type JsonNumber, parseNumber } from '../source/exact-number.ts'
import { isJson, isRecord, type Json, jsonEqual, MAX_NESTING } from '../source/json.ts'
import { describeValue } from '../source/wording.ts'

/** What JavaScript made, as JSON. A hole in it is an error, since it would compare as merely different. */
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

export function needText(user: string, value: unknown): string {
  if (typeof value === 'string') return value
  throw wrongType(user, 'text', value)
}

export function needNumber(user: string, value: unknown): JsonNumber {
  if (typeof value === 'bigint') return parseNumber(String(value))
  if (isNumber(value) && !Number.isNaN(Number(value))) return value
  throw wrongType(user, 'a number', value)
}

/** What may be converted to a number. JavaScript would turn null, `""` and `[]` into 0. */
export function needConvertible(user: string, value: unknown): unknown {
  const isBlank = typeof value === 'string' && value.trim() === ''
  if (value === null || isBlank || Array.isArray(value))
    throw wrongType(user, 'a number, or text that spells one', value)
  return value
}

export function needList(user: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value
  throw wrongType(user, 'a list', value)
}

/** Text to look for. A variable that turned out empty would be found in anything. */
export function needPart(user: string, value: unknown): string {
  if (value === '')
    throw new ScriptError(
      `${user} was given empty text, which any text has. To allow for that, start with: part == '' || …`,
    )
  return needText(user, value)
}
