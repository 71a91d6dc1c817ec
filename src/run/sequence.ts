import { UnboundError } from '../expression/variables.ts'
import { transcript } from '../report/exchange.ts'
import type { Failure } from '../report/failure.ts'
import { defuse } from '../report/render.ts'
import {
  enclosing,
  type Lane,
  type LateTest,
  type Plan,
  sequenceOf,
  type Step,
  type Test,
  testsIn,
} from '../script/plan.ts'
import { skippedByTags } from '../script/tags.ts'
import { quote } from '../source/wording.ts'
import { explainFaults } from './explain.ts'
import { Lanes } from './lanes.ts'
import { findSecretsInPlan } from './plan-secrets.ts'
import { runtimeOf } from './runtime.ts'
import type { Session } from './session.ts'
import { type Host, StepState } from './step-state.ts'
import { runStep, type StepResult } from './step.ts'
import { validatePlan } from './validate.ts'

type Outcome =
  | { readonly status: 'passed' }
  | { readonly status: 'skipped'; readonly reason: string; readonly blocker?: Test }
  | { readonly status: 'failed'; readonly failures: readonly Failure[] }

interface Start {
  /** The tests that a filter skips, with its reasons. */
  readonly filteredOut?: ReadonlyMap<Test, string>
  /** Whether something that failed before this file may have left its variables unbound. */
  readonly startsWithGaps?: boolean
}

/** Runs a file's tests in order and each once, whichever of them the host asks for and however often. */
export class Sequence {
  readonly #session: Session
  readonly #tests: readonly Test[]
  readonly #lanes: Lanes
  readonly #skips: Map<Test, string>
  readonly #outcomes = new Map<Test, Outcome>()
  /** The tests that the host reports itself. */
  readonly #asked = new Set<Test>()
  /** The lanes that those are in. */
  readonly #entered = new Set<Lane | undefined>()
  /** The tests before this one have run, or were not needed. */
  #next = 0
  #queue: Promise<unknown> = Promise.resolve()

  constructor(plan: Plan, session: Session, { filteredOut = new Map(), startsWithGaps = false }: Start) {
    this.#session = session
    this.#tests = testsIn(plan.root)
    this.#lanes = new Lanes(session.scope)
    this.#skips = new Map(filteredOut)
    if (startsWithGaps) this.#lanes.skip(undefined)
  }

