// What a case sends, and how it checks the response.
import { resolve } from 'node:path'
import {
  type Action,
  action,
  type ActionContext,
  anyJson,
  arrayOf,
  atPosition,
  boolean,
  compileGoRegex,
  type ComputedRequest,
  decodeText,
  describeValue,
  errorAt,
  expectEqual,
  expectSha256,
  expectStatus,
  expectThat,
  type FormatContext,
  formatList,
  integer,
  isObject,
  isUrl,
  itemsOf,
  type Json,
  named,
  nearest,
  type Node,
  nonEmptyString,
  oneOf,
  type Pair,
  plainNumbers,
  pluralize,
  positionOf,
  quote,
  readBytes,
  readNode,
  recordOf,
  roundFractions,
  ScriptError,
  string,
  testRegex,
  toSourceFile,
  unknownName,
  withPosition,
} from '../kit.ts'
import { parseExpression } from './gval-parser.ts'
import { compileScript, compileTemplate, type GetGlobals, type Globals, runInRealm } from './javascript.ts'
import {
  anyObject,
  anyScalar,
  dataFolder,
  optional,
  readScalar,
  required,
  scalarEntries,
  type Settings,
} from './settings.ts'

interface BodyChecks {
  readonly checks: Action<void>[]
  /** Returns what later cases see as `ctx.<name>.resp`. Without it, they see null. */
  readonly readBody?: (context: ActionContext) => Json
}

/** Returns the failed comparisons. It throws if an expected value cannot be evaluated, so that no `or` hides that. */
type Validator = (body: Json, globals: Globals, context: ActionContext) => Error[]
type GetBody = (globals: Globals) => string | Uint8Array

const REQUEST_BODY = named('a string, or an object with "file" or "body"', oneOf(string, anyObject))
/** The checks that each type of body supports. */
const BODY_TYPES = new Map([
  ['json', { keys: ['length', 'script', 'validators'], plan: jsonChecks }],
  ['plain', { keys: ['length', 'regex'], plan: plainChecks }],
  ['file', { keys: ['length', 'min', 'max', 'sha256'], plan: fileChecks }],
])
const RESPONSE_KEYS = ['code', 'contentType', 'body']
const CHECK_KEYS = [...RESPONSE_KEYS, ...[...BODY_TYPES.values()].flatMap(({ keys }) => keys)]
const SIZE_LIMITS = {
  length: { wording: '', passes: (size: number, limit: number) => size === limit },
  min: { wording: 'at least ', passes: (size: number, limit: number) => size >= limit },
  max: { wording: 'at most ', passes: (size: number, limit: number) => size <= limit },
}
const COUNT = integer('a whole number, 0 or more', 0)
const VALIDATOR = named('an expression with its expected value, such as "$.id: 1"', recordOf(anyJson, 1))

export function planRequest(
  node: Node,
  settings: Settings,
  getGlobals: GetGlobals,
  format: FormatContext,
): Action<ComputedRequest> {
  const urlNode = required(node, 'url', string)
  const urlTemplate = compileTemplate(urlNode.value, urlNode)
  const method = readMethod(node)
  const query = [...(optional(node, 'parameters', anyObject)?.members ?? [])].flatMap(([name, values]) =>
    itemsOf(values).map((value): Pair => [name, readScalar(value)]),
  )
  const ownHeaders = scalarEntries(node, 'headers').map(([name, value]): Pair => [name, value])
  const inherited = new Map(settings.headers)
  for (const [name] of ownHeaders) inherited.delete(name.toLowerCase())
  const body = optional(node, 'body', REQUEST_BODY)
  const getBody = body && planRequestBody(body, settings, format)

  return action(urlNode, (context) => {
    const globals = getGlobals(context)
    const path = urlTemplate.url(globals, context)
    const prefix = isUrl(path) ? undefined : settings.apiPrefix?.url(globals, context)
    const url = prefix ? `${prefix}/${path}` : path
    const headers = [...inherited.values()].map(([name, value]): Pair => [name, value.text(globals)])
    return { method, url, query, headers: [...headers, ...ownHeaders], body: getBody?.(globals) }
  })
}

