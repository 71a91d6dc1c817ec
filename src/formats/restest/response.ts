import {
  type ActionContext,
  type Answer,
  answer,
  type ArrayMode,
  atPosition,
  bodyValue,
  describeValue,
  type Difference,
  differences,
  eachPart,
  expectMatch,
  expectThat,
  formatPath,
  fromData,
  type HttpResponse,
  isNumber,
  isObject,
  type Json,
  jsonEqual,
  listPattern,
  type ListPattern,
  matches,
  memberOf,
  type Node,
  nodeAt,
  objectPattern,
  type Path,
  type Pattern,
  positionOf,
  preview,
  toText,
  tryParseJson,
  unmatched,
} from '../kit.ts'
import { renderValue, type Scope } from './render.ts'

const HEADING = 'Response body does not match "expected_response".'

export function checkResponse(node: Node, scope: Scope, mode: ArrayMode, context: ActionContext): void {
  const pattern = patternOf(node, scope, mode)
  const body =
    typeof node.value === 'string' ? textOrValue(pattern, context.response) : context.response.json()
  checkPart(pattern, node, body, [], context)
}

/** Some servers label plain text as JSON. That is no failure if it is the very text that was expected. */
function textOrValue(pattern: Pattern, response: HttpResponse): Json {
  const text = response.text()
  return matches(pattern, text) === 'yes' && tryParseJson(text) === undefined ? text : bodyValue(response)
}

function patternOf(node: Node, scope: Scope, mode: ArrayMode): Pattern {
  const { value, items, members } = node
  const inner = (child: Node): Pattern => patternOf(child, scope, mode)
  if (items) return listPattern(items.map(inner), mode)
  if (members) return objectPattern([...members].map(([key, child]) => [key, inner(child)]))
  if (typeof value !== 'string') return fromData(value, mode)
  const rendered = atPosition(positionOf(node), () => renderValue(value, scope))
  if (!isNumber(rendered) && typeof rendered !== 'boolean') return fromData(rendered, mode)
  // A placeholder in a payload is always sent as a string, so the server may have stored it as one.
  const choices = [rendered, toText(rendered)]
  const run = (actual: Json | undefined): Answer => answer(choices.some((each) => jsonEqual(actual, each)))
  return { kind: 'tests', tests: [{ name: '$in', run }], shown: { $in: choices } }
}

/** Checks each property separately, so that a failure points at the template or the step that it came from. */
function checkPart(pattern: Pattern, node: Node, value: Json, path: Path, context: ActionContext): void {
  const match = (part: Pattern, at: Node, hints: readonly string[] = []): void => {
    const subject = { root: formatPath(path), value, explain: (): string => [HEADING, ...hints].join('\n') }
    atPosition(positionOf(at), () => expectMatch(part, subject, context))
  }

  if (pattern.kind === 'object' && pattern.members.length === 0) {
    const message = `${HEADING}\n  ${formatPath(path)} must be an object, but is ${describeValue(value)}.`
    atPosition(positionOf(node), () => expectThat(context.expect, isObject(value), () => message))
  } else if (pattern.kind === 'object' && node.members && isObject(value)) {
    eachPart(new Map(pattern.members), (part, key) => {
      const [child, actual] = [nodeAt(node, [key]), memberOf(value, key)]
      if (actual === undefined) match(objectPattern([[key, part]]), child)
      else checkPart(part, child, actual, [...path, key], context)
    })
  } else if (pattern.kind === 'list' && Array.isArray(value)) {
    const { at, hints } = explainArray(pattern, value, path)
    if (pattern.mode === 'unordered' && pattern.items.length > 0 && value.length > pattern.items.length)
      hints.push('  To allow extra elements, set the option formats.restest.extraElements.')
    match(pattern, nodeAt(node, at), hints)
  } else {
    match(pattern, node)
  }
}

/** Finds the first expected element without a match, and where it differs from the closest actual element. */
function explainArray(pattern: ListPattern, elements: Json[], path: Path): { at: Path; hints: string[] } {
  const [index = -1] = unmatched(pattern, elements)
  const expected = pattern.items[index]
  if (expected?.kind !== 'object') return { at: expected ? [index] : [], hints: [] }

  let closest: { index: number; found: Difference[] } | undefined
  for (const [candidate, element] of elements.entries()) {
    if (pattern.items.some((item) => matches(item, element) === 'yes')) continue
    const found = [...differences(expected, element)]
    if (!closest || found.length < closest.found.length) closest = { index: candidate, found }
  }
  const [first] = closest?.found ?? []
  if (!closest || !first) return { at: [index], hints: [] }
  const where = formatPath([...path, closest.index, ...first.path])
  const hint = `  In the closest element, ${where} is ${preview(first.actual)} and not ${preview(first.expected)}.`
  return { at: [index, ...first.path], hints: [hint] }
}
