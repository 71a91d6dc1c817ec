// Every use of Jest's private API. Jest has no public way to skip a running test, report several errors, locate a test
// in a file that is not code, or suppress hooks. We do those through the state of jest-circus, its default test runner.
import { createRequire } from 'node:module'
import { isGeneratorFunction } from 'node:util/types'
import { toFileUrl, toPosix } from '../../core/paths.ts'
import { callMethod, isObjectLike, propertyAt, propertyOf } from '../../core/reflect.ts'
import { type AnyFunction, Internals, isArray, isFunction } from '../internals.ts'
import { callWithTimeout, collectErrors, type WrapInHooks } from '../scenarios.ts'

export const internals = new Internals('Jest')

/** Jest calls no per-test hooks for these tests. Any other test in the same file gets them as usual. */
const scenarioSteps = new WeakSet<object>()
/** The tests whose hooks Jest has asked for and not received. This proves that the interception works. */
const withheldFrom = new WeakSet<object>()
const interceptedBlocks = new WeakMap<object, { readonly hooks: unknown[]; readonly last: unknown[] }>()

function findState(): unknown {
  const symbol = Object.getOwnPropertySymbols(globalThis).find(
    ({ description }) => description === 'JEST_STATE_SYMBOL',
  )
  return symbol && propertyOf(globalThis, symbol)
}

function fromState<Value>(path: string, check: (value: unknown) => value is Value): Value {
  return internals.get({ 'jest-circus state': findState() }, `jest-circus state.${path}`, check)
}

export function isJasmine(): boolean {
  return findState() === undefined && 'jasmine' in globalThis
}

/** Marks the running test as skipped. If that is impossible it throws, since returning would report a pass. */
export function skipRunningTest(reason: string): void {
  const test = propertyOf(findState(), 'currentlyRunningTest')
  if (!isObjectLike(test) || !('status' in test))
    throw new Error(
      `Skipped, since ${reason}. Only jest-circus, Jest's default testRunner, can report that as a skip.`,
    )
  Object.defineProperty(test, 'status', { get: () => 'skip', set() {}, configurable: true })
}

export function failRunningTest(errors: readonly unknown[]): never {
  const recorded = propertyAt(findState(), 'currentlyRunningTest', 'errors')
  if (Array.isArray(recorded)) recorded.push(...errors.slice(0, -1))
  throw Array.isArray(recorded) ? errors.at(-1) : errors[0]
}

/** Returns the most recently declared test. */
export function lastTest(): object {
  return internals.require('test', fromState('currentDescribeBlock.children', isArray).at(-1), isObjectLike)
}

/** `--testLocationInResults` reads a test's location from the stack of an error created when it was declared. */
export function setTestLocation(test: object, place: string): void {
  Object.assign(internals.get(test, 'asyncError', isObjectLike), { stack: `Error\n    at ${place}` })
}

/** Whether `-t` and `.only` select the test. */
export function isSelected(test: object): boolean {
  const pattern = propertyOf(findState(), 'testNamePattern')
  const hasFocus = propertyOf(findState(), 'hasFocusedTests')
  const titles = [...blocksAround(test).slice(1), test].map((each) => propertyOf(each, 'name'))
  if (hasFocus && propertyOf(test, 'mode') === undefined) return false
  return !pattern || callMethod(pattern, 'test', titles.join(' ')) === true
}

/** Undoes `--randomize`, which shuffles a block's children and assigns them back. Call it once the block is complete. */
export function keepOrderOfCurrentBlock(): void {
  const children = fromState('currentDescribeBlock.children', isArray)
  const declared = [...children]
  Object.defineProperty(fromState('currentDescribeBlock', isObjectLike), 'children', {
    get: () => children,
    set() {
      for (const [index, child] of declared.entries()) children[index] = child
    },
  })
}

/** Makes the most recently declared hook run after all other hooks of the test file. */
export function moveLastHookToEnd(): void {
  const hook = fromState('currentDescribeBlock.hooks', isArray).pop()
  intercept(fromState('rootDescribeBlock', isObjectLike)).last.push(hook)
}

/** Stops Jest from calling per-test hooks for a test. That includes its mock resets, which are a hook too. */
export function withholdHooks(test: object): void {
  scenarioSteps.add(test)
  for (const block of blocksAround(test)) intercept(block)
}

