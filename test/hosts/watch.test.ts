import { execFileSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { isDeepStrictEqual } from 'node:util'
import { expect, it } from 'vitest'
import { createProject } from '../support/project.ts'
import { BINARIES, configsWith, lines, serveApi, step } from './support.ts'
import { save, VITEST_REPORTER, watch } from './watcher.ts'

it('reruns in Vitest just the scripts that a change affects', async () => {
  const api = await serveApi()
  const plugin = (word: string) => `export default { functions: { word: () => '${word}' } }`
  const project = createProject({
    'repo/vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'
      export default { plugins: [
        callsheet({ dir: 'api', baseUrl: '${api.url}' }),
        callsheet({ dir: 'served', app: 'app.ts', envFile: [] }),
        callsheet({ dir: 'extended', baseUrl: '${api.url}', plugins: ['plugin.ts'], envFile: [] }),
      ] }`,
    'reporter.mjs': VITEST_REPORTER,
    'repo/own.test.js': `import { isDeepStrictEqual } from 'node:util'
import { expect, it } from 'vitest'\nit('mine', () => expect(1).toBe(1))`,
    'repo/.env': 'WORD=old',
    'repo/api/plain.test.json': lines(step('plain')),
    'repo/api/includes.test.json': lines('@part.json'),
    'repo/api/part.json': lines(step('part')),
    'repo/api/reads.test.json': lines(
      { name: 'inside', GET: '/old', assert: { json: '@expected.json' } },
      { name: 'outside', GET: '/old', assert: { json: '@../../common/expected.json' } },
    ),
    'repo/api/expected.json': { url: '/old' },
    'common/expected.json': { url: '/old' },
    'repo/api/env.test.json': lines({ name: 'env', GET: '/env-{env:WORD}' }),
    'repo/app.ts': `import { word } from './word.ts'\nexport default (_, response) => response.end(word)`,
    'repo/word.ts': `export const word = 'old'`,
    'repo/served/app.test.json': lines({ name: 'app', GET: '/', assert: `responseBody == 'old'` }),
    'repo/plugin.ts': plugin('old'),
    'repo/extended/plugin.test.json': lines({ name: 'plugin', GET: '/', assert: `word() == 'old'` }),
  })
  const flags = ['--watch', '--root=repo', '--reporter=default', '--reporter=./reporter.mjs']
  const { run, after, next } = watch(project, [BINARIES.vitest, ...flags])
  expect((await run()).files).toEqual({
    'own.test.js': 'mine',
    plain: 'plain',
    includes: 'part',
    reads: 'inside,outside',
    env: 'env',
    app: 'app',
    plugin: 'plugin',
  })

  expect(await after('repo/api/plain.test.json', lines(step('saved')))).toEqual({ plain: 'saved' })
  expect(await after('repo/api/part.json', lines(step('x'), step('y')))).toEqual({ includes: 'x,y' })
  expect(await after('repo/api/expected.json', { url: '/new' })).toEqual({ reads: 'FAILED' })
  expect(await after('repo/api/expected.json', { url: '/old' })).toEqual({ reads: 'inside,outside' })
  expect(await after('common/expected.json', { url: '/new' })).toEqual({ reads: 'FAILED' })
  expect(await after('repo/plugin.ts', plugin('new'))).toEqual({ plugin: 'FAILED' })
  expect(await after('repo/word.ts', `export const word = 'new'`)).toEqual({ app: 'FAILED' })

  save(project, 'repo/api/part.json', '[\n  { "GET": }\n]')
  const broken = await run()
  expect(broken.files).toEqual({ includes: 'FAILED' })
  expect(broken.printed).toContain('part.json:2:12')
  expect(await after('repo/api/part.json', lines(step('mended')))).toEqual({ includes: 'mended' })
  expect(await after('repo/api/plain.test.json', '[{')).toEqual({ plain: 'FAILED' })
  expect(await after('repo/api/plain.test.json', lines(step('mended')))).toEqual({ plain: 'mended' })

  expect(await after('repo/api/new.test.json', lines('@later.json'))).toEqual({ new: 'FAILED' })
  expect(await after('repo/api/later.json', lines(step('later')))).toEqual({ new: 'later' })
  rmSync(project.path('repo/api/reads.test.json'))
  await next(/REMOVED reads\.test\.json/)

  expect(await after('repo/.env', 'WORD=new')).toEqual({ env: 'env' })
  expect(await after('repo/.env.local', 'WORD=local')).toEqual({ env: 'env' })
  expect(api.paths('env')).toEqual(['env-old', 'env-new', 'env-local'])

  // An override affects every script that was given the file. The deleted one is not among them.
  const all = { plain: 'mended', includes: 'mended', env: 'env', new: 'later' }
  const failed = Object.fromEntries(Object.keys(all).map((name) => [name, 'FAILED']))
  expect(await after('repo/.env', 'CALLSHEET_BASE_URL=nowhere')).toEqual(failed)
  expect(await after('repo/.env', '')).toEqual(all)
})

it("runs the scripts that are related to the app's source", async () => {
  const project = createProject({
    ...configsWith({ app: 'app.js' }, {}),
    'app.js': `import { word } from './word.js'\nexport default (_, response) => response.end(word)`,
    'word.js': `export const word = 'hello'`,
    'own.test.js': 'throw new Error()',
    'a.test.json': lines(step('a')),
  })
  const { output, exitCode } = await project.node([BINARIES.vitest, 'related', '--run', 'word.js'])
  expect(output).toMatch(/Tests +1 passed \(1\)/)
  expect(exitCode).toBe(0)
})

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

it('reruns in jest --watchAll for a script, an include and the app', async () => {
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

it('reruns in jest --watch the scripts that changed since the last commit', async () => {
  const api = await serveApi()
  const project = jestProject({ baseUrl: api.url }, { '.gitignore': 'node_modules' })
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com']
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Start']])
    execFileSync('git', args, { cwd: project.root, env: { PATH: process.env.PATH }, stdio: 'ignore' })
  project.write({ 'a.test.json': lines(step('changed')) })
  const watcher = watch(project, [BINARIES.jest, '--watch', '--no-watchman', '-i'])

  expect((await watcher.run()).files).toEqual({ a: 'changed' })
  await expectRun(watcher, () => save(project, 'c.test.json', lines(step('c'))), { a: 'changed', c: 'c' })
})
