import { Buffer } from 'node:buffer'
import { expand } from '../expression/expand.ts'
import type { Scope } from '../expression/scope.ts'
import type { Credentials } from '../http/credentials.ts'
import { HttpHeaders, layered } from '../http/headers.ts'
import type { HttpRequest } from '../http/messages.ts'
import { appendQuery } from '../http/query.ts'
import { milliseconds } from '../script/keys.ts'
import type { Call, ComputedRequest } from '../script/plan.ts'
import { positioned } from '../source/errors.ts'
import { read } from '../source/shape.ts'
import { headOf } from '../source/tree.ts'
import { authenticate } from './authenticate.ts'
import { invoke } from './invoke.ts'
import { invocationOf } from './registry.ts'
import { addBody } from './request-body.ts'
import { checkHeader, expandFields, expandHeaders } from './request-fields.ts'
import type { StepState } from './step-state.ts'
import { expandUrl, resolveUrl } from './url.ts'

interface BuiltRequest {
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
