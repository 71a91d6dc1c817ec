import { expect, it } from 'vitest'
import { lines, step, summary } from '../../support/hosts.ts'
import { vitestMajor } from '../../support/project.ts'
import { createRepo, describeUnder, LOG, logOf } from './support.ts'

const SHOP = {
  'log.js': LOG,
  'db.js': 'export const rows = new Set()',
  'mailer.js': `export const send = () => { throw new Error('The real mailer ran.') }`,
  'app.js': `
    import { rows } from './db.js'
    import { log } from './log.js'
    import { send } from './mailer.js'
    export default ({ method, url }, response) => {
      log(method + ' ' + url)
      if (url === '/sign-up') send('code 7')
      if (method === 'PUT') rows.add(url)
      if (method === 'DELETE' && !url.includes('broken')) rows.delete(url)
      response.writeHead(method === 'GET' && url.startsWith('/rows') && !rows.has(url) ? 404 : 200).end()
    }`,
  'plugin.js': `
    import { send } from './mailer.js'
    export default { functions: { mails: () => send.mock.calls.flat().join() } }`,
  'setup.js': `
    import { afterEach, beforeEach, vi } from 'vitest'
    import { rows } from './db.js'
    import { log } from './log.js'
    vi.mock('./mailer.js', () => ({ send: vi.fn() }))
    beforeEach(() => { rows.clear(); log('before') })
    afterEach(() => log('after'))`,
}
const OPTIONS = { app: 'app.js', plugins: ['plugin.js'] }

const absent = (name: string, path: string) => ({ name, GET: path, assert: { status: 404 } })
const FLOWS = {
  'delete.test.json': lines(
    { name: 'create', PUT: '/rows/broken' },
    { name: 'delete', DELETE: '/rows/broken' },
    absent('last', '/rows/broken'),
  ),
  'read.test.json': lines({ name: 'create', PUT: '/rows/1' }, { name: 'last', GET: '/rows/1' }),
  'mail.test.json': lines(
    { name: 'sign up', POST: '/sign-up' },
    { name: 'last', assert: `mails() == 'code 7'` },
  ),
}

describeUnder('each host', (host) => {
  it('runs hooks and mock resets around each scenario, whichever tests are selected', async () => {
    const group = (name: string, ...more: object[]) => ({
      name,
      scripts: [
        { ...absent('starts clean', '/rows/1'), assert: [{ status: 404 }, `mails() == ''`] },
        { name: 'create', PUT: '/rows/1' },
        { name: 'sign up', POST: '/sign-up' },
        { name: 'last', GET: '/rows/1', assert: [{ status: 200 }, `mails() == 'code 7'`] },
        ...more,
      ],
    })
    const project = createRepo(host, {
      options: OPTIONS,
      settings: { clearMocks: true },
      files: {
        ...SHOP,
        ...FLOWS,
        'groups.test.json': lines(group('one', step('tidy', { cleanup: true })), group('two')),
        'rows.test.json': lines({ name: 'last {n}', each: [{ n: 1 }, { n: 2 }], GET: '/{n}' }),
        'mixed.test.json': lines(step('first'), { name: 'group', scripts: [step('last')] }),
        'loader.test.js': `
          import * as host from 'vitest'
          import { describeScripts } from 'callsheet'
          import { log } from './log.js'
          host.it('mine', () => log('mine'))
          host.describe('outer', () => {
            host.beforeEach(() => log('inner before'))
            describeScripts(host, 'read.test.json', { app: 'app.js' })
            host.it('mine, last', () => log('mine'))
          })`,
      },
    })
    const scenario = 'before, GET /rows/1, PUT /rows/1, POST /sign-up, GET /rows/1'
    const read = 'PUT /rows/1, GET /rows/1'
    const logs = {
      read: `before, ${read}, after`,
      groups: `${scenario}, GET /tidy, after, ${scenario}, after`,
      rows: 'before, GET /1, after, before, GET /2, after',
      mixed: 'before, GET /first, GET /last, after',
    }
    const loader = `before, inner before, ${read}, after, before, inner before, mine, after`
    const readLogs = () =>
      Object.fromEntries([...Object.keys(logs), 'loader'].map((name) => [name, logOf(project, name)]))

    const all = await project.run(host)
    expect(
      all.tests.filter(({ status }) => status !== 'passed'),
      all.output,
    ).toMatchObject([{ file: 'delete.test.json', title: 'last', status: 'failed' }])
    expect(all.tests).toHaveLength(24)
    expect(readLogs()).toEqual({ ...logs, loader: `before, mine, after, ${loader}` })

    for (const name of [...Object.keys(logs), 'loader']) project.write({ [`${name}.log`]: '' })
    const selected = await project.run(host, ['-t', 'last'])
    const verdicts = ({ tests }) =>
      tests.filter(({ title }) => title.includes('last')).map(({ name, status }) => [name, status])
    expect(verdicts(selected), selected.output).toEqual(verdicts(all))
    expect(readLogs()).toEqual({ ...logs, loader })
  })

  it("runs them around every step with hooks: 'step'", async () => {
    const project = createRepo(host, {
      options: { ...OPTIONS, hooks: 'step' },
      settings: { clearMocks: true },
      files: { ...SHOP, ...FLOWS },
    })
    const report = await project.run(host)
    expect(summary(report), report.output).toEqual({
      'delete.test.json': 'passed passed passed',
      'mail.test.json': 'passed failed',
      'read.test.json': 'passed failed',
    })
    expect(logOf(project, 'read')).toBe('before, PUT /rows/1, after, before, GET /rows/1, after')
  })

  it('fails a scenario whose hook fails or hangs, and still runs the later hooks', async () => {
    const script = lines(step('a'), step('b'))
    const project = createRepo(host, {
      options: { app: 'app.js' },
      files: {
        ...SHOP,
        'setup.js': `
          import { afterEach, beforeEach, expect } from 'vitest'
          import { log } from './log.js'
          const is = (name) => expect.getState().testPath.endsWith(name + '.test.json')
          beforeEach(() => { if (is('before')) throw new Error('No database.') })
          beforeEach(() => (is('hangs') ? new Promise(() => {}) : undefined), 50)
          afterEach(() => { log('after'); if (is('after')) throw new Error('A row leaked.') })`,
        'before.test.json': script,
        'after.test.json': script,
        'hangs.test.json': script,
      },
    })
    const report = await project.run(host)
    expect(summary(report), report.output).toEqual({
      'after.test.json': 'passed failed',
      'before.test.json': 'failed failed',
      'hangs.test.json': 'failed failed',
    })
    expect(report.tests[1].messages[0]).toContain('A row leaked.')
    expect(report.tests[2].messages[0]).toContain('No database.')
    expect(report.output).toMatch(/time.* 50 ?ms/)
    expect(logOf(project, 'before')).toBe('after, after')
  })

  it('runs a setup script inside the only scenario, or else before the first', async () => {
    const group = (name: string) => ({ name, scripts: [step(name)] })
    const project = createRepo(host, {
      options: { app: 'app.js' },
      files: {
        ...SHOP,
        'setup.test.json': lines(step('setup')),
        'teardown.test.json': lines(step('teardown')),
        'one.test.json': lines(step('a')),
        'two.test.json': lines(group('a'), group('b')),
      },
    })
    const { exitCode, output } = await project.run(host)
    expect(exitCode, output).toBe(0)
    expect(logOf(project, 'one')).toBe('before, GET /setup, GET /a, GET /teardown, after')
    expect(logOf(project, 'two')).toBe(
      'before, GET /setup, after, before, GET /a, after, before, GET /b, after, GET /teardown',
    )
  })
})

