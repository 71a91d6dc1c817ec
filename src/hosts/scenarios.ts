// A runner calls the repo's `beforeEach` and `afterEach` hooks around every test. A script's tests are the steps of
// one flow, so a hook that clears the database would fall in the middle of it. We call the hooks around scenarios.
import type { ScriptFile, Verdict } from '../core/engine/script-file.ts'
import type { Host } from '../core/engine/step-run.ts'
import { type Branch, enclosing, type Plan, sequenceOf, type Step, stepsIn } from '../core/plan.ts'
import { withDeadline } from '../core/time.ts'

/** Runs `work` in the async context that an `aroundEach` hook has set up. */
type InContext = <Result>(work: () => Result) => Result

/**
 * Runs `body` inside the repo's per-test hooks and after the runner's mock resets, as the runner would run a test.
 * `body` is not called if a hook before it fails. Gives the errors of the hooks.
 */
export type WrapInHooks = (body: (inContext?: InContext) => Promise<void>) => Promise<unknown[]>

type Scenario = readonly Step[]

/** The whole file or, if all its calls are in groups or rows, each outermost one. */
function scenariosOf({ root }: Plan): Scenario[] {
  const tests = stepsIn(root)
  const mayCall = (test: Step): boolean => Boolean(test.perform ?? test.substeps)
  if (tests.some((test) => mayCall(test) && !outermostBranch(test))) return [tests]

  // A step between the groups makes no call, and goes with the group before it, or else the first.
  const byBranch = new Map<Branch | undefined, Step[]>()
  let branch = tests.map(outermostBranch).find(Boolean)
  for (const test of tests) {
    branch = outermostBranch(test) ?? branch
    const scenario = byBranch.get(branch) ?? []
    byBranch.set(branch, scenario)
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
  /** Runs the remaining hooks, and gives their errors. */
  readonly leave: () => Promise<unknown[]>
}

/** Runs one file's tests, entering the hooks at the first selected test of a scenario and leaving them at the last. */
export class ScenarioRunner {
  readonly #file: ScriptFile
  readonly #scenarios: readonly Scenario[]
  readonly #scenarioOf: ReadonlyMap<Step, Scenario>
  readonly #isSelected: (test: Step) => boolean
  /** A runner that retries a test gets the same verdict, without the hooks. */
  readonly #verdicts = new Map<Step, Verdict<unknown>>()
  readonly #ended = new Set<Scenario>()
  #open: OpenScenario | undefined
  #hasStarted = false

  constructor(file: ScriptFile, plan: Plan, isSelected: (test: Step) => boolean) {
    this.#file = file
    this.#scenarios = scenariosOf(plan)
    this.#scenarioOf = new Map(this.#scenarios.flatMap((each) => each.map((test) => [test, each] as const)))
    this.#isSelected = (test) => isSelected(test) && file.skipReason(test) === undefined
  }

  async run(test: Step, host: Host, wrap: WrapInHooks): Promise<Verdict<unknown>> {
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
  await withDeadline(timeout, `callsheet: A hook did not finish within its timeout of ${timeout} ms.`, hook)
}
