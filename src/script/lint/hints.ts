// Hints that are added to a failure when a common mistake could explain it. They never change a verdict.
import type { StepRun } from '../../core/engine/step-run.ts'
import type { Variables } from '../../core/engine/variables.ts'
import { mediaType } from '../../core/http/messages.ts'
import { stringifyJson, toText } from '../../core/json/convert.ts'
import { isContainer, type Json, jsonEqual, memberOf } from '../../core/json/value.ts'
import { fromData } from '../../core/match/compile.ts'
import { matches } from '../../core/match/match.ts'
import type { ArrayMode } from '../../core/match/pattern.ts'
import type { Context } from '../../core/plugin.ts'
import { asBuffer } from '../../core/syntax/encoding.ts'
import { describeValue, didYouMean, quote } from '../../core/wording.ts'
import { loneVariable } from '../builtins/content.ts'
import type { ComposedStep } from '../compose.ts'
import type { Scope } from '../placeholders/fill.ts'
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

/** Explains a rejected body by JSON that was written as a string, and so sent as plain text. */
export function jsonAsTextCause({ request, response }: StepRun): string | undefined {
  if (!request?.body || ![400, 415, 422].includes(response?.status ?? 0)) return undefined
  const isText = mediaType(request.headers.get('content-type')) === 'text/plain'
  return isText && /^\s*[[{]\s*["{[]/.test(asBuffer(request.body).toString('utf8', 0, 100))
    ? 'The body looks like JSON, but was sent as text/plain. Write it as JSON, not as a string.'
    : undefined
}

/** The `"{name}"` placeholders that made a string of another type of value, with those values. */
const stringified = new WeakMap<StepRun, Map<string, Json>>()

/** Returns a listener for the values that become whole strings in a request body. */
export function watchStringified(run: StepRun): NonNullable<Scope['onStringify']> {
  return (name, value) => stringified.set(run, (stringified.get(run) ?? new Map()).set(name, value))
}

/** Explains a rejected body by a value that was sent as a string, if the response names the property that has it. */
export function stringifiedValueCause(run: StepRun): string | undefined {
  const { request, response } = run
  const values = stringified.get(run)
  if (!values || !request?.body || !response || ![400, 422].includes(response.status)) return undefined
  const [sent, answer] = [request.body, response.bytes].map((bytes) =>
    asBuffer(bytes).toString('utf8', 0, 2 ** 16),
  )
  const members = [...(sent ?? '').matchAll(/"(\w+)":\[?("(?:[^"\\]|\\.)*")?/g)]
  const isNamed = (key = ''): boolean => new RegExp(`\\b${key}\\b`, 'i').test(answer ?? '')
  const named = members.filter(([, key]) => isNamed(key))
  for (const [name, value] of values) {
    // A response that names no property leaves all of them in doubt.
    const [, key] =
      (named.length > 0 ? named : members).find(([, , text]) => text === JSON.stringify(toText(value))) ?? []
    if (key === undefined) continue
    const lead = `${quote(key)} was sent as ${describeValue(toText(value))}`
    if (typeof value !== 'string')
      return `${lead}, though ${name} is ${describeValue(value)}. To keep its type, write "{@${name}@}".`
    if (named.length > 0 && /number|numeric|integer/i.test(answer ?? ''))
      return `${lead}, since ${name} is a string. To send a number, write "{=Number(${name})}".`
  }
  return undefined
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

/** Pairing the elements of a longer body would take longer than a hint is worth. */
const MAX_PAIRED_LENGTH = 100_000

export function wholeBodyHints(
  written: Json,
  expected: Json,
  actual: Json,
  { variables }: Context,
): string[] {
  if (typeof written === 'string' && isName(written) && variables.get(written) !== undefined)
    return [`To compare with the variable, write "{@${written}@}".`]
  const matchesAs = (mode: ArrayMode): boolean =>
    isContainer(expected) &&
    Object.keys(expected).length > 0 &&
    matches(fromData(expected, mode), actual) === 'yes'
  if (matchesAs('ordered'))
    return ['The body only has extra properties. To check part of a body, use "match" instead of "json".']
  return stringifyJson(expected).length <= MAX_PAIRED_LENGTH && matchesAs('unordered')
    ? [
        'The expected elements are there, in another order. To allow that, use "match" with "arrays": "unordered".',
      ]
    : []
}
