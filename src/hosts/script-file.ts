import { resolve } from 'node:path'
import { isNativeError } from 'node:util/types'
import { type Failure, toFailure, userFrames } from '../report/failure.ts'
import { renderFailure, type Rendering } from '../report/render.ts'
import { Sequence } from '../run/sequence.ts'
import { Session } from '../run/session.ts'
import type { Host } from '../run/step-state.ts'
import { validatePlan } from '../run/validate.ts'
import { type Plan, type Test, testsIn } from '../script/plan.ts'
import { skippedByTags } from '../script/tags.ts'
import { messageOf, ScriptError } from '../source/errors.ts'
import { appOf, mayBeModule, serveApp } from './app/serve.ts'
import { errorsOf, setUp, tearDown } from './hooks/hooks.ts'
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
}

export type Verdict =
  | { readonly status: 'passed' }
  | { readonly status: 'skipped'; readonly reason: string }
  | { readonly status: 'failed'; readonly errors: Error[] }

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
  #starting: Promise<Sequence> | undefined
  #session: Session | undefined
  /** Each undoes one part of the start, and gives its errors. */
  readonly #endings: ((host: Host) => Promise<Error[] | void>)[] = []

  constructor(path: string, run: Run) {
    this.path = path
    this.#run = run
    this.#loaded = loadPlan(path, run.settings)
    const { plan, error } = this.#loaded
    const { plugins = [] } = run.options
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

  /** The files that this one has read or looked for. */
  get dependencies(): string[] {
    return [...this.#loaded.finder.lookedAt].filter((path) => !this.#session?.written.has(path))
  }

  async run(test: Test, host: Host): Promise<Verdict> {
    const skipped = (reason: string): Verdict => ({
      status: 'skipped',
      reason: this.#loaded.secrets.mask(reason),
    })
    // A file whose tests are all skipped starts no app and no setup.
    const reason = this.#isValidated ? (test.skip ?? this.#filteredOut.get(test)) : undefined
    if (reason !== undefined) return skipped(reason)
    try {
      const outcome = await withRealTimers(async () =>
        (await (this.#starting ??= this.#start())).outcomeOf(test, host),
      )
      if (outcome.status === 'failed') return { status: 'failed', errors: this.#render(outcome.failures) }
      return outcome.status === 'passed' ? outcome : skipped(outcome.reason)
    } catch (error) {
      return { status: 'failed', errors: [this.#toError(error)] }
    }
  }

  /** Runs the clean-up that a filter left out, and lets go of everything. Gives the errors on the way. */
  finish(host: Host): Promise<Error[]> {
    return withRealTimers(async () => {
      const errors: Error[] = []
      for (const end of this.#endings.splice(0).toReversed()) {
        errors.push(...((await end(host).catch((error: unknown) => [this.#toError(error)])) ?? []))
      }
      return errors
    })
  }

  async #start(): Promise<Sequence> {
    const { plan, finder, secrets, error } = this.#loaded
    if (!plan) throw error
    const { options, settings, runner } = this.#run
    let stage = await prepareStage(options, settings, runner.importModule, finder)
    if (!this.#isValidated) validatePlan(plan, stage.registry)

    let { store } = this.#run
    if (options.app !== undefined && !settings.isRedirected) {
      const served = (stage = await this.#serve(options.app, stage))
      // This app is the file's alone, so setup and teardown wrap the file.
      const own = (store = new MemoryStore())
      this.#endings.push(() => tearDown(own, async () => served).then(errorsOf))
    }

    const session = (this.#session = new Session(
      stage,
      finder,
      secrets,
      await setUp(this.path, stage, store, finder),
    ))
    const sequence = new Sequence(plan, session, { filteredOut: this.#filteredOut })
    this.#endings.push(
      () => session.client.close(),
      async () => saveRecording(this.path, session),
      async (host) => this.#render(await sequence.finish(host)),
    )
    return sequence
  }

  async #serve(given: string | object, stage: HostStage): Promise<HostStage> {
    const { settings, runner } = this.#run
    const path = typeof given === 'string' ? resolve(settings.root, given) : undefined
    if (path !== undefined && !mayBeModule(path))
      throw new Error(`callsheet: The app option names ${path}, but there is no such module.`)
    const { origin, close } = await serveApp(
      path === undefined ? given : appOf(await runner.importModule(path)),
    )
    this.#endings.push(close)
    const baseUrl = origin + new URL(settings.baseUrl ?? '/', origin).pathname.replace(/\/$/, '')
    return { ...stage, settings: { ...settings, baseUrl } }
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
