import {
  type ActionContext,
  type Answer,
  answer,
  type ArrayMode,
  atPosition,
  bodyValue,
  describeValue,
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
  matches,
  memberOf,
  Mismatch,
  type Node,
  nodeAt,
  objectPattern,
  type Path,
  type Pattern,
  positionOf,
  toText,
  tryParseJson,
  withPosition,
} from '../kit.ts'
import { renderValue, type Scope } from './render.ts'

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
  const match = (part: Pattern, hints: readonly string[] = []): void => {
    try {
      expectMatch(part, { root: formatPath(path), value, hints: () => hints }, context)
    } catch (error) {
      throw withPosition(error, positionOf(nodeAt(node, error instanceof Mismatch ? error.path : [])))
    }
  }

  if (pattern.kind === 'object' && pattern.members.length === 0) {
    const message = `Expected ${formatPath(path)} to be an object, but got ${describeValue(value)}.`
    atPosition(positionOf(node), () => expectThat(context.expect, isObject(value), () => message))
  } else if (pattern.kind === 'object' && node.members && isObject(value)) {
    eachPart(new Map(pattern.members), (part, key) => {
      const [child, actual] = [nodeAt(node, [key]), memberOf(value, key)]
      if (actual === undefined) match(objectPattern([[key, part]]))
      else checkPart(part, child, actual, [...path, key], context)
    })
  } else if (pattern.kind === 'list' && Array.isArray(value)) {
    const hasExtra =
      pattern.mode === 'unordered' && pattern.items.length > 0 && value.length > pattern.items.length
    match(pattern, hasExtra ? ['To allow extra elements, set the option formats.restest.extraElements.'] : [])
  } else {
    match(pattern)
  }
}
