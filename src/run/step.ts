import { check } from '../expression/evaluate.ts'
import { UnboundError } from '../expression/variables.ts'
import { sleep } from '../http/clock.ts'
import { isNode, type Step, type Use } from '../script/plan.ts'
import { positioned } from '../source/errors.ts'
import type { Node } from '../source/tree.ts'
import { counted } from '../source/wording.ts'
import { bind } from './bind.ts'
import { makeCall } from './call.ts'
import { checkContract } from './contract.ts'
import { hintsFor } from './hints.ts'
import { type Fault, faultsOf, invoke, tryCheck } from './invoke.ts'
import { type Invocation, invocationOf, type Table } from './registry.ts'
import type { StepState } from './step-state.ts'

export interface StepResult {
  readonly skipped?: string
  readonly faults: readonly Fault[]
  readonly isWrongStatus?: boolean
}

/** One step, from `env` to `assert`. It never throws. */
export async function runStep(step: Step, state: StepState): Promise<StepResult> {
  try {
    state.scope.variables.provide('name', () => step.name ?? step.title)
    bind(step.env, state.scope)
    const unmet = step.conditions.find((condition) => !holds(condition, state))
    if (unmet)
      return {
        skipped: `"if" is false${unmet.value === false ? '' : `: ${String(unmet.value)}`}`,
        faults: [],
      }
    const reason = step.skipIf && (await invoke(invocationOf(step.skipIf), state))
    if (reason !== undefined) return { skipped: reason, faults: [] }
    for (const invocation of resolveAll(step.preconditions, state.session.registry.assertions)) {
      const faults = await tryCheck(invocation, state)
      if (faults.length > 0) return { faults }
    }
  } catch (error) {
    return { faults: faultsOf(error, step.at) }
  }

  const { attempts = 1, interval = 0 } = step.retry ?? {}
  state.isRetried = attempts > 1
  for (let attempt = 1; ; attempt++) {
    const result = await callAndCheck(step, state)
    // A request that could not even be built will be no better next time.
    const isFinal = result.faults.length === 0 || state.hops.length === 0 || state.host.signal?.aborted
    if (attempt === attempts && attempts > 1)
      state.notes.add(`This is the last of ${counted(attempts, 'attempt')}, ${interval} ms apart.`)
    if (isFinal || attempt === attempts) return result
    state.startAgain()
    await sleep(interval)
  }
}

async function callAndCheck(step: Step, state: StepState): Promise<StepResult> {
  const { registry } = state.session
  try {
    if (step.call) await makeCall(step.call, state)
  } catch (error) {
    // With no response they fail, and so unbind what an earlier call left under the same names.
    if (state.hops.length > 0) await runAll(step.binders, registry.binders, state)
    return { faults: faultsOf(error, step.at) }
  }

  // Binders run even when the status is wrong, so that clean-up has its ids.
  const unbound = await runAll(step.binders, registry.binders, state)
  const wrongStatus = await runAll(step.status, registry.assertions, state)
  if (wrongStatus.length > 0) {
    for (const hint of hintsFor(step, state.scope.variables)) state.notes.add(hint)
    return { faults: wrongStatus, isWrongStatus: true }
  }
  const breaches = step.call ? checkContract(step.call, state) : []
  const failed = await runAll(step.assertions, registry.assertions, state)
  const isEcho = ({ error }: Fault): boolean => unbound.length > 0 && error instanceof UnboundError
  const faults = [...breaches, ...unbound, ...failed.filter((fault) => !isEcho(fault))]
  return { faults: faults.length > 0 ? faults : await runAll(step.afterwards ?? [], registry.binders, state) }
}

function holds({ value, at }: Node, { scope }: StepState): boolean {
  return typeof value === 'string' ? positioned(at, () => check(value, scope).holds) : value === true
}

function resolveAll(uses: readonly Use[], table: Table<void>): Invocation<void>[] {
  const invocations: Invocation<void>[] = []
  for (const use of uses) invocations.push(...(isNode(use) ? table.resolve(use) : [invocationOf(use)]))
  return invocations
}

async function runAll(uses: readonly Use[], table: Table<void>, state: StepState): Promise<Fault[]> {
  const faults: Fault[] = []
  for (const invocation of resolveAll(uses, table)) faults.push(...(await tryCheck(invocation, state)))
  return faults
}
