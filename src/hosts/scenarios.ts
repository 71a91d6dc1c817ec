// A runner calls the repo's `beforeEach` and `afterEach` hooks around every test. A script's tests are the steps of
// one flow, so a hook that clears the database would fall in the middle of it. We call the hooks around scenarios.
import { Deadline } from '../http/deadline.ts'
import type { Host } from '../run/step-state.ts'
import { enclosing, type Lane, type Plan, sequenceOf, type Test, testsIn } from '../script/plan.ts'
import type { ScriptFile, Verdict } from './script-file.ts'

/** Runs `work` in the async context that an `aroundEach` hook has set up. */
export type InContext = <Result>(work: () => Result) => Result

/**
 * Runs `body` inside the repo's per-test hooks and after the runner's mock resets, as the runner would run a test.
 * `body` is not called if a hook before it fails. Gives the errors of the hooks.
 */
export type WrapInHooks = (body: (inContext?: InContext) => Promise<void>) => Promise<unknown[]>

type Scenario = readonly Test[]

/** The whole file or, if all its calls are in groups or rows, each outermost one. */
export function scenariosOf({ root }: Plan): Scenario[] {
  const tests = testsIn(root)
  const mayCall = (test: Test): boolean => test.kind === 'late' || test.call !== undefined
  if (tests.some((test) => mayCall(test) && !outermostLane(test))) return [tests]

  // A step between the groups makes no call, and goes with the group before it, or else the first.
  const byLane = new Map<Lane | undefined, Test[]>()
  let lane = tests.map(outermostLane).find(Boolean)
  for (const test of tests) {
    lane = outermostLane(test) ?? lane
    const scenario = byLane.get(lane) ?? []
    byLane.set(lane, scenario)
    scenario.push(test)
  }
  return [...byLane.values()]
}

function outermostLane(test: Test): Lane | undefined {
  return enclosing(sequenceOf(test)).findLast((lane) => lane && !lane.isFile)
}

/** A scenario whose `beforeEach` hooks have run, and whose `afterEach` hooks have not. */
interface OpenScenario {
  readonly scenario: Scenario
  readonly inContext: InContext
  /** Runs the remaining hooks, and gives their errors. */
  readonly leave: () => Promise<unknown[]>
}

/** Runs one file's tests, entering the hooks at the first selected test of a scenario and leaving them at the last. */
export class ScenarioRunner {
  readonly #file: ScriptFile
  readonly #scenarios: readonly Scenario[]
  readonly #scenarioOf: ReadonlyMap<Test, Scenario>
  readonly #isSelected: (test: Test) => boolean
  /** A runner that retries a test gets the same verdict, without the hooks. */
  readonly #verdicts = new Map<Test, Verdict<unknown>>()
  readonly #ended = new Set<Scenario>()
  #open: OpenScenario | undefined
  #hasStarted = false

  constructor(file: ScriptFile, plan: Plan, isSelected: (test: Test) => boolean) {
    this.#file = file
    this.#scenarios = scenariosOf(plan)
    this.#scenarioOf = new Map(this.#scenarios.flatMap((each) => each.map((test) => [test, each] as const)))
    this.#isSelected = (test) => isSelected(test) && file.skipReason(test) === undefined
  }

  async run(test: Test, host: Host, wrap: WrapInHooks): Promise<Verdict<unknown>> {
    if (this.#file.skipReason(test) !== undefined) return this.#file.run(test, host)
    const verdict = this.#verdicts.get(test) ?? (await this.#runOnce(test, host, wrap))
    this.#verdicts.set(test, verdict)
    return verdict
  }

  /** Ends the open scenario, which at the end of the file is one that was cut short. Gives the hooks' errors. */
  async leave(host: Host): Promise<unknown[]> {
    const open = this.#open
    if (!open) return []
    this.#open = undefined
    this.#ended.add(open.scenario)
    // The clean-up that a filter left out belongs inside the hooks too.
    const own = this.#scenarios.length > 1 ? open.scenario.filter(outermostLane) : undefined
    await open.inContext(() => this.#file.cleanUp(host, own))
    return open.leave()
  }

  async #runOnce(test: Test, host: Host, wrap: WrapInHooks): Promise<Verdict<unknown>> {
    const scenario = this.#scenarioOf.get(test) ?? []
    const errors = this.#open?.scenario === scenario ? [] : await this.#enter(scenario, host, wrap)
    const open = this.#open
    if (!open) return { status: 'failed', errors }

    const verdict = await open.inContext(() => this.#file.run(test, host))
    if (verdict.status === 'failed') errors.push(...verdict.errors)
    if (scenario.findLast(this.#isSelected) === test) errors.push(...(await this.leave(host)))
    return errors.length > 0 ? { status: 'failed', errors } : verdict
  }

  async #enter(scenario: Scenario, host: Host, wrap: WrapInHooks): Promise<unknown[]> {
    if (this.#ended.has(scenario))
      throw new Error(
        "callsheet: The runner came back to a scenario that had ended. Set hooks: 'step' to go on.",
      )
    const errors = await this.leave(host)

    // A setup that several scenarios share is one of its own. Otherwise what it stored would reach only the first
    // scenario to run, and a verdict would depend on the selection.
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

/** A hook that fails must not keep the later ones from cleaning up. */
export async function collectErrors(errors: unknown[], work: () => unknown): Promise<void> {
  try {
    await work()
  } catch (error) {
    errors.push(error)
  }
}

/** Our tests have no timeout of the runner's, so a hook that hangs would hang the run. */
export async function callInTime(hook: () => unknown, timeout: number): Promise<void> {
  const deadline = new Deadline(
    timeout,
    `callsheet: A hook did not finish within its timeout of ${timeout} ms.`,
  )
  await deadline.race(async () => hook()).finally(() => deadline.end())
}
