import { ScriptError } from '../../../core/errors.ts'
import { toJson, toText } from '../../../core/json/convert.ts'
import {
  isNumber,
  isNumberText,
  type JsonNumber,
  parseNumber,
  toOperand,
} from '../../../core/json/numbers.ts'
import { isJson, isRecord } from '../../../core/json/value.ts'
import { describeValue } from '../../../core/wording.ts'
import { rejectIgnoredFalse, requireItems, requireSubstring } from '../../lint/expressions.ts'
import { contains, matches } from '../operators.ts'
import {
  isGroovyTrue,
  isSame,
  isTruthy,
  requireArray,
  requireNumber,
  requireString,
  wrongType,
} from '../values.ts'
import { TYPE_METHODS } from './java-types.ts'

/** `name` is how an error message refers to the method, such as `size()`. */
type Method = (name: string, receiver: unknown, ...args: unknown[]) => unknown

/** A callback returned `undefined`, usually because it read a missing property. */
export class NoAnswerError extends ScriptError {}

/** The supported Groovy and Jackson methods, and the JavaScript methods that need special handling of JSON values. */
export const METHODS: ReadonlyMap<string, Method> = new Map<string, Method>([
  ...[...TYPE_METHODS].map(([name, test]): [string, Method] => [name, (_, value) => test(value)]),
  ...Object.entries<Method>({
    textValue: (name, value) => (value === null ? null : requireString(name, value)),
    asText: (_, value) => toText(toJson(value)),
    toString: (_: string, value: unknown, ...[radix]: unknown[]) =>
      radix === undefined ? toText(toJson(value)) : Number(value).toString(Number(radix)),
    intValue: (name, value) => truncateNumber(requireNumber(name, value)),
    longValue: (name, value) => truncateNumber(requireNumber(name, value)),
    doubleValue: (name, value) => Number(requireNumber(name, value)),
    decimalValue: requireNumber,
    numberValue: requireNumber,
    booleanValue: requireBoolean,
    asBoolean: (name, value) =>
      value === 'true' || value === 'false' ? value === 'true' : requireBoolean(name, value),
    asInt: toInteger,
    asLong: toInteger,
    toInteger,
    toLong: toInteger,
    asDouble: toDouble,
    toDouble,

    get: property,
    path: (name, value, key) => (value === undefined ? undefined : property(name, value, key)),
    has: (name, value, key) => property(name, value, key) !== undefined,
    hasNonNull: (name, value, key) => (property(name, value, key) ?? null) !== null,
    containsKey: (name, value, key) => property(name, value, key) !== undefined,
    keySet: keys,
    fieldNames: keys,
    size,
    length: size,
    isEmpty: (name, value) => size(name, value) === 0,
    contains,
    equals: (_, value, other) => isSame(value, other),
    equalsIgnoreCase: (name, value, other) =>
      requireString(name, value).toLowerCase() === requireString(name, other).toLowerCase(),
    matches: (name, value, pattern) => matches(name, value, pattern, 'whole'),

    includes: (name, value, part, from) => indexOf(name, value, part, from) !== -1,
    indexOf,
    every: (name, value, test) => requireItems(name, requireArray(name, value)).every(predicate(name, test)),
    forEach(name, value, act) {
      if (typeof act !== 'function') throw wrongType(name, 'a function', act)
      const results = requireArray(name, value).map((...args) => act(...args))
      rejectIgnoredFalse(name, results)
    },
    startsWith: (name, value, part, from) =>
      requireString(name, value).startsWith(requireSubstring(name, part), Number(from ?? 0)),
    endsWith: (name, value, part, end) =>
      requireString(name, value).endsWith(requireSubstring(name, part), Number(end ?? Infinity)),
    any: (name, value, test) => requireArray(name, value).some(predicate(name, test)),
    some: (name, value, test) => requireArray(name, value).some(predicate(name, test)),
    find: (name, value, test) => requireArray(name, value).find(predicate(name, test)),
    findIndex: (name, value, test) => requireArray(name, value).findIndex(predicate(name, test)),
    findLast: (name, value, test) => requireArray(name, value).findLast(predicate(name, test)),
    findAll: (name, value, test) => requireArray(name, value).filter(predicate(name, test)),
    filter: (name, value, test) => requireArray(name, value).filter(predicate(name, test)),
    collect: (name, value, convert) => requireArray(name, value).map(callback(name, convert)),
    map: (name, value, convert) => requireArray(name, value).map(callback(name, convert)),
  }),
])

function requireBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value
  throw wrongType(name, 'true or false', value)
}

function truncateNumber(value: JsonNumber): JsonNumber {
  return typeof value === 'number' ? Math.trunc(value) : parseNumber(toOperand(value).round(0, 0).toFixed())
}

function toInteger(name: string, value: unknown): JsonNumber {
  if (isNumber(value)) return truncateNumber(value)
  if (typeof value === 'string' && /^\s*[+-]?\d+\s*$/.test(value)) return parseNumber(String(BigInt(value)))
  throw wrongType(name, 'a number or a string that contains an integer', value)
}

function toDouble(name: string, value: unknown): number {
  if (isNumber(value) || (typeof value === 'string' && isNumberText(value.trim()))) return Number(value)
  throw wrongType(name, 'a number or a numeric string', value)
}

function property(name: string, value: unknown, key: unknown): unknown {
  if (Array.isArray(value)) return value[Number(requireNumber(name, key))]
  if (!isRecord(value)) throw wrongType(name, 'an array or an object', value)
  return Object.hasOwn(value, requireString(name, key)) ? value[String(key)] : undefined
}

function keys(name: string, value: unknown): string[] {
  if (isRecord(value)) return Object.keys(value)
  throw wrongType(name, 'an object', value)
}

function size(name: string, value: unknown): number {
  if (typeof value === 'string' || Array.isArray(value)) return value.length
  if (isRecord(value)) return Object.keys(value).length
  throw wrongType(name, 'an array, an object or a string', value)
}

function indexOf(name: string, value: unknown, part: unknown, from: unknown = 0): number {
  if (typeof value === 'string')
    return value.indexOf(requireSubstring(name, toText(toJson(part))), Number(from))
  const array = requireArray(name, value)
  const first = Number(from) < 0 ? array.length + Number(from) : Number(from)
  return array.findIndex((item, index) => index >= first && isSame(item, part))
}

function callback(name: string, fn: unknown): (...args: unknown[]) => unknown {
  if (typeof fn !== 'function') throw wrongType(name, 'a function, such as { it > 0 } or x => x > 0', fn)
  return (...args) => {
    const result: unknown = fn(...args)
    if (result === undefined) throw new NoAnswerError(`The callback of ${name} returned no value.`)
    return result
  }
}

function predicate(name: string, fn: unknown): (...args: unknown[]) => boolean {
  const test = callback(name, fn)
  return (...args) => {
    const value = test(...args)
    // JavaScript and Groovy disagree on an empty array, and a promise or a regex would always count as true.
    const isClear = isTruthy(value) === isGroovyTrue(value) && (Array.isArray(value) || isJson(value))
    if (isClear) return isTruthy(value)
    throw new ScriptError(
      `The callback of ${name} must return true or false, but returned ${describeValue(value)}.`,
    )
  }
}
