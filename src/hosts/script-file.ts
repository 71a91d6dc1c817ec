import { isNativeError } from 'node:util/types'
import { type Failure, toFailure, userFrames } from '../report/failure.ts'
import { renderFailure, type Rendering } from '../report/render.ts'
import { Sequence } from '../run/sequence.ts'
import { Session } from '../run/session.ts'
import type { Host } from '../run/step-state.ts'
import { validatePlan } from '../run/validate.ts'
import { type Plan, type Test, testsIn } from '../script/plan.ts'
import type { Plugin } from '../script/plugin.ts'
import { skippedByTags } from '../script/tags.ts'
import { messageOf, ScriptError } from '../source/errors.ts'
import type { AppHost } from './app/app-host.ts'
import type { ServedApp } from './app/serve.ts'
import { errorsOf, hasSetup, setUp, tearDown } from './hooks/hooks.ts'
import { MemoryStore, type RunStore } from './hooks/store.ts'
import { type Loaded, loadPlan } from './load-plan.ts'
import type { LoaderOptions } from './options.ts'
import { withRealTimers } from './real-timers.ts'
import { saveRecording } from './recordings.ts'
import type { HostSettings } from './settings.ts'
import { type HostStage, type ImportModule, prepareStage, registryOf } from './stage.ts'

/** What differs from one test runner to the next, apart from how tests are registered. */
export interface Runner extends Pick<Rendering, 'hostFrames' | 'style'> {
  readonly importModule: ImportModule
}

/** What the files of one run have in common. */
export interface Run {
  readonly options: LoaderOptions
  readonly settings: HostSettings
  readonly runner: Runner
  /** Whoever made it runs the teardowns when the last file is done. */
  readonly store: RunStore
  /** Whoever made it closes it, too. */
  readonly app: AppHost | undefined
}

export type Verdict<Thrown = Error> =
  | { readonly status: 'passed' }
  | { readonly status: 'skipped'; readonly reason: string }
  | { readonly status: 'failed'; readonly errors: Thrown[] }

/** Undoes one part of a file's start, and gives its errors. */
type Ending = () => Promise<Error[] | void>

/** One script file as every host sees it: tests to list, a verdict for each, and an end. */
export class ScriptFile {
  readonly path: string
  /** Either this or `loadError`. */
  readonly plan: Plan | undefined
  readonly loadError: Error | undefined
  readonly #run: Run
  readonly #loaded: Loaded
  readonly #filteredOut: ReadonlyMap<Test, string>
  #isValidated = false
  #preparing: Promise<HostStage> | undefined
  #starting: Promise<Sequence> | undefined
  #sequence: Sequence | undefined
  #session: Session | undefined
  #served: ServedApp | undefined
  #tearDown: Ending | undefined
  readonly #endings: Ending[] = []
  /** The errors that belong to no test. `finish` reports them. */
  readonly #errors: Error[] = []

  /** `plugins` are those of the options, if the host has imported them already. */
  constructor(path: string, run: Run, plugins: readonly (string | Plugin)[] = run.options.plugins ?? []) {
    this.path = path
    this.#run = run
    this.#loaded = loadPlan(path, run.settings)
    const { plan, error } = this.#loaded
    this.#filteredOut = skippedByTags(plan ? testsIn(plan.root) : [], run.settings.tags)
    try {
      if (!plan) throw error
      // A plug-in that is still to be imported puts this off until the first test.
      if (plugins.every((plugin) => typeof plugin !== 'string')) {
        validatePlan(plan, registryOf(plugins))
        this.#isValidated = true
      }
      this.plan = plan
    } catch (thrown) {
      this.loadError = this.#toError(thrown)
    }
  }

  get hooks(): 'scenario' | 'step' {
    return this.#run.options.hooks ?? 'scenario'
  }

