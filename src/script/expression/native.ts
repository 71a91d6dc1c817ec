import { isRegExp } from 'node:util/types'
import { ExactNumber, fitsDouble, isNumber } from '../../core/json/numbers.ts'
import { isRecord } from '../../core/json/value.ts'
import { propertyOf } from '../../core/reflect.ts'
import { DIGIT_KEEPERS } from './globals.ts'
import { order } from './operators.ts'
import { requireConvertible, requireNumber, requireString, wrongType } from './values.ts'

// JavaScript's own functions coerce what they are given: to them null is 0, "null" or the year 1970.

export function nativeArguments(callee: unknown, args: unknown[]): unknown[] {
  if (DIGIT_KEEPERS.has(callee)) return args
  if (callee === BigInt) return args.map(String)
  if (callee === Number.isInteger || callee === Number.isFinite)
    return args.map((arg) => (isNumber(arg) ? Number(arg) : arg))
  const converter = [Number, isNaN, isFinite].find((known) => known === callee)
  if (converter) requireConvertible(`${converter.name}()`, args[0])
  if (callee === Date && (args[0] === null || typeof args[0] === 'boolean'))
    throw wrongType('new Date()', 'text or a number', args[0])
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

/** Numbers sort by size, not as text, and a function of one parameter gives the key, as in Groovy. */
function comparator(name: string, given: unknown): (left: unknown, right: unknown) => number {
  if (given === undefined) return order
  if (typeof given !== 'function') throw wrongType(`${name}()`, 'a function', given)
  if (given.length === 1) return (left, right) => order(given(left), given(right))
  return (left, right) =>
    Number(requireNumber(`The result of the function given to ${name}()`, given(left, right)))
}

export function isData(value: unknown): boolean {
  if (typeof value === 'function') return false
  return (
    typeof value !== 'object' || value === null || Array.isArray(value) || isRecord(value) || isNumber(value)
  )
}

/** JSON has only its own members; what JavaScript made (`Math`, a date) has all of them. */
export function readMember(object: unknown, key: string | number): unknown {
  if (Array.isArray(object) || typeof object === 'string') {
    if (typeof key === 'number') return object.at(key)
    return Object.hasOwn(Object(object), key) ? propertyOf(Object(object), key) : undefined
  }
  if (isRecord(object)) return Object.hasOwn(object, key) ? object[key] : undefined
  return isNumber(object) ? undefined : propertyOf(object, key)
}