/** Returns a function that calls the hooks that were withheld from a test, as Jest would. */
export function wrapperFor(test: object): WrapInHooks {
  if (!withheldFrom.has(test)) throw internals.missing('list of hooks')
  const ofType = (type: string, blocks: object[]): unknown[] =>
    blocks.flatMap((block) => intercept(block).hooks.filter((hook) => propertyOf(hook, 'type') === type))

  return async (body) => {
    const errors: unknown[] = []
    const context: object = Object.create(null)
    await collectErrors(errors, async () => {
      for (const hook of ofType('beforeEach', blocksAround(test))) await callHook(hook, context)
      await body()
    })
    for (const hook of ofType('afterEach', blocksAround(test).toReversed()))
      await collectErrors(errors, () => callHook(hook, context))
    return errors
  }
}

function callHook(hook: unknown, context: object): Promise<void> {
  const body = internals.get(hook, 'fn', isFunction)
  const timeout = Number(propertyOf(hook, 'timeout') || propertyOf(findState(), 'testTimeout'))
  if (isGeneratorFunction(body))
    throw new Error(
      "callsheet: A hook that wraps a scenario cannot be a generator function. Make it async, or set hooks: 'step'.",
    )
  const withDone = (): Promise<void> =>
    new Promise((resolve, reject) =>
      body.call(context, (error: unknown) => (error ? reject(error) : resolve())),
    )
  return callWithTimeout(body.length > 0 ? withDone : () => body.call(context), timeout)
}

/** Returns the enclosing `describe` blocks, outermost first. */
function blocksAround(item: object): object[] {
  const parent = propertyOf(item, 'parent')
  return isObjectLike(parent) ? [...blocksAround(parent), parent] : []
}

function intercept(block: object): { readonly hooks: unknown[]; readonly last: unknown[] } {
  const known = interceptedBlocks.get(block)
  if (known) return known
  const lists = { hooks: internals.get(block, 'hooks', isArray), last: [] }
  interceptedBlocks.set(block, lists)
  Object.defineProperty(block, 'hooks', {
    get() {
      if (!fromState('hasStarted', (value) => typeof value === 'boolean')) return lists.hooks
      const test = propertyOf(findState(), 'currentlyRunningTest')
      if (!isObjectLike(test) || !scenarioSteps.has(test)) return [...lists.hooks, ...lists.last]
      withheldFrom.add(test)
      return []
    },
  })
  return lists
}

/** Inside a test, only the snapshot state exposes the project's `rootDir`. */
export function projectRoot(expect: unknown): string {
  const state = callMethod(expect, 'getState')
  return internals.get(state, 'snapshotState._rootDir', (root) => typeof root === 'string')
}

/** Loads an export from a package of the running Jest, which a strict package manager would hide from us. */
export function requireFromJest(name: string, exported: string): AnyFunction {
  const loaded = Object.keys(createRequire(import.meta.url).cache)
  const anchor = ['@jest/core', 'jest-runner']
    .map((owner) => loaded.find((path) => toPosix(path).includes(`/node_modules/${owner}/build/`)))
    .find(Boolean)
  if (!anchor) throw internals.missing('@jest/core package')
  return internals.get({ [name]: createRequire(anchor)(name) }, `${name}.${exported}`, isFunction)
}

/** Jest assigns the absolute `rootDir` to an inline project before it reads the project's other settings. */
export function whenRootDirIsSet(
  project: Record<string, unknown>,
  listener: (rootDir: string) => void,
): void {
  let { rootDir } = project
  Object.defineProperty(project, 'rootDir', {
    enumerable: true,
    get: () => rootDir,
    set(value: unknown) {
      rootDir = value
      if (typeof value === 'string') listener(value)
    },
  })
}

/** Prefers `require`, which Jest transforms. Only an ES module is imported, since that needs a Node flag. */
export async function requireOrImport(path: string, require: (path: string) => unknown): Promise<unknown> {
  try {
    return require(path) ?? (await import(toFileUrl(path)))
  } catch (error) {
    if (propertyOf(error, 'code') === 'ERR_REQUIRE_ESM') return import(toFileUrl(path))
    throw error
  }
}
