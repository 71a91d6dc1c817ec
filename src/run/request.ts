import { Buffer } from 'node:buffer'
import { isUint8Array } from 'node:util/types'
import { expand, expandText } from '../expression/expand.ts'
import type { Scope } from '../expression/scope.ts'
import type { Credentials } from '../http/credentials.ts'
import { HttpHeaders, layered, mediaType, withHeader } from '../http/headers.ts'
import type { HttpRequest } from '../http/messages.ts'
import { appendQuery, type Pair } from '../http/query.ts'
import { fieldValue, milliseconds } from '../script/keys.ts'
import type { Call, ComputedRequest, Field } from '../script/plan.ts'
import { positioned, ScriptError } from '../source/errors.ts'
import { propertyOf } from '../source/reflect.ts'
import { toList } from '../source/json.ts'
import { toText } from '../source/json-text.ts'
import { fits, mapOf, read, text } from '../source/shape.ts'
import { headOf, type Node } from '../source/tree.ts'
import { describeValue, preview, quote } from '../source/wording.ts'
import { invoke } from './invoke.ts'
import { invocationOf } from './registry.ts'
import { impliedBodyForm, namedBodyForm } from './request-body.ts'
import type { StepState } from './step-state.ts'
import { expandUrl, resolveUrl } from './url.ts'

export interface BuiltRequest {
  readonly request: HttpRequest
  readonly credentials: Credentials
  readonly timeout: number | undefined
}

/** Builds the request in the order that the language gives: headers and query, body, then authentication. */
export async function buildRequest(call: Call, state: StepState): Promise<BuiltRequest> {
  if (call.computed) return completeRequest(await invoke(invocationOf(call.computed), state), call, state)
  // Without this, a `{name}` meant for a variable would quietly send the test's title.
  const scope: Scope = { ...state.scope, hidden: state.scope.variables.isBound('name') ? undefined : 'name' }
  const written = String(call.url.value)
  const url = positioned(headOf(call.url), () =>
    resolveUrl(expandUrl(written, scope), scope, written.trim().startsWith('{')),
  )
  const query = expandFields(call.query, scope, (name) => name)
  const headers = expandHeaders(call, state, scope)

  let request: HttpRequest = {
    method: call.method,
    url: appendQuery(url, query),
    headers: new HttpHeaders(headers),
  }
  state.request = request
  if (call.body && call.body.value !== null)
    state.request = request = await addBody(request, call, call.body, state, scope)
  const credentials = call.auth ? await authenticate(call.auth, state, scope) : {}
  const { timeout } = call
  return {
    request,
    credentials,
    timeout:
      timeout && positioned(timeout.at, () => Number(read(milliseconds, expand(timeout.value, scope)))),
  }
}

/** Gives a front end's request what the options add to every request. */
function completeRequest(computed: ComputedRequest, call: Call, state: StepState): BuiltRequest {
  const { method, query = [], headers: own = [], body, credentials = {}, timeout } = computed
  const { scope } = state
  return positioned(headOf(call.url), () => {
    for (const header of [...own, ...Object.entries(credentials.headers ?? {})]) checkHeader(header)
    const request = (state.request = {
      method,
      url: appendQuery(resolveUrl(computed.url, scope, false), query),
      headers: new HttpHeaders(
        layered(computed.defaultHeaders ?? [], expandHeaders(call, state, scope), own),
      ),
      body: typeof body === 'string' ? Buffer.from(body) : body,
    })
    return { request, credentials, timeout }
  })
}

/** The call's own, over those of the options. */
function expandHeaders({ url, headers }: Call, { session }: StepState, scope: Scope): Pair[] {
  const common = Object.entries(session.settings.headers).map(([name, value]) => ({
    name,
    value: { value, at: url.at },
  }))
  return expandFields([...common, ...headers], scope, (name) => name.toLowerCase(), checkHeader)
}

function expandFields(
  fields: readonly Field[],
  scope: Scope,
  identify: (name: string) => string,
  check?: (pair: Pair) => void,
): Pair[] {
  const nearest = new Map<string, Field>()
  for (const { name: written, value } of fields) {
    const name = positioned(headOf(value), () => expandText(written, scope, 'fail'))
    nearest.set(identify(name), { name, value })
  }
  return [...nearest.values()].flatMap(({ name, value }) =>
    positioned(headOf(value), () => {
      const values = toList(read(fieldValue, expand(value.value, scope, 'fail')) ?? [])
      const pairs = values.map((each): Pair => [name, toText(each)])
      if (check) pairs.forEach(check)
      return pairs
    }),
  )
}

function checkHeader([name, value]: Pair): void {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw new ScriptError(`${quote(name)} is not a valid header name.`)
  // oxlint-disable-next-line no-control-regex -- a line break would let a value start a header of its own
  if (/[\0-\x08\n-\x1f\x7f]/.test(value)) {
    throw new ScriptError(`The value of the header ${name} holds a line break or another control character.`)
  }
}

async function addBody(
  request: HttpRequest,
  call: Call,
  body: Node,
  state: StepState,
  scope: Scope,
): Promise<HttpRequest> {
  const { registry } = state.session
  const named = namedBodyForm(body, registry)
  if (named?.definition.name === 'text') {
    state.notes.add(
      `The body was sent as plain text. To send ${preview(body.value, 40)} as JSON, wrap it: {"json": …}.`,
    )
  }
  const form = named ?? impliedBodyForm(body, registry, scope)
  const made: unknown = await invoke(form, state, { scope, unbound: 'keep' })
  const [content, contentType] = [propertyOf(made, 'content'), propertyOf(made, 'contentType')]
  if (!(typeof content === 'string' || isUint8Array(content)) || typeof contentType !== 'string') {
    throw new ScriptError(
      `${quote(form.definition.name)} must return { content, contentType }, but gave ${describeValue(made)}.`,
      body,
    )
  }

  const own = request.headers.get('content-type')
  const isRemoved =
    own === undefined && call.headers.some(({ name }) => name.toLowerCase() === 'content-type')
  const type = own === undefined ? contentType : withBoundary(own, contentType)
  const headers =
    isRemoved || type === own ? request.headers : withHeader(request.headers, 'Content-Type', type)
  return { ...request, headers, body: typeof content === 'string' ? Buffer.from(content) : content }
}

/** Nobody can write the boundary by hand, and an inherited `application/json` cannot describe parts. */
function withBoundary(own: string, made: string): string {
  const boundary = /; boundary=.*/.exec(made)?.[0]
  if (boundary === undefined) return own
  return mediaType(own).startsWith('multipart/') ? own.replace(/;\s*boundary=[^;]*/i, '') + boundary : made
}

async function authenticate(item: Node, state: StepState, scope: Scope): Promise<Credentials> {
  const { registry } = state.session
  let all: Credentials = {}
  for (const invocation of registry.auth.resolve(item)) {
    const made: unknown = await invoke(invocation, state, { scope, unbound: 'fail' })
    const [headers = {}, query = {}] = [propertyOf(made, 'headers'), propertyOf(made, 'query')]
    if (typeof made !== 'object' || !fits(mapOf(text), headers) || !fits(mapOf(text), query)) {
      throw new ScriptError(
        `${quote(invocation.definition.name)} must return { headers, query }, with text for values.`,
        item,
      )
    }
    positioned(item.at, () => Object.entries(headers).forEach(checkHeader))
    const singleUse = all.singleUse || propertyOf(made, 'singleUse') === true
    all = { headers: { ...all.headers, ...headers }, query: { ...all.query, ...query }, singleUse }
  }
  return all
}