function readMethod(request: Node): string {
  const node = optional(request, 'method', string)
  if (node && !/^[a-z-]+$/i.test(node.value))
    throw errorAt(node, `${quote(node.value)} is not an HTTP method, such as GET or POST.`, 'INVALID_VALUE')
  return node?.value.toUpperCase() ?? 'GET'
}

function planRequestBody(node: Node, settings: Settings, format: FormatContext): GetBody {
  if (!node.members) return () => readScalar(node)
  const [file, literal] = [optional(node, 'file', nonEmptyString), optional(node, 'body', string)]
  const script = optional(node, 'uploadFile', boolean)?.value ? undefined : optional(node, 'script', string)
  if (file && literal) throw errorAt(literal, 'A body takes "file" or "body", but not both.')
  if (!file && !literal && !script)
    throw errorAt(node, 'This body needs "file" or "body". To send JSON, put it in quotes.', 'MISSING_KEY')

  const getContent: GetBody = file
    ? planFile(file, script !== undefined, settings, format)
    : () => literal?.value ?? ''
  if (!script) return getContent
  const code = atPosition(positionOf(script), () => compileScript(script.value))
  return (globals) => atPosition(positionOf(script), () => runBodyScript(code, getContent(globals), globals))
}

/** The file is not read until the request is sent, because a setup may write it. */
function planFile(node: Node, isText: boolean, settings: Settings, format: FormatContext): GetBody {
  const path = resolve(dataFolder(settings, format), readScalar(node))
  format.finder.lookedAt.add(path)
  return () =>
    atPosition(positionOf(node), () => {
      const bytes = readBytes(format.finder.find(path, node.at.file.location))
      return isText ? toSourceFile(path, bytes).text : bytes
    })
}

function runBodyScript(code: string, content: string | Uint8Array, globals: Globals): string {
  const body = typeof content === 'string' ? content : decodeText(content)
  const completion = runInRealm(code, { ...globals, body })
  if (completion.thrown !== undefined) throw new ScriptError(`The script threw: ${completion.thrown}`)
  if (typeof completion.value === 'string') return completion.value
  throw new ScriptError(
    `The script must end with the string to send, such as JSON.stringify(data), but it returned ${describeValue(completion.value)}.`,
  )
}

export function planResponse(node: Node, getGlobals: GetGlobals): BodyChecks & { status?: Action<void> } {
  rejectIgnoredChecks(node, RESPONSE_KEYS)
  const code = optional(node, 'code', integer('a status code, from 100 to 999', 100, 999))
  const contentType = optional(node, 'contentType', nonEmptyString)
  const body = optional(node, 'body', anyObject)
  if (!code && !contentType && !body)
    throw errorAt(node, 'This response checks nothing. Add "code", "contentType" or "body".', 'MISSING_KEY')
  const { checks, readBody }: BodyChecks = body ? bodyChecks(body, getGlobals) : { checks: [] }
  if (contentType) checks.unshift(contentTypeCheck(contentType, contentType.value))
  return { status: code && expectStatus(code, Number(code.value)), checks, readBody }
}

function bodyChecks(body: Node, getGlobals: GetGlobals): BodyChecks {
  const node = optional(body, 'type', string)
  const name = node?.value ?? 'json'
  const type = BODY_TYPES.get(name.toLowerCase())
  if (!type) throw errorAt(node ?? body, unknownName('body type', name, BODY_TYPES.keys()), 'INVALID_VALUE')
  rejectIgnoredChecks(body, ['type', 'array', ...type.keys])
  return type.plan(body, getGlobals)
}

