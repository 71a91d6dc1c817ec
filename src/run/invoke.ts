import { Deadline } from '../http/deadline.ts'
import { isMismatch } from '../report/expectations.ts'
import { asAssertion } from '../script/compose.ts'
import { ScriptError, withPosition } from '../source/errors.ts'
import type { Position } from '../source/position.ts'
import { propertyOf } from '../source/reflect.ts'
import { type Node, nodeAt } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import { createContext, type Expansion } from './context.ts'
import type { Invocation } from './registry.ts'
import type { StepState } from './step-state.ts'
import { placeOf } from './validate.ts'

/** What a handler threw, and where in the script it belongs. */
export interface Fault {
  readonly error: unknown
  readonly at: Position
}

/** Carries a handler's faults out through the step. */
class Faults extends Error {
  readonly faults: readonly Fault[]

  constructor(faults: readonly Fault[]) {
    super('A handler failed.')
    this.faults = faults
  }
}

export function faultsOf(error: unknown, fallback: Position): readonly Fault[] {
  return error instanceof Faults ? error.faults : [{ error, at: fallback }]
}

/** Room for a handler that makes two requests of its own, whose deadlines explain more than this one. */
const TIMEOUTS_PER_HANDLER = 2.5

export async function invoke<Result>(
  invocation: Invocation<Result>,
  state: StepState,
  expansion: Expansion = { scope: state.scope, unbound: 'keep' },
): Promise<Result> {
  const { definition, argument } = invocation
  const context = createContext(invocation, state, expansion, (path) =>
    attempt(nodeAt(argument, path), state),
  )
  try {
    const result = definition.run(definition.view(argument.value), context)
    return isPromise(result) ? await inTime(result, definition.name, state) : result
  } catch (thrown) {
    if (thrown instanceof Faults) throw thrown
    const inner = propertyOf(thrown, 'name') === 'AggregateError' && propertyOf(thrown, 'errors')
    const errors: unknown[] = Array.isArray(inner) && inner.length > 0 ? inner : [thrown]
    throw new Faults(errors.map((error) => ({ error, at: placeOf(error, invocation) })))
  }
}

/** Runs an assertion or a binder. One that returns `false` meant to fail, and must not pass for want of a throw. */
export async function tryCheck(invocation: Invocation<void>, state: StepState): Promise<readonly Fault[]> {
  try {
    const result: unknown = await invoke(invocation, state)
    if (result !== false) return []
  } catch (error) {
    return faultsOf(error, invocation.argument.at)
  }
  const error = new ScriptError(
    `${quote(invocation.definition.name)} returned false. To say why, it can throw or use context.expect.`,
  )
  return [{ error, at: placeOf(error, invocation) }]
}

async function attempt(item: Node, state: StepState): Promise<Error[]> {
  const faults: Fault[] = []
  state.nesting++
  try {
    for (const invocation of state.session.registry.assertions.resolve(asAssertion(item))) {
      faults.push(...(await tryCheck(invocation, state)))
    }
  } finally {
    state.nesting--
  }
  const errors = faults.filter(({ error }) => !isMismatch(error))
  if (errors.length > 0) throw new Faults(errors)
  // The place is fixed now, since the handler that asked may throw these on as its own.
  return faults.map(({ error, at }) => withPosition(error, at))
}

function isPromise<Result>(value: Result | Promise<Result>): value is Promise<Result> {
  return typeof propertyOf(value, 'then') === 'function'
}

/** The host's own timeout is off, so a handler that never settles must be stopped here. */
async function inTime<Result>(
  promise: Promise<Result>,
  name: string,
  { session, host }: StepState,
): Promise<Result> {
  // Most are async only because they might read a file, and a timer would cost more than they do.
  if (await isSettled(promise)) return promise
  const limit = Math.ceil(session.settings.timeout * TIMEOUTS_PER_HANDLER)
  const deadline = new Deadline(limit, `${quote(name)} did not finish within ${limit} ms.`, host.signal)
  try {
    return await deadline.race(() => promise)
  } finally {
    deadline.end()
  }
}

function isSettled(promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const yes = (): void => resolve(true)
    promise.then(yes, yes)
    void Promise.resolve(false).then(resolve)
  })
}
