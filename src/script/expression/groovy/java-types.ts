// The Java and Jackson type names that `instanceof` and methods such as `isTextual()` understand.
import { isDate, isRegExp } from 'node:util/types'
import { ScriptError } from '../../../core/errors.ts'
import { compareNumbers, isNumber, parseNumber } from '../../../core/json/numbers.ts'
import { isRecord } from '../../../core/json/value.ts'
import { unknownName } from '../../../core/wording.ts'

type Test = (value: unknown) => boolean

const isString: Test = (value) => typeof value === 'string'
const isBoolean: Test = (value) => typeof value === 'boolean'
const isNull: Test = (value) => value === null
const isContainer: Test = (value) => Array.isArray(value) || isRecord(value)
const isScalar: Test = (value) => value !== undefined && !isContainer(value)
// Jackson looks at how a number is written: `5.0` is a floating-point number.
const isIntegral: Test = (value) => isNumber(value) && /^-?\d+$/.test(String(value))
const isFloating: Test = (value) => isNumber(value) && !isIntegral(value)

function isIntegerOfBits(bits: bigint): Test {
  const limit = 2n ** (bits - 1n)
  return (value) =>
    isNumber(value) &&
    isIntegral(value) &&
    compareNumbers(value, parseNumber(String(-limit))) >= 0 &&
    compareNumbers(value, parseNumber(String(limit))) < 0
}

/** Each row has a type test, its class names for `instanceof`, and the Jackson methods that run it. */
const TYPES: [test: Test, classes: string, methods: string][] = [
  [isString, 'String CharSequence TextNode', 'isTextual'],
  [isBoolean, 'Boolean BooleanNode', 'isBoolean'],
  [isNull, 'NullNode', 'isNull'],
  [isNumber, 'Number NumericNode', 'isNumber'],
  [isIntegral, 'BigInteger BigIntegerNode', 'isIntegralNumber isBigInteger'],
  [isIntegerOfBits(32n), 'Integer IntNode', 'isInt canConvertToInt'],
  [isIntegerOfBits(64n), 'Long LongNode', 'isLong canConvertToLong'],
  [
    isFloating,
    'Double Float BigDecimal DoubleNode FloatNode DecimalNode',
    'isFloatingPointNumber isDouble isFloat isBigDecimal',
  ],
  [Array.isArray, 'Array List ArrayList Collection ArrayNode', 'isArray'],
  [isRecord, 'Map HashMap LinkedHashMap ObjectNode', 'isObject'],
  [isContainer, 'Object ContainerNode', 'isContainerNode'],
  [isScalar, 'ValueNode', 'isValueNode'],
  [(value) => isScalar(value) || isContainer(value), 'JsonNode', ''],
  [(value) => value === undefined, '', 'isMissingNode'],
  [isDate, 'Date', ''],
  [isRegExp, 'RegExp', ''],
]

function byName(column: 1 | 2): ReadonlyMap<string, Test> {
  return new Map(
    TYPES.flatMap((row) => (row[column].match(/\w+/g) ?? []).map((name) => [name, row[0]] as const)),
  )
}

const CLASSES = byName(1)
export const TYPE_METHODS = byName(2)

/** The class name may include its package, as in `java.lang.String`. */
export function isInstanceOf(value: unknown, className: string): boolean {
  const name = className.split('.').at(-1)?.trim() ?? ''
  const test = CLASSES.get(name)
  if (!test) throw new ScriptError(unknownName('type', name, CLASSES.keys()), { code: 'UNKNOWN_KEY' })
  return test(value)
}