/** A misspelled or misplaced check would pass without running. Other unknown keys are ignored, as in rest-test. */
function rejectIgnoredChecks(node: Node, known: readonly string[]): void {
  const advice = `The valid keys are ${formatList(known.map(quote))}.`
  for (const [key, child] of node.members ?? []) {
    if (known.includes(key) || child.value === null) continue
    if (CHECK_KEYS.includes(key))
      throw errorAt(child, `${quote(key)} would not be checked here. ${advice}`, 'UNKNOWN_KEY')
    if (nearest(key, known)) throw errorAt(child, unknownName('key', key, known), 'UNKNOWN_KEY')
  }
}

function contentTypeCheck(node: Node, prefix: string): Action<void> {
  return action(node, ({ response, expect }) => {
    const actual = response.headers.get('content-type')
    const found = actual === undefined ? 'none' : quote(actual)
    const message = `Expected a Content-Type that starts with ${quote(prefix)}, but got ${found}.`
    expectThat(expect, actual?.toLowerCase().startsWith(prefix.toLowerCase()) ?? false, () => message)
  })
}

function plainChecks(body: Node): BodyChecks {
  const node = optional(body, 'regex', anyScalar)
  const checks = sizeChecks(body, 'length')
  if (node) checks.push(regexCheck(node, readScalar(node)))
  return { checks, readBody: ({ response }) => response.text() }
}

function regexCheck(node: Node, source: string): Action<void> {
  const regex = atPosition(positionOf(node), () => compileGoRegex(source))
  return action(node, ({ response, expect }) => {
    const explain = (): string => `Expected the body to match /${source}/, but got ${quote(response.text())}.`
    expectThat(expect, testRegex(regex, response.text()), explain)
  })
}

function fileChecks(body: Node): BodyChecks {
  const sizes = sizeChecks(body, 'length', 'min', 'max')
  const node = optional(body, 'sha256', string)
  if (!node) return { checks: sizes }
  if (!/^[\da-f]{64}$/i.test(node.value))
    throw errorAt(node, `Expected a SHA-256 of 64 hexadecimal digits, but found ${quote(node.value)}.`)
  return { checks: [...sizes, action(node, (context) => expectSha256(node.value, context))] }
}

/** Counts the bytes that were received, because a chunked response has no Content-Length. */
function sizeChecks(body: Node, ...keys: (keyof typeof SIZE_LIMITS)[]): Action<void>[] {
  return keys.flatMap((key) => {
    const node = optional(body, key, COUNT)
    if (!node) return []
    const [{ wording, passes }, limit] = [SIZE_LIMITS[key], Number(node.value)]
    return action(node, ({ response: { bytes }, expect }) => {
      const message = `Expected a body of ${wording}${pluralize(limit, 'byte')}, but got ${pluralize(bytes.length, 'byte')}.`
      expectThat(expect, passes(bytes.length, limit), () => message)
    })
  })
}

/** These are one action, because a body that is not JSON, or has the wrong type, would fail each of them alike. */
function jsonChecks(node: Node, getGlobals: GetGlobals): BodyChecks {
  const array = optional(node, 'array', boolean)
  const length = optional(node, 'length', COUNT)
  const script = optional(node, 'script', string)
  const code = script && atPosition(positionOf(script), () => compileScript(script.value))
  const validators = optional(node, 'validators', anyJson)
  const validate = allOf(itemsOf(validators).map(compileValidator))

  const check = (context: ActionContext): void => {
    const body = atPosition(positionOf(array ?? node), () => readJsonBody(array?.value ?? false, context))
    const globals = getGlobals(context)
    const errors = [
      ...(length ? errorsOf(length, () => expectLength(length, body, context)) : []),
      ...(script && code
        ? errorsOf(script, () => expectNoThrow(script, code, { ...globals, body }, context))
        : []),
      ...(validators ? errorsOf(validators, () => validate(roundFractions(body), globals, context)) : []),
    ]
    if (errors.length > 0) throw new AggregateError(errors)
  }
  return { checks: [action(node, check)], readBody: ({ response }) => response.json() }
}

