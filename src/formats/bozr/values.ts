// The values in a template, and how Go prints them.
import { isNumber, type Json, parseNumber, pluralize, quote, ScriptError, toOperand, toText } from '../kit.ts'
import { formatTime, type ZonedTime } from './time.ts'

/** A `bigint` is Go's `int`, and a `number` is its `float64`. */
export type Value = string | bigint | number | boolean | ZonedTime | Word

/** The text of an unquoted placeholder that is not a number or a boolean. It can only be printed. */
interface Word {
  readonly word: string
}

export function fromLiteral(text: string): Value {
  if (text === 'true' || text === 'false') return text === 'true'
  if (/^[+-]?(?:0|[1-9]\d*)$/.test(text)) return BigInt(text)
  const isFloat = /^[+-]?\d+(?:\.\d+|(?=e))(?:e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text))
  return isFloat ? Number(text) : { word: text }
}

export function asString(value: Value): string {
  if (typeof value === 'number') return floatText(value)
  if (typeof value !== 'object') return String(value)
  return 'word' in value ? value.word : formatTime(value, '2006-01-02 15:04:05.999999999 -0700 MST')
}

export function isTrue(value: Value): boolean {
  if (typeof value === 'object' && 'word' in value) throw wrongValue('A condition', 'a value', value)
  return Boolean(value)
}

export function wrongValue(user: string, wanted: string, value: Value): ScriptError {
  return new ScriptError(`${user} takes ${wanted}, but got ${describeOperand(value)}.`)
}

export function describeOperand(value: Value): string {
  if (typeof value === 'string') return `the string ${quote(value)}`
  if (typeof value === 'object')
    return 'word' in value ? `${quote(value.word)} with no backticks around it` : 'a time'
  const type = typeof value === 'bigint' ? 'integer' : typeof value === 'number' ? 'float' : 'boolean'
  return `the ${type} ${asString(value)}`
}

/** The text of a placeholder, or of `string()`. bozr reads a number as a double, so `10.0` is `10`. */
export function jsonText(value: Json): string {
  if (!isNumber(value) || !Number.isFinite(Number(value))) return toText(value)
  const double = Number(value)
  if (Number.isSafeInteger(double)) return String(double)
  // A long id keeps its digits.
  return Number.isInteger(double) ? toOperand(value).toFixed(0) : floatText(double)
}

function floatText(value: number): string {
  const size = Math.abs(value)
  return size === 0 || (size >= 1e-4 && size < 1e6) ? String(value) : padExponent(value.toExponential())
}

function padExponent(text: string): string {
  return text.replace(/(?<=e[+-])\d$/, '0$&')
}

const DIRECTIVE = /%([-+ 0]*)([1-9]\d{0,2})?(?:\.(\d{0,2}))?(.?)/gs
const RADIXES = new Map(Object.entries({ d: 10, v: 10, x: 16, o: 8, b: 2 }))
const HALF_EVEN = 2
/** The most digits of a double's exact value that JavaScript prints. */
const MAX_PRECISION = 100

/** Where Go would write a complaint such as `%!d(string=a)` into the text, this throws. */
export function printf(format: string, values: readonly Value[]): string {
  let count = 0
  const text = format.replace(
    DIRECTIVE,
    (directive, flags: string, width: string | undefined, digits: string | undefined, verb: string) => {
      if (verb === '%') return verb
      if (!/^[vsqtdxXobfeE]$/.test(verb))
        throw new ScriptError(
          `printf does not support ${quote(directive)}. Use a verb such as %s, %d or %.2f.`,
        )
      const value = values[count++]
      if (value === undefined) return ''
      const precision = digits === undefined ? undefined : Number(digits)
      const body = formatValue(value, verb.toLowerCase(), precision)
      if (body === undefined) throw wrongValue(`printf's ${directive}`, 'another type', value)
      const isNumeric = typeof value === 'bigint' || typeof value === 'number'
      const sign = !isNumeric
        ? ''
        : value < 0
          ? '-'
          : flags.includes('+') && verb !== 'v'
            ? '+'
            : flags.includes(' ')
              ? ' '
              : ''
      const shown = /[XE]/.test(verb) ? body.toUpperCase() : body
      const gap = Math.max(0, Number(width ?? 0) - sign.length - [...shown].length)
      if (flags.includes('-')) return sign + shown + ' '.repeat(gap)
      const hasZeros = flags.includes('0') && (typeof value !== 'bigint' || precision === undefined)
      return hasZeros ? sign + '0'.repeat(gap) + shown : ' '.repeat(gap) + sign + shown
    },
  )
  if (count === values.length) return text
  throw new ScriptError(
    `The format ${quote(format)} takes ${pluralize(count, 'value')}, but got ${values.length}.`,
  )
}

/** Leaves out a number's sign. Returns `undefined` if the verb is not for this type. */
function formatValue(value: Value, verb: string, precision: number | undefined): string | undefined {
  if (typeof value === 'boolean') return /[vt]/.test(verb) ? String(value) : undefined
  if (typeof value === 'bigint') {
    const radix = RADIXES.get(verb)
    return radix ? (value < 0 ? -value : value).toString(radix).padStart(precision ?? 0, '0') : undefined
  }
  if (typeof value === 'number') {
    if (verb === 'v' && precision === undefined) return floatText(Math.abs(value))
    // Go rounds an exact tie to the even digit, and `toFixed` rounds it up.
    const exact = toOperand(parseNumber(Math.abs(value).toPrecision(MAX_PRECISION)))
    if (verb === 'f') return exact.toFixed(precision ?? 6, HALF_EVEN)
    return verb === 'e' ? padExponent(exact.toExponential(precision ?? 6, HALF_EVEN)) : undefined
  }
  if (verb === 'x') return Buffer.from(asString(value)).subarray(0, precision).toString('hex')
  const text = [...asString(value)].slice(0, precision).join('')
  return verb === 'q' ? JSON.stringify(text) : /[vs]/.test(verb) ? text : undefined
}
