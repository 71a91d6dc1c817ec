import { toJson, toText } from '../../../core/json/convert.ts'
import { isRecord, unescapeToken } from '../../../core/json/value.ts'
import { rejectIgnoredFalse, requireItems, requireSubstring } from '../../lint/expressions.ts'
import { contains, matches, order, UNARY_OPERATORS } from '../operators.ts'
import { isSame, requireArray, requireNumber, requireString, wrongType } from '../values.ts'
import { callback, COLLECTION_METHODS, type Method, predicate } from './collections.ts'
import { requireBoolean, toBigDecimal, toDouble, toInteger, truncateNumber } from './conversions.ts'
import { TYPE_METHODS } from './java-types.ts'

/** The supported Groovy and Jackson methods, and the JavaScript methods that need special handling of JSON values. */
export const METHODS: ReadonlyMap<string, Method> = new Map<string, Method>([
  ...[...TYPE_METHODS].map(([name, test]): [string, Method] => [name, (_, value) => test(value)]),
  ...Object.entries<Method>({
    ...COLLECTION_METHODS,
    textValue: (name, value) => (value === null ? null : requireString(name, value)),
    asText: (_, value) => toText(toJson(value)),
    toString: (name: string, value: unknown, ...[radix]: unknown[]) =>
      radix === undefined ? toText(toJson(value)) : toDouble(name, value).toString(Number(radix)),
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
    toBigDecimal,
    abs: (name, value) => (order(requireNumber(name, value), 0) < 0 ? UNARY_OPERATORS['-']?.(value) : value),

    at,
    findValue: (name, value, key) => findValues(name, value, key)[0],
    findValues,
    values: (name, value) =>
      Array.isArray(value) ? value.values() : keys(name, value).map((key) => property(name, value, key)),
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

/** Jackson's `at('/items/0/id')`, which takes a JSON Pointer, and JavaScript's `at(-1)`. */
function at(name: string, value: unknown, where: unknown): unknown {
  if (typeof where !== 'string' || !/^(?:\/|$)/.test(where)) {
    if ((typeof value === 'string' || Array.isArray(value)) && !Number.isNaN(Number(where)))
      return value.at(Number(where))
    throw wrongType(name, 'a JSON Pointer such as "/items/0", or an index into an array', where)
  }
  return where
    .split('/')
    .slice(1)
    .reduce((parent, segment) => {
      if (parent === undefined) return undefined
      const key = unescapeToken(segment)
      return property(name, parent, Array.isArray(parent) && /^\d+$/.test(key) ? Number(key) : key)
    }, value)
}

/** The values of every property with this name, at any depth. As in Jackson, a value that is found is not searched. */
function findValues(name: string, value: unknown, key: unknown): unknown[] {
  if (!isRecord(value) && !Array.isArray(value)) throw wrongType(name, 'an array or an object', value)
  const wanted = requireString(name, key)
  const found: unknown[] = []
  const search = (node: unknown): void => {
    if (Array.isArray(node)) node.forEach(search)
    if (!isRecord(node)) return
    for (const [each, member] of Object.entries(node)) {
      if (each === wanted) found.push(member)
      else search(member)
    }
  }
  search(value)
  return found
}
