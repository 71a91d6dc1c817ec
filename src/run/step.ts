import { check } from '../expression/evaluate.ts'
import { expand, expandText } from '../expression/expand.ts'
import { UnboundError } from '../expression/variables.ts'
import type { Step } from '../script/plan.ts'
import { positioned, ScriptError } from '../source/errors.ts'
import { headOf, type Node, nodeAt } from '../source/tree.ts'
import { makeCall } from './call.ts'
import { type Fault, faultsOf, invokeCheck } from './invoke.ts'
import type { Table } from './registry.ts'
import type { StepState } from './step-state.ts'

export interface StepResult {
  readonly skipped?: string
  readonly faults: readonly Fault[]
  readonly isWrongStatus?: boolean
}

/** One step, from `env` to `assert`. It never throws. */
export async function runStep(step: Step, state: StepState): Promise<StepResult> {
  const { registry } = state.session
  try {
    state.scope.variables.provide('name', () => step.name ?? step.title)
    bindEnv(step, state)
    const unmet = step.conditions.find((condition) => !holds(condition, state))
    if (unmet)
      return {
        skipped: `"if" is false${unmet.value === false ? '' : `: ${String(unmet.value)}`}`,
        faults: [],
      }
    for (const item of step.preconditions) {
      for (const invocation of registry.assertions.resolve(item)) await invokeCheck(invocation, state)
    }
    if (step.call) await makeCall(step.call, state)
  } catch (error) {
    // With no response they fail, and so unbind what an earlier call left under the same names.
    if (state.hops.length > 0) await runAll(step.binders, registry.binders, state)
    return { faults: faultsOf(error, step.at) }
  }

  // Binders run even when the status is wrong, so that clean-up has its ids.
  const unbound = await runAll(step.binders, registry.binders, state)
  const wrongStatus = await runAll(step.status, registry.assertions, state)
  if (wrongStatus.length > 0) return { faults: wrongStatus, isWrongStatus: true }
  const failed = await runAll(step.assertions, registry.assertions, state)
  const isEcho = ({ error }: Fault): boolean => unbound.length > 0 && error instanceof UnboundError
  return { faults: [...unbound, ...failed.filter((fault) => !isEcho(fault))] }
}

function bindEnv({ env }: Step, { scope }: StepState): void {
  for (const { name, value } of env) {
    try {
      scope.variables.set(expandText(name, scope), expand(value.value, scope))
    } catch (error) {
      scope.variables.delete(name)
      if (error instanceof ScriptError) error.at ??= headOf(nodeAt(value, error.path))
      throw error
    }
  }
}

function holds({ value, at }: Node, { scope }: StepState): boolean {
  return typeof value === 'string' ? positioned(at, () => check(value, scope).holds) : value === true
}

async function runAll(items: readonly Node[], table: Table<void>, state: StepState): Promise<Fault[]> {
  const faults: Fault[] = []
  for (const item of items) {
    for (const invocation of table.resolve(item)) {
      await invokeCheck(invocation, state).catch((error: unknown) => faults.push(...faultsOf(error, item.at)))
    }
  }
  return faults
}
