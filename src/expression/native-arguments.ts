import { isRegExp } from 'node:util/types'
import { ExactNumber, fitsDouble, isNumber } from '../source/exact-number.ts'
import { DIGIT_KEEPERS } from './globals.ts'
import { order } from './operators.ts'
import { needConvertible, needNumber, needText, wrongType } from './values.ts'

// JavaScript's own functions coerce what they are given: to them null is 0, "null" or the year 1970.

export function nativeArguments(callee: unknown, args: unknown[]): unknown[] {
  if (DIGIT_KEEPERS.has(callee)) return args
  if (callee === BigInt) return args.map(String)
  if (callee === Number.isInteger || callee === Number.isFinite)
    return args.map((arg) => (isNumber(arg) ? Number(arg) : arg))
  const converter = [Number, isNaN, isFinite].find((known) => known === callee)
  if (converter) needConvertible(`${converter.name}()`, args[0])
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
  if (method === Math.max || method === Math.min) needNumber(`Math.${name}()`, first)
  if (
    receiver === Object &&
    /^(?:keys|values|entries)$/.test(name) &&
    (typeof first !== 'object' || isNumber(first))
  )
    throw wrongType(`Object.${name}()`, 'an object', first)
  if (receiver === Math) return args.map((arg) => Number(needNumber(`Math.${name}()`, arg)))
  if (isRegExp(receiver) && (name === 'test' || name === 'exec'))
    return [isNumber(first) ? String(first) : needText(`${name}()`, first)]
  if (Array.isArray(receiver) && (name === 'sort' || name === 'toSorted')) return [comparator(name, first)]
  return nativeArguments(method, args)
}

/** Numbers sort by size, not as text, and a function of one parameter gives the key, as in Groovy. */
function comparator(name: string, given: unknown): (left: unknown, right: unknown) => number {
  if (given === undefined) return order
  if (typeof given !== 'function') throw wrongType(`${name}()`, 'a function', given)
  if (given.length === 1) return (left, right) => order(given(left), given(right))
  return (left, right) =>
    Number(needNumber(`The result of the function given to ${name}()`, given(left, right)))
}
