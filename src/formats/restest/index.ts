import {
  action,
  type ActionContext,
  atPosition,
  bodyValue,
  type Branch,
  type ComputedRequest,
  createGroup,
  describeValue,
  didYouMean,
  errorAt,
  expectStatus,
  expectThat,
  type Format,
  type FormatContext,
  type HttpResponse,
  isFromSetup,
  itemsOf,
  joinUrl,
  type Json,
  type JsonObject,
  messageOf,
  newBranch,
  type Node,
  ownVariable,
  parseTree,
  positionOf,
  quote,
  ScriptError,
  statusLine,
  step,
  type StepParts,
  stringifyJson,
  type UrlPart,
} from '../kit.ts'
import { applyTemplate, createTemplateFinder, readEntries, sharedTemplateFiles } from './entries.ts'
import { parseHandlebars } from './parse.ts'
import { MissingValue, render, renderParts, type Scope } from './render.ts'
import { checkResponse } from './response.ts'

/** Each entry with `steps` becomes a group of tests, which is a sequence of its own. */
const restest: Format = ({ file, tree = parseTree(file) }, format) => {
  format.findSecrets(tree)
  const entries = readEntries(tree)
  if (entries.tests.size === 0) {
    const { at } = tree
    // A test runner fails a file that has no tests, and the `include` globs may well match a file of templates.
    if (sharedTemplateFiles(at, format).includes(file.location))
      return [step({ title: 'templates', at, skip: 'the file contains only templates' })]
    const advice = 'If it contains templates for other files, add it to the option formats.restest.templates.'
    throw new ScriptError(`No entry of this restest file has "steps". ${advice}`, { at })
  }

  const findTemplate = createTemplateFinder(entries, format)
  return [...entries.tests].map(([name, test]) => {
    const tags = itemsOf(test.members?.get('tags')).map(({ value }) => String(value))
    const branch = newBranch()
    const steps = itemsOf(test.members?.get('steps')).map((node) =>
      step({ ...planStep(node, applyTemplate(node, findTemplate), branch, format), branch, tags }),
    )
    return createGroup(name, positionOf(test), steps)
  })
}
export default restest

/** The bodies of a test's finished steps, with `null` for a step that had none. */
class History {
  readonly payloads: Json[] = []
  readonly responses: Json[] = []
  /** The payload of the step that is running. */
  payload: Json | undefined
}

/** `fields` are the keys of the step at `node`, merged with those of its template. */
function planStep(
  node: Node,
  fields: ReadonlyMap<string, Node>,
  branch: Branch,
  { vars, options }: FormatContext,
): StepParts & { request: object } {
  const [uri, method, payload] = [fields.get('uri'), fields.get('method'), fields.get('payload')]
  const [status, expected] = [fields.get('expected_status'), fields.get('expected_response')]
  if (!uri)
    throw errorAt(node, 'This step has no "uri". Give it one, or a "template" that has one.', 'MISSING_KEY')
  for (const each of [uri, method, payload, expected]) if (each) validateHandlebars(each)
  let verb = String(method?.value ?? 'GET')
  if (method && !verb.includes('{{')) verb = withString(method, readMethod)

  const request = action(uri, (context): ComputedRequest => {
    const history = historyOf(branch, context)
    const scope = createScope({ payloads: history.payloads, responses: history.responses }, vars, context)
    history.payload = (payload && renderPayload(payload, scope)) ?? undefined
    return {
      method: method ? withString(method, (source) => readMethod(render(source, scope))) : 'GET',
      url: withString(uri, (source) => renderUrl(source, scope, vars, context)),
      defaultHeaders: history.payload === undefined ? [] : [['Content-Type', 'application/json']],
      body: history.payload === undefined ? undefined : stringifyJson(history.payload),
    }
  })
  const check = (body: Node, context: ActionContext): void => {
    const { payloads, responses, payload: sent } = historyOf(branch, context)
    const bodies = { payloads, responses, ...(sent !== undefined && { this_payload: sent }) }
    const mode = options.restest?.extraElements ? 'contains' : 'unordered'
    checkResponse(body, createScope(bodies, vars, context), mode, context)
  }
  // This runs after the checks, so that they cannot compare a response with itself.
  const remember = action(node, (context) => {
    const { payloads, responses, payload: sent = null } = historyOf(branch, context)
    payloads.push(sent)
    appendResponse(responses, context.response)
  })

  return {
    title: `${verb} ${String(uri.value)}`,
    at: node.at,
    request,
    status: status ? expectStatus(status, Number(status.value)) : action(node, expectDefaultStatus),
    checks: expected ? [action(expected, (context) => check(expected, context))] : [],
    afterwards: [remember],
  }
}

