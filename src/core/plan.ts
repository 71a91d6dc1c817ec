// What a front end makes of a file, and all that the engine knows about it.
import { UniqueNames } from './collections.ts'
import type { Settings } from './engine/session.ts'
import type { StepRun } from './engine/step-run.ts'
import type { Report, Warning } from './errors.ts'
import type { FileFinder } from './files.ts'
import type { Plugin } from './plugin.ts'
import type { Secrets } from './secrets/mask.ts'
import type { Position, SourceFile } from './syntax/position.ts'

/** Turns a file into a plan, without sending or running anything. Throws a `ScriptError` if the file is malformed. */
export interface FrontEnd {
  (file: SourceFile, context: PlanContext): Plan
  /** Takes the place of `readScriptFile`, for a format that has its own rules for encodings. */
  readonly read?: (path: string) => SourceFile
}

export interface PlanContext {
  readonly settings: Settings
  /** Finds the files that this one refers to, and records them for watch mode. */
  readonly finder: FileFinder
  /** A front end adds the secrets that are written in the file, since a title or a code frame could show them. */
  readonly secrets: Secrets
  /** The variables that the setup files above this one bind. Their values in the `vars` option may be replaced. */
  readonly setupBinds: () => string[]
  /** For a mistake that planning can go on after. A front end may also throw it. */
  readonly report: Report
}

export interface Plan {
  readonly root: Group
  /** Finds the mistakes that only the plugins can reveal, and by default throws the first. They may be imported later. */
  readonly validate?: (plugins: readonly Plugin[], report?: Report) => void
}

export type Item = Group | Step

interface Titled {
  /** Unique in its group, and the same on every run. Snapshots are stored under it. */
  readonly title: string
  readonly at: Position
  /** The includes that led to `at`, innermost first. */
  readonly via: readonly Position[]
}

/** One `describe` block. */
export interface Group extends Titled {
  readonly kind: 'group'
  readonly items: readonly Item[]
}

/** The steps of a group or a data row. They get a copy of the outer variables, and their failures skip nothing outside. */
export interface Branch {
  /** `undefined` is the file's own sequence. */
  readonly parent: Branch | undefined
  /** Binds the branch's variables, before its first step runs. */
  readonly setUp?: (run: StepRun) => void
  /** The position of the data row, if this is one. */
  readonly rowAt?: Position | undefined
  /** It has a single step, and not a group. */
  readonly isOneStep?: boolean
  /** It is the whole test file, written as one group. */
  readonly isFile?: boolean
  /** Consecutive branches with the same pool run at the same time. */
  pool?: Pool | undefined
}

export interface Pool {
  /** The most branches that run at once. */
  readonly size: number
}

/** What is known about a step before it runs. */
export interface StepInfo extends Titled {
  readonly branch: Branch | undefined
  readonly tags: readonly string[]
  /** The reason to skip it. */
  readonly skip?: string | undefined
  /** It runs after a failure, and also when a filter selected only an earlier step. */
  readonly isCleanup: boolean
  readonly runsAfterFailure: boolean
  /** They are reported when the step runs. A front end adds those about its whole file to the nearest step. */
  readonly warnings?: Warning[]
  /** The names of the variables that it may bind. `undefined` means that they could be any. */
  readonly binds?: readonly string[] | undefined
}

/** One part of a step. It fails by throwing. */
export type StepFunction<Result = void> = (run: StepRun) => Result | Promise<Result>

/** One test. The engine calls its functions in the order in which they are listed here. */
export interface Step extends StepInfo {
  readonly kind: 'step'
  /** Binds variables and checks preconditions. To skip the step, it returns the reason. */
  readonly prepare?: StepFunction<string | undefined> | undefined
  /** Talks to the API, for example with `run.call`, and leaves the answer in `run.response`. */
  readonly perform?: StepFunction | undefined
  /** These run even if the status is wrong, so that cleanup steps get their ids. */
  readonly binders?: readonly StepFunction[]
  /** If this fails, no other failure is reported. */
  readonly status?: StepFunction | undefined
  readonly assertions?: readonly StepFunction[]
  /** These run only if everything before them passed. */
  readonly afterwards?: readonly StepFunction[]
  /** Repeats everything from `perform` on until it passes. */
  readonly retry?: Retry | undefined
  /** Prints the step's requests and responses. */
  readonly isDebugged?: boolean
  /**
   * Takes the place of all the above, for steps that are known only at run time. Each step that it yields is run before
   * it is asked for the next, so it can choose by what has happened. They are reported as this one test.
   */
  readonly substeps?: (run: StepRun) => Substeps
  /** An earlier step can make this one skip. If an earlier one has failed and was not selected, the skip is a failure. */
  readonly mayBePassedOver?: boolean
  /** A substep that belongs to a later test. It runs when it is first yielded, and is reported when it is yielded again. */
  readonly runsAhead?: boolean
  /** A substep that is its test's own work, so that its failures need no heading, whatever the test's title has become. */
  readonly isMain?: boolean
}

