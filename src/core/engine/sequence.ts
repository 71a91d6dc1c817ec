import { hasCode } from '../errors.ts'
import { toArray } from '../json/value.ts'
import {
  type Branch,
  enclosing,
  excludedByTags,
  type Plan,
  sequenceOf,
  type Step,
  stepsIn,
  type Substeps,
  withEarlierSteps,
} from '../plan.ts'
import { transcript } from '../report/exchange.ts'
import type { Failure } from '../report/failure.ts'
import { sanitizeOutput } from '../report/render.ts'
import { continueFirstLine, quote } from '../wording.ts'
import { Branches, type FailedStep } from './branches.ts'
import { EarlyHost, laneOf, lanesBeside, mapConcurrently } from './concurrency.ts'
import { explainErrors, whyUnbound } from './explain.ts'
import type { Session } from './session.ts'
import { type Host, StepRun } from './step-run.ts'
import { runStep, type StepResult } from './step.ts'

type Outcome =
  | { readonly status: 'passed' }
  | { readonly status: 'skipped'; readonly reason: string; readonly blocker?: Step }
  | { readonly status: 'failed'; readonly failures: readonly Failure[] }

interface SequenceOptions {
  /** The steps that a filter skips, each with the reason. */
  readonly filteredOut?: ReadonlyMap<Step, string>
  /** Something failed before this file, so variables that it needs may be unbound. */
  readonly followsFailure?: boolean
  /** Whether the host is going to ask for a step. Only those run ahead of their tests. */
  readonly isSelected?: ((step: Step) => boolean) | undefined
}

/** A step that has run beside others, and has not been reported yet. */
interface EarlyRun {
  outcome: Outcome
  readonly host: EarlyHost
}

/** Where a step is among the steps that may run at the same time as it. */
interface Surroundings {
  /** Those steps, the step itself included. */
  readonly peers: () => readonly Step[]
  /** Branches inside this one may run at the same time. */
  readonly outer?: Branch | undefined
  /** For substeps, their test. */
  readonly owner?: Step | undefined
  /** That of the running test. */
  readonly host: Host
}

/** Runs a file's steps in order and each only once, whichever of them the host asks for, and however often. */
export class Sequence {
  readonly #session: Session
  readonly #steps: readonly Step[]
  readonly #filteredOut: ReadonlyMap<Step, string>
  readonly #isSelected: (step: Step) => boolean
  readonly #branches: Branches
  readonly #outcomes = new Map<Step, Outcome>()
  readonly #early = new Map<Step, EarlyRun>()
  /** The steps that the host has asked for, and so reports itself. */
  readonly #reported = new Set<Step>()
  /** The steps before this index have run, or were not needed. */
  #next = 0
  #queue: Promise<unknown> = Promise.resolve()

  constructor(plan: Plan, session: Session, options: SequenceOptions) {
    const { filteredOut = new Map(), followsFailure, isSelected = () => true } = options
    this.#isSelected = isSelected
    this.#session = session
    this.#steps = stepsIn(plan.root)
    this.#filteredOut = filteredOut
    this.#branches = new Branches(session, followsFailure)
  }

  /** Whether a step that has not been reported yet has lost its connection. */
  get hasEarlyNetworkError(): boolean {
    return [...this.#early.values()].some(({ outcome }) =>
      failuresOf(outcome).some(({ name }) => name === 'NetworkError'),
    )
  }

  /** Runs the earlier steps that this one depends on, if they have not run, and then the step itself. */
  outcomeOf(step: Step, host: Host): Promise<Outcome> {
    return this.#enqueue(async () => {
      const branches = enclosing(step.branch)
      const index = this.#steps.indexOf(step, this.#next)
      // The last steps of a group may have been skipped without us, or not selected.
      const leaks = await this.#branches.release(
        (branch) => !branches.includes(branch) && !this.#awaitsCleanup(branch),
      )
      const start = this.#next
      const isNeeded = (each: Step): boolean => each === step || this.#isSelected(each)
      const around = { host, peers: () => withEarlierSteps(this.#steps.slice(start), isNeeded) }
      for (const earlier of this.#steps.slice(start, Math.max(index, 0))) {
        if (branches.includes(earlier.branch))
          this.#outcomes.set(earlier, await this.#runAmong(around, earlier, withoutSnapshots(host)))
      }
      this.#next = Math.max(this.#next, index + 1)
      this.#reported.add(step)
      this.#branches.select(step)

      const own = this.#outcomes.get(step) ?? (await this.#runAmong(around, step))
      leaks.push(...(await this.#branches.release((branch) => this.#hasEnded(branch))))
      const outcome = withFailures(own, leaks)
      this.#outcomes.set(step, outcome)
      return this.#withUnreportedCause(outcome, step)
    })
  }

  /** Among `steps`, runs the cleanup steps that a filter left out of the branches that ran. Returns their failures. */
  cleanUp(host: Host, steps = this.#steps): Promise<Failure[]> {
    return this.#enqueue(async () => {
      const failures: Failure[] = []
      for (const step of steps.filter((each) => !this.#outcomes.has(each))) {
        const outcome =
          step.isCleanup && this.#branches.stateOf(sequenceOf(step)).isSelected
            ? await this.#runOrReplay(step, step, { ...host, matchSnapshot: () => undefined })
            : this.#skip(step, 'it was not selected')
        this.#outcomes.set(step, outcome)
        failures.push(...failuresOf(outcome, `The cleanup step ${quote(step.title)} failed.`))
      }
      return failures
    })
  }

