import type { Variables } from '../expression/variables.ts'
import { bodyValue, readableResponse } from '../http/body.ts'
import { headerNames, type HttpHeaders } from '../http/headers.ts'
import type { HttpRequest, HttpResponse } from '../http/messages.ts'
import { CALL_VARIABLES } from '../script/known-variables.ts'
import type { Call } from '../script/plan.ts'
import { withPosition } from '../source/errors.ts'
import type { Json, JsonObject } from '../source/json.ts'
import { headOf } from '../source/tree.ts'
import { buildRequest } from './request.ts'
import type { StepState } from './step-state.ts'

/** Builds and sends the step's request, and rebinds the variables that describe the latest call. */
export async function makeCall(call: Call, state: StepState): Promise<void> {
  const { session, scope } = state
  const { request, credentials, timeout } = await buildRequest(call, state)
  const baseUrl = scope.variables.get('baseUrl') ?? request.url
  try {
    state.response = await state.send(request, {
      timeout,
      credentials,
      followRedirects: call.followsRedirects,
      ownHeaders: call.headers.map(({ name }) => name.toLowerCase()),
      jar: call.usesCookies ? session.jar : undefined,
      locationOrigin: session.settings.rewriteLocation ? new URL(String(baseUrl)).origin : undefined,
    })
  } catch (error) {
    throw withPosition(error, headOf(call.url))
  } finally {
    describeCall(request, state.response, scope.variables)
  }
}

/** Without a response they become unbound, so that the previous call's cannot be checked by mistake. */
function describeCall(request: HttpRequest, response: HttpResponse | undefined, variables: Variables): void {
  const values: Record<(typeof CALL_VARIABLES)[number], (response: HttpResponse) => Json> = {
    responseStatus: ({ status }) => status,
    responseBody: bodyValue,
    responseHeaders: ({ headers }) => headerObject(headers),
    responseTime: ({ time }) => time,
    requestBody: (answer) =>
      request.body
        ? bodyValue(readableResponse({ ...answer, headers: request.headers, bytes: request.body }))
        : null,
  }
  for (const name of CALL_VARIABLES) {
    let value: Json | undefined
    variables.delete(name)
    variables.provide(name, () => response && (value ??= values[name](response)))
  }
  variables.provide('status', () => response?.status)
}

/** Its keys are in lower case, but found in any: `responseHeaders.Server == null` must not hold by its spelling. */
function headerObject(headers: HttpHeaders): JsonObject {
  const folded = (target: JsonObject, key: string | symbol): string | symbol =>
    typeof key === 'string' && Object.hasOwn(target, key.toLowerCase()) ? key.toLowerCase() : key
  return new Proxy(Object.fromEntries(headerNames(headers).map((name) => [name, headers.get(name) ?? ''])), {
    get: (target, key) => Reflect.get(target, folded(target, key)),
    getOwnPropertyDescriptor: (target, key) => Reflect.getOwnPropertyDescriptor(target, folded(target, key)),
  })
}
