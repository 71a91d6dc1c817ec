import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { isNativeError } from 'node:util/types'
import { builtIns } from '../builtins/index.ts'
import { type Failure, toFailure } from '../report/failure.ts'
import { renderFailure, type Rendering } from '../report/render.ts'
import type { Plugin } from '../run/plugin.ts'
import { Registry } from '../run/registry.ts'
import { Sequence } from '../run/sequence.ts'
import { Session } from '../run/session.ts'
import type { Host } from '../run/step-state.ts'
import { validatePlan } from '../run/validate.ts'
import { type Plan, type Test, testsIn } from '../script/plan.ts'
import { skippedByTags } from '../script/tags.ts'
import { messageOf, ScriptError } from '../source/errors.ts'
import { displayPath } from '../source/files.ts'
import { stringifyJson } from '../source/json-text.ts'
import { appOf, serveApp, type ServedApp } from './app/serve.ts'
import { packageVersion } from './entries.ts'
import { type Loaded, loadPlan } from './load-plan.ts'
import type { LoaderOptions } from './options.ts'
import { pluginOf } from './plugins.ts'
import { withRealTimers } from './real-timers.ts'
import type { HostSettings } from './settings.ts'

/** What differs from one test runner to the next, apart from how tests are registered. */
export interface Runner extends Pick<Rendering, 'hostFrames' | 'style'> {
  /** Loads one of the user's modules as the runner would, with its transforms and aliases. */
  readonly importModule: (path: string) => Promise<unknown>
}

export type Verdict =
  | { readonly status: 'passed' }
  | { readonly status: 'skipped'; readonly reason: string }
  | { readonly status: 'failed'; readonly errors: Error[] }

interface Started {
  readonly session: Session
  readonly sequence: Sequence
  readonly app: ServedApp | undefined
}

/** One script file as every host sees it: tests to list, a verdict for each, and an end. */
export class ScriptFile {
  readonly path: string
  /** Either this or `loadError`. */
  readonly plan: Plan | undefined
  readonly loadError: Error | undefined
  readonly #loaded: Loaded
  readonly #options: LoaderOptions
  readonly #settings: HostSettings
  readonly #runner: Runner
  #registry: Registry | undefined
  #starting: Promise<Started> | undefined
  #started: Started | undefined

  constructor(path: string, options: LoaderOptions, settings: HostSettings, runner: Runner) {
    this.path = path
    this.#options = options
    this.#settings = settings
    this.#runner = runner
    this.#loaded = loadPlan(path, settings)
    const { plan, error } = this.#loaded
    const { plugins = [] } = options
    try {
      if (!plan) throw error
      // A plug-in that is still to be imported puts this off until the first test.
      if (plugins.every((plugin) => typeof plugin !== 'string')) this.#registry = register(plan, plugins)
      this.plan = plan
    } catch (thrown) {
      this.loadError = this.#toError(thrown)
    }
  }

  /** The files that this one has read or looked for. */
  get dependencies(): string[] {
    return [...this.#loaded.finder.lookedAt].filter((path) => !this.#started?.session.written.has(path))
  }

  run(test: Test, host: Host): Promise<Verdict> {
    return withRealTimers(async () => {
      try {
        const { sequence } = await (this.#starting ??= this.#start())
        const outcome = await sequence.outcomeOf(test, host)
        if (outcome.status === 'failed') return { status: 'failed', errors: this.#render(outcome.failures) }
        return outcome.status === 'passed'
          ? outcome
          : { status: 'skipped', reason: this.#loaded.secrets.mask(outcome.reason) }
      } catch (error) {
        return { status: 'failed', errors: [this.#toError(error)] }
      }
    })
  }

  /** Runs the clean-up that a filter left out, and lets go of everything. Gives the errors of that clean-up. */
  finish(host: Host): Promise<Error[]> {
    return withRealTimers(async () => {
      if (!this.#started) return []
      const { session, sequence, app } = this.#started
      try {
        const failures = await sequence.finish(host)
        this.#saveRecording(session)
        return this.#render(failures)
      } finally {
        await session.client.close()
        await app?.close()
      }
    })
  }

  async #start(): Promise<Started> {
    const { plan, finder, secrets, error } = this.#loaded
    if (!plan) throw error
    const load = (path: string): Promise<unknown> =>
      this.#runner.importModule(resolve(this.#settings.root, path))
    const plugins: Plugin[] = []
    for (const given of this.#options.plugins ?? [])
      plugins.push(typeof given === 'string' ? pluginOf(await load(given), given) : given)
    const session = new Session(this.#settings, this.#registry ?? register(plan, plugins), finder, secrets)

    if (this.#settings.openapi) {
      const { loadContract } = await import('../openapi/load-contract.ts')
      const contract = await loadContract(this.#settings.openapi, this.#settings)
      session.findBreach = (...exchange) => contract.check(...exchange)
    }

    const given = this.#settings.isRedirected ? undefined : this.#options.app
    const app =
      given === undefined
        ? undefined
        : await serveApp(typeof given === 'string' ? appOf(await load(given)) : given)
    if (app)
      session.baseUrl =
        app.origin + new URL(this.#settings.baseUrl ?? '/', app.origin).pathname.replace(/\/$/, '')
    return (this.#started = {
      session,
      sequence: new Sequence(plan, session, skippedByTags(testsIn(plan.root), this.#settings.tags)),
      app,
    })
  }

  #saveRecording({ recording, settings, secrets }: Session): void {
    if (!recording || settings.record === undefined) return
    const script = displayPath(this.path, settings.root)
    const target = join(settings.record, `${script.replaceAll(':', '').replace(/\.json$/, '')}.har`)
    mkdirSync(dirname(target), { recursive: true })
    writeFileSync(target, `${stringifyJson(recording.toHar(script, packageVersion(), secrets), '  ')}\n`)
  }

  #render(failures: readonly Failure[]): Error[] {
    const rendering = { ...this.#runner, root: this.#settings.root, secrets: this.#loaded.secrets }
    return failures.map((failure) => renderFailure(failure, rendering))
  }

  /** An error from the user's app or plug-in keeps its own stack, which says more than a line of the script. */
  #toError(thrown: unknown): Error {
    const [rendered] =
      thrown instanceof ScriptError && thrown.at ? this.#render([toFailure(thrown, thrown.at)]) : []
    return rendered ?? (isNativeError(thrown) ? thrown : new Error(messageOf(thrown)))
  }
}

function register(plan: Plan, plugins: readonly Plugin[]): Registry {
  const registry = new Registry([builtIns, ...plugins])
  validatePlan(plan, registry)
  return registry
}
