import {
  type Action,
  action,
  describeMissingHeader,
  describeValue,
  eachPart,
  errorAt,
  expectEqual,
  expectMatch,
  expectStatus,
  expectThat,
  fromData,
  isObject,
  jsonEqual,
  mediaType,
  type Node,
  quote,
  type StepParts,
} from '../kit.ts'
import { bodyOf } from './body.ts'
import type { Suite } from './case.ts'
import { member, membersOf } from './nodes.ts'
import { expectAbsent, expectPaths } from './path-checks.ts'
import { expectInlineSchema, expectSchemaAtUrl, expectSchemaFile } from './schema-checks.ts'
import type { CaseVariables } from './variables.ts'

type Planner = (node: Node, variables: CaseVariables, suite: Suite) => Action<void>

const CHECKS: Readonly<Record<string, Planner>> = {
  contentType: expectContentType,
  headers: expectHeaders,
  bodySchema: expectInlineSchema,
  bodySchemaFile: (node, _, { finder }) => expectSchemaFile(node, finder),
  bodySchemaURI: expectSchemaAtUrl,
  exactBody: expectExactBody,
  body: expectBody,
  bodyPath: expectPaths,
  absent: expectAbsent,
}

export function planExpectations(
  expect: Node,
  variables: CaseVariables,
  suite: Suite,
): Pick<StepParts, 'status' | 'checks'> {
  const checks = membersOf(expect).flatMap(([written, node]) => {
    const key = written === 'body' && suite.dialect.hasPathsInBody ? 'bodyPath' : written
    const isEmptyList =
      /^(?:headers|bodyPath|absent)$/.test(key) && (node.items?.length ?? node.members?.size) === 0
    return isEmptyList ? [] : (CHECKS[key]?.(node, variables, suite) ?? [])
  })
  const code = member(expect, 'statusCode')
  if (code || checks.length > 0) return { status: code && expectStatus(code, Number(code.value)), checks }
  throw errorAt(expect, 'This "expect" checks nothing. Give it at least a "statusCode".')
}

function expectContentType(node: Node): Action<void> {
  return action(node, ({ response, expect }) => {
    const actual = mediaType(response.headers.get('content-type'))
    const explain = (): string =>
      `Expected the content type ${quote(String(node.value))}, but got ${actual ? quote(actual) : 'none'}.`
    expectThat(expect, actual === node.value, explain)
  })
}

function expectHeaders(node: Node, variables: CaseVariables): Action<void> {
  // Only a written "" takes any value: a variable that turns out empty does not.
  const fills = new Map(
    membersOf(node).map(([name, each]) => [name, each.value === '' ? undefined : variables.text(each)]),
  )
  return action(node, (context) => {
    const { headers } = context.response
    eachPart(fills, (fill, name) => {
      const expected = fill?.(context)
      const actual = headers.getAll(name)[0]?.trim()
      expectThat(context.expect, expected === undefined ? Boolean(actual) : actual === expected, () => {
        if (actual === undefined) return describeMissingHeader(name, headers)
        const wanted = expected === undefined ? 'have a value' : `be ${quote(expected)}`
        return `Expected the header ${name} to ${wanted}, but got ${quote(actual)}.`
      })
    })
  })
}

function expectExactBody(node: Node, variables: CaseVariables): Action<void> {
  const fill = variables.json(node)
  return action(node, (context) =>
    expectEqual(
      context.expect,
      bodyOf(context.response),
      fill(context),
      () => 'The body is not as expected.',
    ),
  )
}

function expectBody(node: Node, variables: CaseVariables): Action<void> {
  const fill = variables.json(node)
  return action(node, (context) => {
    const value = bodyOf(context.response)
    if (jsonEqual(node.value, {}))
      return expectThat(
        context.expect,
        isObject(value),
        () => `Expected an object, but got ${describeValue(value)}.`,
      )
    const subject = { root: '$', value, explain: (): string => 'The body does not match.' }
    expectMatch(fromData(fill(context), 'subsequence'), subject, context)
  })
}
