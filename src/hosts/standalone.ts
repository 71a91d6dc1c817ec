import { randomUUID } from 'node:crypto'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { isNativeError } from 'node:util/types'
import { checkedOptions } from '../config/check-options.ts'
import { findScripts, selectionOf } from '../config/discovery.ts'
import type { LoaderOptions } from '../config/options.ts'
import { ScriptFile } from '../core/engine/script-file.ts'
import { hostWithoutRunner } from '../core/engine/step-run.ts'
import { messageOf } from '../core/errors.ts'
import { displayPath, toFileUrl } from '../core/paths.ts'
import type { Group, Step } from '../core/plan.ts'
import { TEXT_ONLY } from '../core/report/render.ts'
import { pluralize } from '../core/wording.ts'
import { startServer } from './app/server.ts'
import { LOAD_TITLE } from './register.ts'
import { type Runner, startLocalRun, tearDown } from './run.ts'

export interface TestResult {
  /** The script's path, relative to the working folder. */
  readonly file: string
  /** The test's title, after those of the includes and groups around it, joined by ` > `. */
  readonly name: string
  readonly status: 'passed' | 'failed' | 'skipped'
  /** Why it failed. Several failures are an `AggregateError` whose message has them all. */
  readonly error?: Error
  /** Why it was skipped. */
  readonly reason?: string
}

export interface RunResult {
  readonly tests: readonly TestResult[]
}

const NO_RUNNER: Runner = {
  ...TEXT_ONLY,
  importModule(path, { isFresh } = { isFresh: false }) {
    if (!isFresh) return import(toFileUrl(path))
    const require = createRequire(path)
    delete require.cache[require.resolve(path)]
    return import(`${toFileUrl(path)}?${randomUUID()}`)
  },
}

/**
 * Runs the scripts in a folder, or one script, with no test runner.
 * If any test fails, it rejects with an error that has the same `tests`.
 */
export async function runScripts(dir: string, given: LoaderOptions = {}): Promise<RunResult> {
  const root = process.cwd()
  const options = checkedOptions(given)
  const run = startLocalRun(options, { root }, NO_RUNNER, true)
  const paths = findScripts(selectionOf({ ...options, dir }, root))
  const tests: TestResult[] = []
  const stopServer = await startServer(options, { root })
  try {
    for (const path of paths) {
      for (const result of await runFile(new ScriptFile(path, run))) {
        tests.push({ file: displayPath(path, root), ...result })
      }
    }
    for (const { path, errors } of await tearDown(run)) {
      if (errors.length > 0)
        tests.push({
          file: displayPath(path, root),
          name: 'teardown',
          status: 'failed',
          error: asOne(errors),
        })
    }
  } finally {
    const errors = (await run.app?.close()) ?? []
    if (errors.length > 0)
      tests.push({
        file: displayPath(resolve(root, dir), root),
        name: 'clean-up',
        status: 'failed',
        error: asOne(errors),
      })
    await stopServer()
  }

  const failed = tests.filter(({ status }) => status === 'failed')
  if (failed.length === 0) return { tests }
  const reports = failed.map(({ file, name, error }) => `FAIL ${file} > ${name}\n${error?.message}`)
  const error = new Error(
    [`${failed.length} of ${pluralize(tests.length, 'test')} failed.`, ...reports].join('\n\n'),
  )
  // Not enumerable, or an uncaught rejection would print every failure twice.
  throw Object.defineProperty(error, 'tests', { value: tests })
}

async function runFile(file: ScriptFile): Promise<Omit<TestResult, 'file'>[]> {
  if (!file.plan) return [{ name: LOAD_TITLE, status: 'failed', error: file.loadError }]
  const host = hostWithoutRunner()
  const results: Omit<TestResult, 'file'>[] = []
  for (const [name, test] of namedTests(file.plan.root, '')) {
    const verdict = await file.run(test, host)
    results.push(
      verdict.status === 'failed'
        ? { name, status: 'failed', error: asOne(verdict.errors) }
        : { name, ...verdict },
    )
  }
  const errors = await file.finish(host)
  return errors.length > 0
    ? [...results, { name: 'clean-up', status: 'failed', error: asOne(errors) }]
    : results
}

function namedTests({ items }: Group, prefix: string): [string, Step][] {
  return items.flatMap((item) =>
    item.kind === 'group' ? namedTests(item, `${prefix}${item.title} > `) : [[prefix + item.title, item]],
  )
}

function asOne(errors: readonly unknown[]): Error {
  const [first] = errors
  return errors.length === 1 && isNativeError(first)
    ? first
    : new AggregateError(errors, errors.map(messageOf).join('\n\n'))
}