  /** Releases what the steps left open, and closes the file's connections. Returns the failures on the way. */
  close(): Promise<Failure[]> {
    return this.#enqueue(() => this.#branches.release(() => true).finally(() => this.#session.client.close()))
  }

  /** Adds the failure of an earlier step that was not selected, if it stopped this one or may have made it fail. */
  #withUnreportedCause(outcome: Outcome, step: Step): Outcome {
    if (outcome.status === 'passed') return outcome
    const isSkipped = outcome.status === 'skipped'
    const first = this.#branches.failureBefore(step)?.step
    const cause = isSkipped ? (outcome.blocker ?? (step.mayBePassedOver && first)) : first
    if (!cause || this.#reported.has(cause)) return outcome
    // Nobody else is going to report that failure, so a skip would leave the run green.
    const heading = `The earlier step ${quote(cause.title)} failed${isSkipped ? ', so this test could not run' : ' too'}.`
    return withFailures(outcome, failuresOf(this.#outcomes.get(cause), heading))
  }

  #enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work)
    this.#queue = result.catch(() => undefined)
    return result
  }

  /** Runs a step, together with those that run at the same time as it, and reports it to `host`. */
  async #runAmong(around: Surroundings, step: Step, host = around.host): Promise<Outcome> {
    if (!this.#early.has(step) && laneOf(step, around.outer)) await this.#runLanes(around, step)
    return this.#runOrReplay(step, around.owner ?? step, host)
  }

  async #runLanes({ peers, outer, owner, host }: Surroundings, first: Step): Promise<void> {
    const waiting = peers().filter((step) => !this.#early.has(step) && !this.#outcomes.has(step))
    const lanes = lanesBeside(first, waiting, outer)
    const { parent, pool } = laneOf(first, outer) ?? {}
    const jar = this.#branches.jarOf(parent)
    await mapConcurrently(lanes, pool?.size ?? 1, async ([lane, steps]) => {
      this.#branches.stateOf(lane).jar ??= jar.fork()
      for (const step of steps) {
        if (this.#early.has(step)) continue
        this.#branches.select(step)
        if (laneOf(step, lane)) await this.#runLanes({ peers: () => steps, outer: lane, owner, host }, step)
        else {
          const early = new EarlyHost(step, host)
          this.#early.set(step, { host: early, outcome: await this.#run(step, owner ?? step, early) })
        }
      }
      // Otherwise every row's connections would be open at once.
      const leaks = await this.#branches.release(
        (branch) => enclosing(branch).includes(lane) && !this.#awaitsCleanup(branch),
      )
      const last = this.#early.get(steps.at(-1) ?? first)
      if (last) last.outcome = withFailures(last.outcome, leaks)
    })
    // Later steps get the cookies that they would have got from one branch after another.
    for (const [lane] of lanes) jar.merge(this.#branches.jarOf(lane))
  }

  #runOrReplay(step: Step, owner: Step, host: Host): Outcome | Promise<Outcome> {
    const early = this.#early.get(step)
    if (!early) return this.#run(step, owner, host)
    this.#early.delete(step)
    const blocked = this.#skipAfter(this.#branches.failureBefore(step, 'failedLate'), step)
    const failures = early.host.replay(blocked ? withoutSnapshots(host) : host)
    if (failures.length > 0)
      this.#branches.stateOf(step.branch).failedLate ??= { title: step.title, step: owner }
    return blocked ?? withFailures(early.outcome, failures)
  }

  /** `owner` is the test that the step is reported as. It differs only for a substep. */
  async #run(step: Step, owner: Step, host: Host): Promise<Outcome> {
    const session = this.#session
    // A substep was not there when the tags were applied. Its test was selected, so only an exclusion can skip it.
    const filtered =
      step === owner ? this.#filteredOut.get(step) : excludedByTags(step, session.settings.tags)
    const reason = step.skip ?? filtered
    if (reason !== undefined) return this.#skip(step, reason)
    const blocked = this.#skipAfter(this.#branches.failureBefore(step), step)
    if (blocked) return blocked

    let run = new StepRun(session, host, session, step.at)
    let outcome: Outcome
    try {
      run = new StepRun(session, host, this.#branches.dataOf(step.branch, run), step.at)
      outcome = step.substeps
        ? await this.#runSubsteps(step.substeps(run), step, owner, host)
        : this.#conclude(step, await runStep(step, run), run)
    } catch (error) {
      outcome = this.#conclude(step, { errors: [{ error, at: step.at }] }, run)
    }

    const hops = [...run.sideHops, ...run.hops]
    const isDebugged = (session.settings.debug || step.isDebugged) && hops.length > 0
    for (const text of isDebugged ? [transcript(hops), ...run.output] : run.output)
      host.print(sanitizeOutput(session.secrets.mask(text)))
    const record = (): void => session.recording?.add(step.title, outcome.status, hops)
    if (host.inOrder && session.recording) host.inOrder(record)
    else record()
    this.#branches.hold(step, run.deferred)
    // The failure of a substep that runs ahead belongs to a later test.
    if (outcome.status === 'failed' && !step.runsAhead) {
      this.#branches.stateOf(step.branch).failed ??= { title: step.title, step: owner }
      this.#branches.stateOf(step.branch).unfinished.push(step)
    }
    return outcome
  }

  async #runSubsteps(substeps: Substeps, step: Step, owner: Step, host: Host): Promise<Outcome> {
    const outcomes: Outcome[] = []
    const failures: Failure[] = []
    for await (const yielded of substeps) {
      const batch = toArray(yielded)
      for (const substep of batch) {
        const earlier = this.#outcomes.get(substep)
        const outcome =
          earlier ?? (await this.#runAmong({ peers: () => batch, outer: step.branch, owner, host }, substep))
        if (substep.runsAhead && !earlier) {
          this.#outcomes.set(substep, outcome)
          continue
        }
        outcomes.push(outcome)
        const isMain = substep.isMain || substep.title === step.title
        failures.push(...failuresOf(outcome, isMain ? undefined : `In ${quote(substep.title)}:`))
      }
    }
    if (failures.length > 0) return { status: 'failed', failures }
    return outcomes.find(({ status }) => status === 'passed') ?? outcomes[0] ?? { status: 'passed' }
  }

  #conclude(step: Step, result: StepResult, run: StepRun): Outcome {
    if (result.skipped !== undefined) return this.#skip(step, result.skipped)
    const [first] = result.errors
    if (!first) return { status: 'passed' }

    const { error } = first
    if (hasCode(error, 'UNBOUND_VARIABLE')) {
      const { variable = '', message } = error
      // The step that would have created the thing to clean up may have failed, or been skipped.
      if (step.isCleanup && run.hops.length === 0 && this.#branches.wasNeverBound(variable, step))
        return this.#skip(step, `there is nothing to clean up. ${message.split('\n')[0]}`)
      if (!run.variables.knowsRootOf(variable))
        error.message = continueFirstLine(
          message,
          whyUnbound(variable, step, this.#steps, (each) => this.#outcomes.get(each)?.status),
        )
    }
    this.#session.failureCount += result.errors.length
    return { status: 'failed', failures: explainErrors(result, step, run) }
  }

  #skip(step: Step, reason: string): Outcome & { status: 'skipped' } {
    this.#branches.stateOf(step.branch).unfinished.push(step)
    return { status: 'skipped', reason }
  }

  #skipAfter(failed: FailedStep | undefined, step: Step): Outcome | undefined {
    if (!failed || step.runsAfterFailure || step.isCleanup) return undefined
    return { ...this.#skip(step, `${quote(failed.title)} failed`), blocker: failed.step }
  }

  /** A branch's steps are consecutive, so it has ended when the next step is outside it. */
  #hasEnded(branch: Branch | undefined): boolean {
    return !enclosing(this.#steps[this.#next]?.branch).includes(branch)
  }

  #awaitsCleanup(branch: Branch | undefined): boolean {
    return this.#steps.some(
      (step) =>
        step.isCleanup &&
        !step.skip &&
        !this.#outcomes.has(step) &&
        !this.#early.has(step) &&
        enclosing(step.branch).includes(branch),
    )
  }
}

/** A snapshot is stored under the running test's name, so the steps before that test must not take theirs. */
function withoutSnapshots(host: Host): Host {
  return { ...host, matchSnapshot: host.matchSnapshot && ((): void => undefined) }
}

function withFailures(outcome: Outcome, more: readonly Failure[]): Outcome {
  return more.length > 0 ? { status: 'failed', failures: [...failuresOf(outcome), ...more] } : outcome
}

function failuresOf(outcome: Outcome | undefined, heading?: string): readonly Failure[] {
  const failures = outcome?.status === 'failed' ? outcome.failures : []
  return heading === undefined
    ? failures
    : failures.map((failure) => ({ ...failure, message: `${heading} ${failure.message}` }))
}
