import { resolve } from 'node:path'
import type { Expect } from '../../report/expectations.ts'
import type { Host } from '../../run/step-state.ts'
import { propertyOf } from '../../source/reflect.ts'
import { type Registrar, type TestApi, testHost } from '../register.ts'
import type { Verdict } from '../script-file.ts'

/** The part of Vitest's test context that we use. */
export interface TestContext {
  readonly signal?: AbortSignal
  readonly skip: (note?: string) => void
}

// A timeout of 0 is none: each exchange has a deadline that explains itself. Vitest 3 goes by `sequential`.
export const TEST_OPTIONS = { timeout: 0, retry: 0, repeats: 0, concurrent: false, sequential: true }
export const SUITE_OPTIONS = { ...TEST_OPTIONS, shuffle: false }

export function testBody(
  expect: Expect,
  run: (host: Host) => Promise<Verdict>,
): (context: TestContext) => Promise<void> {
  return async ({ signal, skip }) => {
    const verdict = await run(testHost(expect, signal))
    if (verdict.status === 'skipped') skip(verdict.reason)
    // Vitest reports each error of a thrown list by itself, with its own diff and code frame.
    if (verdict.status === 'failed') throw verdict.errors
  }
}

export function finishHook(expect: Expect, run: (host: Host) => Promise<Error[]>): () => Promise<void> {
  return async () => {
    const errors = await run(testHost(expect))
    if (errors.length > 0) throw errors
  }
}

/** For the loader. Vitest draws no code frame for a file that it did not transform, so ours is used. */
export function vitestRegistrar(api: TestApi): Registrar {
  const importActual = propertyOf(propertyOf(api, 'vi'), 'importActual')
  return {
    describe: (title, body) => Reflect.apply(api.describe, undefined, [title, SUITE_OPTIONS, body]),
    it: (title, _, run) => Reflect.apply(api.it, undefined, [title, TEST_OPTIONS, testBody(api.expect, run)]),
    beforeAll: (run) => api.beforeAll(run, 0),
    afterAll: (run) => api.afterAll(finishHook(api.expect, run), 0),
    importModule: async (path) => (typeof importActual === 'function' ? importActual(path) : import(path)),
    hostFrames: () => false,
    style: 'vitest',
  }
}

/** A worker's working folder is where Vitest was started, which need not be the project's root. */
export function vitestRoot(): string {
  const root = propertyOf(propertyOf(propertyOf(globalThis, '__vitest_worker__'), 'config'), 'root')
  return typeof root === 'string' ? resolve(root) : process.cwd()
}
