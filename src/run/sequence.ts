import { UnboundError } from '../expression/variables.ts'
import { transcript } from '../report/exchange.ts'
import type { Failure } from '../report/failure.ts'
import { defuse } from '../report/render.ts'
import { type LateTest, type Plan, type Runtime, type Step, type Test, testsIn } from '../script/plan.ts'
import { checkScriptSize } from '../source/files.ts'
import { isUrl, type SourceFile } from '../source/position.ts'
import type { Node } from '../source/tree.ts'
import { withPosition } from '../source/errors.ts'
import { quote } from '../source/wording.ts'
import { explainFaults } from './explain.ts'
import { findSecretsInPlan } from './plan-secrets.ts'
import { locateResource, readResource, requireTrust } from './resources.ts'
import type { Session } from './session.ts'
import { runStep } from './step.ts'
import { type Host, StepState } from './step-state.ts'
import { validatePlan } from './validate.ts'

export type Outcome =
  | { readonly status: 'passed' }
  | { readonly status: 'skipped'; readonly reason: string; readonly blocker?: Test }
  | { readonly status: 'failed'; readonly failures: readonly Failure[] }

/** Runs a file's tests in order and each once, whichever of them the host asks for and however often. */
export class Sequence {
  readonly #session: Session
  readonly #tests: readonly Test[]
  readonly #outcomes = new Map<Test, Outcome>()
  /** The tests that the host reports itself. */
  readonly #asked = new Set<Test>()
  #queue: Promise<unknown> = Promise.resolve()
  /** The first test that failed, and the test of the plan that it is or belongs to. */
  #failed: { readonly title: string; readonly test: Test } | undefined
  #hasGaps = false

  constructor(plan: Plan, session: Session) {
    this.#session = session
    this.#tests = testsIn(plan.root)
  }

  /** Runs the earlier tests that have not run, and then this one. */
  outcomeOf(test: Test, host: Host): Promise<Outcome> {
    return this.#enqueue(async () => {
      this.#asked.add(test)
      let outcome = this.#outcomes.get(test)
      while (!outcome) {
        const next = this.#tests[this.#outcomes.size] ?? test
        this.#outcomes.set(next, await this.#run(next, next, host))
        outcome = this.#outcomes.get(test)
      }
      const blocker = outcome.status === 'skipped' ? outcome.blocker : undefined
      // A skip would leave the run green, since nobody else is going to report the failure.
      return blocker && !this.#asked.has(blocker) ? this.#blockedBy(blocker) : outcome
    })
  }

  /** Runs the clean-up steps that a filter left out, if anything ran, and gives the failures that no test reported. */
  finish(host: Host): Promise<Failure[]> {
    return this.#enqueue(async () => {
      const rest = this.#outcomes.size === 0 ? [] : this.#tests.slice(this.#outcomes.size)
      const failures: Failure[] = []
      for (const test of rest) {
        const outcome = test.isCleanup ? await this.#run(test, test, host) : this.#skip('it was not selected')
        this.#outcomes.set(test, outcome)
        if (outcome.status === 'failed')
          failures.push(...prefixed(`The clean-up ${quote(test.title)} failed.`, outcome))
      }
      return failures
    })
  }

  #enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work)
    this.#queue = result.catch(() => undefined)
    return result
  }

  async #run(test: Test, owner: Test, host: Host): Promise<Outcome> {
    if (test.skip !== undefined) return this.#skip(test.skip)
    if (this.#failed && !test.isConditional && !test.isCleanup) {
      return { status: 'skipped', reason: `${quote(this.#failed.title)} failed`, blocker: this.#failed.test }
    }
    const state = new StepState(this.#session, this.#session.scope, host)
    const outcome =
      test.kind === 'step' ? await this.#runStep(test, state) : await this.#runLate(test, owner, state)
    this.#session.recording?.add(test.title, outcome.status, [...state.sideHops, ...state.hops])
    if (outcome.status === 'failed') this.#failed ??= { title: test.title, test: owner }
    return outcome
  }

  async #runStep(step: Step, state: StepState): Promise<Outcome> {
    const result = await runStep(step, state)
    const { settings, secrets } = this.#session
    const hops = [...state.sideHops, ...state.hops]
    const debugged = (settings.debug || step.call?.isDebugged) && hops.length > 0 ? [transcript(hops)] : []
    for (const text of [...debugged, ...state.printouts]) state.host.print(defuse(secrets.mask(text)))

    if (result.skipped !== undefined) return this.#skip(result.skipped)
    const [first] = result.faults
    if (!first) return { status: 'passed' }
    const hasNothingToClean = step.isCleanup && state.hops.length === 0 && (this.#failed || this.#hasGaps)
    if (hasNothingToClean && first.error instanceof UnboundError) {
      return this.#skip(`there is nothing to clean up. ${first.error.message.split('\n')[0]}`)
    }
    this.#session.failureCount += result.faults.length
    return { status: 'failed', failures: explainFaults(result, step, state) }
  }

  async #runLate(test: LateTest, owner: Test, state: StepState): Promise<Outcome> {
    let plan: Plan
    try {
      const runtime: Runtime = { loadScript: (reference) => loadScript(reference, state) }
      plan = await test.plan(runtime)
      findSecretsInPlan(plan, this.#session.secrets, this.#session.settings.secrets)
      validatePlan(plan, this.#session.registry)
    } catch (error) {
      this.#session.failureCount++
      return { status: 'failed', failures: explainFaults({ faults: [{ error, at: test.at }] }, test, state) }
    }
    const outcomes: Outcome[] = []
    for (const inner of testsIn(plan.root)) outcomes.push(await this.#run(inner, owner, state.host))
    const failures = outcomes.flatMap((outcome) => (outcome.status === 'failed' ? outcome.failures : []))
    if (failures.length > 0) return { status: 'failed', failures }
    return outcomes.find(({ status }) => status === 'passed') ?? outcomes[0] ?? { status: 'passed' }
  }

  #skip(reason: string): Outcome {
    this.#hasGaps = true
    return { status: 'skipped', reason }
  }

  #blockedBy(blocker: Test): Outcome {
    const heading = `The earlier step ${quote(blocker.title)} failed, so this test could not run.`
    return { status: 'failed', failures: prefixed(heading, this.#outcomes.get(blocker)) }
  }
}

function prefixed(heading: string, outcome: Outcome | undefined): Failure[] {
  const failures = outcome?.status === 'failed' ? outcome.failures : []
  return failures.map((failure) => ({ ...failure, message: `${heading}\n\n${failure.message}` }))
}

async function loadScript(reference: Node, state: StepState): Promise<SourceFile> {
  try {
    const site = state.siteAt(reference.at)
    const location = locateResource(String(reference.value), site)
    if (isUrl(location)) requireTrust(location, state.session)
    const resource = await readResource(location, site)
    checkScriptSize(resource.location, resource.bytes.length)
    return { location: resource.location, text: resource.code(), isPlainUtf8: false }
  } catch (error) {
    throw withPosition(error, reference.at)
  }
}
