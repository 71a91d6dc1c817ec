import { isDate, isRegExp } from 'node:util/types'
import { ScriptError } from '../../../core/errors.ts'
import { compareNumbers, isNumber, parseNumber } from '../../../core/json/numbers.ts'
import { isRecord } from '../../../core/json/value.ts'
import { unknownName } from '../../../core/wording.ts'

type Test = (value: unknown) => boolean

const isText: Test = (value) => typeof value === 'string'
const isBoolean: Test = (value) => typeof value === 'boolean'
const isNull: Test = (value) => value === null
const isContainer: Test = (value) => Array.isArray(value) || isRecord(value)
const isScalar: Test = (value) => value !== undefined && !isContainer(value)
// Jackson goes by the spelling: `5.0` is a floating-point number.
const isIntegral: Test = (value) => isNumber(value) && /^-?\d+$/.test(String(value))
const isFloating: Test = (value) => isNumber(value) && !isIntegral(value)

function fitsBits(bits: bigint): Test {
  const limit = 2n ** (bits - 1n)
  return (value) =>
    isNumber(value) &&
    isIntegral(value) &&
    compareNumbers(value, parseNumber(String(-limit))) >= 0 &&
    compareNumbers(value, parseNumber(String(limit))) < 0
}

/** Each row: the test, the classes that `instanceof` knows it by, and Jackson's methods for it. */
const TYPES: [test: Test, classes: string, methods: string][] = [
  [isText, 'String CharSequence TextNode', 'isTextual'],
  [isBoolean, 'Boolean BooleanNode', 'isBoolean'],
  [isNull, 'NullNode', 'isNull'],
  [isNumber, 'Number NumericNode', 'isNumber'],
  [isIntegral, 'BigInteger BigIntegerNode', 'isIntegralNumber isBigInteger'],
  [fitsBits(32n), 'Integer IntNode', 'isInt canConvertToInt'],
  [fitsBits(64n), 'Long LongNode', 'isLong canConvertToLong'],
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

/** The class may come with its package: `java.lang.String`. */
export function isInstanceOf(value: unknown, className: string): boolean {
  const name = className.split('.').at(-1)?.trim() ?? ''
  const test = CLASSES.get(name)
  if (!test) throw new ScriptError(unknownName('type', name, CLASSES.keys()))
  return test(value)
}
