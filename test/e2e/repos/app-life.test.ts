import { expect, it } from 'vitest'
import { lines, step, summary } from '../../support/hosts.ts'
import { createRepo, describeUnder, LOG, logOf } from './support.ts'

const loader = (app: string) => `
  import * as host from 'vitest'
  import { describeScripts } from 'callsheet'
  describeScripts(host, '${app}', { app: '${app}.js', timeout: ${app === 'hangs' ? 2000 : 30_000} })`

describeUnder('each host', (host) => {
  it("makes a server listen, and closes it and then its module, after the repo's afterAll", async () => {
    const project = createRepo(host, {
      options: { app: 'app.js' },
      files: {
        'log.js': LOG,
        'setup.js': `import { afterAll } from 'vitest'\nimport { log } from './log.js'\nafterAll(() => log('afterAll'))`,
        'app.js': `
          import { createServer } from 'node:http'
          import { log } from './log.js'
          const pool = setInterval(() => {}, 1000)
          export const app = createServer({ maxHeaderSize: 1024 }, ({ headers }, response) =>
            response.setHeader('Set-Cookie', 'sid=7; Domain=localhost').end(headers.cookie))
          for (const event of ['listening', 'close']) app.on(event, () => log(event))
          export const close = async () => { clearInterval(pool); log('close export') }`,
        'a.test.json': lines(
          step('sets a cookie'),
          step('sends it', { assert: { text: 'sid=7' } }),
          step('large', { headers: { 'X-Large': 'x'.repeat(2048) }, assert: { status: 431 } }),
        ),
      },
    })
    const report = await project.run(host, host === 'jest' ? ['--detectOpenHandles'] : [])
    expect(summary(report), report.output).toEqual({ 'a.test.json': 'passed passed passed' })
    expect(logOf(project, 'a')).toBe('listening, afterAll, close, close export')
    expect(report.output).not.toMatch(/open handle|did not exit|prevents? .* from exiting/)
  })

  it('explains a factory with parameters, and fails a file whose app does not close', async () => {
    const listener = 'export default (_, response) => response.end()'
    const apps = {
      factory: `export default function createApp(db, mailer) { return (_, response) => response.end() }`,
      throws: `${listener}\nexport const close = () => { throw new Error('The pool is busy.') }`,
      hangs: `${listener}\nexport const close = () => new Promise(() => {})`,
    }
    const project = createRepo(host, {
      options: { dir: 'factory', app: 'factory.js' },
      files: {
        ...Object.fromEntries(
          Object.entries(apps).flatMap(([name, code]) => [
            [`${name}.js`, code],
            [`${name}/a.test.json`, lines(step('a'))],
          ]),
        ),
        'throws.test.js': loader('throws'),
        'hangs.test.js': loader('hangs'),
      },
    })
    const report = await project.run(host)
    expect(summary(report), report.output).toEqual({
      'factory/a.test.json': 'failed',
      'hangs.test.js': 'passed error',
      'throws.test.js': 'passed error',
    })
    expect(report.tests[0].messages[0]).toContain('wrap it: () => createApp()')
    expect(report.fileErrors['hangs.test.js']).toContain('did not close within 2000 ms')
    expect(report.fileErrors['throws.test.js']).toContain('The pool is busy.')
  })

  it('runs two runScripts at once under fake timers', async () => {
    const project = createRepo(host, {
      options: { dir: 'api', app: 'app.js' },
      files: {
        'app.js': `export const app = ({ url }, response) => void setTimeout(() => response.end(), Number(url.slice(1)))`,
        'api/short.test.json': lines(step('1')),
        'api/long.test.json': lines(step('60'), step('60')),
        'own.test.js': `
          import { expect, it, vi } from 'vitest'
          import { runScripts } from 'callsheet'
          import { app } from './app.js'
          it('mine', async () => {
            vi.useFakeTimers()
            const run = (name) => runScripts('api/' + name + '.test.json', { app, timeout: 3000 })
            await Promise.all([run('short'), run('long')])
            expect(setTimeout).toHaveProperty('clock')
          })`,
      },
    })
    const report = await project.run(host, ['own'])
    expect(summary(report), report.output).toEqual({ 'own.test.js': 'passed' })
  })
})
