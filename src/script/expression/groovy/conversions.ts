// Java's conversions: methods such as `toInteger()`, `Integer.parseInt()`, `as`, and typed declarations.
import { ScriptError } from '../../../core/errors.ts'
import { toJson, toText } from '../../../core/json/convert.ts'
import {
  isNumber,
  isNumberText,
  type JsonNumber,
  parseNumber,
  parseNumeral,
  toOperand,
} from '../../../core/json/numbers.ts'
import { unknownName } from '../../../core/wording.ts'
import { rejectExtraArguments } from '../../lint/expressions.ts'
import { requireArray, wrongType } from '../values.ts'
import { isInstanceOf } from './java-types.ts'

type Conversion = (name: string, value: unknown) => unknown

export function requireBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value
  throw wrongType(name, 'true or false', value)
}

export function truncateNumber(value: JsonNumber): JsonNumber {
  return typeof value === 'number' ? Math.trunc(value) : parseNumber(toOperand(value).round(0, 0).toFixed())
}

export function toInteger(name: string, value: unknown): JsonNumber {
  if (isNumber(value)) return truncateNumber(value)
  if (typeof value === 'string' && /^\s*[+-]?\d+\s*$/.test(value)) return parseNumber(String(BigInt(value)))
  throw wrongType(name, 'a number or a string that contains an integer', value)
}

export function toDouble(name: string, value: unknown): number {
  if (isNumber(value) || (typeof value === 'string' && isNumberText(value.trim()))) return Number(value)
  throw wrongType(name, 'a number or a numeric string', value)
}

export function toBigDecimal(name: string, value: unknown): JsonNumber {
  const number = typeof value === 'string' ? parseNumeral(value.trim()) : value
  if (isNumber(number)) return number
  throw wrongType(name, 'a number or a numeric string', value)
}

/** Java would throw, or keep only the low bits, if the value does not fit. */
function toIntegerOf(type: 'Integer' | 'Long'): Conversion {
  return (name, value) => {
    const integer = toInteger(name, value)
    if (isInstanceOf(integer, type)) return integer
    throw wrongType(name, `a number in the range of ${type}`, value)
  }
}

const [toInt, toLong] = [toIntegerOf('Integer'), toIntegerOf('Long')]

// prettier-ignore
const CASTS: ReadonlyMap<string, Conversion> = new Map(Object.entries<Conversion>({
  int: toInt, Integer: toInt, long: toLong, Long: toLong, BigInteger: toInteger,
  double: toDouble, Double: toDouble, float: toDouble, Float: toDouble, BigDecimal: toBigDecimal,
  boolean: requireBoolean, Boolean: requireBoolean, List: requireArray,
  String: (name, value) => {
    if (value === null) throw wrongType(name, 'a value', value)
    return toText(toJson(value))
  },
}))

/** Groovy's `value as type`. */
export function cast(value: unknown, type: string): unknown {
  const convert = CASTS.get(type)
  if (convert) return convert(`as ${type}`, value)
  throw new ScriptError(unknownName('type for "as"', type, CASTS.keys()), { code: 'UNKNOWN_KEY' })
}

/** The value of `type name = value`. Unlike `as`, a declaration does not parse a string. */
export function declare(type: string, value: unknown): unknown {
  if (type === 'Object' || (value === null && /^[A-Z]/.test(type))) return value
  const convert = CASTS.get(type)
  const name = `A variable of type ${type}`
  if (convert && (typeof value !== 'string' || type === 'String')) return convert(name, value)
  if (!convert && isInstanceOf(value, type)) return value
  throw wrongType(name, 'a value of that type', value)
}

function numberClass(type: string, parser: string, convert: Conversion, constants = {}): [string, object] {
  const methods = [parser, 'valueOf'].map((name) => [
    name,
    (...args: unknown[]) => {
      rejectExtraArguments(name, args)
      return convert(`${type}.${name}()`, args[0])
    },
  ])
  return [type, { ...Object.fromEntries(methods), ...constants }]
}

export const NUMBER_CLASSES: ReadonlyMap<string, object> = new Map([
  numberClass('Integer', 'parseInt', toInt, { MIN_VALUE: -(2 ** 31), MAX_VALUE: 2 ** 31 - 1 }),
  numberClass('Long', 'parseLong', toLong, {
    MIN_VALUE: parseNumber('-9223372036854775808'),
    MAX_VALUE: parseNumber('9223372036854775807'),
  }),
  numberClass('Double', 'parseDouble', toDouble),
])
