import { existsSync, readdirSync } from 'node:fs'
import { parse, resolve } from 'node:path'
import { isPromise } from 'node:util/types'
import type { ImportModule, LoaderOptions } from '../../config/options.ts'
import type { HostSettings } from '../../config/settings.ts'
import type { ServedApp } from '../../core/engine/script-file.ts'
import { hasMethod, isObjectLike, propertyOf } from '../../core/reflect.ts'
import { withDeadline, withRealTimers } from '../../core/time.ts'
import { nestHint } from '../notices.ts'
import { canReopen, isApp, isFactory, isFastify, serveApp } from './serve.ts'

/** How many runs in this process use each app instance or `close` export. The last run to end closes it. */
const userCounts = new WeakMap<object, number>()
const servedInstances = new WeakMap<object, Promise<ServedApp>>()
const closedInstances = new WeakSet<object>()

interface Context {
  readonly settings: HostSettings
  readonly importModule: ImportModule
  /** The calling program continues after the run, and may reuse the app that it passed. */
  readonly callerContinues?: boolean | undefined
}

/**
 * Loads, serves and closes the `app` option for one run. A factory creates an app per script, which is closed with that
 * script. An instance serves all scripts, and is closed with the run, before its module's `close` export is called.
 */
export class AppHost {
  readonly #app: string | object
  readonly #context: Context
  #loading: Promise<unknown> | undefined
  /** The cleanups to call when the run ends, in reverse order, keyed by what they close. */
  readonly #cleanups = new Map<object, () => unknown>()

  /** Returns `undefined` unless requests go to an app in this process. */
  static of({ app }: LoaderOptions, context: Context): AppHost | undefined {
    return app === undefined || context.settings.isRedirected ? undefined : new AppHost(app, context)
  }

  private constructor(app: string | object, context: Context) {
    this.#app = app
    this.#context = context
  }

  load(): Promise<unknown> {
    return (this.#loading ??= this.#load())
  }

  /** Serves the app for one script file, which calls `close` on the result when it ends. */
  async open(): Promise<ServedApp> {
    const app = await this.load()
    const { http2 } = this.#context.settings
    if (isFactory(app)) {
      const served = await serveApp(await app(), { http2 })
      return { ...served, close: () => this.#closeWithTimeout(served.close) }
    }
    if (!isObjectLike(app)) return serveApp(app)

    if (closedInstances.has(app)) {
      throw new Error(
        'callsheet: The app was closed at the end of an earlier run. Set the app option to a function that creates a new app each time.',
      )
    }
    // Fastify cannot be reopened, and `runScripts` may be called again with it.
    const leavesOpen = Boolean(this.#context.callerContinues) && app === this.#app && isFastify(app)
    const serving = servedInstances.get(app) ?? serveApp(app, { leavesOpen, http2 })
    servedInstances.set(app, serving)
    const served = await serving
    this.#addCleanup(app, () => {
      servedInstances.delete(app)
      if (!leavesOpen && !canReopen(app)) closedInstances.add(app)
      return served.close()
    })
    return { ...served, close: async () => undefined }
  }

  /** Runs every cleanup, and returns their errors. */
  async close(): Promise<unknown[]> {
    const cleanups = [...this.#cleanups].toReversed()
    this.#cleanups.clear()
    const errors: unknown[] = []
    for (const [key, close] of cleanups) {
      const users = (userCounts.get(key) ?? 1) - 1
      userCounts.set(key, users)
      if (users === 0) await this.#closeWithTimeout(close).catch((error: unknown) => errors.push(error))
    }
    return errors
  }

  async #load(): Promise<unknown> {
    if (typeof this.#app !== 'string') return this.#app
    const { settings, importModule } = this.#context
    const path = resolve(settings.root, this.#app)
    if (!moduleMayExist(path)) {
      // NestJS sets Jest's `rootDir` to a subfolder of the package.
      const hint = existsSync(resolve(settings.root, 'package.json')) ? '' : ` ${nestHint()}`
      throw new Error(
        `callsheet: The app option names ${path}, but there is no such module. The path is relative to ${settings.root}.${hint}`,
      )
    }

    let module = await importModule(path)
    let app = await exportedApp(module)
    if (isObjectLike(app) && closedInstances.has(app)) {
      module = await importModule(path, { isFresh: true })
      app = await exportedApp(module)
    }
    // In CommonJS the module may be the app itself. The app's `close` method must not be mistaken for an export.
    const exports = [module, propertyOf(module, 'default')].find(
      (each) =>
        hasMethod(each, 'close') &&
        (isFactory(app) || propertyOf(each, 'close') !== propertyOf(app, 'close')),
    )
    const close = propertyOf(exports, 'close')
    if (typeof close === 'function') this.#addCleanup(close, () => close.call(exports))
    return app
  }

  #addCleanup(key: object, close: () => unknown): void {
    if (!this.#cleanups.has(key)) userCounts.set(key, (userCounts.get(key) ?? 0) + 1)
    this.#cleanups.set(key, close)
  }

  async #closeWithTimeout(close: () => unknown): Promise<void> {
    const { timeout } = this.#context.settings
    const message = `callsheet: The app did not close within ${timeout} ms (the timeout option).`
    await withRealTimers(() => withDeadline(timeout, message, close))
  }
}

/** The check is loose, because a test runner may add an extension, or resolve `app.js` to `app.ts`. */
function moduleMayExist(path: string): boolean {
  const { dir, name } = parse(path)
  return existsSync(dir) && readdirSync(dir).some((entry) => entry === name || entry.startsWith(`${name}.`))
}

/** Returns a module's default or `app` export, whether it was compiled to an ES module or to CommonJS. */
function exportedApp(module: unknown): unknown {
  const candidates = [propertyOf(module, 'default'), propertyOf(module, 'app'), module]
  const nested = ['default', 'app'].map((name) => propertyOf(candidates[0], name))
  const isUsable = (each: unknown): boolean => isFactory(each) || isApp(each) || isPromise(each)
  return [...candidates, ...nested].find(isUsable) ?? candidates[0] ?? module
}
