import { formatTest } from '../schema/formats.ts'
import { ScriptError } from '../source/errors.ts'
import { compareNumbers, isNumber, toDecimal, toOperand } from '../source/exact-number.ts'
import { isObject, type Json, jsonEqual, toList } from '../source/json.ts'
import { compilePattern } from '../source/pattern.ts'
import {
  anyJson,
  boolean,
  listOf,
  literal,
  named,
  number,
  oneOf,
  oneOrMore,
  read,
  type Shape,
  text,
} from '../source/shape.ts'
import { fits } from './fits.ts'
import { allOf, type Answer, answer, anyOf, type Pattern, type Test } from './pattern.ts'

/** An operator's operand, read in the way that the operator asks for. */
interface Operand {
  readonly value: () => Json
  readonly pattern: () => Pattern
  /** A regular expression's source, in which inserted text matches only itself. */
  readonly source: () => string
}

export interface Operator {
  /** The editor's hover text. */
  readonly about: string
  readonly takes: Shape<unknown>
  readonly make: (operand: Operand) => Omit<Test, 'name'>
}

function onValue<Type>(
  about: string,
  takes: Shape<Type>,
  make: (operand: Type) => (actual: Json) => boolean,
): Operator {
  return {
    about,
    takes,
    make({ value }) {
      const holds = make(read(takes, value()))
      return { run: (actual = null) => answer(holds(actual)) }
    },
  }
}

function onPattern(about: string, run: (pattern: Pattern, actual: Json) => Answer): Operator {
  return {
    about,
    takes: anyJson,
    make(operand) {
      const pattern = operand.pattern()
      return { run: (actual = null) => run(pattern, actual) }
    },
  }
}

function ordering(words: string, holds: (order: number) => boolean): Operator {
  return onValue(
    `A number, or a text, that is ${words} this one.`,
    oneOf(number, text),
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
    listOf(anyJson, 1),
    (values) => (actual) => values.some((value) => jsonEqual(actual, value)),
  ),
  $not: onPattern(
    'Present, and does not fit this pattern.',
    (pattern, actual) => OPPOSITES[fits(pattern, actual)],
  ),
  $type: onValue(
    'Of this type, or one of these.',
    oneOrMore(literal(...TYPE_NAMES)),
    (types) => (actual) => toList(types).some((type) => isOfType(actual, type)),
  ),
  $regex: {
    about: 'Text in which this regular expression finds a match.',
    takes: text,
    make({ source }) {
      const written = source()
      if (written === '') throw new ScriptError('An empty $regex would match any text.')
      const pattern = compilePattern(written, 'anywhere')
      return { run: (actual) => answer(typeof actual === 'string' && pattern.test(actual)) }
    },
  },
  $format: onValue('Of this JSON Schema format, such as "uuid" or "date-time".', text, formatTest),
  $gt: ordering('greater than', (order) => order > 0),
  $gte: ordering('at least', (order) => order >= 0),
  $lt: ordering('less than', (order) => order < 0),
  $lte: ordering('at most', (order) => order <= 0),
  $closeTo: onValue(
    '[value, epsilon]: a number that differs from the value by less than epsilon.',
    named('[value, epsilon]', listOf(number, 2, 2)),
    ([value = 0, epsilon = 0]) =>
      (actual) => {
        return isNumber(actual) && toOperand(actual).minus(toOperand(value)).abs().lt(toOperand(epsilon))
      },
  ),
  $length: onPattern('A list, a text or an object whose size fits this pattern.', (pattern, actual) => {
    if (typeof actual === 'string' || Array.isArray(actual)) return fits(pattern, actual.length)
    return isObject(actual) ? fits(pattern, Object.keys(actual).length) : 'no'
  }),
  $contains: onPattern(
    'A list with an element that fits this pattern, or a text with this part.',
    (pattern, actual) => {
      if (Array.isArray(actual)) return anyOf(actual, (element) => fits(pattern, element))
      const { shown: part } = pattern
      return answer(
        typeof actual === 'string' && typeof part === 'string' && part !== '' && actual.includes(part),
      )
    },
  ),
  $each: {
    about: 'A list, not empty, whose every element fits this pattern.',
    takes: anyJson,
    make(operand) {
      const element = operand.pattern()
      const run = (actual: Json | undefined): Answer => {
        if (!Array.isArray(actual)) return 'no'
        return actual.length === 0 ? 'missing' : allOf(actual, (each) => fits(element, each))
      }
      return { run, element }
    },
  },
  $absent: {
    about: 'true: there is no such member, not even null. false: there is.',
    takes: boolean,
    make({ value }) {
      const isWanted = read(boolean, value())
      return { run: (actual) => answer((actual === undefined) === isWanted), seesAbsence: true }
    },
  },
}
