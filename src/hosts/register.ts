import type { Expect } from '../report/expectations.ts'
import type { Host } from '../run/step-state.ts'
import type { Item } from '../script/plan.ts'
import { titleOfFile } from '../source/paths.ts'
import type { Position } from '../source/position.ts'
import { callMethod, propertyOf } from '../source/reflect.ts'
import { print } from './no-runner.ts'
import type { Runner, ScriptFile, Verdict } from './script-file.ts'

/** What the loader needs of `vitest` or `@jest/globals`. */
export interface TestApi {
  readonly describe: (title: string, body: () => void) => unknown
  readonly it: (title: string, body: () => Promise<void>, timeout?: number) => unknown
  readonly beforeAll: (body: () => Promise<void>, timeout?: number) => unknown
  readonly afterAll: (body: () => Promise<void>, timeout?: number) => unknown
  readonly expect: Expect
}

/** A test runner's `describe`, `it` and hooks, made to keep a sequence in order and without a timeout of their own. */
export interface Registrar extends Runner {
  readonly describe: (title: string, at: Position | undefined, body: () => void) => void
  readonly it: (title: string, at: Position | undefined, run: (host: Host) => Promise<Verdict>) => void
  readonly beforeAll: (run: () => Promise<void>) => void
  /** The hook fails with the errors that it is given back. */
  readonly afterAll: (run: (host: Host) => Promise<Error[]>) => void
}

/** Stands in for the tests of a file that is malformed. */
export const LOAD_TITLE = 'the file loads'

export function registerFile(registrar: Registrar, file: ScriptFile, title = titleOfFile(file.path)): void {
  const { plan, loadError } = file
  registrar.describe(title, plan?.root.at, () => {
    if (loadError)
      registrar.it(LOAD_TITLE, undefined, async () => ({ status: 'failed', errors: [loadError] }))
    if (!plan) return
    registrar.afterAll((host) => file.finish(host))
    for (const item of plan.root.items) registerItem(registrar, file, item)
  })
}

export function registerItem(registrar: Registrar, file: ScriptFile, item: Item): void {
  const at = positionInFile(item)
  if (item.kind !== 'group') return registrar.it(item.title, at, (host) => file.run(item, host))
  registrar.describe(item.title, at, () =>
    item.items.forEach((inner) => registerItem(registrar, file, inner)),
  )
}

/** An explorer knows only lines of the test file, so an included script is listed at its include. */
export function positionInFile({ at, via }: Item): Position {
  return via.at(-1) ?? at
}

/** The host of a running test in Vitest or Jest. */
export function testHost(expect: Expect, signal?: AbortSignal): Host {
  const matchSnapshot = (text: string): void => {
    // Jest notes a failed snapshot for later instead of throwing, which would leave it unmasked and unplaced.
    const noted = propertyOf(callMethod(expect, 'getState'), 'suppressedErrors')
    const before = Array.isArray(noted) ? noted.length : 0
    callMethod(expect(text), 'toMatchSnapshot')
    if (Array.isArray(noted) && noted.length > before) throw noted.pop()
  }
  return { expect, print, signal, matchSnapshot }
}
