import { ScriptError } from '../errors.ts'
import { compareNumbers, isNumber, toDecimal, toOperand } from '../json/numbers.ts'
import { isObject, type Json, jsonEqual, toArray } from '../json/value.ts'
import { formatTest } from '../query/json-schema.ts'
import { compileRegex } from '../regex.ts'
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
import { allOf, answer, type Answer, anyOf, type Pattern, type Test } from './pattern.ts'

/** An operator's operand, read in the way that the operator asks for. */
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
  about: string,
  takes: Shape<Type>,
  make: (operand: Type) => (actual: Json) => boolean,
): Operator {
  return {
    description: about,
    schema: takes,
    make({ value }) {
      const holds = make(validated(takes, value()))
      return { run: (actual = null) => answer(holds(actual)) }
    },
  }
}

function onPattern(about: string, run: (pattern: Pattern, actual: Json) => Answer): Operator {
  return {
    description: about,
    schema: anyJson,
    make(operand) {
      const pattern = operand.pattern()
      return { run: (actual = null) => run(pattern, actual) }
    },
  }
}

function ordering(words: string, holds: (order: number) => boolean): Operator {
  return onValue(
    `A number, or a text, that is ${words} this one.`,
    oneOf(number, string),
    (bound) => (actual) => {
      if (typeof bound === 'string')
        return typeof actual === 'string' && holds(actual < bound ? -1 : Number(actual > bound))
      if (typeof actual === 'number' && typeof bound === 'number') return holds(actual - bound)
      return isNumber(actual) && holds(compareNumbers(actual, bound))
    },
  )
}

const TYPE_NAMES = ['string', 'number', 'integer', 'boolean', 'null', 'array', 'object'] as const

function isOfType(value: Json, type: (typeof TYPE_NAMES)[number]): boolean {
  if (isNumber(value))
    return type === 'number' || (type === 'integer' && toDecimal(value).round(0, 0).eq(toDecimal(value)))
  return type === (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value)
}

const OPPOSITES: Record<Answer, Answer> = { yes: 'no', no: 'yes', missing: 'missing', mistyped: 'mistyped' }

export const OPERATORS: Readonly<Record<string, Operator>> = {
  $eq: onValue(
    'Exactly this value, with no extra keys and no operators inside.',
    anyJson,
    (value) => (actual) => jsonEqual(actual, value),
  ),
  $in: onValue(
    'Exactly one of these values.',
    arrayOf(anyJson, 1),
    (values) => (actual) => values.some((value) => jsonEqual(actual, value)),
  ),
  $not: onPattern(
    'Present, and does not fit this pattern.',
    (pattern, actual) => OPPOSITES[matches(pattern, actual)],
  ),
  $type: onValue(
    'Of this type, or one of these.',
    oneOrMore(literal(...TYPE_NAMES)),
    (types) => (actual) => toArray(types).some((type) => isOfType(actual, type)),
  ),
  $regex: {
    description: 'Text in which this regular expression finds a match.',
    schema: string,
    make({ source }) {
      const written = source()
      if (written === '') throw new ScriptError('An empty $regex would match any text.')
      const pattern = compileRegex(written, 'anywhere')
      return { run: (actual) => answer(typeof actual === 'string' && pattern.test(actual)) }
    },
  },
  $format: onValue('Of this JSON Schema format, such as "uuid" or "date-time".', string, formatTest),
  $gt: ordering('greater than', (order) => order > 0),
  $gte: ordering('at least', (order) => order >= 0),
  $lt: ordering('less than', (order) => order < 0),
  $lte: ordering('at most', (order) => order <= 0),
  $closeTo: onValue(
    '[value, epsilon]: a number that differs from the value by less than epsilon.',
    named('[value, epsilon]', arrayOf(number, 2, 2)),
    ([value = 0, epsilon = 0]) =>
      (actual) => {
        return isNumber(actual) && toOperand(actual).minus(toOperand(value)).abs().lt(toOperand(epsilon))
      },
  ),
  $length: onPattern('A list, a text or an object whose size fits this pattern.', (pattern, actual) => {
    if (typeof actual === 'string' || Array.isArray(actual)) return matches(pattern, actual.length)
    return isObject(actual) ? matches(pattern, Object.keys(actual).length) : 'no'
  }),
  $contains: onPattern(
    'A list with an element that fits this pattern, or a text with this part.',
    (pattern, actual) => {
      if (Array.isArray(actual)) return anyOf(actual, (element) => matches(pattern, element))
      const { shown: part } = pattern
      return answer(
        typeof actual === 'string' && typeof part === 'string' && part !== '' && actual.includes(part),
      )
    },
  ),
  $each: {
    description: 'A list, not empty, whose every element fits this pattern.',
    schema: anyJson,
    make(operand) {
      const element = operand.pattern()
      const run = (actual: Json | undefined): Answer => {
        if (!Array.isArray(actual)) return 'no'
        return actual.length === 0 ? 'missing' : allOf(actual, (each) => matches(element, each))
      }
      return { run, element }
    },
  },
  $absent: {
    description: 'true: there is no such member, not even null. false: there is.',
    schema: boolean,
    make({ value }) {
      const isWanted = validated(boolean, value())
      return { run: (actual) => answer((actual === undefined) === isWanted), seesAbsence: true }
    },
  },
}
