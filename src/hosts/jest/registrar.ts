import { describePosition } from '../../report/render.ts'
import { callMethod, propertyOf } from '../../source/reflect.ts'
import { type Registrar, type TestApi, testHost } from '../register.ts'
import { failRunningTest, keepOrderOfCurrentBlock, placeLastTest, skipRunningTest } from './circus.ts'
import { requireOrImport } from './modules.ts'

/** The longest that a timer can be. Each exchange has a deadline that explains itself. */
const NO_TIMEOUT = 2 ** 31 - 1

export function jestRegistrar(api: TestApi): Registrar {
  const host = testHost(api.expect)
  return {
    describe(title, _, body) {
      api.describe(title, () => {
        body()
        keepOrderOfCurrentBlock()
      })
    },
    it(title, at, run) {
      const body = async (): Promise<void> => {
        const verdict = await run(host)
        if (verdict.status === 'skipped') skipRunningTest(verdict.reason)
        if (verdict.status === 'failed') failRunningTest(verdict.errors)
      }
      api.it(title, body, NO_TIMEOUT)
      const testPath = propertyOf(callMethod(api.expect, 'getState'), 'testPath')
      if (at && at.file.location === testPath) placeLastTest(describePosition(at, undefined))
    },
    beforeAll: (run) => api.beforeAll(run, NO_TIMEOUT),
    afterAll(run) {
      api.afterAll(async () => {
        const [first, ...rest] = await run(host)
        if (!first) return
        first.stack = [first, ...rest].map(({ stack }) => stack).join('\n\n')
        throw first
      }, NO_TIMEOUT)
    },
    importModule: (path) =>
      requireOrImport(path, (each) => callMethod(propertyOf(api, 'jest'), 'requireActual', each)),
    hostFrames: (location) => !location.includes('node_modules'),
    style: 'text',
  }
}
