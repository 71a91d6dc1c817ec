import type Big from 'big.js'
import { isDate, isRegExp } from 'node:util/types'
import { ScriptError } from '../../core/errors.ts'
import { toJson, toText } from '../../core/json/convert.ts'
import {
  compareNumbers,
  ExactNumber,
  fitsDouble,
  isNumber,
  type JsonNumber,
  parseNumber,
  toOperand,
} from '../../core/json/numbers.ts'
import { isRecord } from '../../core/json/value.ts'
import { compileRegex, testRegex } from '../../core/regex.ts'
import { describeValue, pluralize } from '../../core/wording.ts'
import { requireSubstring } from '../lint/expressions.ts'
import {
  isSame,
  isTruthy,
  requireConvertible,
  requireInteger,
  requireNumber,
  requireString,
  wrongType,
} from './values.ts'

type Operator = (left: unknown, right: unknown, symbol: string) => unknown

/** These never coerce their operands: `"1" == 1` is false, and `"10" > 9` is an error. */
export const BINARY_OPERATORS: Readonly<Record<string, Operator>> = {
  '==': isSame,
  '===': isSame,
  '!=': (left, right) => !isSame(left, right),
  '!==': (left, right) => !isSame(left, right),
  '<': (left, right) => order(left, right) < 0,
  '<=': (left, right) => order(left, right) <= 0,
  '>': (left, right) => order(left, right) > 0,
  '>=': (left, right) => order(left, right) >= 0,
  '==~': (left, right, symbol) => matches(symbol, left, right, 'whole'),
  '=~': (left, right, symbol) => matches(symbol, left, right, 'anywhere'),
  '<=>': (left, right) => order(left, right),
  '..': range,
  '..<': range,
  in: isIn,
  '!in': (left, right, symbol) => !isIn(left, right, symbol),
  '+': (left, right, symbol) => {
    if (typeof left === 'string' || typeof right === 'string')
      return toText(toJson(left)) + toText(toJson(right))
    return Array.isArray(left) && Array.isArray(right) ? [...left, ...right] : add(left, right, symbol)
  },
  '-': arithmetic(
    (a, b) => a - b,
    (a, b) => a.minus(b),
  ),
  '*': arithmetic(
    (a, b) => a * b,
    (a, b) => a.times(b),
  ),
  '/': arithmetic(
    (a, b) => a / b,
    (a, b) => a.div(b),
  ),
  '%': arithmetic(
    (a, b) => a % b,
    (a, b) => a.mod(b),
  ),
  '**': arithmetic((a, b) => a ** b),
  '&': arithmetic((a, b) => a & b),
  '|': arithmetic((a, b) => a | b),
  '^': arithmetic((a, b) => a ^ b),
  '<<': arithmetic((a, b) => a << b),
  '>>': arithmetic((a, b) => a >> b),
  '>>>': arithmetic((a, b) => a >>> b),
}

export const add = arithmetic(
  (a, b) => a + b,
  (a, b) => a.plus(b),
)

export const UNARY_OPERATORS: Readonly<Record<string, (operand: unknown) => unknown>> = {
  '!': (operand) => !isTruthy(operand),
  '+': (operand) => (isNumber(operand) ? operand : Number(requireConvertible('+', operand))),
  '-': (operand) => negate(requireNumber('-', operand)),
  '~': (operand) => (isRegExp(operand) ? operand : ~Number(requireNumber('~', operand))),
  typeof: (operand) => (isNumber(operand) ? 'number' : typeof operand),
  void: () => undefined,
}

