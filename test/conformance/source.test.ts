/**
 * The same cases in this process, on the source, so that they need no build.
 * @module-tag slow
 */
import { runScripts } from 'callsheet'
import { vi } from 'vitest'
import { describeConformance, type Host } from './suite.ts'

const inProcess: Host = async (project, env) => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  const before = process.cwd()
  for (const [name, value] of Object.entries({ ...env, HOME: project.root })) vi.stubEnv(name, value)
  process.chdir(project.root)
  try {
    const result = await runScripts('scripts', JSON.parse(project.read('options.json'))).catch((error) =>
      error.tests ? error : Promise.reject(error),
    )
    const stacks = (error) => (error ? (error.errors ?? [error]).map(({ stack }) => stack) : [])
    return {
      exitCode: result instanceof Error ? 1 : 0,
      output: log.mock.calls.join('\n'),
      tests: result.tests.map(({ file, name, status, error }) => ({
        origin: file,
        name,
        status,
        messages: stacks(error),
      })),
    }
  } finally {
    process.chdir(before)
    vi.unstubAllEnvs()
    log.mockRestore()
  }
}

describeConformance({ 'runScripts, on the source': inProcess }, (options) => ({ 'options.json': options }))
