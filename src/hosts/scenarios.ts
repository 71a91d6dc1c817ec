// A test runner calls the user's `beforeEach` and `afterEach` hooks around every test. But a script's tests are the
// steps of one flow, which a hook that clears the database would break. So we call the hooks around whole scenarios.
import type { ScriptFile, Verdict } from '../core/engine/script-file.ts'
import type { Host } from '../core/engine/step-run.ts'
import { type Branch, enclosing, type Plan, type Pool, sequenceOf, type Step, stepsIn } from '../core/plan.ts'
import { withDeadline } from '../core/time.ts'

/** Runs `work` in the async context that an `aroundEach` hook has set up. */
type InContext = <Result>(work: () => Result) => Result

/**
 * Runs `body` as the runner would run a test: after the mock resets, and inside the user's per-test hooks. `body` is
 * not called if a hook before it fails. Returns the errors of the hooks.
 */
export type WrapInHooks = (body: (inContext?: InContext) => Promise<void>) => Promise<unknown[]>

type Scenario = readonly Step[]

/**
 * A scenario is the whole script or, if all requests are inside groups or rows, each outermost group or row. Those that
 * run at the same time are one scenario.
 */
function scenariosOf({ root }: Plan): Scenario[] {
  const tests = stepsIn(root)
  const mayCall = (test: Step): boolean => Boolean(test.perform ?? test.substeps)
  if (tests.some((test) => mayCall(test) && !outermostBranch(test))) return [tests]

  // A step outside the groups sends no request. It joins the group before it, or else the first group.
  const byBranch = new Map<Branch | Pool | undefined, Step[]>()
  let branch = tests.map(outermostBranch).find(Boolean)
  for (const test of tests) {
    branch = outermostBranch(test) ?? branch
    const scenario = byBranch.get(branch?.pool ?? branch) ?? []
    byBranch.set(branch?.pool ?? branch, scenario)
    scenario.push(test)
  }
  return [...byBranch.values()]
}

function outermostBranch(test: Step): Branch | undefined {
  return enclosing(sequenceOf(test)).findLast((branch) => branch && !branch.isFile)
}

/** A scenario whose `beforeEach` hooks have run, and whose `afterEach` hooks have not. */
interface OpenScenario {
  readonly scenario: Scenario
  readonly inContext: InContext
  /** Runs the remaining hooks, and returns their errors. */
  readonly leave: () => Promise<unknown[]>
}

/** Runs a script's tests. It enters the hooks at a scenario's first selected test, and leaves them at its last. */
export class ScenarioRunner {
  readonly #file: ScriptFile
  readonly #scenarios: readonly Scenario[]
  readonly #scenarioOf: ReadonlyMap<Step, Scenario>
  /** If the runner retries a test, it gets the same verdict again, and the hooks do not run. */
  readonly #verdicts = new Map<Step, Verdict<unknown>>()
  readonly #ended = new Set<Scenario>()
  #open: OpenScenario | undefined
  #hasStarted = false

  constructor(file: ScriptFile, plan: Plan) {
    this.#file = file
    this.#scenarios = scenariosOf(plan)
    this.#scenarioOf = new Map(this.#scenarios.flatMap((each) => each.map((test) => [test, each] as const)))
  }

  async run(test: Step, host: Host, wrap: WrapInHooks): Promise<Verdict<unknown>> {
    if (this.#file.skipReason(test) !== undefined) return this.#file.run(test, host)
    const verdict = this.#verdicts.get(test) ?? (await this.#runOnce(test, host, wrap))
    this.#verdicts.set(test, verdict)
    return verdict
  }

  /** Ends the open scenario, and returns the hooks' errors. At the end of a file, one is open only if cut short. */
  async leave(host: Host): Promise<unknown[]> {
    const open = this.#open
    if (!open) return []
    this.#open = undefined
    this.#ended.add(open.scenario)
    // Cleanup steps that a test filter left out must also run inside the hooks.
    const own = this.#scenarios.length > 1 ? open.scenario.filter(outermostBranch) : undefined
    await open.inContext(() => this.#file.cleanUp(host, own))
    return open.leave()
  }

  async #runOnce(test: Step, host: Host, wrap: WrapInHooks): Promise<Verdict<unknown>> {
    const scenario = this.#scenarioOf.get(test) ?? []
    const errors = this.#open?.scenario === scenario ? [] : await this.#enter(scenario, host, wrap)
    const open = this.#open
    if (!open) return { status: 'failed', errors }

    const verdict = await open.inContext(() => this.#file.run(test, host))
    if (verdict.status === 'failed') errors.push(...verdict.errors)
    if (scenario.findLast(this.#file.willRun) === test) errors.push(...(await this.leave(host)))
    return errors.length > 0 ? { status: 'failed', errors } : verdict
  }

  async #enter(scenario: Scenario, host: Host, wrap: WrapInHooks): Promise<unknown[]> {
    if (this.#ended.has(scenario))
      throw new Error(
        "callsheet: The test runner returned to a scenario that had already ended. Set hooks: 'step' to allow that.",
      )
    const errors = await this.leave(host)

    // A setup script that several scenarios share runs as a scenario by itself. Otherwise the data that it stores would
    // reach only the first scenario to run, and verdicts would depend on which tests are selected.
    if (!this.#hasStarted && this.#file.sharesSetup(this.#scenarios.length)) {
      const failures = await wrap((inContext = directly) => inContext(() => this.#file.start()))
      if (failures.length > 0) return [...errors, ...failures]
    }
    this.#hasStarted = true

    // `wrap` stays pending from one test to the next, until `leave` lets its body return.
    const failures = await new Promise<unknown[]>((entered, reject) => {
      const wrapped = wrap(
        (inContext = directly) =>
          new Promise((release) => {
            this.#open = { scenario, inContext, leave: () => (release(), wrapped) }
            entered([])
          }),
      )
      wrapped.then(entered, reject)
    })
    return [...errors, ...failures]
  }
}

const directly: InContext = (work) => work()

/** Adds a failure of `work` to `errors`, so that a failing hook does not keep later hooks from cleaning up. */
export async function collectErrors(errors: unknown[], work: () => unknown): Promise<void> {
  try {
    await work()
  } catch (error) {
    errors.push(error)
  }
}

/** Enforces a hook's timeout. Our tests disable the runner's timeout, so a hanging hook would hang the run. */
export async function callWithTimeout(hook: () => unknown, timeout: number): Promise<void> {
  await withDeadline(timeout, `callsheet: A hook did not finish within its timeout of ${timeout} ms.`, hook)
}
