import { expectThat } from '../report/expectations.ts'
import type { Call } from '../script/plan.ts'
import { headOf } from '../source/tree.ts'
import type { Fault } from './invoke.ts'
import type { StepState } from './step-state.ts'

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
