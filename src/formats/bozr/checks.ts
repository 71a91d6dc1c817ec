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
  memberOf,
  type Node,
  parseTree,
  positionOf,
  preview,
  quote,
  readNode,
  readScriptFile,
  requireContent,
  roundFractions,
  type SchemaDocument,
  ScriptError,
  type StepParts,
  toArray,
} from '../kit.ts'
import { type BodyPath, deadEndOf, describeDeadEnd, parseBody, pathOf, search, singleValue } from './body.ts'
import { child, entriesOf, PATHS, type Suite } from './suite.ts'
import { normalizeUrl } from './url.ts'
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
  body: (node, variables, { bodyHolds }) =>
    (bodyHolds === 'either' && node.members?.size ? expectBodyOrPaths : expectBody)(node, variables),
  bodyPath: expectPaths,
  absent: expectAbsent,
}

export function planChecks(expect: Node, variables: CaseVariables, suite: Suite): Partial<StepParts> {
  const checks = entriesOf(expect).flatMap(([written, node]) => {
    const key = written === 'body' && suite.bodyHolds === 'paths' ? 'bodyPath' : written
    if (/^(?:headers|bodyPath|absent)$/.test(key) && (node.items?.length ?? node.members?.size) === 0)
      return []
    if (/^(?:contentType|bodySchemaFile|bodySchemaURI)$/.test(key) && node.value === '') return []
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
  // Both forms of XML and HTML have `#text`, and a whole body shows its form by its other keys.
  const keys = keysIn(node.value).filter((key) => key !== '#text')
  return (context) => expectEqual(context.expect, parseBody(context.response)(keys), fill(context), explain)
}

function expectBody(node: Node, variables: CaseVariables): Check {
  const fill = variables.json(node)
  return (context) => {
    const value = bodyFor(node, context)
    if (jsonEqual(node.value, {}))
      return expectThat(
        context.expect,
        isObject(value),
        () => `Expected an object, but got ${describeValue(value)}.`,
      )
    expectMatch(fromData(fill(context), 'subsequence'), { root: '$', value }, context)
  }
}

/** For a file that may be of either dialect. It gets the reading that bozr has now, unless only paths can match. */
function expectBodyOrPaths(node: Node, variables: CaseVariables): Check {
  const [asValues, asPaths] = [expectBody(node, variables), expectPaths(node, variables)]
  const fill = variables.json(node)
  return async (context) => {
    const body = bodyFor(node, context)
    const hasDottedKey = entriesOf(node).some(
      ([key]) => key.includes('.') && memberOf(body, key) !== undefined,
    )
    if (hasDottedKey || matches(fromData(fill(context), 'subsequence'), body) === 'yes')
      return asValues(context)
    await asPaths(context)
    context.warn(
      'bozr-old-body',
      `This "body" matches only as paths, as up to bozr 0.8.12. Rename it to "bodyPath", or set formats.bozr.version to 'old' or 'current'.`,
    )
  }
}

function bodyFor({ value }: Node, { response }: ActionContext): Json {
  return parseBody(response)(keysIn(value))
}

function keysIn(value: Json): string[] {
  if (Array.isArray(value)) return value.flatMap(keysIn)
  return isObject(value) ? Object.entries(value).flatMap(([key, member]) => [key, ...keysIn(member)]) : []
}

function expectPaths(node: Node, variables: CaseVariables): Check {
  readNode(PATHS, node)
  const checks = new Map(
    entriesOf(node).map(([key, value]) => [key, { path: pathOf(value, key), fill: variables.json(value) }]),
  )
  return (context) => {
    const body = parseBody(context.response)
    eachPart(checks, ({ path, fill }) => {
      const expected = fill(context)
      checkPath(body([...path.segments, ...keysIn(expected)]), path, expected, context)
    })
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
  return ({ response, expect, warn }) => {
    const read = response.bytes.length === 0 ? (): Json => null : parseBody(response)
    eachPart(paths.entries(), (path, index) => {
      const body = read(path.segments)
      const [found] = search(body, path.segments)
      const explain = (): string =>
        `Expected nothing at ${quote(path.source)}, but found ${describeValue(found)}.`
      expectThat(expect, found === undefined, explain)
      warnIfMisdirected(path, body, (code, message) => warn(code, message, [Number(index)]))
    })
  }
}

/** Warns if a path that finds nothing may have been looking in the wrong place. */
function warnIfMisdirected(
  { source, segments }: BodyPath,
  body: Json,
  warn: (code: string, message: string) => void,
): void {
  const depth = deadEndOf(body, segments)
  const parents = search(body, segments.slice(0, depth)).flat()
  const names = parents.flatMap((parent) => (isObject(parent) ? Object.keys(parent) : []))
  const lead = `${quote(source)} is absent only because`
  const rest = `${segments.slice(depth).join('.')}.`
  const dotted = names.find((name) => name.includes('.') && rest.startsWith(`${name}.`))
  const bare = segments[depth]?.replace(/^[^:]*:|\[(?:\d*|\*)\]$/, '') ?? ''
  const missing = quote(segments.slice(0, depth + 1).join('.'))
  if (dotted)
    warn(
      'absent-dotted-key',
      `${lead} a path cannot name the key ${quote(dotted)}, which has a dot. Check it with "bodySchema".`,
    )
  else if (names.includes(bare))
    warn(
      'bozr-path-syntax',
      `${lead} a path has no prefixes or brackets. Write ${quote(bare)}, and put an index after a dot.`,
    )
  // An empty array or a null is an ordinary way to have nothing.
  else if (depth < segments.length - 1 && parents.some((parent) => parent !== null))
    warn('absent-parent', `${lead} ${missing} is. Correct the path, or list ${missing} itself.`)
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
    const violationsOf = await compileSchema(
      { ...document, schema: roundFractions(document.schema) },
      async (location) => roundFractions(await context.readJson(location)),
      { warn: context.warn, nullable: false },
    )
    const violations = violationsOf(roundFractions(context.response.json()))
    const explain = (): string => `Response body does not match the schema: ${describeViolations(violations)}`
    expectThat(context.expect, violations.length === 0, explain)
  }
}
