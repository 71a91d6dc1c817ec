import { cpSync } from 'node:fs'
import { join, relative } from 'node:path'
import { describe, expect, it } from 'vitest'
import { createProject, REPO } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'
import { configsWith, HOSTS, lines, prelude, summary } from '../../support/hosts.ts'

/** Each answers POST /v1/echo with the body that it was sent. */
const APPS = {
  listener: `module.exports = (request, response) => request.pipe(response.setHeader('Content-Type', 'application/json'))`,
  http: `exports.app = require('node:http').createServer(require('./listener.cjs'))`,
  express: `const express = require('express')
    module.exports = express().use(express.json()).post('/v1/echo', (request, response) => response.json(request.body))`,
  fastify: `module.exports = require('fastify')().register(async (app) => app.post('/v1/echo', async ({ body }) => body))`,
  koa: `module.exports = new (require('koa'))().use((context) => { context.type = 'json'; context.body = context.req })`,
  hono: `exports.app = new (require('hono').Hono)().post('/v1/echo', async (context) => context.json(await context.req.json()))`,
  factory: `module.exports = async () => require('fastify')().post('/v1/echo', async ({ body }) => body)`,
}
const ECHO = lines({ POST: '/echo', body: { n: 1 }, assert: { json: { n: 1 } } })

describe.each(HOSTS)('%s', (host) => {
  it('serves every kind of app, to one file after another, and leaves nothing open', async () => {
    const kinds = Object.keys(APPS)
    const project = createProject(
      {
        ...configsWith({ app: 'express.cjs', baseUrl: '/v1' }, {}),
        ...Object.fromEntries(Object.entries(APPS).map(([kind, code]) => [`${kind}.cjs`, code])),
        'api/a.test.json': ECHO,
        'api/b.test.json': ECHO,
        'kinds.test.js': `${prelude(host)}
          for (const kind of ${JSON.stringify(kinds)}) describeScripts(host, 'api', { app: kind + '.cjs', baseUrl: '/v1' })`,
      },
      ['express', 'fastify', 'koa', 'hono'],
    )

    const report = await project.run(host, host === 'jest' ? ['--detectOpenHandles'] : [])

    expect(summary(report), report.output).toEqual({
      'api/a.test.json': 'passed',
      'api/b.test.json': 'passed',
      'kinds.test.js': kinds.map(() => 'passed passed').join(' '),
    })
    expect(report.output).not.toMatch(/open handle|did not exit|prevents? .* from exiting/)
    expect(report.exitCode).toBe(0)
  })

  it('is not held up by fake timers, nor failed for having no assertions', async () => {
    const fake = host === 'vitest' ? 'host.vi' : 'host.jest'
    const project = createProject({
      ...configsWith(
        { app: 'app.cjs' },
        {
          vitest: { setupFiles: ['./setup.js'], expect: { requireAssertions: true } },
          jest: { setupFilesAfterEnv: ['./setup.js'] },
        },
      ),
      'setup.js': `${prelude(host).split('\n')[0]}
        ${fake}.useFakeTimers({ now: 0 })
        host.beforeEach(() => host.expect.hasAssertions())`,
      'app.cjs': `module.exports = (request, response) => {
        if (request.url !== '/never') setTimeout(() => setImmediate(() => response.end('at ' + Date.now())), 1)
      }`,
      'a.test.json': lines(
        { env: { n: 1 }, assert: 'n == 1' },
        { GET: '/', assert: `responseBody == 'at 0'` },
        { GET: '/', if: false },
        { GET: '/never', timeout: 50 },
      ),
      'loader.test.js': `${prelude(host)}
        describeScripts(host, 'a.test.json', { app: 'app.cjs' })
        host.it('still has its fake clock', () => {
          let hasFired = false
          setTimeout(() => (hasFired = true), 1e6)
          ${fake}.runAllTimers()
          host.expect(hasFired).toBe(true)
        })`,
    })

    const report = await project.run(host, host === 'jest' ? ['-i'] : [])

    expect(summary(report), report.output).toEqual({
      'a.test.json': 'passed passed skipped failed',
      'loader.test.js': 'passed passed skipped failed passed',
    })
    expect(report.tests[3].messages[0]).toContain('50 ms')
  })
})

describe('coverage', () => {
  const coverageOf = (project) =>
    Object.fromEntries(
      Object.entries(JSON.parse(project.read('coverage/coverage-summary.json')))
        .filter(([path]) => path !== 'total')
        .map(([path, { lines }]) => [relative(project.root, path), lines.pct]),
    )

  it("has the demo's API from scripts alone, and no script", async () => {
    const project = createProject({}, ['express', '@vitest/coverage-v8'])
    cpSync(join(REPO, 'fixtures/demo'), project.root, {
      recursive: true,
      filter: (path) => !/demo[\\/](?:node_modules|coverage)/.test(path),
    })
    // With no `coverage.include`, Vitest lists whatever was loaded.
    project.write({
      'vitest.config.ts': configsWith({ app: 'api/app.ts', plugins: ['money.plugin.ts'] }, {})[
        'vitest.config.mjs'
      ],
    })

    const { exitCode, output } = await project.run('vitest', [
      '--coverage',
      '--coverage.reporter=json-summary',
    ])

    expect(exitCode, output).toBe(0)
    const coverage = coverageOf(project)
    const api = ['accounts', 'app', 'orders', 'problem', 'products'].map((name) => `api/${name}.ts`)
    expect(Object.keys(coverage).toSorted()).toEqual([...api, 'money.plugin.ts'])
    for (const file of api) expect(coverage[file], file).toBeGreaterThan(80)
  })

  it('has the app in Jest, and no script', async () => {
    const project = createProject({
      ...configsWith({ app: 'src/app.js' }, { jest: { collectCoverageFrom: ['src/**'] } }),
      'src/app.js': `module.exports = (request, response) => {
        if (request.url === '/a')
          return response.end()
        response.destroy()
      }`,
      'src/a.test.json': lines({ GET: '/a' }),
    })
    const { exitCode, output } = await project.run('jest', ['--coverage', '--coverageReporters=json-summary'])
    expect(exitCode, output).toBe(0)
    expect(coverageOf(project)).toEqual({ 'src/app.js': 75 })
  })
})

it('says what an app must be', async () => {
  const [{ status, message }] = await runScript(
    ECHO,
    { app: 'app.mjs' },
    { 'app.mjs': 'export const port = 80' },
  )
  expect(status).toBe('failed')
  expect(message).toMatch(/default or "app" export, must be a Node server/)
})

it('points to the recipe when the app is a NestJS module', async () => {
  const [{ message }] = await runScript(ECHO, { app: 'app.mjs' }, { 'app.mjs': 'export class AppModule {}' })
  expect(message).toMatch(/For a NestJS project, see .*recipes\.md#nestjs/)
})
