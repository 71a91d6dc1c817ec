// All that we use of Vitest's workers beyond the public API. `internals.ts` has the same for the main process.
import { AsyncLocalStorage } from 'node:async_hooks'
import { resolve } from 'node:path'
import type { ProjectInfo } from '../../config/environment.ts'
import { callMethod, hasMethod, isObjectLike, propertyAt, propertyOf } from '../../core/reflect.ts'
import { locate, type Position } from '../../core/syntax/position.ts'
import { Internals, isArray, isFunction } from '../internals.ts'
import { callInTime, collectErrors, type WrapInHooks } from '../scenarios.ts'

type Hook = (...args: unknown[]) => unknown
type HookName = 'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach' | 'aroundEach'

const internals = new Internals('Vitest')

/** The settings that reset mocks before each test, in the order that Vitest applies them, with what each calls. */
const RESETS = {
  restoreMocks: 'restoreAllMocks',
  mockReset: 'resetAllMocks',
  clearMocks: 'clearAllMocks',
  unstubEnvs: 'unstubAllEnvs',
  unstubGlobals: 'unstubAllGlobals',
}

/** Vitest stays out of these tests' hooks. Any other test in the same file gets its hooks as usual. */
const scenarioSteps = new WeakSet<object>()
const ungated = new WeakMap<Hook, Hook>()

function workerConfig(): object {
  return internals.get(globalThis, '__vitest_worker__.config', isObjectLike)
}

function setting(...path: string[]): unknown {
  return propertyAt(workerConfig(), ...path)
}

/** A worker's working folder is where Vitest was started, which need not be the project's root. */
export function workerProject(): ProjectInfo {
  const root = internals.get(workerConfig(), 'root', (value) => typeof value === 'string')
  return { root: resolve(root), mode: process.env.MODE }
}

/** Whether the next test file gets its modules anew. Vitest 3 has the setting for each pool. */
export function isIsolated(): boolean {
  return (setting('poolOptions', String(setting('pool')), 'isolate') ?? setting('isolate')) !== false
}

/** A `describe` block, from the collector that `describe` returns. */
export class Block {
  readonly #api: unknown
  readonly #collector: unknown
  #hookLists: Hook | undefined
  #resets: string[] = []
  /** What the open scenario's hooks passed to `onTestFailed`. */
  #onFailed: unknown[] = []

  constructor(api: unknown, collector: unknown) {
    this.#api = api
    this.#collector = collector
  }

  get suite(): object {
    return internals.get(this.#collector, 'suite', isObjectLike)
  }

  /** The test that was declared last. */
  get lastTask(): object {
    return internals.get(
      { task: internals.get(this.#collector, 'tasks', isArray).at(-1) },
      'task',
      isObjectLike,
    )
  }

  /** What reporters are told of the test file. */
  get fileMeta(): object {
    return internals.get(this.suite, 'file.meta', isObjectLike)
  }

  /** Call it in a `beforeAll` hook of this block, before any of the methods below. */
  async findHooks(): Promise<void> {
    const runner = propertyOf(this.#api, 'TestRunner')
    this.#hookLists = hasMethod(runner, 'getSuiteHooks')
      ? internals.get(runner, 'getSuiteHooks', isFunction)
      : internals.get(await callMethod(this.#vi, 'importActual', 'vitest/suite'), 'getHooks', isFunction)
    if (this.#hooks(this.suite, 'beforeAll').length === 0) throw internals.missing('list of hooks')
  }

  /** Adds an `afterAll` hook to the test file, which runs after the repo's own. */
  addLastHook(hook: () => Promise<void>): void {
    const hooks = this.#hooks(this.#outerSuites[0], 'afterAll')
    if (setting('sequence', 'hooks') === 'stack') hooks.unshift(hook)
    else hooks.push(hook)
  }

  /** Stops Vitest from calling per-test hooks for `tasks`, and from resetting mocks until the result is called. */
  withholdHooks(tasks: readonly object[]): () => void {
    for (const task of tasks) scenarioSteps.add(task)
    for (const suite of this.#outerSuites) {
      for (const name of ['beforeEach', 'afterEach', 'aroundEach'] as const) {
        const hooks = this.#hooks(suite, name)
        hooks.splice(0, hooks.length, ...hooks.map((hook) => (ungated.has(hook) ? hook : gate(hook, name))))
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

  /** Call it as each test starts. The result calls the withheld hooks as Vitest would, with this test's context. */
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
          if (isFunction(cleanup)) cleanups.push(() => callInTime(cleanup, timeoutOf(hook)))
        })
      }
      // Vitest would call these when the scenario's first test ends.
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

  /** From the test file inwards. */
  get #outerSuites(): object[] {
    const suites: object[] = []
    for (let suite = propertyOf(this.suite, 'suite'); isObjectLike(suite); suite = propertyOf(suite, 'suite'))
      suites.unshift(suite)
    return [...new Set([internals.get(this.suite, 'file', isObjectLike), ...suites])]
  }

  #hooks(suite: unknown, name: HookName): Hook[] {
    const lists = this.#hookLists?.(suite)
    // It came with Vitest 4.1.
    if (name === 'aroundEach' && !hasMethod(this.#api, name)) return []
    return internals.get(lists, name, (list): list is Hook[] => isArray(list) && list.every(isFunction))
  }

  #withheld(name: HookName): Hook[][] {
    return this.#outerSuites.map((suite) => this.#hooks(suite, name).map((hook) => ungated.get(hook) ?? hook))
  }
}

/** Vitest takes a task's line from the stack, where a script has none. */
export function placeTask(task: object, at: Position): void {
  if (setting('includeTaskLocation') === true) Object.assign(task, { location: locate(at) })
}

/** Whether the filters of the run have left the test in. */
export function isSelected(task: object): boolean {
  return ['run', 'queued'].includes(internals.get(task, 'mode', (mode) => typeof mode === 'string'))
}

function gate(hook: Hook, name: HookName): Hook {
  const gated: Hook = (...args) => {
    const [runTest, context] = name === 'aroundEach' ? args : [undefined, ...args]
    if (!scenarioSteps.has(internals.get(context, 'task', isObjectLike))) return hook(...args)
    return isFunction(runTest) ? runTest() : undefined
  }
  ungated.set(gated, hook)
  // Vitest keeps a hook's timeout in its properties.
  return Object.assign(gated, hook)
}

/** The hook's timeout applies twice: before it runs the scenario, and after. */
async function callAround(hook: Hook, runInner: () => Promise<void>, args: unknown[]): Promise<void> {
  let inner: Promise<void> | undefined
  let ended: unknown
  const enter = (entered: (value?: unknown) => void, failed: (error: unknown) => void): void => {
    ended = hook(() => (entered(), (inner ??= runInner())), ...args)
    Promise.resolve(ended).then(entered, failed)
  }
  await callInTime(() => new Promise(enter), timeoutOf(hook))
  if (!inner) throw new Error('callsheet: An aroundEach hook ended without calling runTest().')
  await inner
  await callInTime(() => ended, timeoutOf(hook))
}

function timeoutOf(hook: Hook): number {
  const own = Object.getOwnPropertySymbols(hook).map((key) => propertyOf(hook, key))
  return Number(own.find((value) => typeof value === 'number') ?? setting('hookTimeout')) || Infinity
}

function callbacksOf(task: object, name: 'onFinished' | 'onFailed'): unknown[] {
  const callbacks = propertyOf(task, name)
  return isArray(callbacks) ? callbacks : []
}
