// Jest finishes its reports before global teardown starts, so a failure there would be in no report. A project with a
// teardown script therefore gets this runner, which runs the script before the last result is reported.
import { createRequire } from 'node:module'
import { messageOf } from '../../core/errors.ts'
import { entryPath } from '../../core/lazy.ts'
import { callMethod, isObjectLike, propertyAt, propertyOf } from '../../core/reflect.ts'
import { isArray, isFunction } from '../internals.ts'
import { tearDownRun } from '../main-process.ts'
import { internals, requireFromJest, requireOrImport } from './internals.ts'
import { type ProjectConfig, readOptions, runFolder } from './provided.ts'

const TITLE = 'teardown'

/** Call this while Jest's transforms apply to `require`, so that plugins can load. */
export function tearDownProject({ rootDir: root, globals }: ProjectConfig): Promise<unknown[]> {
  const importModule = (path: string): Promise<unknown> => requireOrImport(path, createRequire(path))
  return tearDownRun(runFolder(), readOptions(globals), { root }, importModule)
}

/** Returns Jest's own runner, with a listener that runs before the scheduler's. Jest calls this with `new`. */
export function createRunner(...args: unknown[]): object {
  const runner: object = Reflect.construct(requireFromJest('jest-runner', 'default'), args)
  let remaining = 0
  internals.wrap(runner, 'runTests', (runTests, tests, ...rest) => {
    remaining = isArray(tests) ? tests.length : 0
    return runTests(tests, ...rest)
  })
  internals.wrap(runner, 'on', (on, event, listener) => {
    if (!isFunction(listener) || !['test-file-success', 'test-file-failure'].includes(String(event)))
      return on(event, listener)
    return on(event, async ([test, result]: unknown[]) => {
      if (--remaining === 0 && event === 'test-file-success' && isObjectLike(result))
        addFailure(result, await tearDownAfter(test))
      return listener([test, result])
    })
  })
  return runner
}

async function tearDownAfter(test: unknown): Promise<unknown[]> {
  const config = propertyAt(test, 'context', 'config')
  const project = { rootDir: String(propertyOf(config, 'rootDir')), globals: propertyOf(config, 'globals') }
  const transformer = await requireFromJest('@jest/transform', 'createScriptTransformer')(config)
  let errors: unknown[] = []
  // Which module is required does not matter. The point is that the transforms apply until the callback ends.
  await callMethod(transformer, 'requireAndTranspileModule', entryPath('jest-runner.cjs'), async () => {
    errors = await tearDownProject(project)
  })
  return errors
}

function addFailure(result: object, errors: readonly unknown[]): void {
  if (errors.length === 0) return
  const failureMessages = errors.map((error) => String(propertyOf(error, 'stack') ?? messageOf(error)))
  internals.get(result, 'testResults', isArray).push({
    title: TITLE,
    fullName: TITLE,
    ancestorTitles: [],
    status: 'failed',
    failureMessages,
    failureDetails: [],
    numPassingAsserts: 0,
  })
  const report = `  ● ${TITLE}\n\n${failureMessages.join('\n\n').replace(/^(?=.)/gm, '    ')}\n`
  Object.assign(result, {
    skipped: false,
    numFailingTests: Number(propertyOf(result, 'numFailingTests')) + 1,
    failureMessage: [propertyOf(result, 'failureMessage'), report].filter(Boolean).join('\n'),
  })
}
