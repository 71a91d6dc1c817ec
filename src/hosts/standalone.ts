import { randomUUID } from 'node:crypto'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { isNativeError } from 'node:util/types'
import { parseRunScriptsOptions } from '../config/check-options.ts'
import { requireScripts, selectionOf } from '../config/discovery.ts'
import type { RunScriptsOptions } from '../config/options.ts'
import { mapConcurrently } from '../core/engine/concurrency.ts'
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
import { checkTags } from './tags.ts'

export interface TestResult {
  /** The script's path, relative to the `root` option. */
  readonly file: string
  /** The test's title, after those of the includes and groups around it, joined by ` > `. */
  readonly name: string
  readonly status: 'passed' | 'failed' | 'skipped'
  /** Why the test failed. Several failures become one `AggregateError`, whose message includes them all. */
  readonly error?: Error
  /** Why the test was skipped. */
  readonly reason?: string
}

export interface RunResult {
  readonly tests: readonly TestResult[]
}

type Outcome = Omit<TestResult, 'file'>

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
 * Runs scripts without a test runner. If any test fails, it rejects with an error that also has the `tests` property.
 * @param dir A folder or a single script, relative to the `root` option.
 * @example
 * const { tests } = await runScripts('api', { baseUrl: 'http://localhost:3000' })
 */
export async function runScripts(dir: string, given: RunScriptsOptions = {}): Promise<RunResult> {
  const options = parseRunScriptsOptions(given)
  const root = resolve(options.root ?? '.')
  const run = startLocalRun(options, { root }, NO_RUNNER, true)
  const selection = selectionOf({ ...options, dir }, root)
  const paths = requireScripts(selection)
  checkTags(run.settings, selection)
  const tests: TestResult[] = []
  const report = (path: string, results: readonly Outcome[]): void => {
    for (const result of results) tests.push({ file: displayPath(path, root), ...result })
  }
  const stopServer = await startServer(options, { root })
  try {
    const files = await mapConcurrently(paths, options.workers ?? 1, async (path) => ({
      path,
      results: await runFile(new ScriptFile(path, run)),
    }))
    for (const { path, results } of files) report(path, results)
    for (const { path, errors } of await tearDown(run)) report(path, failureIfAny('teardown', errors))
  } finally {
    report(resolve(root, dir), failureIfAny('clean-up', (await run.app?.close()) ?? []))
    await stopServer()
  }

  const failed = tests.filter(({ status }) => status === 'failed')
  if (failed.length === 0) return { tests }
  const reports = failed.map(({ file, name, error }) => `FAIL ${file} > ${name}\n${error?.message}`)
  const error = new Error(
    [`${failed.length} of ${pluralize(tests.length, 'test')} failed.`, ...reports].join('\n\n'),
  )
  // `tests` is not enumerable, or an unhandled rejection would print every failure twice.
  throw Object.defineProperty(error, 'tests', { value: tests })
}

async function runFile(file: ScriptFile): Promise<Outcome[]> {
  if (!file.plan) return [{ name: LOAD_TITLE, status: 'failed', error: file.loadError }]
  const host = hostWithoutRunner()
  const results: Outcome[] = []
  for (const [name, test] of namedTests(file.plan.root, '')) {
    const verdict = await file.run(test, host)
    results.push(
      verdict.status === 'failed'
        ? { name, status: 'failed', error: combineErrors(verdict.errors) }
        : { name, ...verdict },
    )
  }
  return [...results, ...failureIfAny('clean-up', await file.finish(host))]
}

function failureIfAny(name: string, errors: readonly unknown[]): Outcome[] {
  return errors.length > 0 ? [{ name, status: 'failed', error: combineErrors(errors) }] : []
}

function namedTests({ items }: Group, prefix: string): [string, Step][] {
  return items.flatMap((item) =>
    item.kind === 'group' ? namedTests(item, `${prefix}${item.title} > `) : [[prefix + item.title, item]],
  )
}

function combineErrors(errors: readonly unknown[]): Error {
  const [first] = errors
  return errors.length === 1 && isNativeError(first)
    ? first
    : new AggregateError(errors, errors.map(messageOf).join('\n\n'))
}
