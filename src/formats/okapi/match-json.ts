import {
  type ActionContext,
  answer,
  describeValue,
  expectMatch,
  expectThat,
  isObject,
  type Json,
  listPattern,
  memberOf,
  objectPattern,
  type Pattern,
} from '../kit.ts'
import { memberInAnyCase, parseContainer } from './values.ts'

/** Objects may have more keys. Each element of a list needs one of its own, in any order, among any others. */
export function expectJson(expected: Json, ignoresCase: boolean, context: ActionContext): void {
  const body = context.response.text()
  const actual = parseContainer(body)
  const isList = Array.isArray(expected)
  expectThat(
    context.expect,
    isList ? Array.isArray(actual) : isObject(actual),
    () => `Expected a JSON ${isList ? 'list' : 'object'}, but the body is ${describeValue(actual ?? body)}.`,
  )
  if (actual === undefined || (isObject(expected) && Object.keys(expected).length === 0)) return
  const explain = (): string => 'The body does not match the expected response.'
  expectMatch(
    patternOf(expected, ignoresCase),
    { root: '$', value: withKeysOf([expected], actual), explain },
    context,
  )
}

function patternOf(value: Json, ignoresCase: boolean): Pattern {
  const inner = (part: Json): Pattern => patternOf(part, ignoresCase)
  if (Array.isArray(value)) return listPattern(value.map(inner), 'contains')
  if (isObject(value))
    return objectPattern(Object.entries(value).map(([key, member]) => [key, inner(member)]))
  if (!ignoresCase || typeof value !== 'string') return { kind: 'value', shown: value }
  // Lower-casing both sides instead would show secrets in a spelling that is not masked.
  const fits = (actual: Json | undefined): boolean =>
    typeof actual === 'string' && actual.toLowerCase() === value.toLowerCase()
  return {
    kind: 'tests',
    tests: [{ name: 'inAnyCase', run: (actual) => answer(fits(actual)) }],
    shown: { inAnyCase: value },
  }
}

/** Gives `actual` each key that is expected at its place, and that it has only in another letter case. */
function withKeysOf(expected: readonly Json[], actual: Json): Json {
  if (Array.isArray(actual)) {
    const elements = expected.flatMap((each) => (Array.isArray(each) ? each : []))
    return actual.map((element) => withKeysOf(elements, element))
  }
  if (!isObject(actual)) return actual
  const members = new Map(Object.entries(actual))
  for (const key of new Set(expected.filter(isObject).flatMap(Object.keys))) {
    const member = memberInAnyCase(actual, key)
    if (member !== undefined)
      members.set(
        key,
        withKeysOf(
          expected.map((each) => memberOf(each, key) ?? null),
          member,
        ),
      )
  }
  return Object.fromEntries(members)
}
