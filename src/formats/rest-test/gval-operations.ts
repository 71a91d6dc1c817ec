// The operators, functions and type conversions of gval, the Go expression language that validators are written in.
import { Buffer } from 'node:buffer'
import {
  BINARY_OPERATORS,
  compileGoRegex,
  contains,
  describeValue,
  isContainer,
  isNumber,
  type Json,
  jsonEqual,
  type JsonNumber,
  order,
  parseNumber,
  parseNumeral,
  plainNumbers,
  roundFractions,
  ScriptError,
  testRegex,
  timestamp,
  toOperand,
  toText,
} from '../kit.ts'

/** A value lacks a property, or has the wrong type. A filter leaves that element out; anywhere else it is a failure. */
export class NotApplicable extends ScriptError {}

/** A property is missing, and none has a similar name. It may well be optional, so a filter does not warn about it. */
export class Absent extends NotApplicable {}

/** The right operand is a function, so that `&&`, `||` and `??` can short-circuit. */
type Apply = (left: Json, right: () => Json, symbol: string) => Json

const ON_DOUBLES: Readonly<Record<string, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '**': (a, b) => a ** b,
}

/** Works on doubles, as gval does, except that integers too long for a double keep their digits. */
const arithmetic: Apply = (left, right, symbol) => {
  const [a, b] = [toNumber(symbol, left), toNumber(symbol, right())]
  const double = ON_DOUBLES[symbol]?.(Number(a), Number(b)) ?? Number.NaN
  if (!Number.isFinite(double)) throw new ScriptError(`${String(a)} ${symbol} ${String(b)} is not a number.`)
  const values = [Number(a), Number(b), double]
  const isLong = values.every(Number.isInteger) && !values.every(Number.isSafeInteger)
  const exact = isLong ? BINARY_OPERATORS[symbol]?.(a, b, symbol) : undefined
  return toFloat(isNumber(exact) && !isFloat(exact) ? exact : double)
}

/** Adds numbers and joins strings. A number and a numeric string are added, but two strings are always joined. */
const add: Apply = (left, getRight, symbol) => {
  const right = getRight()
  const strings = [left, right].filter((value) => typeof value === 'string').length
  const areNumeric = asNumber(left) !== undefined && asNumber(right) !== undefined
  if (strings === 0 || (strings === 1 && areNumeric)) return arithmetic(left, () => right, symbol)
  return toStringOperand(symbol, left) + toStringOperand(symbol, right)
}

/** Go's bitwise operators work on 64 bits, whereas JavaScript's work on 32. */
function bitwise(apply: (a: bigint, b: bigint) => bigint): Apply {
  return (left, right, symbol) =>
    parseNumber(String(BigInt.asIntN(64, apply(toInteger(symbol, left), toInteger(symbol, right())))))
}

const shiftWidth = (bits: bigint): bigint => (bits < 0n || bits > 64n ? 64n : bits)

function comparison(passes: (sign: number) => boolean): Apply {
  return (left, getRight, symbol) => {
    const right = getRight()
    const [a, b] = [asNumber(left), asNumber(right)]
    if (a !== undefined && b !== undefined) return passes(order(a, b))
    if (typeof left === 'string' && typeof right === 'string') return passes(order(left, right))
    throw operandError(symbol, 'two numbers or two strings', [left, right])
  }
}

function isEqual(left: Json, right: Json): boolean {
  const [a, b] = [asNumber(left), asNumber(right)]
  if (a !== undefined && b !== undefined) return jsonEqual(a, b)
  const hasBoolean = typeof left === 'boolean' || typeof right === 'boolean'
  return hasBoolean ? asBoolean(left) === asBoolean(right) : jsonEqual(left, right)
}

const matchesRegex: Apply = (left, right, symbol) =>
  testRegex(compileGoRegex(toStringOperand(symbol, right())), toStringOperand(symbol, left))

const isIn: Apply = (left, getRight, symbol) => {
  const right = getRight()
  if (!Array.isArray(right)) throw operandError(symbol, 'an array', right)
  return right.some((item) => jsonEqual(item, left))
}

/** The binary operators, from the lowest precedence to the highest. */
const PRECEDENCE_LEVELS: readonly Record<string, Apply>[] = [
  { '??': (left, right) => (isZero(left) ? right() : left) },
  { '||': (left, right, symbol) => toBoolean(symbol, left) || toBoolean(symbol, right()) },
  { '&&': (left, right, symbol) => toBoolean(symbol, left) && toBoolean(symbol, right()) },
  {
    '==': (left, right) => isEqual(left, right()),
    '!=': (left, right) => !isEqual(left, right()),
    '<': comparison((sign) => sign < 0),
    '<=': comparison((sign) => sign <= 0),
    '>': comparison((sign) => sign > 0),
    '>=': comparison((sign) => sign >= 0),
    '=~': matchesRegex,
    '!~': (...operands) => !matchesRegex(...operands),
    in: isIn,
  },
  { '&': bitwise((a, b) => a & b), '|': bitwise((a, b) => a | b), '^': bitwise((a, b) => a ^ b) },
  { '<<': bitwise((a, b) => a << shiftWidth(b)), '>>': bitwise((a, b) => a >> shiftWidth(b)) },
  { '+': add, '-': arithmetic },
  { '*': arithmetic, '/': arithmetic, '%': arithmetic },
  { '**': arithmetic },
]

