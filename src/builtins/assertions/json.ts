import { lonePlaceholder, parsePlaceholders } from '../../expression/placeholders.ts'
import { expectEqual } from '../../report/expectations.ts'
import type { Context } from '../../script/plugin.ts'
import { isContainer, type Json, jsonEqual, memberOf } from '../../source/json.ts'
import { anyJson } from '../../source/shape.ts'
import { describeValue } from '../../source/wording.ts'
import { builtIn, isReference } from '../key.ts'

export const json = builtIn<void>({
  about: 'The body equals this JSON, or that in "@file": keys in any order, lists in order.',
  takes: anyJson,
  async run(argument, context) {
    const actual = context.response.json()
    const expected = isReference(argument) ? (await context.read(argument)).json() : context.expand(argument)
    expectEqual(context.expect, actual, expected, () =>
      ['The body is not the expected JSON.', ...typeHints(argument, actual, context)].join('\n'),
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
  const placeholder = typeof written === 'string' ? lonePlaceholder(parsePlaceholders(written)) : undefined
  if (placeholder?.kind !== 'variable' || actual === undefined || typeof actual === 'string') return []
  if (!jsonEqual(context.variables.get(placeholder.name), actual)) return []
  return [
    `"${placeholder.source}" is text, but the response has ${describeValue(actual)}. Write "{@${placeholder.name}@}" to keep the type.`,
  ]
}