  /** Runs the earlier steps of the test's sequence that have not run, and then the test. */
  outcomeOf(test: Test, host: Host): Promise<Outcome> {
    return this.#enqueue(async () => {
      const lanes = enclosing(test.lane)
      const index = this.#tests.indexOf(test, this.#next)
      // A snapshot is stored under the name of the running test, so the steps before it leave theirs alone.
      const quietHost = { ...host, matchSnapshot: host.matchSnapshot && ((): void => undefined) }
      for (const earlier of this.#tests.slice(this.#next, Math.max(index, 0))) {
        if (lanes.includes(earlier.lane))
          this.#outcomes.set(earlier, await this.#run(earlier, earlier, quietHost))
      }
      this.#next = Math.max(this.#next, index + 1)
      this.#asked.add(test)
      for (const lane of lanes) this.#entered.add(lane)

      const outcome = this.#outcomes.get(test) ?? (await this.#run(test, test, host))
      this.#outcomes.set(test, outcome)
      const blocker = outcome.status === 'skipped' ? outcome.blocker : undefined
      // A skip would leave the run green, since nobody else is going to report the failure.
      if (!blocker || this.#asked.has(blocker)) return outcome
      const heading = `The earlier step ${quote(blocker.title)} failed, so this test could not run.`
      return { status: 'failed', failures: prefixed(heading, this.#outcomes.get(blocker)) }
    })
  }

  /** Among `tests`, runs the clean-up steps that a filter left out of the sequences that ran. Gives their failures. */
  finish(host: Host, tests = this.#tests): Promise<Failure[]> {
    return this.#enqueue(async () => {
      const failures: Failure[] = []
      for (const test of tests.filter((each) => !this.#outcomes.has(each))) {
        const isDue = test.isCleanup && this.#entered.has(sequenceOf(test))
        const outcome = isDue
          ? await this.#run(test, test, { ...host, matchSnapshot: () => undefined })
          : this.#skip(test, 'it was not selected')
        this.#outcomes.set(test, outcome)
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
    const skip = test.skip ?? this.#skips.get(test)
    if (skip !== undefined) return this.#skip(test, skip)
    const blocker = this.#lanes.blockerOf(test.lane)
    if (blocker && !test.isConditional && !test.isCleanup) {
      return { status: 'skipped', reason: `${quote(blocker.title)} failed`, blocker: blocker.test }
    }

    let state = new StepState(this.#session, this.#session.scope, host, test.at)
    let outcome: Outcome
    try {
      state = new StepState(this.#session, this.#lanes.scopeOf(test.lane), host, test.at)
      outcome =
        test.kind === 'step' ? await this.#runStep(test, state) : await this.#runLate(test, owner, state)
    } catch (error) {
      outcome = this.#conclude(test, { faults: [{ error, at: test.at }] }, state)
    }
    this.#session.recording?.add(test.title, outcome.status, [...state.sideHops, ...state.hops])
    if (outcome.status === 'failed') this.#lanes.fail(test.lane, { title: test.title, test: owner })
    return outcome
  }

  async #runStep(step: Step, state: StepState): Promise<Outcome> {
    const result = await runStep(step, state)
    const { settings, secrets } = this.#session
    const hops = [...state.sideHops, ...state.hops]
    const debugged = (settings.debug || step.call?.isDebugged) && hops.length > 0 ? [transcript(hops)] : []
    for (const text of [...debugged, ...state.printouts]) state.host.print(defuse(secrets.mask(text)))
    return this.#conclude(step, result, state)
  }

  #conclude(test: Test, result: StepResult, state: StepState): Outcome {
    if (result.skipped !== undefined) return this.#skip(test, result.skipped)
    const [first] = result.faults
    if (!first) return { status: 'passed' }
    const mayHaveNothingToClean = test.isCleanup && state.hops.length === 0 && this.#lanes.hasGaps(test.lane)
    if (mayHaveNothingToClean && first.error instanceof UnboundError) {
      return this.#skip(test, `there is nothing to clean up. ${first.error.message.split('\n')[0]}`)
    }
    this.#session.failureCount += result.faults.length
    return { status: 'failed', failures: explainFaults(result, test, state) }
  }

  async #runLate(test: LateTest, owner: Test, state: StepState): Promise<Outcome> {
    const { registry, secrets, settings } = this.#session
    const plan = await test.plan(runtimeOf(state))
    findSecretsInPlan(plan, secrets, settings.secrets)
    validatePlan(plan, registry)
    const tests = testsIn(plan.root)
    for (const [inner, reason] of skippedByTags(
      tests,
      settings.tags.filter((tag) => tag.startsWith('!')),
    ))
      this.#skips.set(inner, reason)

    const outcomes: Outcome[] = []
    const failures: Failure[] = []
    for (const inner of tests) {
      const outcome = await this.#run(inner, owner, state.host)
      outcomes.push(outcome)
      failures.push(
        ...prefixed(inner.title === test.title ? undefined : `In ${quote(inner.title)}:`, outcome),
      )
    }
    if (failures.length > 0) return { status: 'failed', failures }
    return outcomes.find(({ status }) => status === 'passed') ?? outcomes[0] ?? { status: 'passed' }
  }

  #skip(test: Test, reason: string): Outcome {
    this.#lanes.skip(test.lane)
    return { status: 'skipped', reason }
  }
}

function prefixed(heading: string | undefined, outcome: Outcome | undefined): readonly Failure[] {
  const failures = outcome?.status === 'failed' ? outcome.failures : []
  return heading === undefined
    ? failures
    : failures.map((failure) => ({ ...failure, message: `${heading}\n\n${failure.message}` }))
}
