// Every use of the private API of Vitest's workers. `internals.ts` is the same for the main process.
import { AsyncLocalStorage } from 'node:async_hooks'
import { resolve } from 'node:path'
import type { ProjectInfo } from '../../config/environment.ts'
import { callMethod, hasMethod, isObjectLike, propertyAt, propertyOf } from '../../core/reflect.ts'
import { locate, type Position } from '../../core/syntax/position.ts'
import { Internals, isArray, isFunction } from '../internals.ts'
import { callWithTimeout, collectErrors, type WrapInHooks } from '../scenarios.ts'

type Hook = (...args: unknown[]) => unknown
type HookName = 'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach' | 'aroundEach'

const internals = new Internals('Vitest')

/** The settings that reset mocks before each test, in the order that Vitest applies them, with their `vi` methods. */
const RESETS = {
  restoreMocks: 'restoreAllMocks',
  mockReset: 'resetAllMocks',
  clearMocks: 'clearAllMocks',
  unstubEnvs: 'unstubAllEnvs',
  unstubGlobals: 'unstubAllGlobals',
}

/** Vitest calls no per-test hooks for these tests. Any other test in the same file gets them as usual. */
const scenarioSteps = new WeakSet<object>()
const originalHooks = new WeakMap<Hook, Hook>()

function workerConfig(): object {
  return internals.get(globalThis, '__vitest_worker__.config', isObjectLike)
}

function setting(...path: string[]): unknown {
  return propertyAt(workerConfig(), ...path)
}

/** A worker's working directory is where Vitest was started, which may not be the project root. */
export function workerProject(): ProjectInfo {
  const root = internals.get(workerConfig(), 'root', (value) => typeof value === 'string')
  return { root: resolve(root), mode: process.env.MODE }
}

/** Whether the next test file gets fresh modules. Vitest 3 has this setting per pool. */
export function isIsolated(): boolean {
  return (setting('poolOptions', String(setting('pool')), 'isolate') ?? setting('isolate')) !== false
}

/** A `describe` block, from the collector that `describe` returns. */
export class Block {
  readonly #api: unknown
  readonly #collector: unknown
  #hookLists: Hook | undefined
  #resets: string[] = []
  /** The callbacks that the open scenario's hooks passed to `onTestFailed`. */
  #onFailed: unknown[] = []

  constructor(api: unknown, collector: unknown) {
    this.#api = api
    this.#collector = collector
  }

