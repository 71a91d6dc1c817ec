import { ScriptError } from '../errors.ts'
import { isNumber, toDecimal, toOperand } from '../json/numbers.ts'
import { isObject, type Json, jsonEqual, toArray } from '../json/value.ts'
import { compileRegex, testRegex } from '../regex.ts'
import { formatTest } from '../schema/formats.ts'
import {
  anyJson,
  arrayOf,
  boolean,
  literal,
  named,
  number,
  oneOf,
  oneOrMore,
  type Shape,
  string,
  validated,
} from '../shape.ts'
import { matches } from './match.ts'
import { orderAgainst } from './order.ts'
import { allOf, type Answer, answer, anyOf, type Pattern, type Test } from './pattern.ts'

/** An operand, which the operator can read as a value, a pattern or a regular expression. */
interface Operand {
  readonly value: () => Json
  readonly pattern: () => Pattern
  /** A regular expression's source, in which inserted text matches only itself. */
  readonly source: () => string
}

export interface Operator {
  /** The editor's hover text. */
  readonly description: string
  readonly schema: Shape<unknown>
  readonly make: (operand: Operand) => Omit<Test, 'name'>
}

function onValue<Type>(
  description: string,
  schema: Shape<Type>,
  make: (operand: Type) => (actual: Json) => boolean | Answer,
): Operator {
  return {
    description,
    schema,
    make({ value }) {
      const holds = make(validated(schema, value()))
      return {
        run(actual = null) {
          const result = holds(actual)
          return typeof result === 'boolean' ? answer(result) : result
        },
      }
    },
  }
}

function ordering(words: string, holds: (order: number) => boolean): Operator {
  return onValue(
    `A number or a string that is ${words} this one. Decimal strings and times are compared by value.`,
    oneOf(number, string),
    (bound) => {
      const orderOf = orderAgainst(bound)
      return (actual) => {
        const order = orderOf(actual)
        return order === undefined ? notComparable(actual) : holds(order)
      }
    },
  )
}

/** `null` is the usual way to have no value, so it is simply not in the range. */
function notComparable(actual: Json): Answer {
  return actual === null ? 'no' : 'incomparable'
}

function withGap(elements: Json[], hasGap = false): (Json | undefined)[] {
  return hasGap ? [...elements, undefined] : elements
}

const TYPE_NAMES = ['string', 'number', 'integer', 'boolean', 'null', 'array', 'object'] as const

function isOfType(value: Json, type: (typeof TYPE_NAMES)[number]): boolean {
  if (isNumber(value))
    return type === 'number' || (type === 'integer' && toDecimal(value).round(0, 0).eq(toDecimal(value)))
  return type === (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value)
}

const OPPOSITES: Record<Answer, Answer> = {
  yes: 'no',
  no: 'yes',
  missing: 'missing',
  mistyped: 'mistyped',
  incomparable: 'incomparable',
}

export const OPERATORS: Readonly<Record<string, Operator>> = {
  $eq: onValue(
    'Exactly this value, with no extra properties. Operators inside it are plain data.',
    anyJson,
    (value) => (actual) => jsonEqual(actual, value),
  ),
  $in: onValue(
    'Exactly one of these values.',
    arrayOf(anyJson, 1),
    (values) => (actual) => values.some((value) => jsonEqual(actual, value)),
  ),
  $not: {
    description: 'The value is present, and does not match this pattern.',
    schema: anyJson,
    make(operand) {
      const negated = operand.pattern()
      return { run: (actual, hasGap) => OPPOSITES[matches(negated, actual, hasGap)], negated }
    },
  },
  $type: onValue(
    'The value has this type, or one of these types.',
    oneOrMore(literal(...TYPE_NAMES)),
    (types) => (actual) => toArray(types).some((type) => isOfType(actual, type)),
  ),
  $regex: {
    description: 'A string that contains a match for this regular expression.',
    schema: string,
    make({ source }) {
      const written = source()
      if (written === '')
        throw new ScriptError('An empty $regex would match any string.', { code: 'LIKELY_MISTAKE' })
      const pattern = compileRegex(written, 'anywhere')
      return { run: (actual) => answer(typeof actual === 'string' && testRegex(pattern, actual)) }
    },
  },
  $format: onValue(
    'The value has this JSON Schema format, such as "uuid" or "date-time".',
    string,
    formatTest,
  ),
  $gt: ordering('greater than', (order) => order > 0),
  $gte: ordering('at least', (order) => order >= 0),
  $lt: ordering('less than', (order) => order < 0),
  $lte: ordering('at most', (order) => order <= 0),
  $closeTo: onValue(
    '[value, epsilon]: a number that differs from the value by less than epsilon.',
    named('[value, epsilon]', arrayOf(number, 2, 2)),
    ([value = 0, epsilon = 0]) =>
      (actual) => {
        if (!isNumber(actual)) return notComparable(actual)
        return toOperand(actual).minus(toOperand(value)).abs().lt(toOperand(epsilon))
      },
  ),
  $length: {
    description: 'An array, a string or an object whose size matches this pattern.',
    schema: anyJson,
    make(operand) {
      const size = operand.pattern()
      const run = (actual: Json | undefined): Answer => {
        if (typeof actual === 'string' || Array.isArray(actual)) return matches(size, actual.length)
        return isObject(actual) ? matches(size, Object.keys(actual).length) : 'no'
      }
      return { run }
    },
  },
  $contains: {
    description: 'An array with an element that matches this pattern, or a string with this substring.',
    schema: anyJson,
    make(operand) {
      const someElement = operand.pattern()
      const { shown: part } = someElement
      const run = (actual: Json | undefined, hasGap?: boolean): Answer =>
        Array.isArray(actual)
          ? anyOf(withGap(actual, hasGap), (element) => matches(someElement, element))
          : answer(
              typeof actual === 'string' && typeof part === 'string' && part !== '' && actual.includes(part),
            )
      return { run, someElement }
    },
  },
  $each: {
    description: 'A non-empty array in which every element matches this pattern.',
    schema: anyJson,
    make(operand) {
      const element = operand.pattern()
      const run = (actual: Json | undefined, hasGap?: boolean): Answer => {
        if (!Array.isArray(actual)) return 'no'
        const elements = withGap(actual, hasGap)
        return elements.length === 0 ? 'missing' : allOf(elements, (each) => matches(element, each))
      }
      return { run, element }
    },
  },
  $absent: {
    description: 'true: the property is absent, and not even null. false: it is present.',
    schema: boolean,
    make({ value }) {
      const isWanted = validated(boolean, value())
      return { run: (actual) => answer((actual === undefined) === isWanted), seesAbsence: true }
    },
  },
}
