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
  description: 'This expression is true. Of several lines, the last is true and none is false.',
  schema: code,
  validate: validateCode,
  run: (argument, context) =>
    isReference(argument)
      ? readCode(argument, context).then(context.check)
      : context.check(joinLines(argument)),
})

export const variableNames = oneOrMore(named("a variable's name", nonEmptyString))

export const bound = builtIn<void>({
  description: 'These variables are bound.',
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
  description: '[a, b] are equal, or with [a, b, epsilon] differ by less than epsilon.',
  schema: operandsSchema,
  run(argument, context) {
    const operands = Array.isArray(argument)
      ? argument.map((written, index) => atKey(index, () => operand(written, context)))
      : validated(operandsSchema, context.expand(argument))
    const [left = null, right = null] = operands
    if (operands.length === 2) {
      return expectEqual(
        context.expect,
        left,
        right,
        () => `${preview(left)} does not equal ${preview(right)}.`,
      )
    }
    const [a = 0, b = 0, epsilon = 0] = operands.map((value, index) => atKey(index, () => toNumber(value)))
    const distance = toOperand(a).minus(toOperand(b)).abs()
    expectThat(
      context.expect,
      distance.lt(toOperand(epsilon)),
      () => `${a} and ${b} differ by ${distance}, which is not less than ${epsilon}.`,
    )
  },
})

/** A lone placeholder keeps its type here. */
function operand(written: Json, context: Context): Json {
  const variable = loneVariable(written, context)
  return variable ? variable.value : context.expand(written)
}

function toNumber(value: Json): JsonNumber {
  return typeof value === 'string' && isNumberText(value) ? parseNumber(value) : validated(number, value)
}

export const not = builtIn<void>({
  description: 'This assertion does not hold. An error in it, or a missing path, is still a failure.',
  schema: assertionItem,
  nested: () => [[]],
  async run(argument, { attempt, expect }) {
    const mismatches = await attempt([])
    const isUnsettled = mismatches.length > 0 && mismatches.every(isInconclusive)
    if (isUnsettled) throw new AggregateError(mismatches)
    expectThat(expect, mismatches.length > 0, () => `${preview(argument)} holds, but must not.`)
  },
})

const alternatives = arrayOf(assertionItem, 1)

export const anyOf = builtIn<void>({
  description: 'At least one of these assertions holds. An error in any of them is still a failure.',
  schema: alternatives,
  nested: (argument) => validated(alternatives, argument).map((_, index) => [index]),
  async run(argument, { attempt, expect }) {
    const results: Error[][] = []
    for (const index of validated(alternatives, argument).keys()) results.push(await attempt([index]))
    try {
      expectThat(
        expect,
        results.some(({ length }) => length === 0),
        () => {
          const reasons = results.map(
            (mismatches, index) =>
              `  ${index + 1}. ${mismatches.map(messageOf).join('\n').replace(/\n+/g, '\n     ')}`,
          )
          return ['None of the alternatives holds:', ...reasons].join('\n')
        },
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