  get suite(): object {
    return internals.get(this.#collector, 'suite', isObjectLike)
  }

  /** The most recently declared test. */
  get lastTask(): object {
    return internals.require('task', internals.get(this.#collector, 'tasks', isArray).at(-1), isObjectLike)
  }

  /** The test file's `meta`, which reporters receive. */
  get fileMeta(): object {
    return internals.get(this.suite, 'file.meta', isObjectLike)
  }

  /** Call this in a `beforeAll` hook of the block, before any of the methods below. */
  async findHooks(): Promise<void> {
    const runner = propertyOf(this.#api, 'TestRunner')
    this.#hookLists = hasMethod(runner, 'getSuiteHooks')
      ? internals.get(runner, 'getSuiteHooks', isFunction)
      : internals.get(await callMethod(this.#vi, 'importActual', 'vitest/suite'), 'getHooks', isFunction)
    if (this.#hooks(this.suite, 'beforeAll').length === 0) throw internals.missing('list of hooks')
  }

  /** Adds an `afterAll` hook to the test file, to run after the user's own hooks. */
  addLastHook(hook: () => Promise<void>): void {
    const hooks = this.#hooks(this.#outerSuites[0], 'afterAll')
    if (setting('sequence', 'hooks') === 'stack') hooks.unshift(hook)
    else hooks.push(hook)
  }

  /** Stops Vitest from calling per-test hooks for `tasks`, and from resetting mocks. The result restores the resets. */
  withholdHooks(tasks: readonly object[]): () => void {
    for (const task of tasks) scenarioSteps.add(task)
    for (const suite of this.#outerSuites) {
      for (const name of ['beforeEach', 'afterEach', 'aroundEach'] as const) {
        const hooks = this.#hooks(suite, name)
        hooks.splice(
          0,
          hooks.length,
          ...hooks.map((hook) => (originalHooks.has(hook) ? hook : skipForScenarios(hook, name))),
        )
      }
    }

    const config = workerConfig()
    for (const name of Object.keys(RESETS)) if (!(name in config)) throw internals.missing(`${name} setting`)
    const enabled = Object.entries(RESETS).filter(([name]) => setting(name))
    this.#resets = enabled.map(([, method]) => method)
    const setAll = (value: boolean): void => enabled.forEach(([name]) => Reflect.set(config, name, value))
    setAll(false)
    return () => setAll(true)
  }

  /** Call this as each test starts. The result calls the withheld hooks as Vitest would, with that test's context. */
  wrapperFor(context: object): WrapInHooks {
    const task = internals.get(context, 'task', isObjectLike)
    if (this.#onFailed.length > 0) Reflect.set(task, 'onFailed', [...this.#onFailed])
    const args = [context, propertyOf(task, 'suite')]

    return async (body) => {
      const errors: unknown[] = []
      const around = this.#withheld('aroundEach').flat()
      const enter = async (index: number): Promise<void> => {
        const hook = around[index]
        if (hook) return collectErrors(errors, () => callAround(hook, () => enter(index + 1), args))
        const inContext = index > 0 ? AsyncLocalStorage.snapshot() : undefined
        await this.#runBetweenHooks(() => body(inContext), task, args, errors)
      }
      await enter(0)
      return errors
    }
  }

  async #runBetweenHooks(
    body: () => Promise<void>,
    task: object,
    args: unknown[],
    errors: unknown[],
  ): Promise<void> {
    const order = setting('sequence', 'hooks')
    const backwards = <Item>(items: Item[]): Item[] => (order === 'stack' ? items.toReversed() : items)
    const callAll = async (hooks: Hook[], call: (hook: Hook) => unknown): Promise<void> => {
      if (order === 'parallel') await Promise.all(hooks.map(call))
      else for (const hook of hooks) await call(hook)
    }
    const cleanups: Hook[] = []
    let onFinished: Hook[] = []

    await collectErrors(errors, async () => {
      for (const method of this.#resets) callMethod(this.#vi, method)
      for (const hooks of this.#withheld('beforeEach')) {
        await callAll(hooks, async (hook) => {
          const cleanup = await hook(...args)
          if (isFunction(cleanup)) cleanups.push(() => callWithTimeout(cleanup, timeoutOf(hook)))
        })
      }
      // Take these callbacks over, or Vitest would call them when the scenario's first test ends.
      onFinished = callbacksOf(task, 'onFinished').splice(0).filter(isFunction)
      this.#onFailed = [...callbacksOf(task, 'onFailed')]
      await body()
    })
    this.#onFailed = []
    await collectErrors(errors, async () => {
      for (const hooks of this.#withheld('afterEach').toReversed())
        await callAll(backwards(hooks), (hook) => hook(...args))
      await callAll(backwards(cleanups), (cleanup) => cleanup())
    })
    for (const callback of onFinished.toReversed()) await collectErrors(errors, () => callback(args[0]))
  }

  get #vi(): unknown {
    return propertyOf(this.#api, 'vi')
  }

  /** The enclosing suites, starting with the test file. */
  get #outerSuites(): object[] {
    const suites: object[] = []
    for (let suite = propertyOf(this.suite, 'suite'); isObjectLike(suite); suite = propertyOf(suite, 'suite'))
      suites.unshift(suite)
    return [...new Set([internals.get(this.suite, 'file', isObjectLike), ...suites])]
  }

  #hooks(suite: unknown, name: HookName): Hook[] {
    const lists = this.#hookLists?.(suite)
    // `aroundEach` was added in Vitest 4.1.
    if (name === 'aroundEach' && !hasMethod(this.#api, name)) return []
    return internals.get(lists, name, (list): list is Hook[] => isArray(list) && list.every(isFunction))
  }

  #withheld(name: HookName): Hook[][] {
    return this.#outerSuites.map((suite) =>
      this.#hooks(suite, name).map((hook) => originalHooks.get(hook) ?? hook),
    )
  }
}

/** Vitest reads a task's location from the call stack, which has no frame in the script. */
export function setTaskLocation(task: object, at: Position): void {
  if (setting('includeTaskLocation') === true) Object.assign(task, { location: locate(at) })
}

/** Whether the run's filters select the test. */
export function isSelected(task: object): boolean {
  return ['run', 'queued'].includes(internals.get(task, 'mode', (mode) => typeof mode === 'string'))
}

function skipForScenarios(hook: Hook, name: HookName): Hook {
  const gated: Hook = (...args) => {
    const [runTest, context] = name === 'aroundEach' ? args : [undefined, ...args]
    if (!scenarioSteps.has(internals.get(context, 'task', isObjectLike))) return hook(...args)
    return isFunction(runTest) ? runTest() : undefined
  }
  originalHooks.set(gated, hook)
  // Vitest keeps a hook's timeout in its properties.
  return Object.assign(gated, hook)
}

/** Calls an `aroundEach` hook. Its timeout applies twice: before it runs the scenario, and after. */
async function callAround(hook: Hook, runInner: () => Promise<void>, args: unknown[]): Promise<void> {
  let inner: Promise<void> | undefined
  let ended: unknown
  const enter = (entered: (value?: unknown) => void, failed: (error: unknown) => void): void => {
    ended = hook(() => (entered(), (inner ??= runInner())), ...args)
    Promise.resolve(ended).then(entered, failed)
  }
  await callWithTimeout(() => new Promise(enter), timeoutOf(hook))
  if (!inner) throw new Error('callsheet: An aroundEach hook ended without calling runTest().')
  await inner
  await callWithTimeout(() => ended, timeoutOf(hook))
}

function timeoutOf(hook: Hook): number {
  const own = Object.getOwnPropertySymbols(hook).map((key) => propertyOf(hook, key))
  return Number(own.find((value) => typeof value === 'number') ?? setting('hookTimeout')) || Infinity
}

function callbacksOf(task: object, name: 'onFinished' | 'onFailed'): unknown[] {
  const callbacks = propertyOf(task, name)
  return isArray(callbacks) ? callbacks : []
}
