import { messageOf } from '../../core/errors.ts'
import { callMethod, propertyOf } from '../../core/reflect.ts'
import { describePosition } from '../../core/report/render.ts'
import { printNotice } from '../notices.ts'
import { type AfterHook, type Registrar, type TestApi, testHost } from '../register.ts'
import type { WrapInHooks } from '../scenarios.ts'
import * as circus from './internals.ts'
import { requireOrImport } from './internals.ts'

/** The longest delay that a timer allows. Each request has its own timeout, with a clearer message than Jest's. */
const NO_TIMEOUT = 2 ** 31 - 1

const withoutHooks: WrapInHooks = (body) => body().then(() => [])

export function jestRegistrar(api: TestApi): Registrar {
  const host = testHost(api.expect)
  const testPath = propertyOf(callMethod(api.expect, 'getState'), 'testPath')
  const isCircus = !circus.isJasmine()
  let callsHooks = false

  const afterAll = (run: AfterHook): void => {
    api.afterAll(async () => {
      const errors = await run(host)
      if (errors.length === 1) throw errors[0]
      const stack = errors.map((error) => propertyOf(error, 'stack') ?? messageOf(error)).join('\n\n')
      if (errors.length > 1) throw Object.assign(new Error(errors.map(messageOf).join('\n\n')), { stack })
    }, NO_TIMEOUT)
  }

  return {
    describe(title, _, body) {
      const outer = callsHooks
      api.describe(title, () => {
        body()
        if (isCircus) circus.keepOrderOfCurrentBlock()
      })
      callsHooks = outer
    },
    it(title, at, run) {
      let wrapper = (): WrapInHooks => withoutHooks
      const body = async (): Promise<void> => {
        const verdict = await run(host, wrapper())
        if (verdict.status === 'skipped') circus.skipRunningTest(verdict.reason)
        if (verdict.status === 'failed') circus.failRunningTest(verdict.errors)
      }
      api.it(title, body, NO_TIMEOUT)
      if (!isCircus) return () => true

      const test = circus.lastTest()
      if (at && at.file.location === testPath) circus.setTestLocation(test, describePosition(at, undefined))
      if (callsHooks) {
        circus.withholdHooks(test)
        wrapper = () => circus.wrapperFor(test)
      }
      return () => circus.isSelected(test)
    },
    beforeAll: (run) => api.beforeAll(run, NO_TIMEOUT),
    afterAll,
    afterFile(run) {
      afterAll(run)
      if (isCircus) circus.moveLastHookToEnd()
    },
    takeOverHooks() {
      callsHooks = true
      if (!isCircus)
        printNotice(
          "callsheet: Under jest-jasmine2, per-test hooks run around every step. Set hooks: 'step' to accept that.",
        )
    },
    importModule: (path) =>
      requireOrImport(path, (each) => callMethod(propertyOf(api, 'jest'), 'requireActual', each)),
    hostFrames: (location) => !location.includes('node_modules'),
    style: 'text',
  }
}
