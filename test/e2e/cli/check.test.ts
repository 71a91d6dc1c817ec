import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { configs, createProject, REPO } from '../../support/project.ts'
import { serve } from '../../support/server.ts'
import { callsheet } from './callsheet.ts'

const MISTAKES = `[
  { "GET": "/a/{tenant}", "asert": { "status": 200 } },
  { "GET": "/b", "assert": "half(responseBody.id) ==" },
  { "POST": "/c", "body": "@missing.json" },
  { "GET": "/d", "assert": { "jsonPath": { "$.a[": 1 } } },
  { "GET": "/e/{tenat}", "assert": { "even": true } }
]`
const REPORTED = `api/orders.test.json:2:27: error: Unknown key "asert". D… [unknown-key]
api/orders.test.json:3:28: error: Invalid expression: Un… [syntax-error]
api/orders.test.json:4:19: error: Cannot find the file "… [file-not-found]
api/orders.test.json:5:44: error: "$.a[" is not a valid … [syntax-error]
api/orders.test.json:6:5: error: The variable "tenat" i… [unbound-variable]
`
const PLUGIN = `module.exports = { assertions: { even() {} }, functions: { half: (n) => n / 2 } }`
/** Leaves a file behind if it is ever run. */
const TRIPWIRE = `require('node:fs').writeFileSync(__dirname + '/started', '')`

describe.each(['vitest.config.mjs', 'jest.config.cjs'])('with %s', (config) => {
  const only = (options) => ({ [config]: configs(options)[config] })

  it('reports five mistakes together, and starts and sends nothing', async () => {
    const { url, requests } = await serve()
    const project = createProject({
      ...only({ dir: 'api', baseUrl: url, app: 'app.cjs', vars: { tenant: 'a' }, plugins: ['plugin.cjs'] }),
      'plugin.cjs': PLUGIN,
      'app.cjs': TRIPWIRE,
      'api/setup.test.json': { POST: '/seed' },
      'api/orders.test.json': MISTAKES,
      'elsewhere.test.json': 'not a script',
    })
    const { exitCode, stdout, stderr } = await callsheet(project, 'check')
    expect(stdout.replace(/(?<=: error: .{22}).*(?= \[)/g, '…')).toBe(REPORTED)
    expect(stderr).toBe('callsheet: Found 5 errors and 0 warnings in 2 scripts.\n')
    expect(exitCode).toBe(1)
    expect(requests).toEqual([])
    expect(() => project.read('started')).toThrow('ENOENT')
  })
})

it('checks an included file through its scripts, and prints a warning as JSON', async () => {
  const project = createProject({
    'e2e/jest.cjs': `module.exports = require('callsheet/jest').withCallsheet({ rootDir: '..' })`,
    'a.test.json': [{ env: { id: 1 } }, '@part.json'],
    'b.test.json': { GTE: '/' },
    'part.json': '{ "GET": "/{id}/:page" }',
  })
  const { exitCode, stdout } = await callsheet(
    project,
    'check',
    'part.json',
    '--json',
    '--config',
    'e2e/jest.cjs',
  )
  expect(JSON.parse(stdout)).toEqual([
    {
      file: 'part.json',
      line: 1,
      column: 10,
      severity: 'warning',
      code: 'route-parameter',
      message: expect.any(String),
    },
  ])
  expect(exitCode).toBe(0)
})

it('says what it cannot know without a config, and reports the rest', async () => {
  const project = createProject({ 'a.test.json': { GET: '/{id}', asert: {} } })
  const { exitCode, stdout, stderr } = await callsheet(project, 'check')
  expect(stderr).toContain('variables are not checked')
  expect(stdout).toMatch(/^a\.test\.json:3:3: error: Unknown key "asert"[^\n]*\n$/)
  expect(exitCode).toBe(1)
})

it('fails for a path without scripts, which would otherwise look clean', async () => {
  const project = createProject({ 'a.test.json': { GET: '/' }, 'empty/note.txt': '' })
  expect(await callsheet(project, 'check', 'empty')).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('no scripts in empty'),
  })
  expect(await callsheet(project, 'check', 'typo')).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('Cannot find typo'),
  })
})

it('is silent on the demo', async () => {
  const inDemo = `process.chdir(${JSON.stringify(join(REPO, 'fixtures/demo'))})`
  const project = createProject({ 'enter.cjs': inDemo })
  const run = await project.node(['--require=./enter.cjs', join(REPO, 'dist/cli.mjs'), 'check'])
  expect(run).toEqual({ exitCode: 0, output: '' })
})