function historyOf(branch: Branch, { memory }: ActionContext): History {
  const known = memory.get(branch)
  if (known instanceof History) return known
  const history = new History()
  memory.set(branch, history)
  return history
}

/** The names in `bodies` take precedence over variables. */
function createScope(bodies: JsonObject, vars: JsonObject, { variables }: ActionContext): Scope {
  return (name) => {
    const value = Object.hasOwn(bodies, name) ? bodies[name] : ownVariable(name, variables)
    if (value !== undefined) return value
    if (name === 'this_payload')
      throw new MissingValue(
        `${name} has a value only in the "expected_response" of a step with a "payload".`,
      )
    const advice = didYouMean(name, Object.keys({ ...vars, ...bodies })) || ' Set it in the vars option.'
    throw new MissingValue(`The variable ${quote(name)} is not bound.${advice}`)
  }
}

/** Calls `convert` with the node's string, and reports any error at the node. */
function withString<Result>(node: Node, convert: (source: string) => Result): Result {
  return atPosition(positionOf(node), () => convert(String(node.value)))
}

/** A string stays a string, even if it is only a placeholder. Keys are not rendered. */
function renderPayload(node: Node, scope: Scope): Json {
  const { value, items, members } = node
  if (items) return items.map((item) => renderPayload(item, scope))
  if (members) return Object.fromEntries([...members].map(([key, each]) => [key, renderPayload(each, scope)]))
  return typeof value === 'string' ? withString(node, (source) => render(source, scope)) : value
}

function validateHandlebars(node: Node): void {
  if (typeof node.value === 'string') withString(node, parseHandlebars)
  for (const child of node.items ?? node.members?.values() ?? []) validateHandlebars(child)
}

function readMethod(method: string): string {
  if (/^[a-z][a-z-]*$/i.test(method)) return method.toUpperCase()
  throw new ScriptError(`Expected a method such as POST, but found ${describeValue(method)}.`)
}

function renderUrl(source: string, scope: Scope, vars: JsonObject, { variables }: ActionContext): string {
  const parts = renderParts(source, scope).map((part): UrlPart => {
    if (typeof part === 'string') return part
    const { value, text, name, variable } = part
    const isOption =
      variable !== undefined && Object.hasOwn(vars, variable) && !isFromSetup(variable, vars, variables)
    return {
      source: name,
      value: value === null ? null : text,
      nullText: '',
      kind: isOption ? 'link' : 'data',
    }
  })
  return joinUrl(parts)
}

/** A body that cannot be read fails only the step that reads it. The one that got it may check just the status. */
function appendResponse(responses: Json[], response: HttpResponse): void {
  const index = responses.length
  const get = (): Json => {
    try {
      return response.bytes.length > 0 ? bodyValue(response) : null
    } catch (error) {
      throw new ScriptError(`Cannot read responses.[${index}]. ${messageOf(error)}`)
    }
  }
  Object.defineProperty(responses, index, { enumerable: true, get })
}

function expectDefaultStatus({ response, expect }: ActionContext): void {
  const message = `Expected status 200, but got ${statusLine(response)}. To expect another, set "expected_status".`
  expectThat(expect, response.status === 200, () => message)
}
