import { expectThat, Mismatch } from '../../report/expectations.ts'
import { assertionItem } from '../../script/keys.ts'
import { messageOf } from '../../source/errors.ts'
import { listOf, read } from '../../source/shape.ts'
import { preview } from '../../source/wording.ts'
import { builtIn } from '../key.ts'

export const not = builtIn<void>({
  about: 'This assertion does not hold. An error in it, or a missing path, is still a failure.',
  takes: assertionItem,
  nested: () => [[]],
  async run(argument, { attempt, expect }) {
    const mismatches = await attempt([])
    const isUnsettled = mismatches.length > 0 && mismatches.every(isInconclusive)
    if (isUnsettled) throw new AggregateError(mismatches)
    expectThat(expect, mismatches.length > 0, () => `${preview(argument)} holds, but must not.`)
  },
})

const alternatives = listOf(assertionItem, 1)

export const anyOf = builtIn<void>({
  about: 'At least one of these assertions holds. An error in any of them is still a failure.',
  takes: alternatives,
  nested: (argument) => read(alternatives, argument).map((_, index) => [index]),
  async run(argument, { attempt, expect }) {
    const results: Error[][] = []
    for (const index of read(alternatives, argument).keys()) results.push(await attempt([index]))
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
