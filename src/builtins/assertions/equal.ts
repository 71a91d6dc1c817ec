import { within } from '../../expression/expand.ts'
import { expectEqual, expectThat } from '../../report/expectations.ts'
import type { Context } from '../../script/plugin.ts'
import { type JsonNumber, parseNumber, spellsNumber, toOperand } from '../../source/exact-number.ts'
import type { Json } from '../../source/json.ts'
import { anyJson, listOf, named, number, read } from '../../source/shape.ts'
import { preview } from '../../source/wording.ts'
import { loneVariable } from '../content.ts'
import { builtIn } from '../key.ts'

const takes = named('[a, b] or [a, b, epsilon]', listOf(anyJson, 2, 3))

export const equal = builtIn<void>({
  about: '[a, b] are equal, or with [a, b, epsilon] differ by less than epsilon.',
  takes,
  run(argument, context) {
    const operands = Array.isArray(argument)
      ? argument.map((written, index) => within(index, () => operand(written, context)))
      : read(takes, context.expand(argument))
    const [left = null, right = null] = operands
    if (operands.length === 2) {
      return expectEqual(
        context.expect,
        left,
        right,
        () => `${preview(left)} does not equal ${preview(right)}.`,
      )
    }
    const [a = 0, b = 0, epsilon = 0] = operands.map((value, index) => within(index, () => toNumber(value)))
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
  return typeof value === 'string' && spellsNumber(value) ? parseNumber(value) : read(number, value)
}
