import { configs, type Files, type HostName } from '../support/project.ts'
import { describeConformance, type Host } from './suite.ts'

function hostFiles(options: object): Files {
  const given = JSON.stringify(options)
  return {
    ...configs(options),
    'loader/vitest.config.mjs': `export default { test: { include: ['loader/*.vitest.mjs'] } }`,
    'loader/all.vitest.mjs': `import * as vitest from 'vitest'
      import { describeScripts } from 'callsheet'
      describeScripts(vitest, 'scripts', ${given})`,
    'loader/jest.config.cjs': `module.exports = { rootDir: '..', testMatch: ['**/*.jest.cjs'], transform: {} }`,
    'loader/all.jest.cjs': `require('callsheet').describeScripts(require('@jest/globals'), 'scripts', ${given})`,
    'standalone.mjs': `import { writeFileSync } from 'node:fs'
      import { runScripts } from 'callsheet'
      const { tests } = await runScripts('scripts', ${given}).catch((error) => {
        if (!error.tests) throw error
        process.exitCode = 1
        return error
      })
      const stacks = (error) => (error ? (error.errors ?? [error]).map(({ stack }) => stack) : [])
      const seen = tests.map(({ file, name, status, error }) => ({ origin: file, name, status, messages: stacks(error) }))
      writeFileSync('standalone.out', JSON.stringify(seen))`,
  }
}

/** Vitest's JSON report leaves out the stack of a file that did not load. */
function printedPosition(file: string, output: string) {
  return /^ ❯ (\S+:\d+:\d+)$/m.exec(output.slice(output.indexOf(`[ ${file} ]`)))?.[1]
}

const under =
  (host: HostName, ...args: string[]): Host =>
  async (project, env) => {
    const { tests, fileErrors, exitCode, output } = await project.run(host, args, env)
    const ran = tests.map((test) => ({ ...test, origin: `${test.file} ${test.name}` }))
    const refused = Object.entries(fileErrors).map(([file, message]) => ({
      origin: file,
      name: file,
      status: 'failed',
      messages: [host === 'vitest' ? `${message}\n    at ${printedPosition(file, output)}` : message],
    }))
    return { exitCode, output, tests: [...ran, ...refused] }
  }

const HOSTS: Record<string, Host> = {
  'the Vitest plug-in': under('vitest'),
  withCallsheet: under('jest', '--runInBand'),
  'the loader in Vitest': under('vitest', '--config=loader/vitest.config.mjs'),
  'the loader in Jest': under('jest', '--config=loader/jest.config.cjs'),
  async runScripts(project, env) {
    const run = await project.node(['standalone.mjs'], env)
    return { ...run, tests: JSON.parse(project.read('standalone.out')) }
  },
}

/**
 * These topics only compute, and some cases wait out the time limit of a regex. A host can affect them only through its
 * `expect` and its sandbox. The Vitest plugin and the loader in Jest have those of both runners, and `runScripts` runs
 * them in source.test.ts.
 */
const COMPUTATION = ['expressions', 'expression-verdicts', 'matching', 'paths', 'schemas']

describeConformance(HOSTS, hostFiles, {
  withCallsheet: COMPUTATION,
  'the loader in Vitest': COMPUTATION,
  runScripts: COMPUTATION,
})