  /** The files that this one has read or looked for. */
  get dependencies(): string[] {
    return [...this.#loaded.finder.lookedAt].filter((path) => !this.#session?.hasWritten(path))
  }

  /** Why a test is skipped, if that is known without starting the app or the setup. */
  skipReason(test: Test): string | undefined {
    return this.#isValidated ? (test.skip ?? this.#filteredOut.get(test)) : undefined
  }

  /** Whether a setup script runs once for several scenarios: those of this file, or of all files that share a server. */
  sharesSetup(scenarioCount: number): boolean {
    return (scenarioCount > 1 || !this.#run.app) && hasSetup(this.path, this.#run.settings.root)
  }

  /** Imports the plug-ins and the app ahead of the first test, which reports any error. */
  async preload(): Promise<void> {
    await withRealTimers(() => this.#prepare().then(() => this.#run.app?.load())).catch(() => undefined)
  }

  /** Serves the app and runs the setup ahead of the first test, which reports any error. */
  async start(): Promise<void> {
    await withRealTimers(() => (this.#starting ??= this.#start())).catch(() => undefined)
  }

  async run(test: Test, host: Host): Promise<Verdict> {
    const verdict = await this.#verdictOf(test, host)
    const faults = this.#served?.faults.splice(0).map((fault) => this.#toError(fault)) ?? []
    if (faults.length > 0)
      return { status: 'failed', errors: [...faults, ...(verdict.status === 'failed' ? verdict.errors : [])] }
    return verdict.status === 'skipped'
      ? { status: 'skipped', reason: this.#loaded.secrets.mask(verdict.reason) }
      : verdict
  }

  /** Runs the clean-up steps that a filter left out: those among `tests`, or else all, and then the file's teardown. */
  async cleanUp(host: Host, tests?: readonly Test[]): Promise<void> {
    const sequence = this.#sequence
    if (sequence) await this.#end(async () => this.#render(await sequence.finish(host, tests)))
    if (!tests && this.#tearDown) await this.#end(this.#tearDown)
  }

  /** Cleans up, and releases everything. Gives the errors that no test has reported. */
  async finish(host: Host): Promise<Error[]> {
    await this.cleanUp(host)
    for (const ending of this.#endings.splice(0).toReversed()) await this.#end(ending)
    return this.#errors.splice(0)
  }

  async #verdictOf(test: Test, host: Host): Promise<Verdict> {
    const reason = this.skipReason(test)
    if (reason !== undefined) return { status: 'skipped', reason }
    try {
      const outcome = await withRealTimers(async () =>
        (await (this.#starting ??= this.#start())).outcomeOf(test, host),
      )
      return outcome.status === 'failed'
        ? { status: 'failed', errors: this.#render(outcome.failures) }
        : outcome
    } catch (error) {
      return { status: 'failed', errors: [this.#toError(error)] }
    }
  }

  async #end(ending: Ending): Promise<void> {
    const errors = await withRealTimers(ending).catch((error: unknown) => [this.#toError(error)])
    this.#errors.push(...(errors ?? []))
  }

  #prepare(): Promise<HostStage> {
    const { options, settings, runner } = this.#run
    return (this.#preparing ??= prepareStage(options, settings, runner.importModule, this.#loaded.finder))
  }

  async #start(): Promise<Sequence> {
    const { plan, finder, secrets, error } = this.#loaded
    if (!plan) throw error
    let stage = await this.#prepare()
    if (!this.#isValidated) validatePlan(plan, stage.registry)

    let { store } = this.#run
    if (this.#run.app) {
      const served = (stage = await this.#serve(this.#run.app, stage))
      // This app is the file's alone, so setup and teardown wrap the file.
      const own = (store = new MemoryStore())
      this.#tearDown = () => tearDown(own, async () => served).then(errorsOf)
    }

    const inheritance = await setUp(this.path, stage, store, finder)
    const session = (this.#session = new Session(stage, finder, secrets, inheritance))
    this.#endings.push(
      () => session.client.close(),
      async () => saveRecording(this.path, session),
    )
    return (this.#sequence = new Sequence(plan, session, { filteredOut: this.#filteredOut }))
  }

  async #serve(app: AppHost, stage: HostStage): Promise<HostStage> {
    const { origin, close } = (this.#served = await app.open())
    this.#endings.push(close)
    const path = new URL(stage.settings.baseUrl ?? '/', origin).pathname.replace(/\/$/, '')
    return { ...stage, settings: { ...stage.settings, baseUrl: origin + path, appOrigin: origin } }
  }

  #render(failures: readonly Failure[]): Error[] {
    const rendering = { ...this.#run.runner, root: this.#run.settings.root, secrets: this.#loaded.secrets }
    return failures.map((failure) => renderFailure(failure, rendering))
  }

  /** An error from the user's app or plug-in keeps its own frames, which say more than a line of the script. */
  #toError(thrown: unknown): Error {
    const [rendered] =
      thrown instanceof ScriptError && thrown.at ? this.#render([toFailure(thrown, thrown.at)]) : []
    if (rendered) return rendered
    const error = new Error(this.#loaded.secrets.mask(messageOf(thrown)))
    const name = isNativeError(thrown) ? thrown.name : error.name
    return Object.assign(error, { stack: [`${name}: ${error.message}`, ...userFrames(thrown)].join('\n') })
  }
}
