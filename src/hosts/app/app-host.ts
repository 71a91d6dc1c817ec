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

/** Several runs in one process may have the same instance, or the same module. The last to end closes it. */
const userCounts = new WeakMap<object, number>()
const servedInstances = new WeakMap<object, Promise<ServedApp>>()
const closedInstances = new WeakSet<object>()

interface Context {
  readonly settings: HostSettings
  readonly importModule: ImportModule
  /** The program goes on after the run, and may use a value that it passed again. */
  readonly callerContinues?: boolean | undefined
}

/**
 * The life of the `app` option in one run. A factory makes an app for each script file, which is closed with that
 * file. An instance serves all the files, and is closed with the run, before its module's `close` export is called.
 */
export class AppHost {
  readonly #given: string | object
  readonly #context: Context
  #loading: Promise<unknown> | undefined
  /** What the run has to close, in reverse order. */
  readonly #held = new Map<object, () => unknown>()

  /** Nothing, unless calls go to an app in this process. */
  static of({ app }: LoaderOptions, context: Context): AppHost | undefined {
    return app === undefined || context.settings.isRedirected ? undefined : new AppHost(app, context)
  }

  private constructor(given: string | object, context: Context) {
    this.#given = given
    this.#context = context
  }

  load(): Promise<unknown> {
    return (this.#loading ??= this.#load())
  }

  /** Serves the app for one script file, which calls `close` on the result when it ends. */
  async open(): Promise<ServedApp> {
    const app = await this.load()
    if (isFactory(app)) {
      const served = await serveApp(await app())
      return { ...served, close: () => this.#closeInTime(served.close) }
    }
    if (!isObjectLike(app)) return serveApp(app)

    if (closedInstances.has(app)) {
      throw new Error(
        'callsheet: The app was closed at the end of an earlier run. Give a function that makes a new one each time.',
      )
    }
    // Fastify cannot be reopened, and `runScripts` may be called again with it.
    const leavesOpen = Boolean(this.#context.callerContinues) && app === this.#given && isFastify(app)
    const serving = servedInstances.get(app) ?? serveApp(app, { leavesOpen })
    servedInstances.set(app, serving)
    const served = await serving
    this.#hold(app, () => {
      servedInstances.delete(app)
      if (!leavesOpen && !canReopen(app)) closedInstances.add(app)
      return served.close()
    })
    return { ...served, close: async () => undefined }
  }

  /** Gives the errors on the way. */
  async close(): Promise<unknown[]> {
    const held = [...this.#held].toReversed()
    this.#held.clear()
    const errors: unknown[] = []
    for (const [key, close] of held) {
      const users = (userCounts.get(key) ?? 1) - 1
      userCounts.set(key, users)
      if (users === 0) await this.#closeInTime(close).catch((error: unknown) => errors.push(error))
    }
    return errors
  }

  async #load(): Promise<unknown> {
    if (typeof this.#given !== 'string') return this.#given
    const { settings, importModule } = this.#context
    const path = resolve(settings.root, this.#given)
    if (!mayBeModule(path)) {
      // NestJS moves Jest's root into a folder of the package.
      const hint = existsSync(resolve(settings.root, 'package.json')) ? '' : ` ${nestHint()}`
      throw new Error(
        `callsheet: The app option names ${path}, but there is no such module. Its path is relative to ${settings.root}.${hint}`,
      )
    }

    let module = await importModule(path)
    let app = await appOf(module)
    if (isObjectLike(app) && closedInstances.has(app)) {
      module = await importModule(path, { isFresh: true })
      app = await appOf(module)
    }
    // In CommonJS the app may be the module itself, and its own `close` is no export.
    const exports = [module, propertyOf(module, 'default')].find(
      (each) =>
        hasMethod(each, 'close') &&
        (isFactory(app) || propertyOf(each, 'close') !== propertyOf(app, 'close')),
    )
    const close = propertyOf(exports, 'close')
    if (typeof close === 'function') this.#hold(close, () => close.call(exports))
    return app
  }

  #hold(key: object, close: () => unknown): void {
    if (!this.#held.has(key)) userCounts.set(key, (userCounts.get(key) ?? 0) + 1)
    this.#held.set(key, close)
  }

  async #closeInTime(close: () => unknown): Promise<void> {
    const { timeout } = this.#context.settings
    const message = `callsheet: The app did not close within ${timeout} ms (the timeout option).`
    await withRealTimers(() => withDeadline(timeout, message, close))
  }
}

/** A host may add an extension, or take `app.js` for `app.ts`. */
function mayBeModule(path: string): boolean {
  const { dir, name } = parse(path)
  return existsSync(dir) && readdirSync(dir).some((entry) => entry === name || entry.startsWith(`${name}.`))
}

/** The app in a module: its default or `app` export, whichever way the module was compiled. */
function appOf(module: unknown): unknown {
  const candidates = [propertyOf(module, 'default'), propertyOf(module, 'app'), module]
  const nested = ['default', 'app'].map((name) => propertyOf(candidates[0], name))
  const isUsable = (each: unknown): boolean => isFactory(each) || isApp(each) || isPromise(each)
  return [...candidates, ...nested].find(isUsable) ?? candidates[0] ?? module
}
