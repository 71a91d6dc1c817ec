import { expect, it } from 'vitest'
import { createProject, type Report } from '../../support/project.ts'
import { lines, serveApi, step, summary } from '../../support/hosts.ts'

const config = (own: object, options: object) =>
  `module.exports = require('callsheet/jest').withCallsheet(${JSON.stringify(own)}, ${JSON.stringify(options)})`
const own = (check: string) => `it('is mine', () => { ${check} })`
const PLAIN = own('expect(typeof document).toBe("undefined")')
const IN_DOM = own('expect(document.title).toBe("set up")')
const DOM_SETUP = 'document.title = "set up"'
const says = (text: string) => lines({ GET: '/', assert: `responseBody == '${text}'` })

function expectPassed(report: Report, files: string[]) {
  expect(summary(report), report.output).toEqual(Object.fromEntries(files.map((file) => [file, 'passed'])))
  expect(report.output).not.toMatch(/Validation|Unknown option|Deprecation|collision/)
  expect(report.exitCode).toBe(0)
}

it("leaves the repo's tests their testMatch, environment, setup and JSON imports", async () => {
  const api = await serveApi()
  const project = createProject(
    {
      'jest.config.js': config(
        {
          testMatch: ['**/spec/*.test.*'],
          testEnvironment: 'jsdom',
          setupFilesAfterEnv: ['./dom.js'],
          globalSetup: './once.js',
          globalTeardown: './once.js',
          testTimeout: 60_000,
          verbose: true,
          coverageReporters: ['text'],
          collectCoverageFrom: ['src/**'],
        },
        { baseUrl: api.url },
      ),
      'dom.js': DOM_SETUP,
      'once.js': `module.exports = () => console.log('global hook ran')`,
      'spec/dom.test.js': IN_DOM,
      'spec/json.test.js': own(`
        expect(require('../data.json')).toEqual({ a: 1 })
        expect(require('./a.test.json')[0].GET).toBe('/a')`),
      'unmatched.test.js': 'throw new Error()',
      'data.json': { a: 1 },
      'tsconfig.test.json': { compilerOptions: {} },
      'spec/a.test.json': lines(step('a')),
    },
    ['jest-environment-jsdom'],
  )

  const all = await project.run('jest', ['-i'])
  expectPassed(all, ['spec/a.test.json', 'spec/dom.test.js', 'spec/json.test.js'])
  expect(all.output.match(/global hook ran/g)).toHaveLength(2)
  expectPassed(await project.run('jest', ['--selectProjects', 'callsheet']), ['spec/a.test.json'])
})

it('keeps testRegex, a transform, aliases, automock and a rootDir that is relative to the config', async () => {
  const project = createProject({
    'config/jest.config.js': config(
      {
        rootDir: '../service',
        testRegex: '/checks/',
        automock: true,
        transform: { '\\.txt$': '<rootDir>/text.js' },
        moduleNameMapper: { '^~/(.*)': '<rootDir>/$1' },
        setupFiles: ['<rootDir>/setup.js'],
      },
      { app: 'app.js' },
    ),
    'service/text.js': `exports.process = (text) => ({ code: 'module.exports = ' + JSON.stringify(text) })`,
    'service/setup.js': `globalThis.mark = '!'`,
    'service/word.txt': 'hello',
    'service/app.js': `module.exports = (request, response) => response.end(require('~/word.txt') + mark)`,
    'service/checks/own.js': own(`expect(jest.isMockFunction(require('~/app.js'))).toBe(true)`),
    'service/checks/a.test.json': says('hello!'),
    'outside.test.json': says('nothing'),
  })
  const report = await project.run('jest', ['-i', '--config', 'config/jest.config.js'])
  expectPassed(report, ['service/checks/a.test.json', 'service/checks/own.js'])
})

