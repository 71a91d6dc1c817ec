import { rmSync } from 'node:fs'
import { isDeepStrictEqual } from 'node:util'
import { expect, it } from 'vitest'
import { BINARIES, configsWith, lines, step } from '../../support/hosts.ts'
import { save, watch } from '../../support/watcher.ts'
import { createProject } from '../../support/project.ts'
import { commitAll } from './support.ts'

const JEST_REPORTER = `
const { basename } = require('node:path')
module.exports = class {
  onRunComplete(_, { testResults }) {
    const files = testResults.map((file) => [
      basename(file.testFilePath, '.test.json'),
      file.failureMessage ? 'FAILED' : file.testResults.map(({ title }) => title).join(),
    ])
    // Jest drops a change that comes while it is still finishing a run, and says when it has.
    process.once('callsheet-test:idle', () => console.log('RAN', JSON.stringify(Object.fromEntries(files))))
  }
}`
const JEST_IDLE = `module.exports = class {
  apply(hooks) { hooks.onTestRunComplete(() => setImmediate(() => process.emit('callsheet-test:idle'))) }
}`

function jestProject(options: object, files: object) {
  const jest = { reporters: ['./reporter.js'], watchPlugins: ['./idle.js'] }
  return createProject({
    ...configsWith(options, { jest }),
    'reporter.js': JEST_REPORTER,
    'idle.js': JEST_IDLE,
    'a.test.json': lines(step('a')),
    'b.test.json': lines('@part.json'),
    'part.json': lines(step('part')),
    ...files,
  })
}

/** Jest may run twice for one change, and drops a change that comes during a run. Then the change is made again. */
async function expectRun({ run }, change: () => void, expected: object) {
  let files
  for (let attempt = 0; attempt < 4 && !isDeepStrictEqual(files, expected); attempt++) {
    change()
    files = (await run()).files
  }
  expect(files).toEqual(expected)
}

it('jest reruns in --watchAll for a script, an include and the app', async () => {
  const app = (status: number) => `module.exports = (_, response) => response.writeHead(${status}).end()`
  const project = jestProject({ app: 'app.js' }, { 'app.js': app(200) })
  const watcher = watch(project, [BINARIES.jest, '--watchAll', '--no-watchman', '-i'])
  const saving = (name: string, content: string) => () => save(project, name, content)
  const deleting = () => {
    rmSync(project.path('a.test.json'), { force: true })
    save(project, 'part.json', lines(step('saved')))
  }
  expect((await watcher.run()).files).toEqual({ a: 'a', b: 'part' })

  await expectRun(watcher, saving('part.json', lines(step('saved'))), { a: 'a', b: 'saved' })
  await expectRun(watcher, saving('a.test.json', '[{'), { a: 'FAILED', b: 'saved' })
  await expectRun(watcher, deleting, { b: 'saved' })
  await expectRun(watcher, saving('c.test.json', lines(step('c'))), { b: 'saved', c: 'c' })
  await expectRun(watcher, saving('app.js', app(500)), { b: 'FAILED', c: 'FAILED' })
})

it('jest reruns in --watch the scripts that a change since the last commit affects', async () => {
  const project = jestProject(
    { app: 'app.js' },
    {
      '.gitignore': 'node_modules',
      'app.js': `module.exports = (_, response) => response.writeHead(require('./status.js')).end()`,
      'status.js': 'module.exports = 200',
      'rows.test.json': lines({ name: 'row {n}', each: '@rows.csv', GET: '/' }),
      'rows.csv': 'n\n1\n',
    },
  )
  commitAll(project)
  project.write({ 'a.test.json': lines(step('changed')) })
  const watcher = watch(project, [BINARIES.jest, '--watch', '--no-watchman', '-i'])
  const saving = (name: string, content: string) => () => save(project, name, content)
  const expected: Record<string, string> = { a: 'changed' }
  expect((await watcher.run()).files).toEqual(expected)

  await expectRun(watcher, saving('part.json', lines(step('saved'))), Object.assign(expected, { b: 'saved' }))
  await expectRun(watcher, saving('rows.csv', 'n\n2\n'), Object.assign(expected, { rows: 'row 2' }))
  await expectRun(watcher, saving('c.test.json', lines(step('c'))), Object.assign(expected, { c: 'c' }))
  const failed = Object.fromEntries(Object.keys(expected).map((name) => [name, 'FAILED']))
  await expectRun(watcher, saving('status.js', 'module.exports = 500'), failed)
})