describeUnder('vitest', () => {
  it("keeps a mock's calls within a scenario under its defaults, and calls every kind of hook", async () => {
    const hasAround = vitestMajor() >= 4
    const project = createRepo('vitest', {
      options: OPTIONS,
      settings: { unstubEnvs: true },
      files: {
        ...SHOP,
        'setup.js': `
        import * as host from 'vitest'
        import { log } from './log.js'
        import { vi } from 'vitest'
        vi.mock('./mailer.js', () => ({ send: vi.fn() }))
        host.aroundEach?.(async (run) => { log('open'); await run(); log('close') })
        host.beforeEach(({ onTestFinished }) => {
          vi.stubEnv('WORD', 'stubbed')
          onTestFinished(() => log('finished'))
          return () => log('cleanup')
        })`,
        'mail.test.json': lines(
          { POST: '/sign-up' },
          { GET: '/{env:WORD}', assert: [{ status: 200 }, `mails() == 'code 7'`] },
        ),
      },
    })
    const report = await project.run('vitest')
    expect(summary(report), report.output).toEqual({ 'mail.test.json': 'passed passed' })
    const inner = 'POST /sign-up, GET /stubbed, cleanup, finished'
    expect(logOf(project, 'mail')).toBe(hasAround ? `open, ${inner}, close` : inner)
  })
})

describeUnder('jest', () => {
  it("shares modules with the setup file under resetModules, and waits for a hook's done", async () => {
    const project = createRepo('jest', {
      options: OPTIONS,
      settings: { resetModules: true, resetMocks: true, restoreMocks: true },
      files: {
        ...SHOP,
        ...FLOWS,
        'setup.js': `${SHOP['setup.js']}
        beforeEach((done) => void setTimeout(() => (rows.add('/rows/seed'), done()), 20))`,
        'seed.test.json': lines(step('rows/seed')),
      },
    })
    const report = await project.run('jest')
    expect(summary(report), report.output).toEqual({
      'delete.test.json': 'passed passed failed',
      'mail.test.json': 'passed passed',
      'read.test.json': 'passed passed',
      'seed.test.json': 'passed',
    })
  })
})