/** Uses doubles, as JavaScript does, unless an operand or an integer result has too many digits for a double. */
function arithmetic(
  inDoubles: (a: number, b: number) => number,
  exactly?: (a: Big, b: Big) => Big,
): Operator {
  return (left, right, symbol) => {
    const operands = [left, right].map((operand) =>
      requireNumber(symbol, isDate(operand) ? operand.getTime() : operand),
    )
    const [a = 0, b = 0] = operands
    const result = inDoubles(Number(a), Number(b))
    const overflows = !Number.isSafeInteger(result) && Number.isInteger(result)
    const isLarge = operands.some(
      (operand) => !fitsDouble(operand) || Math.abs(Number(operand)) > 2 ** 53 - 1,
    )
    if (exactly && (isLarge || overflows)) return parseNumber(exactly(toOperand(a), toOperand(b)).toFixed())
    const rounded = operands.find((operand) => !fitsDouble(operand) && Number.isInteger(Number(operand)))
    if (rounded !== undefined)
      throw new ScriptError(`${symbol} would round ${rounded}. To allow that, call doubleValue() on it.`)
    return result
  }
}

function isIn(left: unknown, right: unknown, symbol: string): boolean {
  // For two strings, Groovy's `in` tests equality, and JavaScript's throws.
  if (typeof right === 'string')
    throw wrongType(symbol, 'an array or an object (for a string, use contains())', right)
  return contains(symbol, right, left)
}

const MAX_RANGE = 1_000_000

/** The integers of `from..to` or `from..<to`. As in Groovy, a range can count down. */
export function range(from: unknown, to: unknown, symbol: string): number[] {
  const [first, last] = [requireInteger(symbol, from), requireInteger(symbol, to)]
  const length = Math.abs(last - first) + (symbol === '..' ? 1 : 0)
  if (length > MAX_RANGE) {
    throw new ScriptError(
      `Range limit exceeded (${pluralize(MAX_RANGE, 'number')}). Compare with both ends instead.`,
      { code: 'LIMIT_EXCEEDED' },
    )
  }
  return Array.from({ length }, (_, index) => first + (last < first ? -index : index))
}

/** Groovy's `list[1..-1]` and `text[0..<3]`. */
export function slice(whole: unknown, symbol: string, ends: readonly unknown[]): unknown {
  if (typeof whole !== 'string' && !Array.isArray(whole))
    throw wrongType('A range of indexes', 'an array or a string', whole)
  const [from, to] = ends
    .map((end) => requireInteger(symbol, end))
    .map((end) => (end < 0 ? end + whole.length : end))
  const items = range(from, to, symbol).map((index): unknown => whole[index])
  if (items.includes(undefined))
    throw new ScriptError(`The range ${ends.join(symbol)} is out of bounds for a length of ${whole.length}.`)
  return typeof whole === 'string' ? items.join('') : items
}

function negate(value: JsonNumber): JsonNumber {
  if (!(value instanceof ExactNumber)) return -value
  return parseNumber(value.text.startsWith('-') ? value.text.slice(1) : `-${value.text}`)
}

export function order(left: unknown, right: unknown): number {
  if (typeof left === 'string' && typeof right === 'string') return left < right ? -1 : Number(left > right)
  if (isDate(left) && isDate(right)) return order(left.getTime(), right.getTime())
  if ([left, right].every((side) => isNumber(side) || typeof side === 'bigint')) {
    return compareNumbers(requireNumber('A comparison', left), requireNumber('A comparison', right))
  }
  throw new ScriptError(
    `Cannot compare ${describeValue(left)} with ${describeValue(right)}: both must be numbers, or both strings.`,
  )
}

export function matches(
  caller: string,
  text: unknown,
  pattern: unknown,
  extent: 'whole' | 'anywhere',
): boolean {
  const subject = isNumber(text) ? String(text) : requireString(caller, text)
  return testRegex(
    compileRegex(isRegExp(pattern) ? pattern : requireString(caller, pattern), extent),
    subject,
  )
}

/** Whether `part` is an element of an array, a property name of an object, or a substring of a string. */
export function contains(caller: string, whole: unknown, part: unknown): boolean {
  if (Array.isArray(whole)) return whole.some((item) => isSame(item, part))
  if (isRecord(whole)) return Object.hasOwn(whole, requireString(caller, part))
  if (typeof whole === 'string') return whole.includes(requireSubstring(caller, part))
  throw wrongType(caller, 'an array, an object or a string', whole)
}
