import type Big from 'big.js'
import { lazy } from '../lazy.ts'
import { brand } from '../reflect.ts'

const loadBig = lazy<typeof Big>('big.js')
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/

/** A JSON number that keeps its digits, because a double would change them, as with `9007199254740993`. */
export class ExactNumber {
  /** The number as it is written in JSON. */
  readonly text: string

  constructor(text: string) {
    if (!isNumberText(text)) throw new TypeError(`${JSON.stringify(text)} is not a JSON number`)
    this.text = text
  }

  /** The nearest double. */
  valueOf(): number {
    return Number(this.text)
  }

  toString(): string {
    return this.text
  }
}
brand(ExactNumber, 'ExactNumber')

export type JsonNumber = number | ExactNumber

export function isNumberText(text: string): boolean {
  return JSON_NUMBER.test(text)
}

export function isNumber(value: unknown): value is JsonNumber {
  return typeof value === 'number' || value instanceof ExactNumber
}

/** Returns a plain number only if that converts back to `text`, so that no digit is ever lost. */
export function parseNumber(text: string): JsonNumber {
  const double = Number(text)
  return String(double) === text ? double : new ExactNumber(text)
}

/** Also accepts forms that JSON does not, such as `+5`, `007` and `.5`. */
export function parseNumeral(text: string): JsonNumber | undefined {
  const parts = /^(?:\+|(-))?(?=\.?\d)(\d*)(?:\.(\d*))?([eE][+-]?\d+)?$/.exec(text)
  if (!parts) return undefined
  const [, sign = '', whole = '', fraction = '', exponent = ''] = parts
  return parseNumber(`${sign}${whole.replace(/^0+/, '') || '0'}${fraction && `.${fraction}`}${exponent}`)
}

/** Whether a double has the same value, even if it is written differently, as `5.00` is. */
export function fitsDouble(value: JsonNumber): boolean {
  if (typeof value === 'number') return true
  const double = Number(value)
  return Number.isFinite(double) && toDecimal(value).eq(toDecimal(double))
}

export function compareNumbers(left: JsonNumber, right: JsonNumber): number {
  const [a, b] = [Number(left), Number(right)]
  // Rounding never swaps two numbers, so only a tie needs the digits.
  if (a !== b) return a < b ? -1 : 1
  if (typeof left === 'number' && typeof right === 'number') return 0
  if (left === Infinity || right === -Infinity) return 1
  if (left === -Infinity || right === Infinity) return -1
  return toDecimal(left).cmp(toDecimal(right))
}

export function toDecimal(value: JsonNumber): Big {
  return new (loadBig())(String(value))
}

export function isWhole(value: JsonNumber): boolean {
  return typeof value === 'number' ? Number.isInteger(value) : scaleOf(toDecimal(value)) >= 0
}

/** In decimal, where 19.99 is a multiple of 0.01. */
export function isMultipleOf(value: JsonNumber, factor: JsonNumber): boolean {
  const [dividend, divisor] = [toDecimal(value), toDecimal(factor)]
  if (dividend.eq(0)) return true
  const shift = scaleOf(dividend) - scaleOf(divisor)
  if (shift < 0 || divisor.eq(0)) return false
  // A digit of the divisor holds fewer than four factors of 2 or 5, so more zeros than that change nothing.
  const zeros = '0'.repeat(Math.min(shift, 4 * divisor.c.length))
  return BigInt(dividend.c.join('') + zeros) % BigInt(divisor.c.join('')) === 0n
}

/** The power of ten of the last digit that is not zero. */
function scaleOf({ c: digits, e: exponent }: Big): number {
  return exponent - digits.length + 1
}

/** The limit on digits in exact arithmetic: `1e999999999 + 1` would fill the memory. */
const MAX_EXPONENT = 1000

export function toOperand(value: JsonNumber): Big {
  const decimal = toDecimal(value)
  if (Math.abs(decimal.e) > MAX_EXPONENT) {
    throw new RangeError(`${String(value)} has too many digits for arithmetic (the limit is ${MAX_EXPONENT})`)
  }
  return decimal
}
