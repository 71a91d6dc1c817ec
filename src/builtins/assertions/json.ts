import { isName } from '../../expression/placeholders.ts'
import { fromData } from '../../match/compile.ts'
import { fits } from '../../match/fits.ts'
import { expectEqual } from '../../report/expectations.ts'
import type { Context } from '../../script/plugin.ts'
import { isContainer, isObject, type Json, jsonEqual, memberOf } from '../../source/json.ts'
import { anyJson } from '../../source/shape.ts'
import { describeValue } from '../../source/wording.ts'
import { loneVariable } from '../content.ts'
import { builtIn, isReference } from '../key.ts'

export const json = builtIn<void>({
  about: 'The body equals this JSON, or that in "@file": keys in any order, lists in order.',
  takes: anyJson,
  async run(argument, context) {
    const actual = context.response.json()
    const expected = isReference(argument) ? (await context.read(argument)).json() : context.expand(argument)
    expectEqual(context.expect, actual, expected, () =>
      [
        'The body is not the expected JSON.',
        ...typeHints(argument, actual, context),
        ...wholeBodyHints(argument, expected, actual, context),
      ].join('\n'),
    )
  },
})

/** For each `"{id}"` that differs only by being text. */
export function typeHints(written: Json, actual: Json | undefined, context: Context): string[] {
  if (Array.isArray(written))
    return written.flatMap((item, index) => typeHints(item, memberOf(actual, index), context))
  if (isContainer(written))
    return Object.entries(written).flatMap(([key, member]) =>
      typeHints(member, memberOf(actual, key), context),
    )
  const variable = typeof actual === 'string' ? undefined : loneVariable(written, context)
  if (!variable || !jsonEqual(variable.value, actual)) return []
  return [
    `"${String(written)}" is text, but the response has ${describeValue(actual)}. Write "{@${variable.name}@}" to keep the type.`,
  ]
}

function wholeBodyHints(written: Json, expected: Json, actual: Json, { variables }: Context): string[] {
  if (typeof written === 'string' && isName(written) && variables.get(written) !== undefined)
    return [`To compare with the variable, write "{@${written}@}".`]
  const isPart =
    isObject(expected) &&
    Object.keys(expected).length > 0 &&
    fits(fromData(expected, 'ordered'), actual) === 'yes'
  return isPart ? ['It only has more keys. To check a part of a body, write "match" in place of "json".'] : []
}
