import { hasCode } from '../errors.ts'
import type { CookieJar } from '../http/cookies.ts'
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
import { type Failure, toFailure } from '../report/failure.ts'
import { sanitizeOutput } from '../report/render.ts'
import { continueFirstLine, quote } from '../wording.ts'
import { EarlyHost, laneOf, lanesBeside, mapConcurrently } from './concurrency.ts'
import { explainErrors, whyUnbound } from './explain.ts'
import type { Session } from './session.ts'
import { type BranchData, type Host, StepRun } from './step-run.ts'
import { runStep, type StepResult } from './step.ts'
import { isRootOf } from './variables.ts'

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

/** For a substep, `step` is the test that it belongs to. */
interface FailedStep {
  readonly title: string
  readonly step: Step
}

/** What has happened in one branch, or in the file's own sequence. */
interface BranchState {
  data?: BranchData
  /** The cookies of a branch that runs beside others. */
  jar?: CookieJar
  /** The first step that failed. */
  failed?: FailedStep
  /** The first step whose snapshot differed when the steps after it had already run. */
  failedLate?: FailedStep
  /** The steps that failed or were skipped. */
  readonly unfinished: Pick<Step, 'binds'>[]
  /** The host has asked for one of its steps. */
  isSelected?: boolean
}

/** A step that has run beside others, and has not been reported yet. */
interface EarlyRun {
  outcome: Outcome
  readonly host: EarlyHost
}

/** Runs a file's steps in order and each only once, whichever of them the host asks for, and however often. */
export class Sequence {
  readonly #session: Session
  readonly #steps: readonly Step[]
  readonly #filteredOut: ReadonlyMap<Step, string>
  readonly #isSelected: (step: Step) => boolean
  readonly #branches = new Map<Branch | undefined, BranchState>()
  readonly #outcomes = new Map<Step, Outcome>()
  readonly #early = new Map<Step, EarlyRun>()
  /** The steps that the host has asked for, and so reports itself. */
  readonly #reported = new Set<Step>()
  #resources: { readonly step: Step; readonly release: () => unknown }[] = []
  /** The steps before this index have run, or were not needed. */
  #next = 0
  #queue: Promise<unknown> = Promise.resolve()

  constructor(plan: Plan, session: Session, options: SequenceOptions) {
    const { filteredOut = new Map(), followsFailure, isSelected = () => true } = options
    this.#isSelected = isSelected
    this.#session = session
    this.#steps = stepsIn(plan.root)
    this.#filteredOut = filteredOut
    this.#branches.set(undefined, { data: session, unfinished: followsFailure ? [{}] : [] })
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
      const leaks = await this.#release(
        (branch) => !branches.includes(branch) && !this.#awaitsCleanup(branch),
      )
      const start = this.#next
      const needed = (): Step[] =>
        withEarlierSteps(this.#steps.slice(start), (each) => each === step || this.#isSelected(each))
      for (const earlier of this.#steps.slice(start, Math.max(index, 0))) {
        if (branches.includes(earlier.branch))
          this.#outcomes.set(
            earlier,
            await this.#runAmong(needed, earlier, undefined, host, { ownHost: withoutSnapshots(host) }),
          )
      }
      this.#next = Math.max(this.#next, index + 1)
      this.#reported.add(step)
      for (const branch of branches) this.#stateOf(branch).isSelected = true

