import { resolve } from 'node:path'
import { locate, type Position } from '../../source/position.ts'
import { callMethod, propertyOf } from '../../source/reflect.ts'
import { type Registrar, type TestApi, testHost } from '../register.ts'

/** The part of Vitest's test context that we use. */
interface TestContext {
  readonly signal?: AbortSignal
  readonly skip: (note?: string) => void
}

// A timeout of 0 is none: each exchange has a deadline that explains itself. Vitest 3 goes by `sequential`.
const TEST_OPTIONS = { timeout: 0, retry: 0, repeats: 0, concurrent: false, sequential: true }
const SUITE_OPTIONS = { ...TEST_OPTIONS, shuffle: false }

interface VitestRegistrar extends Registrar {
  /** What reporters are told of the test file, once its tests are registered. */
  readonly fileMeta: () => unknown
}

export function vitestRegistrar(api: TestApi): VitestRegistrar {
  const importActual = propertyOf(propertyOf(api, 'vi'), 'importActual')
  const testPath = resolve(String(propertyOf(callMethod(api.expect, 'getState'), 'testPath')))
  /** What `describe` returned for the block whose body is running. Vitest runs them one after another. */
  let block: unknown

  // Vitest takes a task's line from the stack, where a script has none.
  const wantsLocations = workerSetting('includeTaskLocation') === true
  const place = (task: unknown, at: Position | undefined): void => {
    if (wantsLocations && task && at?.file.location === testPath)
      Object.assign(task, { location: locate(at) })
  }

  return {
    describe(title, at, body) {
      const own: unknown = callMethod(api, 'describe', title, SUITE_OPTIONS, () => {
        block = own
        body()
      })
      place(propertyOf(own, 'suite'), at)
    },
    it(title, at, run) {
      callMethod(api, 'it', title, TEST_OPTIONS, async ({ signal, skip }: TestContext) => {
        const verdict = await run(testHost(api.expect, signal))
        if (verdict.status === 'skipped') skip(verdict.reason)
        // Vitest reports each error of a thrown list by itself, with its own diff and code frame.
        if (verdict.status === 'failed') throw verdict.errors
      })
      place(callMethod(propertyOf(block, 'tasks'), 'at', -1), at)
    },
    beforeAll: (run) => api.beforeAll(run, 0),
    afterAll(run) {
      api.afterAll(async () => {
        const errors = await run(testHost(api.expect))
        if (errors.length > 0) throw errors
      }, 0)
    },
    fileMeta: () => ['suite', 'file', 'meta'].reduce(propertyOf, block),
    importModule: async (path) => (typeof importActual === 'function' ? importActual(path) : import(path)),
    // Vitest draws a code frame only for a file that it transformed.
    hostFrames: (location) => location === testPath,
    style: 'vitest',
  }
}

/** A worker's working folder is where Vitest was started, which need not be the project's root. */
export function vitestRoot(): string {
  const root = workerSetting('root')
  return typeof root === 'string' ? resolve(root) : process.cwd()
}

function workerSetting(name: string): unknown {
  return ['__vitest_worker__', 'config', name].reduce<unknown>(propertyOf, globalThis)
}
