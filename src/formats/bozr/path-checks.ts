import {
  type Action,
  action,
  type ActionContext,
  atPosition,
  describeValue,
  eachPart,
  expectThat,
  fromData,
  itemsOf,
  type Json,
  jsonEqual,
  matches,
  type Node,
  positionOf,
  preview,
  quote,
  readNode,
  ScriptError,
  toArray,
} from '../kit.ts'
import { bodyOf } from './body.ts'
import { membersOf } from './nodes.ts'
import { type BodyPath, describeDeadEnd, onlyValue, parsePath, search } from './path.ts'
import { paths } from './shapes.ts'
import type { CaseVariables } from './variables.ts'

export function pathOf(node: Node, written = String(node.value)): BodyPath {
  return atPosition(positionOf(node), () => parsePath(written))
}

export function expectPaths(node: Node, variables: CaseVariables): Action<void> {
  readNode(paths, node)
  const checks = new Map(
    membersOf(node).map(([key, value]) => [key, { path: pathOf(value, key), fill: variables.json(value) }]),
  )
  return action(node, (context) => {
    const body = bodyOf(context.response)
    eachPart(checks, ({ path, fill }) => checkPath(body, path, fill(context), context))
  })
}

function checkPath(body: Json, path: BodyPath, expected: Json, { expect }: ActionContext): void {
  const found = path.apply ? [onlyValue(body, path)] : search(body, path.segments)
  const holds = path.apply ? jsonEqual(found[0], expected) : isAmong(expected, found)
  expectThat(expect, holds, () => {
    const lead = `Expected ${describeValue(expected)} at ${quote(path.written)}, but found`
    if (found.length === 0) return `${lead} nothing: ${describeDeadEnd(body, path)}`
    const lacking = Array.isArray(expected) ? expected.filter((each) => !isAmong([each], found)) : []
    const remark = lacking.length > 0 ? ` It lacks ${preview(lacking)}.` : ''
    return `${lead} ${found.length === 1 ? describeValue(found[0]) : `the values ${preview(found)}`}.${remark}`
  })
}

function isAmong(expected: Json, found: readonly Json[]): boolean {
  if (!Array.isArray(expected)) {
    const pattern = fromData(expected, 'contains')
    return found.flatMap(flatten).some((value) => matches(pattern, value) === 'yes')
  }
  // "Each member is there" would hold for `[]` whatever was found.
  if (expected.length === 0) return found.some((value) => jsonEqual(value, expected))
  const elements = found.flatMap((value) => toArray(value))
  return expected.every((each) => isAmong(each, elements))
}

function flatten(value: Json): Json[] {
  return Array.isArray(value) ? value.flatMap(flatten) : [value]
}

export function expectAbsent(node: Node): Action<void> {
  const forbidden = itemsOf(node).map((item) => {
    const path = pathOf(item)
    if (path.apply) throw new ScriptError('A path in "absent" cannot end in a function. Leave it off.', item)
    return path
  })
  return action(node, ({ response, expect }) => {
    const body = bodyOf(response)
    eachPart(forbidden.entries(), ({ written, segments }) => {
      const [found] = search(body, segments)
      const explain = (): string =>
        `Expected nothing at ${quote(written)}, but found ${describeValue(found)}.`
      expectThat(expect, found === undefined, explain)
    })
  })
}