function readJsonBody(expectsArray: boolean, { response, expect }: ActionContext): Json {
  const body = response.json()
  expectThat(expect, expectsArray ? Array.isArray(body) : isObject(body), () => {
    const hint = Array.isArray(body) ? ' To expect an array, write "array: true".' : ''
    return `Expected a JSON ${expectsArray ? 'array' : 'object'}, but got ${describeValue(body)}.${hint}`
  })
  return body
}

function expectLength(node: Node, body: Json, { expect, warnAt }: ActionContext): void {
  const [expected, actual] = [Number(node.value), Object.keys(body ?? {}).length]
  const unit = Array.isArray(body) ? 'item' : 'key'
  // rest-test never checks the length of an object, and its own examples put `length: 0` on objects with keys.
  if (unit === 'key' && expected === 0 && actual > 0) {
    const message = `"length: 0" was not checked: the body is an object with ${pluralize(actual, unit)}. Remove it, or write the number of keys. For an empty object, use the validator "len($): 0".`
    return warnAt(positionOf(node), 'unchecked-length', message)
  }
  expectThat(expect, actual === expected, () => `Expected ${pluralize(expected, unit)}, but got ${actual}.`)
}

function expectNoThrow(node: Node, code: string, globals: Globals, { expect, warnAt }: ActionContext): void {
  const completion = runInRealm(code, globals)
  expectThat(expect, completion.thrown === undefined, () => `The script threw: ${completion.thrown}`)
  if (completion.thrown === undefined && completion.value === false) {
    const message =
      'The script ended with false, but only a throw fails a case. Write "if (!(…)) throw new Error(…)", or end it with "undefined" if the value means nothing.'
    warnAt(positionOf(node), 'ignored-script-result', message)
  }
}

function compileValidator(node: Node): Validator {
  readNode(VALIDATOR, node)
  return allOf(
    [...(node.members ?? [])].map(([key, child]) => {
      const operator = key.toLowerCase()
      if (operator !== 'and' && operator !== 'or') return compileComparison(key, child)
      readNode(arrayOf(VALIDATOR, 1), child)
      const parts = itemsOf(child).map(compileValidator)
      return operator === 'and' ? allOf(parts) : anyOf(parts, child)
    }),
  )
}

function allOf(parts: readonly Validator[]): Validator {
  return (...args) => parts.flatMap((part) => part(...args))
}

function anyOf(parts: readonly Validator[], node: Node): Validator {
  return (body, globals, context) => {
    const results = parts.map((part) => part(body, globals, context))
    const reasons = results.flat().map(({ message }) => `\n${message}`.replaceAll('\n', '\n  '))
    const passes = results.some((errors) => errors.length === 0)
    const message = `Every alternative of this "or" failed.${reasons.join('')}`
    return errorsOf(node, () => expectThat(context.expect, passes, () => message))
  }
}

function compileComparison(source: string, node: Node): Validator {
  const expression = atPosition(positionOf(node), () => parseExpression(source))
  const getExpected = compileExpected(node)
  return (body, globals, context) => {
    const expected = roundFractions(getExpected(globals))
    const warn = (message: string): void => context.warnAt(positionOf(node), 'unchecked-path', message)
    return errorsOf(node, () => {
      const actual = plainNumbers(expression({ root: body, current: body, warn }))
      const explain = (): string =>
        `Expected ${source} to be ${describeValue(expected)}, but got ${describeValue(actual)}.`
      expectEqual(context.expect, actual, expected, explain)
    })
  }
}

function compileExpected(node: Node): (globals: Globals) => Json {
  const { value, items } = node
  if (typeof value === 'string' && value.startsWith('$')) return compileTemplate(value, node).value
  const parts = items?.map(compileExpected)
  return (globals) => parts?.map((part) => part(globals)) ?? value
}

/** Returns the errors that a check returns or throws. A thrown error that has no position gets the node's. */
function errorsOf(node: Node, check: () => Error[] | void): Error[] {
  try {
    return check() ?? []
  } catch (error) {
    return [withPosition(error, positionOf(node))]
  }
}
