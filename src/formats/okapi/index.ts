import { basename } from 'node:path'
import {
  action,
  type Action,
  type ActionContext,
  type Answer,
  answer,
  anyJson,
  arrayOf,
  boolean,
  compileGoRegex,
  decodeText,
  describeValue,
  errorAt,
  escapeRegex,
  expectMatch,
  expectStatus,
  expectThat,
  type Format,
  type FormatContext,
  fromData,
  isObject,
  itemsOf,
  type Json,
  jsonEqual,
  listPattern,
  memberOf,
  type Node,
  nonEmptyString,
  objectPattern,
  parseJsonTree,
  type Pattern,
  preview,
  quote,
  readNode,
  roundFractions,
  ScriptError,
  step,
  type StepParts,
  string,
  testRegex,
  validated,
} from '../kit.ts'
import { Fields, getIgnoringCase, parseContainer, readContent } from './fields.ts'
import { captureToken, testRequest } from './request.ts'
import { loadServers, readCall, type Server } from './servers.ts'
import { capture, createResolver, escapeInJson, type FileRole, fill, parseTemplate } from './template.ts'

const ROLES = new Map<string, FileRole>([
  ['setup.test.json', 'setup'],
  ['teardown.test.json', 'teardown'],
])

/** Detects an array with a JSON error. As a regex, it would be a character class and match nearly any body. */
const BROKEN_ARRAY = /^\s*\[(?:\s*\{\s*"|[^\],]*,[^\]]*\]\s*$)/

/** Syntax that JSON does not have outside its strings. It tells a regex from an object with a JSON error. */
const REGEX_SYNTAX = /[\\*?(]|(?<!\de)\+|\{\d|\[\w-\w/i

const okapi: Format = ({ file, tree = parseJsonTree(file) }, format) => {
  const tests = new Fields(tree, 'An okapi file').require('tests', '[…]')
  readNode(arrayOf(anyJson), tests)
  const findServer = loadServers(tests, format)
  const role = ROLES.get(basename(file.location)) ?? 'tests'
  return itemsOf(tests).map((node) => {
    const test = new Fields(node, 'A test')
    const name = readName(test.require('name', '"list"'))
    const server = findServer(test.require('server', '"shop"'))
    const call = readCall(test, name, format)
    return step({
      title: name,
      at: node.at,
      skip: test.read('skip', boolean) ? '"skip" is true' : undefined,
      isDebugged: test.read('debug', boolean) ?? false,
      // In okapi, a failure does not stop the later tests.
      runsAfterFailure: true,
      request: action(call.endpoint.node, (context) =>
        testRequest(name, call, {
          server,
          resolve: createResolver(role, context),
          vars: format.vars,
          context,
        }),
      ),
      binders: planCaptures(test, name, role, server, Number(call.status.value)),
      status: expectStatus(call.status, Number(call.status.value)),
      ...(call.response && planResponse(call.response, name, role, format)),
    })
  })
}
export default okapi

function readName(node: Node): string {
  const name = readNode(nonEmptyString, node)
  if (!name.includes('.')) return name
  const problem = `The name ${quote(name)} has a dot, which would start a path in a placeholder.`
  throw errorAt(node, `${problem} Use "-" or "_".`, 'INVALID_VALUE')
}

function planCaptures(
  test: Fields,
  name: string,
  role: FileRole,
  server: Server,
  status: number,
): Action<void>[] {
  const isCaptured = test.read('capture', boolean) === true || role === 'setup'
  const binders = isCaptured ? [action(test.node, (context) => capture(name, role, context))] : []
  const flag = test.get('captureJWT')
  return flag && readNode(boolean, flag) ? [...binders, captureToken(flag, server, status)] : binders
}

/** Plans the check of `expected.response`, which is JSON, a plain string or a regex. */
function planResponse(node: Node, name: string, role: FileRole, format: FormatContext): Partial<StepParts> {
  const content = readContent(node, 'expected', name, format)
  const template = parseTemplate(node, typeof content === 'string' ? content : decodeText(content))
  if (template.parts.length === 0) return {}
  // Fill in the placeholders before the request, or a test could compare its own capture with itself.
  const prepare = action(node, (context) => {
    const resolve = createResolver(role, context)
    context.memory.set(node, [fill(template, resolve, escapeInJson), fill(template, resolve, escapeRegex)])
  })
  const check = action(node, (context) => {
    const [expected = '', regex = ''] = validated(arrayOf(string), context.memory.get(node))
    const json = parseContainer(expected)
    if (json === undefined) expectString(expected, regex, context)
    else expectJson(roundFractions(json), format.options.okapi?.ignoreCase ?? false, context)
  })
  return { before: [prepare], checks: [check] }
}

function expectString(expected: string, regex: string, { response, expect }: ActionContext): void {
  const body = response.text()
  const explain = (): string =>
    `Expected the body to match the regex ${preview(regex)}, but it is ${preview(body, 400)}.`
  if (body === expected) return expectThat(expect, true, explain)
  if (expected === '')
    throw new ScriptError('The expected response is empty once it is filled in, so it would match any body.')
  const lookalike = BROKEN_ARRAY.test(expected) ? 'an array' : isBrokenObject(expected) && 'an object'
  if (lookalike) {
    const problem = `${preview(expected)} looks like ${lookalike}, but is not valid JSON.`
    throw new ScriptError(`${problem} Fix it, or put it in parentheses if it is a regex.`)
  }
  expectThat(expect, testRegex(compileGoRegex(regex), body), explain)
}

/** As a regex, `{"id":7` would match `{"id":75}`. */
function isBrokenObject(text: string): boolean {
  return /^\s*\{/.test(text) && !REGEX_SYNTAX.test(text.replace(/"(?:[^"\\]|\\.)*"?/gs, '""'))
}

/** The body may have extra properties and elements. Each expected element needs its own match, in any order. */
function expectJson(expected: Json, ignoresCase: boolean, context: ActionContext): void {
  const body = context.response.text()
  const actual = parseContainer(body)
  const isArray = Array.isArray(expected)
  const explainType = (): string =>
    `Expected a JSON ${isArray ? 'array' : 'object'}, but the body is ${describeValue(actual ?? body)}.`
  expectThat(context.expect, isArray ? Array.isArray(actual) : isObject(actual), explainType)
  if (actual === undefined || jsonEqual(expected, {})) return
  const pattern = ignoresCase ? caseInsensitivePattern(expected) : fromData(expected, 'contains')
  expectMatch(pattern, { root: '$', value: withExpectedKeys([expected], roundFractions(actual)) }, context)
}

function caseInsensitivePattern(value: Json): Pattern {
  if (Array.isArray(value)) return listPattern(value.map(caseInsensitivePattern), 'contains')
  if (isObject(value))
    return objectPattern(Object.entries(value).map(([key, each]) => [key, caseInsensitivePattern(each)]))
  if (typeof value !== 'string') return fromData(value, 'contains')
  // Lowercasing both sides up front would put secrets in the diff in a form that is not masked.
  const run = (actual: Json | undefined): Answer =>
    answer(typeof actual === 'string' && actual.toLowerCase() === value.toLowerCase())
  return { kind: 'tests', tests: [{ name: 'inAnyCase', run }], shown: { inAnyCase: value } }
}

/** Keys are case-insensitive, so this adds to `actual` each expected key that it has only in another case. */
function withExpectedKeys(expected: readonly Json[], actual: Json): Json {
  if (Array.isArray(actual)) {
    const elements = expected.flatMap((each) => (Array.isArray(each) ? each : []))
    return actual.map((element) => withExpectedKeys(elements, element))
  }
  if (!isObject(actual)) return actual
  const properties = new Map(Object.entries(actual))
  for (const key of new Set(expected.filter(isObject).flatMap(Object.keys))) {
    const value = getIgnoringCase(actual, key)
    if (value === undefined) continue
    const inner = expected.map((each) => memberOf(each, key) ?? null)
    properties.set(key, withExpectedKeys(inner, value))
  }
  return Object.fromEntries(properties)
}
