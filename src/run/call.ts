import type { Variables } from '../expression/variables.ts'
import { bodyValue, readableResponse } from '../http/body.ts'
import { headerNames } from '../http/headers.ts'
import type { HttpRequest, HttpResponse } from '../http/messages.ts'
import { expectThat } from '../report/expectations.ts'
import { CALL_VARIABLES } from '../script/known-variables.ts'
import type { Call } from '../script/plan.ts'
import { withPosition } from '../source/errors.ts'
import type { Json } from '../source/json.ts'
import { headOf } from '../source/tree.ts'
import type { Fault } from './invoke.ts'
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
      jar: call.usesCookies ? session.jar : undefined,
      locationOrigin: session.settings.rewriteLocation ? new URL(String(baseUrl)).origin : undefined,
    })
  } catch (error) {
    throw withPosition(error, headOf(call.url))
  } finally {
    describeCall(request, state.response, scope.variables)
  }
}

/** Each response from the origin that was called is held to the contract, redirects too. */
export function checkContract(call: Call, { session, scope, hops, host }: StepState): Fault[] {
  const { findBreach } = session
  if (!findBreach || !call.isUnderContract) return []
  const baseUrl = String(scope.variables.get('baseUrl'))
  const basePath = URL.canParse(baseUrl) ? new URL(baseUrl).pathname : ''
  const [origin] = hops.map(({ request }) => new URL(request.url).origin)
  return hops.flatMap(({ request, response }) => {
    try {
      const breach =
        response && new URL(request.url).origin === origin
          ? findBreach(request, response, basePath)
          : undefined
      expectThat(host.expect, breach === undefined, () => breach ?? '')
      return []
    } catch (error) {
      return [{ error, at: headOf(call.url) }]
    }
  })
}

/** Without a response they become unbound, so that the previous call's cannot be checked by mistake. */
function describeCall(request: HttpRequest, response: HttpResponse | undefined, variables: Variables): void {
  const values: Record<(typeof CALL_VARIABLES)[number], (response: HttpResponse) => Json> = {
    responseStatus: ({ status }) => status,
    responseBody: bodyValue,
    responseHeaders: ({ headers }) =>
      Object.fromEntries(headerNames(headers).map((name) => [name, headers.get(name) ?? ''])),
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
