import { isNativeError } from 'node:util/types'
import { messageOf, ScriptError } from '../errors.ts'
import type { FileFinder } from '../files.ts'
import type { Hop } from '../http/messages.ts'
import { type FrontEnd, type Plan, skippedByTags, type Step, stepsIn } from '../plan.ts'
import type { Plugin } from '../plugin.ts'
import { type Failure, toFailure, userFrames } from '../report/failure.ts'
import { type HostRendering, renderFailure } from '../report/render.ts'
import { withRealTimers } from '../time.ts'
import { type LoadedFile, loadFile } from './load.ts'
import { Sequence } from './sequence.ts'
import { Session, type Settings } from './session.ts'
import { MemoryStore, type RunStore } from './setup-store.ts'
import { errorsOf, hasSetup, runSetups, runTeardowns, type SetupConfig } from './setup.ts'
import type { Host } from './step-run.ts'

/** What the files of one run have in common. A host puts it together. */
export interface Run {
  readonly settings: Settings
  readonly frontEnd: FrontEnd
  readonly rendering: HostRendering
  /** `undefined` if some are still to be imported. */
  readonly plugins: readonly Plugin[] | undefined
  /** Imports the plugins and loads the contract. `finder` is told which files that reads, for watch mode. */
  readonly prepare: (finder?: FileFinder) => Promise<SetupConfig>
  /** The host runs the teardowns when the last file has ended. */
  readonly store: RunStore
  /** The API under test, if it runs in this process. The host closes it. */
  readonly app: { load(): Promise<unknown>; open(): Promise<ServedApp> } | undefined
}

export interface ServedApp {
  readonly origin: string
  readonly isHttp2: boolean
  /** What the app has thrown, for the running test to report. The reader empties the array. */
  readonly errors: unknown[]
  /** The exception that the app's framework turned into the response to this request, if there was one. */
  readonly exceptionFor: (hop: Hop) => unknown
  readonly close: () => Promise<void>
}

export type Verdict<Thrown = Error> =
  | { readonly status: 'passed' }
  | { readonly status: 'skipped'; readonly reason: string }
  | { readonly status: 'failed'; readonly errors: Thrown[] }

/** Undoes one part of a file's start, and returns its errors. */
type Finalizer = () => Promise<Error[] | void>

/** The engine's entry point: one file, with steps to list, a verdict for each step, and an end. */
export class ScriptFile {
  readonly path: string
  /** Exactly one of `plan` and `loadError` is set. */
  readonly plan: Plan | undefined
  readonly loadError: Error | undefined
  /** Whether the runner's filters select a test. It is asked only once the tests are running. */
  isSelected: (step: Step) => boolean = () => true
  readonly #run: Run
  readonly #file: LoadedFile
  readonly #filteredOut: ReadonlyMap<Step, string>
  #isValidated = false
  #preparing: Promise<SetupConfig> | undefined
  #starting: Promise<Sequence> | undefined
  #sequence: Sequence | undefined
  #session: Session | undefined
  #served: ServedApp | undefined
  #tearDown: Finalizer | undefined
  readonly #finalizers: Finalizer[] = []
  /** The errors that belong to no test. `finish` returns them. */
  readonly #errors: Error[] = []

  constructor(path: string, run: Run) {
    this.path = path
    this.#run = run
    this.#file = loadFile(path, run.settings, run.frontEnd)
    const { plan, error } = this.#file
    this.#filteredOut = skippedByTags(plan ? stepsIn(plan.root) : [], run.settings.tags)
    try {
      if (!plan) throw error
      // Otherwise validation waits until the first test has imported them.
      if (run.plugins) {
        plan.validate?.(run.plugins)
        this.#isValidated = true
      }
      this.plan = plan
    } catch (thrown) {
      this.loadError = this.#toError(thrown)
    }
  }

  /** The files that this one has read or looked for. */
  get dependencies(): string[] {
    return this.#session?.dependencies ?? [...this.#file.finder.lookedAt]
  }

  /** The reason to skip a step, if that is known without starting the app or the setup. */
  skipReason(step: Step): string | undefined {
    return this.#isValidated ? (step.skip ?? this.#filteredOut.get(step)) : undefined
  }

  /** Whether a test is selected, and is not known to be skipped. */
  readonly willRun = (step: Step): boolean => this.isSelected(step) && this.skipReason(step) === undefined

