// Hints that are added to a failure when a common mistake could explain it. They never change a verdict.
import type { Variables } from '../../core/engine/variables.ts'
import { stringifyJson } from '../../core/json/convert.ts'
import { isContainer, isObject, type Json, jsonEqual, memberOf } from '../../core/json/value.ts'
import { fromData } from '../../core/match/compile.ts'
import { matches } from '../../core/match/match.ts'
import type { Context } from '../../core/plugin.ts'
import { describeValue, didYouMean, quote } from '../../core/wording.ts'
import { loneVariable } from '../builtins/content.ts'
import type { ComposedStep } from '../compose.ts'
import { isName, lonePlaceholder, parsePlaceholders } from '../placeholders/parse.ts'

/** Points out parts of a step that are valid, but rarely intended. Used only when its status is wrong. */
export function wrongStatusHints({ call, status, assertions }: ComposedStep, variables: Variables): string[] {
  const hints: string[] = []
  const isImplied = status.some(({ members }) => members?.get('status')?.keyAt === undefined)
  const mentionsStatus = /\b(?:status|responseStatus)\b/
  if (isImplied && assertions.some(({ value }) => mentionsStatus.test(stringifyJson(value))))
    hints.push(
      'The status must be 2xx unless the step has a status assertion, such as {"status": 404}. An expression does not count as one.',
    )

  const body = call?.body?.value
  if (typeof body !== 'string') return hints
  const placeholder = lonePlaceholder(parsePlaceholders(body))
  if (placeholder?.kind === 'variable' && isContainer(variables.lookUp(placeholder.name))) {
    hints.push(`The body was sent as plain text. To send it as JSON, write "{@${placeholder.name}@}".`)
  } else if (isName(body) && variables.lookUp(body) === undefined) {
    hints.push(
      `The body ${quote(body)} was sent as text, since no such variable is bound.${didYouMean(body, variables.names())}`,
    )
  }
  return hints
}

/** Returns a hint for each `"{id}"` that differs from the response only because it is a string. */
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
    `"${String(written)}" is a string, but the response has ${describeValue(actual)}. Write "{@${variable.name}@}" to keep the type.`,
  ]
}

export function wholeBodyHints(
  written: Json,
  expected: Json,
  actual: Json,
  { variables }: Context,
): string[] {
  if (typeof written === 'string' && isName(written) && variables.get(written) !== undefined)
    return [`To compare with the variable, write "{@${written}@}".`]
  const isPart =
    isObject(expected) &&
    Object.keys(expected).length > 0 &&
    matches(fromData(expected, 'ordered'), actual) === 'yes'
  return isPart
    ? ['The body only has extra properties. To check part of a body, use "match" instead of "json".']
    : []
}

export function invisibleDifference(actual: string, expected: string): string {
  if (actual.trimEnd() === expected.trimEnd()) return ' They differ only in trailing whitespace.'
  const unix = (each: string): string => each.replaceAll('\r\n', '\n')
  return unix(actual) === unix(expected) ? ' They differ only in their line endings (CRLF and LF).' : ''
}
