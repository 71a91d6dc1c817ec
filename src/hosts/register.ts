import type { Options } from '../config/options.ts'
import type { ScriptFile, Verdict } from '../core/engine/script-file.ts'
import type { Host } from '../core/engine/step-run.ts'
import { titleOfFile } from '../core/paths.ts'
import type { Item, Plan, Step } from '../core/plan.ts'
import { callMethod, propertyOf } from '../core/reflect.ts'
import type { Expect } from '../core/report/expect.ts'
import type { Position } from '../core/syntax/position.ts'
import type { Runner } from './run.ts'
import { ScenarioRunner, type WrapInHooks } from './scenarios.ts'

/** What `describeScripts` needs from `vitest` or `@jest/globals`. */
export interface TestApi {
  readonly describe: (title: string, body: () => void) => unknown
  readonly it: (title: string, body: () => Promise<void>, timeout?: number) => unknown
  readonly beforeAll: (body: () => Promise<void>, timeout?: number) => unknown
  readonly afterAll: (body: () => Promise<void>, timeout?: number) => unknown
  readonly expect: Expect
}

/** An `afterAll` hook, which fails with the errors that it returns. */
export type AfterHook = (host: Host) => Promise<unknown[]>

/** A test runner's `describe`, `it` and hooks, adapted to run tests in order and without the runner's timeout. */
export interface Registrar extends Runner {
  readonly describe: (title: string, at: Position | undefined, body: () => void) => void
  /** Returns a function that tells, once the tests are running, whether the runner's filters select this one. */
  readonly it: (
    title: string,
    at: Position | undefined,
    run: (host: Host, wrap: WrapInHooks) => Promise<Verdict<unknown>>,
  ) => () => boolean
  readonly beforeAll: (run: () => Promise<void>) => void
  readonly afterAll: (run: AfterHook) => void
  /** Runs at the end of the test file, whichever `describe` it is called in. */
  readonly afterFile: (run: AfterHook) => void
  /** Stops the runner from calling per-test hooks and resetting mocks in this `describe`. `wrap` then does both. */
  readonly takeOverHooks: () => void
}

/** The title of the one failing test that is reported for a script that cannot be loaded. */
export const LOAD_TITLE = 'the file loads'

interface TestFileOptions extends Pick<Options, 'hooks'> {
  readonly title?: string
  readonly afterwards: () => Promise<unknown[]>
}

/** Registers a script that is a test file by itself. */
export function registerTestFile(
  registrar: Registrar,
  file: ScriptFile,
  { title, hooks, afterwards }: TestFileOptions,
): void {
  const { plan } = file
  // As with a syntax error in code, the file fails whichever tests are selected.
  if (!plan) throw file.loadError
  registrar.describe(title ?? plan.root.title, plan.root.at, () => {
    registerTests(registrar, file, plan, hooks)
    // This is a hook of the file, because reports have no place for a failed hook of a `describe`.
    registrar.afterFile(async (host) => [...(await file.finish(host)), ...(await afterwards())])
  })
}

/** Registers one of several scripts in a test file. */
export function registerScript(
  registrar: Registrar,
  file: ScriptFile,
  hooks: Options['hooks'],
  title = titleOfFile(file.path),
): void {
  const { plan, loadError } = file
  registrar.describe(title, plan?.root.at, () => {
    if (!plan)
      return void registrar.it(LOAD_TITLE, undefined, async () => ({ status: 'failed', errors: [loadError] }))
    registerTests(registrar, file, plan, hooks, (host) => file.finish(host))
  })
}

function registerTests(
  registrar: Registrar,
  file: ScriptFile,
  plan: Plan,
  hooks: Options['hooks'],
  afterwards?: AfterHook,
): void {
  const selectors = new Map<Step, () => boolean>()
  file.isSelected = (test) => selectors.get(test)?.() ?? false
  const scenarios = hooks !== 'step' ? new ScenarioRunner(file, plan) : undefined
  if (scenarios) registrar.takeOverHooks()

  const register = (item: Item): void => {
    const at = positionInFile(item)
    if (item.kind === 'group') return registrar.describe(item.title, at, () => item.items.forEach(register))
    const run = (host: Host, wrap: WrapInHooks): Promise<Verdict<unknown>> =>
      scenarios ? scenarios.run(item, host, wrap) : file.run(item, host)
    selectors.set(item, registrar.it(item.title, at, run))
  }
  plan.root.items.forEach(register)
  registrar.afterAll(async (host) => {
    const errors = (await scenarios?.leave(host)) ?? []
    // Clean up before the user's `afterAll` hooks, which may close the database.
    await file.cleanUp(host)
    return [...errors, ...((await afterwards?.(host)) ?? [])]
  })
}

/** A test explorer shows only lines of the test file, so an included step is listed at the line that includes it. */
export function positionInFile({ at, via }: Item): Position {
  return via.at(-1) ?? at
}

/** The host of a running test in Vitest or Jest. */
export function testHost(expect: Expect, signal?: AbortSignal): Host {
  const matchSnapshot = (text: string): void => {
    // Jest records a snapshot failure instead of throwing. Throw it, so that it is masked and gets a position.
    const noted = propertyOf(callMethod(expect, 'getState'), 'suppressedErrors')
    const before = Array.isArray(noted) ? noted.length : 0
    callMethod(expect(text), 'toMatchSnapshot')
    if (Array.isArray(noted) && noted.length > before) throw noted.pop()
  }
  return { expect, print: (text) => console.log(text), signal, matchSnapshot }
}
