// What has happened in each group and data row of a running file, and in the file's own sequence.
import type { CookieJar } from '../http/cookies.ts'
import { type Branch, enclosing, type Step } from '../plan.ts'
import { type Failure, toFailure } from '../report/failure.ts'
import { type BranchData, StepRun } from './step-run.ts'
import { isRootOf } from './variables.ts'

/** For a substep, `step` is the test that it belongs to. */
export interface FailedStep {
  readonly title: string
  readonly step: Step
}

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

export class Branches {
  readonly #file: BranchData
  readonly #states = new Map<Branch | undefined, BranchState>()
  #resources: { readonly step: Step; readonly release: () => unknown }[] = []

  /** With `followsFailure`, something failed before this file, so variables that it needs may be unbound. */
  constructor(file: BranchData, followsFailure = false) {
    this.#file = file
    this.#states.set(undefined, { data: file, unfinished: followsFailure ? [{}] : [] })
  }

  stateOf(branch: Branch | undefined): BranchState {
    const state = this.#states.get(branch) ?? { unfinished: [] }
    this.#states.set(branch, state)
    return state
  }

  select(step: Step): void {
    for (const state of this.#statesAround(step)) state.isSelected = true
  }

  /** The outermost failure among the branches around a step. */
  failureBefore(step: Step, kind: 'failed' | 'failedLate' = 'failed'): FailedStep | undefined {
    return this.#statesAround(step).findLast((state) => state[kind])?.[kind]
  }

  /** Whether a step that did not finish would have bound the variable. Otherwise its name is probably misspelt. */
  wasNeverBound(reference: string, step: Step): boolean {
    return this.#statesAround(step).some(({ unfinished }) =>
      unfinished.some(({ binds }) => binds?.some((name) => isRootOf(name, reference)) ?? true),
    )
  }

  /** A branch starts with a copy of the outer variables, as they are when its first step runs. */
  dataOf(branch: Branch | undefined, run: StepRun): BranchData {
    const state = this.stateOf(branch)
    if (state.data) return state.data
    const outer = this.dataOf(branch?.parent, run).variables
    // A setup file passes on its variables, also if it is written as one group.
    const variables = branch?.isFile ? outer : outer.fork(branch?.pool !== undefined)
    const data = { variables, jar: this.jarOf(branch) }
    branch?.setUp?.(new StepRun(run.session, run.host, data, run.at))
    return (state.data = data)
  }

  jarOf(branch: Branch | undefined): CookieJar {
    return branch ? (this.stateOf(branch).jar ?? this.jarOf(branch.parent)) : this.#file.jar
  }

  /** Keeps what a step has left open, until its branch ends. */
  hold(step: Step, releases: readonly (() => unknown)[]): void {
    for (const release of releases) this.#resources.push({ step, release })
  }

  /** Releases the resources of the branches that have ended, the latest first. */
  async release(hasEnded: (branch: Branch | undefined) => boolean): Promise<Failure[]> {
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

  #statesAround({ branch }: Step): BranchState[] {
    return enclosing(branch).map((each) => this.stateOf(each))
  }
}