it('keeps a preset, and loads a TypeScript app and plugin through it', async () => {
  const project = createProject(
    {
      'jest.config.js': config(
        { preset: 'ts-jest', moduleNameMapper: { '^@/(.*)': '<rootDir>/src/$1' } },
        { app: 'src/app.ts', plugins: ['src/plugin.ts'] },
      ),
      'tsconfig.json': { compilerOptions: { module: 'commonjs', isolatedModules: true } },
      'src/word.ts': `export const word: string = 'typed'`,
      'src/app.ts': `import { word } from '@/word'\nexport const app = (_: unknown, response) => response.end(word)`,
      'src/plugin.ts': `import { word } from '@/word'\nexport default { functions: { word: (): string => word } }`,
      'own.test.ts': own('const n: number = 1; expect(n).toBe(1)'),
      'a.test.json': lines({ GET: '/', assert: ['responseBody == word()', `word() == 'typed'`] }),
    },
    ['ts-jest', 'typescript'],
  )
  expectPassed(await project.run('jest', ['-i']), ['a.test.json', 'own.test.ts'])
})

it("keeps a local preset's DOM from the scripts, and Babel for the app", async () => {
  const project = createProject(
    {
      'jest.config.js': config({ preset: './shared/preset.js' }, { app: 'app.js' }),
      'shared/preset.js': `module.exports = {
        testEnvironment: 'jsdom',
        setupFiles: ['<rootDir>/dom.js'],
        moduleNameMapper: { '^word$': '<rootDir>/word.js' },
      }`,
      'babel.config.js': `module.exports = { plugins: [() => ({ visitor: {
        StringLiteral({ node }) { if (node.value === 'raw') node.value = 'compiled' },
      } })] }`,
      'dom.js': DOM_SETUP,
      'word.js': `module.exports = 'raw'`,
      'app.js': `module.exports = (request, response) => response.end(require('word'))`,
      'own.test.js': IN_DOM,
      'a.test.json': says('compiled'),
    },
    ['jest-environment-jsdom'],
  )
  expectPassed(await project.run('jest', ['-i']), ['a.test.json', 'own.test.js'])
})

it('adds to projects, from a config that is an async function', async () => {
  const api = await serveApi()
  const project = createProject({
    'jest.config.js': `module.exports = require('callsheet/jest').withCallsheet(
      async () => ({ projects: ['<rootDir>/packages/*', { displayName: 'top', testMatch: ['<rootDir>/top/*'] }] }),
      { baseUrl: '${api.url}' })`,
    'packages/lib/jest.config.js': 'module.exports = {}',
    'packages/lib/own.test.js': PLAIN,
    'packages/lib/a.test.json': lines(step('a')),
    'top/own.js': PLAIN,
    'top/b.test.json': lines(step('b')),
  })
  const report = await project.run('jest', ['--maxWorkers=2'])
  expectPassed(report, [
    'packages/lib/a.test.json',
    'packages/lib/own.test.js',
    'top/b.test.json',
    'top/own.js',
  ])
})

it('works in a repo of ES modules', async () => {
  const project = createProject({
    'package.json': { type: 'module' },
    'jest.config.js': `import { withCallsheet } from 'callsheet/jest'
      export default withCallsheet({ transform: {}, injectGlobals: false }, { app: 'app.js', plugins: ['plugin.js'] })`,
    'app.js': `export default await Promise.resolve((request, response) => response.end('esm'))`,
    'plugin.js': `import { definePlugin } from 'callsheet'
      export default definePlugin({ functions: { word: () => 'esm' } })`,
    'a.test.json': lines({ GET: '/', assert: 'responseBody == word()' }),
    'loader.test.js': `import * as host from '@jest/globals'
      import { describeScripts } from 'callsheet'
      describeScripts(host, 'a.test.json', { app: 'app.js', plugins: ['plugin.js'] })`,
  })
  const report = await project.run('jest', ['-i'], { NODE_OPTIONS: '--experimental-vm-modules' })
  expectPassed(report, ['a.test.json', 'loader.test.js'])
})