/** An array has steps that are known together. Only among those can branches run at the same time. */
export type Substeps = Iterable<Step> | AsyncIterable<Step | Step[]>

export interface Retry {
  readonly attempts: number
  /** Milliseconds. */
  readonly interval: number
}

export function createGroup(
  title: string,
  at: Position,
  items: readonly Item[],
  via: readonly Position[] = [],
): Group {
  // A repeated title gets a number, as in `list (2)`.
  const titles = new UniqueNames([], (name, count) => `${name} (${count})`)
  const unique = items.map((item) => {
    const oneLine = titles.take(item.title.replace(/[\s\p{Cc}]+/gu, ' ').trim())
    return oneLine === item.title ? item : { ...item, title: oneLine }
  })
  return { kind: 'group', title, at, via, items: unique }
}

export function stepsIn(item: Item): Step[] {
  return item.kind === 'group' ? item.items.flatMap(stepsIn) : [item]
}

/** The branch and those around it, ending with `undefined` for the file's own sequence. */
export function enclosing(branch: Branch | undefined): (Branch | undefined)[] {
  return branch ? [branch, ...enclosing(branch.parent)] : [undefined]
}

/** The branch whose other steps depend on this one. The data rows of a cleanup step belong to the branch around them. */
export function sequenceOf({ branch, isCleanup }: Step): Branch | undefined {
  return isCleanup && branch?.isOneStep ? branch.parent : branch
}

/** The steps that a filter such as `['smoke', '!slow']` leaves out, each with the reason. */
export function skippedByTags(steps: readonly Step[], filter: readonly string[]): Map<Step, string> {
  const wanted = filter.filter((tag) => !tag.startsWith('!'))
  const skipped = new Map<Step, string>()
  for (const step of steps) {
    const reason = excludedByTags(step, filter)
    if (reason !== undefined) skipped.set(step, reason)
  }
  if (wanted.length === 0) return skipped

  // As with a filter by name, a selected step needs the steps before it and the cleanup after it.
  const isSelected = (step: Step): boolean =>
    !skipped.has(step) && step.tags.some((tag) => wanted.includes(tag))
  const needed = new Set([
    ...withEarlierSteps(steps, isSelected),
    ...withFollowing(steps, isSelected, (step) => step.isCleanup),
  ])
  for (const step of steps)
    if (!needed.has(step) && !skipped.has(step)) skipped.set(step, `it is not tagged ${wanted.join(' or ')}`)
  return skipped
}

/** The selected steps, and the steps before them that they depend on. */
export function withEarlierSteps(steps: readonly Step[], isSelected: (step: Step) => boolean): Step[] {
  return withFollowing(steps.toReversed(), isSelected, () => true).toReversed()
}

/** The selected steps, and the wanted steps that follow one of them in its own sequence or in one around it. */
function withFollowing(
  steps: readonly Step[],
  isSelected: (step: Step) => boolean,
  isWanted: (step: Step) => boolean,
): Step[] {
  const entered = new Set<Branch | undefined>()
  return steps.filter((step) => {
    if (!isSelected(step)) return isWanted(step) && entered.has(sequenceOf(step))
    for (const branch of enclosing(step.branch)) entered.add(branch)
    return true
  })
}

/** The reason to skip a step, if the filter has `!tag` for one of its tags. */
export function excludedByTags({ tags }: Step, filter: readonly string[]): string | undefined {
  const excluded = tags.find((tag) => filter.includes(`!${tag}`))
  return excluded === undefined ? undefined : `it is tagged ${excluded}`
}
