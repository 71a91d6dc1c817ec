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
  isNumber,
  isObject,
  type Json,
  jsonEqual,
  listPattern,
  memberOf,
  type Node,
  nodeAt,
  objectPattern,
  type Path,
  type Pattern,
  positionOf,
  toText,
} from '../kit.ts'
import type { Names } from './evaluate.ts'
import { explainList } from './explain-list.ts'
import { loneValue, renderText } from './render.ts'

const HEADING = 'The body does not fit "expected_response".'

export function checkResponse(node: Node, names: Names, mode: ArrayMode, context: ActionContext): void {
  const pattern = patternOf(node, names, mode)
  const { response } = context
  checkPart(
    pattern,
    node,
    typeof node.value === 'string' ? bodyValue(response) : response.json(),
    [],
    context,
  )
}

function patternOf(node: Node, names: Names, mode: ArrayMode): Pattern {
  const { value, items, members } = node
  if (items)
    return listPattern(
      items.map((item) => patternOf(item, names, mode)),
      mode,
    )
  if (members)
    return objectPattern([...members].map(([key, member]) => [key, patternOf(member, names, mode)]))
  if (typeof value !== 'string') return fromData(value, mode)
  return atPosition(positionOf(node), () => {
    const lone = loneValue(value, names)
    if (lone === undefined) return fromData(renderText(value, names), mode)
    if (!isNumber(lone) && typeof lone !== 'boolean') return fromData(lone, mode)
    // A payload can hold a placeholder only as text, so that is how the server may have stored it.
    const choices = [lone, toText(lone)]
    const run = (actual: Json | undefined): Answer =>
      answer(choices.some((choice) => jsonEqual(actual, choice)))
    return { kind: 'tests', tests: [{ name: '$in', run }], shown: { $in: choices } }
  })
}

/** Goes down member by member, since each may have come from the template or from the step. */
function checkPart(pattern: Pattern, node: Node, value: Json, path: Path, context: ActionContext): void {
  const match = (part: Pattern, blamed: Node, hints: readonly string[] = []): void => {
    const subject = { root: formatPath(path), value, explain: (): string => [HEADING, ...hints].join('\n') }
    atPosition(positionOf(blamed), () => expectMatch(part, subject, context))
  }

  if (pattern.kind === 'object' && pattern.members.length === 0) {
    const explain = (): string =>
      `${HEADING}\n  ${formatPath(path)} must be an object, but is ${describeValue(value)}.`
    atPosition(positionOf(node), () => expectThat(context.expect, isObject(value), explain))
  } else if (pattern.kind === 'object' && node.members && isObject(value)) {
    eachPart(
      pattern.members.map(([key, member]): [string, Pattern] => [key, member]),
      (member, key) => {
        const [written, actual] = [nodeAt(node, [key]), memberOf(value, key)]
        if (actual === undefined) match(objectPattern([[key, member]]), written)
        else checkPart(member, written, actual, [...path, key], context)
      },
    )
  } else if (pattern.kind === 'list' && Array.isArray(value)) {
    const { blamed, hints } = explainList(pattern, value, path)
    match(pattern, nodeAt(node, blamed), hints)
  } else {
    match(pattern, node)
  }
}