      const own = this.#outcomes.get(step) ?? (await this.#runAmong(needed, step, undefined, host))
      leaks.push(...(await this.#release((branch) => this.#hasEnded(branch))))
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
          step.isCleanup && this.#stateOf(sequenceOf(step)).isSelected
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
    return this.#enqueue(() => this.#release(() => true).finally(() => this.#session.client.close()))
  }

  /** Adds the failure of an earlier step that was not selected, if it stopped this one or may have made it fail. */
  #withUnreportedCause(outcome: Outcome, step: Step): Outcome {
    if (outcome.status === 'passed') return outcome
    const isSkipped = outcome.status === 'skipped'
    const first = this.#statesAround(step).findLast(({ failed }) => failed)?.failed?.step
    const cause = isSkipped ? (outcome.blocker ?? (step.mayBePassedOver && first)) : first
    if (!cause || this.#reported.has(cause)) return outcome
    // Nobody else is going to report that failure, so a skip would leave the run green.
    const heading = `The earlier step ${quote(cause.title)} failed${isSkipped ? ', so this test could not run' : ' too'}.`
    return {
      status: 'failed',
      failures: [...failuresOf(outcome), ...failuresOf(this.#outcomes.get(cause), heading)],
    }
  }

  #enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work)
    this.#queue = result.catch(() => undefined)
    return result
  }

  /** Runs a step, together with those of `peers` that run at the same time as it. `owner` is the test of substeps. */
  async #runAmong(
    peers: () => readonly Step[],
    step: Step,
    owner: Step | undefined,
    host: Host,
    { outer, ownHost = host }: { outer?: Branch | undefined; ownHost?: Host } = {},
  ): Promise<Outcome> {
    if (!this.#early.has(step) && laneOf(step, outer)) await this.#runLanes(step, peers(), outer, owner, host)
    return this.#runOrReplay(step, owner ?? step, ownHost)
  }

  async #runLanes(
    first: Step,
    peers: readonly Step[],
    outer: Branch | undefined,
    owner: Step | undefined,
    host: Host,
  ): Promise<void> {
    const lanes = lanesBeside(
      first,
      peers.filter((step) => !this.#early.has(step) && !this.#outcomes.has(step)),
      outer,
    )
    const jar = this.#jarOf(laneOf(first, outer)?.parent)
    await mapConcurrently(lanes, laneOf(first, outer)?.pool?.size ?? 1, async ([lane, steps]) => {
      this.#stateOf(lane).jar ??= jar.fork()
      for (const step of steps) {
        if (this.#early.has(step)) continue
        for (const branch of enclosing(step.branch)) this.#stateOf(branch).isSelected = true
        if (laneOf(step, lane)) await this.#runLanes(step, steps, lane, owner, host)
        else {
          const early = new EarlyHost(step, host)
          this.#early.set(step, { host: early, outcome: await this.#run(step, owner ?? step, early) })
        }
      }
      // Otherwise every row's connections would be open at once.
      const leaks = await this.#release(
        (branch) => enclosing(branch).includes(lane) && !this.#awaitsCleanup(branch),
      )
      const last = this.#early.get(steps.at(-1) ?? first)
      if (last) last.outcome = withFailures(last.outcome, leaks)
    })
    // Later steps get the cookies that they would have got from one branch after another.
    for (const [lane] of lanes) jar.merge(this.#jarOf(lane))
  }

  #runOrReplay(step: Step, owner: Step, host: Host): Outcome | Promise<Outcome> {
    const early = this.#early.get(step)
    if (!early) return this.#run(step, owner, host)
    this.#early.delete(step)
    const blocked = this.#skipAfter(
      this.#statesAround(step).findLast((state) => state.failedLate)?.failedLate,
      step,
    )
    const failures = early.host.replay(blocked ? withoutSnapshots(host) : host)
    if (failures.length > 0) this.#stateOf(step.branch).failedLate ??= { title: step.title, step: owner }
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
    const blocked = this.#skipAfter(this.#statesAround(step).findLast((state) => state.failed)?.failed, step)
    if (blocked) return blocked

    let run = new StepRun(session, host, session, step.at)
    let outcome: Outcome
    try {
      run = new StepRun(session, host, this.#dataOf(step.branch, run), step.at)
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
    for (const release of run.deferred) this.#resources.push({ step, release })
    if (outcome.status === 'failed') {
      this.#stateOf(step.branch).failed ??= { title: step.title, step: owner }
      this.#stateOf(step.branch).unfinished.push(step)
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
          earlier ?? (await this.#runAmong(() => batch, substep, owner, host, { outer: step.branch }))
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
      if (step.isCleanup && run.hops.length === 0 && this.#wasNeverBound(variable, step))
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

  /** Whether a step that did not finish would have bound the variable. Otherwise its name is probably misspelt. */
  #wasNeverBound(reference: string, step: Step): boolean {
    return this.#statesAround(step).some(({ unfinished }) =>
      unfinished.some(({ binds }) => binds?.some((name) => isRootOf(name, reference)) ?? true),
    )
  }

  #skip(step: Step, reason: string): Outcome & { status: 'skipped' } {
    this.#stateOf(step.branch).unfinished.push(step)
    return { status: 'skipped', reason }
  }

  #skipAfter(failed: FailedStep | undefined, step: Step): Outcome | undefined {
    if (!failed || step.runsAfterFailure || step.isCleanup) return undefined
    return { ...this.#skip(step, `${quote(failed.title)} failed`), blocker: failed.step }
  }

  /** A branch starts with a copy of the outer variables, as they are when its first step runs. */
  #dataOf(branch: Branch | undefined, run: StepRun): BranchData {
    const state = this.#stateOf(branch)
    if (state.data) return state.data
    const outer = this.#dataOf(branch?.parent, run).variables
    // A setup file passes on its variables, also if it is written as one group.
    const variables = branch?.isFile ? outer : outer.fork(branch?.pool !== undefined)
    const data = { variables, jar: this.#jarOf(branch) }
    branch?.setUp?.(new StepRun(run.session, run.host, data, run.at))
    return (state.data = data)
  }

  #jarOf(branch: Branch | undefined): CookieJar {
    return branch ? (this.#stateOf(branch).jar ?? this.#jarOf(branch.parent)) : this.#session.jar
  }

  #stateOf(branch: Branch | undefined): BranchState {
    const state = this.#branches.get(branch) ?? { unfinished: [] }
    this.#branches.set(branch, state)
    return state
  }

  #statesAround({ branch }: Step): BranchState[] {
    return enclosing(branch).map((each) => this.#stateOf(each))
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

  /** Releases the resources of the branches that have ended, the latest first. */
  async #release(hasEnded: (branch: Branch | undefined) => boolean): Promise<Failure[]> {
    if (this.#resources.length === 0) return []
    const due = this.#resources.filter(({ step }) => hasEnded(step.branch)).toReversed()
    this.#resources = this.#resources.filter(({ step }) => !hasEnded(step.branch))
    const failures: Failure[] = []
    for (const { step, release } of due) {
      try {
        await release()
      } catch (error) {
        failures.push(toFailure(error, step.at))
      }
    }
    return failures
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
