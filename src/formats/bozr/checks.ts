import { pathToFileURL } from 'node:url'
import {
  type Action,
  action,
  type ActionContext,
  atPosition,
  compileSchema,
  describeMissingHeader,
  describeValue,
  describeViolations,
  eachPart,
  errorAt,
  expectEqual,
  expectMatch,
  expectStatus,
  expectThat,
  fromData,
  isJsonType,
  isObject,
  itemsOf,
  type Json,
  jsonEqual,
  matches,
  mediaType,
  type Node,
  parseTree,
  positionOf,
  preview,
  quote,
  readNode,
  readScriptFile,
  requireContent,
  type SchemaDocument,
  ScriptError,
  type StepParts,
  toArray,
} from '../kit.ts'
import { type BodyPath, describeDeadEnd, parseBody, pathOf, search, singleValue } from './body.ts'
import { child, entriesOf, normalizeUrl, PATHS, type Suite } from './suite.ts'
import type { CaseVariables, Fill } from './variables.ts'

type Check = Action<void>['run']

/** For each key of `expect`, the function that reads its value when the file loads, and returns the check. */
const CHECKS: Readonly<Record<string, (node: Node, variables: CaseVariables, suite: Suite) => Check>> = {
  contentType: expectContentType,
  headers: expectHeaders,
  bodySchema: (node) => expectSchema(() => ({ schema: node.value })),
  bodySchemaFile: expectSchemaFile,
  bodySchemaURI: expectSchemaAtUrl,
  exactBody: expectExactBody,
  body: expectBody,
  bodyPath: expectPaths,
  absent: expectAbsent,
}

export function planChecks(expect: Node, variables: CaseVariables, suite: Suite): Partial<StepParts> {
  const checks = entriesOf(expect).flatMap(([written, node]) => {
    const key = written === 'body' && suite.hasPathsInBody ? 'bodyPath' : written
    if (/^(?:headers|bodyPath|absent)$/.test(key) && (node.items?.length ?? node.members?.size) === 0)
      return []
    const check = CHECKS[key]?.(node, variables, suite)
    return check ? action(node, check) : []
  })
  const code = child(expect, 'statusCode')
  if (code || checks.length > 0) return { status: code && expectStatus(code, Number(code.value)), checks }
  throw errorAt(expect, 'This "expect" checks nothing. Give it at least a "statusCode".', 'LIKELY_MISTAKE')
}

function expectContentType({ value }: Node): Check {
  return ({ response, expect }) => {
    const actual = mediaType(response.headers.get('content-type'))
    const message = `Expected the content type ${preview(value)}, but got ${actual ? quote(actual) : 'none'}.`
    expectThat(expect, actual === value, () => message)
  }
}

function expectHeaders(node: Node, variables: CaseVariables): Check {
  // Only a literal "" accepts any value. A variable that turns out to be empty does not.
  const fills = new Map(
    entriesOf(node).map(([name, each]) => [name, each.value === '' ? undefined : variables.string(each)]),
  )
  return (context) => {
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
  }
}

function expectExactBody(node: Node, variables: CaseVariables): Check {
  const fill = variables.json(node)
  const explain = (): string => 'Response body does not equal "exactBody".'
  return (context) => expectEqual(context.expect, parseBody(context.response), fill(context), explain)
}

function expectBody(node: Node, variables: CaseVariables): Check {
  const fill = variables.json(node)
  return (context) => {
    const value = parseBody(context.response)
    if (jsonEqual(node.value, {}))
      return expectThat(
        context.expect,
        isObject(value),
        () => `Expected an object, but got ${describeValue(value)}.`,
      )
    const subject = { root: '$', value, explain: (): string => 'Response body does not match.' }
    expectMatch(fromData(fill(context), 'subsequence'), subject, context)
  }
}

function expectPaths(node: Node, variables: CaseVariables): Check {
  readNode(PATHS, node)
  const checks = new Map(
    entriesOf(node).map(([key, value]) => [key, { path: pathOf(value, key), fill: variables.json(value) }]),
  )
  return (context) => {
    const body = parseBody(context.response)
    eachPart(checks, ({ path, fill }) => checkPath(body, path, fill(context), context))
  }
}

function checkPath(body: Json, path: BodyPath, expected: Json, { expect }: ActionContext): void {
  const found = path.apply ? [singleValue(body, path)] : search(body, path.segments)
  expectThat(expect, path.apply ? jsonEqual(found[0], expected) : isAmong(expected, found), () => {
    const lead = `Expected ${describeValue(expected)} at ${quote(path.source)}, but found`
    if (found.length === 0) return `${lead} nothing: ${describeDeadEnd(body, path)}`
    const missing = Array.isArray(expected) ? expected.filter((each) => !isAmong([each], found)) : []
    const remark = missing.length > 0 ? ` Missing elements: ${preview(missing)}.` : ''
    return `${lead} ${found.length === 1 ? describeValue(found[0]) : `the values ${preview(found)}`}.${remark}`
  })
}

function isAmong(expected: Json, found: readonly Json[]): boolean {
  if (!Array.isArray(expected)) {
    const pattern = fromData(expected, 'contains')
    const isMatch = (value: Json): boolean =>
      Array.isArray(value) ? value.some(isMatch) : matches(pattern, value) === 'yes'
    return found.some(isMatch)
  }
  // The check below would pass for `[]` whatever was found.
  if (expected.length === 0) return found.some((value) => jsonEqual(value, expected))
  const elements = found.flatMap((value) => toArray(value))
  return expected.every((each) => isAmong(each, elements))
}

function expectAbsent(node: Node): Check {
  const paths = itemsOf(node).map((item) => {
    const path = pathOf(item)
    if (!path.apply) return path
    throw errorAt(item, 'A path in "absent" cannot end in a function. Remove the function.', 'INVALID_VALUE')
  })
  return ({ response, expect }) => {
    const body = parseBody(response)
    eachPart(paths.entries(), ({ source, segments }) => {
      const [found] = search(body, segments)
      const message = `Expected nothing at ${quote(source)}, but found ${describeValue(found)}.`
      expectThat(expect, found === undefined, () => message)
    })
  }
}

function expectSchemaFile(node: Node, _: CaseVariables, { finder }: Suite): Check {
  return atPosition(positionOf(node), () => {
    const path = finder.find(String(node.value), node.at.file.location)
    const schema = parseTree(readScriptFile(path)).value
    return expectSchema(() => ({ schema, url: pathToFileURL(path).href }))
  })
}

function expectSchemaAtUrl(node: Node): Check {
  return expectSchema(async ({ send }) => {
    const response = await send({ url: normalizeUrl(String(node.value)) })
    requireContent(response.url, response)
    return { schema: response.json(), url: response.url }
  })
}

function expectSchema(load: Fill<SchemaDocument | Promise<SchemaDocument>>): Check {
  return async (context) => {
    const type = mediaType(context.response.headers.get('content-type'))
    if (!isJsonType(type))
      throw new ScriptError(`A schema needs a JSON body, but the Content-Type is ${type || 'missing'}.`)
    const document = await load(context)
    const violationsOf = await compileSchema(document, context.readJson, {
      warn: context.warn,
      nullable: false,
    })
    const violations = violationsOf(context.response.json())
    const explain = (): string =>
      `Response body does not match the schema:\n${describeViolations(violations)}`
    expectThat(context.expect, violations.length === 0, explain)
  }
}
