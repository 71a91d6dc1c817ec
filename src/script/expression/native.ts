// Checks the arguments of JavaScript's built-in functions, which would coerce null to 0, "null" or the year 1970.
import { isRegExp } from 'node:util/types'
import { ExactNumber, fitsDouble, isNumber } from '../../core/json/numbers.ts'
import { isRecord } from '../../core/json/value.ts'
import { propertyOf } from '../../core/reflect.ts'
import { limitBacktracking } from '../../core/regex.ts'
import { EXACT_NUMBER_FUNCTIONS } from './globals.ts'
import { order } from './operators.ts'
import { requireConvertible, requireNumber, requireString, wrongType } from './values.ts'

export function nativeArguments(callee: unknown, args: unknown[]): unknown[] {
  if (EXACT_NUMBER_FUNCTIONS.has(callee)) return args
  if (callee === BigInt) return args.map(String)
  if (callee === Number.isInteger || callee === Number.isFinite)
    return args.map((arg) => (isNumber(arg) ? Number(arg) : arg))
  const converter = [Number, isNaN, isFinite].find((known) => known === callee)
  if (converter) requireConvertible(`${converter.name}()`, args[0])
  if (callee === Date && (args[0] === null || typeof args[0] === 'boolean'))
    throw wrongType('new Date()', 'a string or a number', args[0])
  return args.map((arg) => (arg instanceof ExactNumber && fitsDouble(arg) ? Number(arg) : arg))
}

export function methodArguments(
  receiver: unknown,
  name: string,
  method: unknown,
  args: unknown[],
): unknown[] {
  const [first] = args
  if (method === Math.max || method === Math.min) requireNumber(`Math.${name}()`, first)
  if (
    receiver === Object &&
    /^(?:keys|values|entries)$/.test(name) &&
    (typeof first !== 'object' || isNumber(first))
  )
    throw wrongType(`Object.${name}()`, 'an object', first)
  if (receiver === Math) return args.map((arg) => Number(requireNumber(`Math.${name}()`, arg)))
  if (isRegExp(receiver) && (name === 'test' || name === 'exec'))
    return [isNumber(first) ? String(first) : requireString(`${name}()`, first)]
  if (Array.isArray(receiver) && (name === 'sort' || name === 'toSorted')) return [comparator(name, first)]
  return nativeArguments(method, args)
}

/** Numbers sort numerically, not as strings. As in Groovy, a function with one parameter returns the sort key. */
export function comparator(name: string, fn: unknown): (left: unknown, right: unknown) => number {
  if (fn === undefined) return order
  if (typeof fn !== 'function') throw wrongType(`${name}()`, 'a function', fn)
  if (fn.length === 1) return (left, right) => order(fn(left), fn(right))
  return (left, right) => Number(requireNumber(`The callback result in ${name}()`, fn(left, right)))
}

/** Each built-in method that runs a regex, and its replacement with a time limit. */
const TIME_LIMITED = new Map<unknown, unknown>([
  ...[RegExp.prototype.test, RegExp.prototype.exec].map((method) => limited(method, false)),
  ...[String.prototype.replace, String.prototype.replaceAll, String.prototype.split].map((method) =>
    limited(method, false),
  ),
  ...[String.prototype.match, String.prototype.matchAll, String.prototype.search].map((method) =>
    limited(method, true),
  ),
])

function limited(method: (...args: never[]) => unknown, compilesString: boolean): [unknown, unknown] {
  function replacement(this: unknown, ...args: unknown[]): unknown {
    const [pattern, text] = isRegExp(this) ? [this, args[0]] : [args[0], this]
    const regex = compilesString && !isRegExp(pattern) ? new RegExp(String(pattern)) : pattern
    if (!isRegExp(regex)) return Reflect.apply(method, this, args)
    return limitBacktracking(regex, String(text), () => {
      const result = Reflect.apply(method, this, args)
      // Its iterator would do the matching later, outside the limit.
      return method === String.prototype.matchAll ? [...result].values() : result
    })
  }
  return [method, replacement]
}

/** Returns any other value unchanged. */
export function withTimeLimit(method: unknown): unknown {
  return TIME_LIMITED.get(method) ?? method
}

/** Whether some type of JSON value has this method, so that a later response may be able to answer it. */
export function isNativeMethod(name: string): boolean {
  return [String, Number, Array].some(
    ({ prototype }) => typeof propertyOf(Object(prototype), name) === 'function',
  )
}

export function isData(value: unknown): boolean {
  if (typeof value === 'function') return false
  return (
    typeof value !== 'object' || value === null || Array.isArray(value) || isRecord(value) || isNumber(value)
  )
}

/** JSON values expose only their own properties. Other objects, such as `Math` or a date, expose inherited ones too. */
export function readProperty(object: unknown, key: string | number): unknown {
  if (Array.isArray(object) || typeof object === 'string') {
    if (typeof key === 'number') return object.at(key)
    return Object.hasOwn(Object(object), key) ? propertyOf(Object(object), key) : undefined
  }
  if (isRecord(object)) return Object.hasOwn(object, key) ? object[key] : undefined
  return isNumber(object) ? undefined : propertyOf(object, key)
}