  /** Whether a setup file runs once for several scenarios: those of this file, or of all files that share a server. */
  sharesSetup(scenarioCount: number): boolean {
    return (scenarioCount > 1 || !this.#run.app) && hasSetup(this.path, this.#run.settings.root)
  }

  /** Imports the plugins and the app before the first test, which reports any error. */
  async preload(): Promise<void> {
    await withRealTimers(() => this.#prepare().then(() => this.#run.app?.load())).catch(() => undefined)
  }

  /** Serves the app and runs the setup before the first test, which reports any error. */
  async start(): Promise<void> {
    await withRealTimers(() => (this.#starting ??= this.#start())).catch(() => undefined)
  }

  async run(step: Step, host: Host): Promise<Verdict> {
    const verdict = await this.#verdictOf(step, host)
    // An exception in the app drops the connection, so it belongs to a concurrent test that is still to be reported.
    const thrown =
      this.#served?.errors.length && !this.#sequence?.hasEarlyNetworkError
        ? this.#served.errors.splice(0)
        : []
    const appErrors = thrown.map((error) => this.#toError(error))
    if (appErrors.length > 0)
      return {
        status: 'failed',
        errors: [...(verdict.status === 'failed' ? verdict.errors : []), ...appErrors],
      }
    return verdict.status === 'skipped'
      ? { status: 'skipped', reason: this.#file.secrets.mask(verdict.reason) }
      : verdict
  }

  /** Runs the cleanup steps that a filter left out: those among `steps`, or else all of them and the file's teardown. */
  async cleanUp(host: Host, steps?: readonly Step[]): Promise<void> {
    const sequence = this.#sequence
    if (sequence) await this.#finalize(async () => this.#render(await sequence.cleanUp(host, steps)))
    if (!steps && this.#tearDown) await this.#finalize(this.#tearDown)
  }

  /** Cleans up and releases everything. Returns the errors that no test has reported. */
  async finish(host: Host): Promise<Error[]> {
    await this.cleanUp(host)
    for (const finalizer of this.#finalizers.splice(0).toReversed()) await this.#finalize(finalizer)
    return this.#errors.splice(0)
  }

  async #verdictOf(step: Step, host: Host): Promise<Verdict> {
    const reason = this.skipReason(step)
    if (reason !== undefined) return { status: 'skipped', reason }
    try {
      const outcome = await withRealTimers(async () =>
        (await (this.#starting ??= this.#start())).outcomeOf(step, host),
      )
      return outcome.status === 'failed'
        ? { status: 'failed', errors: this.#render(outcome.failures) }
        : outcome
    } catch (error) {
      return { status: 'failed', errors: [this.#toError(error)] }
    }
  }

  async #finalize(finalizer: Finalizer): Promise<void> {
    const errors = await withRealTimers(finalizer).catch((error: unknown) => [this.#toError(error)])
    this.#errors.push(...(errors ?? []))
  }

  #prepare(): Promise<SetupConfig> {
    return (this.#preparing ??= this.#run.prepare(this.#file.finder))
  }

  async #start(): Promise<Sequence> {
    const { plan, error } = this.#file
    if (!plan) throw error
    let config = await this.#prepare()
    if (!this.#isValidated) plan.validate?.(config.plugins)

    let { store } = this.#run
    if (this.#run.app) {
      const { origin, isHttp2, exceptionFor, close } = (this.#served = await this.#run.app.open())
      this.#finalizers.push(close)
      const path = new URL(config.settings.baseUrl ?? '/', origin).pathname.replace(/\/$/, '')
      config = {
        ...config,
        exceptionFor,
        settings: {
          ...config.settings,
          baseUrl: origin + path,
          appOrigin: origin,
          http1Origin: isHttp2 ? undefined : origin,
        },
      }
      // The app belongs to this file alone, so setup and teardown run around the file.
      store = new MemoryStore()
      this.#tearDown = () => runTeardowns(store, async () => config).then(errorsOf)
    }

    const session = (this.#session = new Session(
      config,
      this.#file,
      await runSetups(this.#file, config, store),
    ))
    const sequence = (this.#sequence = new Sequence(plan, session, {
      filteredOut: this.#filteredOut,
      isSelected: this.willRun,
    }))
    this.#finalizers.push(
      async () => session.saveRecording(),
      async () => this.#render(await sequence.close()),
    )
    return sequence
  }

  #render(failures: readonly Failure[]): Error[] {
    const rendering = { ...this.#run.rendering, root: this.#run.settings.root, secrets: this.#file.secrets }
    return failures.map((failure) => renderFailure(failure, rendering))
  }

  /** An error from the user's app or plugin keeps its own stack frames, which say more than a line of the script. */
  #toError(thrown: unknown): Error {
    const [rendered] =
      thrown instanceof ScriptError && thrown.at ? this.#render([toFailure(thrown, thrown.at)]) : []
    if (rendered) return rendered
    const error = new Error(this.#file.secrets.mask(messageOf(thrown)))
    const name = isNativeError(thrown) ? thrown.name : error.name
    return Object.assign(error, { stack: [`${name}: ${error.message}`, ...userFrames(thrown)].join('\n') })
  }
}