export const INFIX_SYMBOL = /\?\?|\|\||&&|[=!][=~]|<<|>>|[<>]=?|\*\*|[-+*/%&|^]|in\b/y
export const INFIX = new Map(
  PRECEDENCE_LEVELS.flatMap((level, precedence) =>
    Object.entries(level).map(([symbol, apply]) => [symbol, { precedence, apply }]),
  ),
)

export const PREFIX = new Map<string, (operand: Json) => Json>([
  ['-', (operand) => arithmetic(0, () => operand, '-')],
  ['!', (operand) => !toBoolean('!', operand)],
  ['~', (operand) => parseNumber(String(~toInteger('~', operand)))],
])

const DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)?(Z|[+-]\d\d(?::?\d\d)?)?)?$/

/** A call must pass exactly as many arguments as the function declares. */
export const FUNCTIONS = new Map<string, (...values: Json[]) => Json>([
  ['len', length],
  ['int', (value) => parseNumber(String(toInteger('int()', value)))],
  ['float', (value) => toFloat(toNumber('float()', value))],
  ['string', formatScalar],
  ['bool', bool],
  ['date', date],
  ['contain', contain],
])

function length(value: Json): number {
  if (typeof value === 'string') return Buffer.byteLength(value)
  if (isContainer(value)) return Object.keys(value).length
  throw operandError('len()', 'an array, an object or a string', value)
}

function formatScalar(value: Json): string {
  if (value === null || isContainer(value))
    throw operandError('string()', 'a string, a number, true or false', value)
  return isNumber(value) && isFloat(value) ? toOperand(value).toFixed(6) : String(value)
}

function bool(value: Json): boolean {
  if (value === null) throw operandError('bool()', 'a value', value)
  if (isContainer(value)) return length(value) > 0
  return isNumber(value) ? Number(value) > 0 : value === true || value === 'true'
}

function contain(needle: Json, haystack: Json): boolean {
  if (typeof haystack !== 'string' && !isContainer(haystack))
    throw operandError('contain()', 'an array, an object or a string to look in', haystack)
  return contains('contain()', haystack, needle)
}

/** Returns a fixed-width string in UTC, so that comparing two results compares the times. */
function date(value: Json): string {
  if (typeof value !== 'string') throw operandError('date()', 'a string', value)
  const [, day, hour = '00', minute = '00', second = '00', fraction = '', zone = 'Z'] = DATE.exec(value) ?? []
  const offset = zone === 'Z' ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`
  const seconds = timestamp(day ? `${day}T${hour}:${minute}:${second}${offset}` : value)
  return new Date(seconds * 1000).toISOString().replace('.000', `.${fraction.padEnd(9, '0')}`)
}

function toStringOperand(operation: string, value: Json): string {
  if (value === null || isContainer(value)) throw operandError(operation, 'a string', value)
  return toText(plainNumbers(value))
}

function operandError(operation: string, expected: string, value: Json): NotApplicable {
  return new NotApplicable(`${operation} needs ${expected}, but found ${describeValue(value)}.`)
}

/** Accepts a number or a numeric string. */
function asNumber(value: Json): JsonNumber | undefined {
  if (isNumber(value)) return value
  const number = typeof value === 'string' ? roundFractions(parseNumeral(value) ?? null) : null
  return isNumber(number) ? number : undefined
}

export function toNumber(operation: string, value: Json): JsonNumber {
  const number = asNumber(value)
  if (number === undefined) throw operandError(operation, 'a number', value)
  return number
}

/** Drops the fraction. */
function toInteger(operation: string, value: Json): bigint {
  return BigInt(toOperand(toNumber(operation, value)).round(0, 0).toFixed())
}

/** `string()` formats Go's floats and integers differently, so a float is marked by writing it with a fraction. */
function toFloat(value: JsonNumber): JsonNumber {
  return isFloat(value) ? value : parseNumber(`${String(value)}.0`)
}

function isFloat(value: JsonNumber): boolean {
  return /[.e]/i.test(String(value))
}

export function asBoolean(value: Json): boolean | undefined {
  if (typeof value === 'boolean') return value
  if (isNumber(value)) return Number(value) !== 0
  return typeof value === 'string' && /^(?:true|false)$/i.test(value) ? /^t/i.test(value) : undefined
}

function toBoolean(operation: string, value: Json): boolean {
  const result = asBoolean(value)
  if (result === undefined) throw operandError(operation, 'true or false', value)
  return result
}

/** Whether `??` and `? :` treat the value as false. */
export function isZero(value: Json): boolean {
  return isNumber(value) ? Number(value) === 0 : !value
}
