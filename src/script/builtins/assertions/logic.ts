import { atKey, eachPart, messageOf } from '../../../core/errors.ts'
import { isNumberText, type JsonNumber, parseNumber, toOperand } from '../../../core/json/numbers.ts'
import { type Json, toArray } from '../../../core/json/value.ts'
import type { Context } from '../../../core/plugin.ts'
import { expectEqual, expectThat, Mismatch } from '../../../core/report/expect.ts'
import { anyJson, arrayOf, named, nonEmptyString, number, oneOrMore, validated } from '../../../core/shape.ts'
import { preview } from '../../../core/wording.ts'
import { assertionItem } from '../../keys.ts'
import { code, joinLines, loneVariable, readCode, validateCode } from '../content.ts'
import { builtIn, isReference } from '../key.ts'

export const expression = builtIn<void>({
  description:
    'Asserts that an expression is true. With several lines, the last must be true and none may be false.',
  schema: code,
  validate: validateCode,
  run: (argument, context) =>
    isReference(argument)
      ? readCode(argument, context).then(context.check)
      : context.check(joinLines(argument)),
})

export const variableNames = oneOrMore(named('a variable name', nonEmptyString))

export const bound = builtIn<void>({
  description: 'Asserts that these variables are bound.',
  schema: variableNames,
  run(argument, { variables, expand, expect }) {
    eachPart(toArray(validated(variableNames, expand(argument))).entries(), (name) => {
      let problem: string | undefined
      try {
        variables.require(name)
      } catch (error) {
        problem = messageOf(error)
      }
      expectThat(expect, problem === undefined, () => problem ?? '')
    })
  },
})

const operandsSchema = named('[a, b] or [a, b, epsilon]', arrayOf(anyJson, 2, 3))

export const equal = builtIn<void>({
  description: 'Asserts that [a, b] are equal. With [a, b, epsilon], they must differ by less than epsilon.',
  schema: operandsSchema,
  run(argument, context) {
    const operands = Array.isArray(argument)
      ? argument.map((written, index) => atKey(index, () => operand(written, context)))
      : validated(operandsSchema, context.expand(argument))
    const [left = null, right = null] = operands
    const explain = (): string => `${preview(left)} does not equal ${preview(right)}.`
    if (operands.length === 2) return expectEqual(context.expect, left, right, explain)
    const [a = 0, b = 0, epsilon = 0] = operands.map((value, index) => atKey(index, () => toNumber(value)))
    const distance = toOperand(a).minus(toOperand(b)).abs()
    expectThat(
      context.expect,
      distance.lt(toOperand(epsilon)),
      () => `${a} and ${b} differ by ${distance}, which is not less than ${epsilon}.`,
    )
  },
})

/** Here, a placeholder that is the whole string keeps the type of its variable. */
function operand(written: Json, context: Context): Json {
  const variable = loneVariable(written, context)
  return variable ? variable.value : context.expand(written)
}

function toNumber(value: Json): JsonNumber {
  return typeof value === 'string' && isNumberText(value) ? parseNumber(value) : validated(number, value)
}

export const not = builtIn<void>({
  description: 'Asserts that this assertion fails. An error in it, or a missing path, still fails the test.',
  schema: assertionItem,
  nested: () => [[]],
  async run(argument, { attempt, expect }) {
    const mismatches = await attempt([])
    const isUndecided = mismatches.length > 0 && mismatches.every(isInconclusive)
    if (isUndecided) throw new AggregateError(mismatches)
    expectThat(expect, mismatches.length > 0, () => `${preview(argument)} passed, but was expected to fail.`)
  },
})

const alternatives = arrayOf(assertionItem, 1)

export const anyOf = builtIn<void>({
  description:
    'Asserts that at least one of these assertions passes. An error in any of them still fails the test.',
  schema: alternatives,
  nested: (argument) => validated(alternatives, argument).map((_, index) => [index]),
  async run(argument, { attempt, expect }) {
    const results: Error[][] = []
    for (const index of validated(alternatives, argument).keys()) results.push(await attempt([index]))
    const describe = (mismatches: Error[], index: number): string =>
      `  ${index + 1}. ${mismatches.map(messageOf).join('\n').replace(/\n+/g, '\n     ')}`
    const passed = results.some(({ length }) => length === 0)
    try {
      expectThat(expect, passed, () =>
        [
          `None of the alternatives passed. The first failed with: ${messageOf(results[0]?.[0]).split('\n')[0]}`,
          ...results.map(describe),
        ].join('\n'),
      )
    } catch (error) {
      if (error instanceof Mismatch) error.isInconclusive = results.flat().some(isInconclusive)
      throw error
    }
  },
})

function isInconclusive(error: Error): boolean {
  return error instanceof Mismatch && error.isInconclusive
}
