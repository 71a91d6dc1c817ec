import { resolve } from 'node:path'
import { toFileUrl } from '../../core/paths.ts'
import { callMethod, hasMethod, propertyOf } from '../../core/reflect.ts'
import type { Position } from '../../core/syntax/position.ts'
import { type AfterHook, type Registrar, type TestApi, testHost } from '../register.ts'
import { Block, isSelected, setTaskLocation } from './worker-internals.ts'

/** The part of Vitest's test context that we use. */
interface TestContext {
  readonly signal?: AbortSignal
  readonly skip: (note?: string) => void
}

// A timeout of 0 disables it, since each request has its own. Vitest 3 reads `sequential` instead of `concurrent`.
const TEST_OPTIONS = { timeout: 0, retry: 0, repeats: 0, concurrent: false, sequential: true }
const SUITE_OPTIONS = { ...TEST_OPTIONS, shuffle: false }

interface VitestRegistrar extends Registrar {
  /** Returns the test file's `meta`, which reporters receive. Call it after the tests are registered. */
  readonly fileMeta: () => object
}

export function vitestRegistrar(api: TestApi): VitestRegistrar {
  const vi = propertyOf(api, 'vi')
  const testPath = resolve(String(propertyOf(callMethod(api.expect, 'getState'), 'testPath')))
  /** The block whose body is running. Vitest runs them one after another, depth first. */
  let block = new Block(api, undefined)
  /** The script that is being declared, if we call its per-test hooks instead of Vitest. */
  let script: { readonly block: Block; readonly tasks: object[] } | undefined

  const place = (task: object, at: Position | undefined): void => {
    if (at?.file.location === testPath) setTaskLocation(task, at)
  }
  const asHook = (run: AfterHook) => async (): Promise<void> => throwAll(await run(testHost(api.expect)))

  return {
    describe(title, at, body) {
      const outerScript = script
      const own: Block = new Block(
        api,
        callMethod(api, 'describe', title, SUITE_OPTIONS, () => {
          ;[block, script] = [own, outerScript]
          body()
        }),
      )
      place(own.suite, at)
    },
    it(title, at, run) {
      const owner = script?.block ?? block
      callMethod(api, 'it', title, TEST_OPTIONS, async (context: TestContext) => {
        const verdict = await run(testHost(api.expect, context.signal), owner.wrapperFor(context))
        if (verdict.status === 'skipped') context.skip(verdict.reason)
        if (verdict.status === 'failed') throwAll(verdict.errors)
      })
      const task = block.lastTask
      place(task, at)
      script?.tasks.push(task)
      return () => isSelected(task)
    },
    beforeAll: (run) => api.beforeAll(run, 0),
    afterAll: (run) => api.afterAll(asHook(run), 0),
    afterFile(run) {
      const own = block
      api.beforeAll(() => own.findHooks().then(() => own.addLastHook(asHook(run))), 0)
    },
    takeOverHooks() {
      const { block: own, tasks } = (script = { block, tasks: [] })
      let restore: (() => void) | undefined
      api.beforeAll(() => own.findHooks().then(() => void (restore = own.withholdHooks(tasks))), 0)
      api.afterAll(async () => restore?.(), 0)
    },
    fileMeta: () => block.fileMeta,
    importModule: async (path) =>
      hasMethod(vi, 'importActual') ? callMethod(vi, 'importActual', path) : import(toFileUrl(path)),
    // Vitest draws a code frame only for a file that it transformed.
    hostFrames: (location) => location === testPath,
    style: 'vitest',
  }
}

/** Vitest reports each error in a thrown array with its own diff, but recognizes a hook's `skip()` only by itself. */
function throwAll(errors: readonly unknown[]): void {
  if (errors.length > 0) throw errors.length === 1 ? errors[0] : errors
}
