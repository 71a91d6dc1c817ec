import { expect, it } from 'vitest'
import { BINARIES, configsWith, lines, serveApi, step, summary } from '../../support/hosts.ts'
import { configs, createProject } from '../../support/project.ts'
import { commitAll, createRepo, describeUnder } from './support.ts'

const OWN = { 'own.test.js': `import { it } from 'vitest'\nit('mine', () => {})` }
const PASSES = lines({ assert: 'true' })

describeUnder('each host', (host) => {
  it('fails when no script matches, unless that is allowed or the run is narrowed', async () => {
    const project = createRepo(host, {
      options: { include: '*.tests.json' },
      files: { ...OWN, 'a.test.json': PASSES },
    })
    const { exitCode, output } = await project.run(host)
    expect(output).toMatch(/No script in .* matches \*\.tests\.json/)
    expect(exitCode).toBe(1)

    for (const args of [['--passWithNoTests'], ['own']]) {
      const report = await project.run(host, args)
      expect([report.exitCode, summary(report)], report.output).toEqual([0, { 'own.test.js': 'passed' }])
    }
  })

  it('passes a shard that has no script', async () => {
    const project = createRepo(host, { options: {}, files: { ...OWN, 'a.test.json': PASSES } })
    const shards = [await project.run(host, ['--shard=1/2']), await project.run(host, ['--shard=2/2'])]
    expect(shards.map(({ exitCode, tests }) => [exitCode, tests.length])).toEqual([
      [0, 1],
      [0, 1],
    ])
  })

  it('finds scripts under folders with brackets, by a glob with backslashes', async () => {
    const root = '[team] (shop)/.{api}'
    const files = {
      ...configs({ dir: 'app/[id]', include: 'flows\\**\\*.test.json' }),
      'app/[id]/flows/a.test.json': PASSES,
      'app/[id]/other.test.json': PASSES,
      'app/i/flows/a.test.json': PASSES,
    }
    const project = createProject(
      Object.fromEntries(Object.entries(files).map(([name, content]) => [`${root}/${name}`, content])),
    )
    const report = await project.run(host, [
      host === 'jest' ? `--config=${root}/jest.config.cjs` : `--root=${root}`,
    ])
    expect(summary(report), report.output).toEqual({ [`${root}/app/[id]/flows/a.test.json`]: 'passed' })
  })

  it('says where calls go when a .env file redirects them', async () => {
    const api = await serveApi()
    const project = createRepo(host, {
      options: { app: 'app.js' },
      files: {
        'app.js': 'throw new Error()',
        '.env.local': `CALLSHEET_BASE_URL=${api.url}`,
        'a.test.json': lines(step('a')),
        'b.test.json': lines(step('b')),
      },
    })
    const { exitCode, output } = await project.run(host)
    expect(exitCode, output).toBe(0)
    const notices = output.split('\n').filter((line) => line.startsWith('callsheet: '))
    expect(notices).toEqual([expect.stringMatching(new RegExp(`${api.url}.*\\.env\\.local`))])
  })

  it('says that scripts skip the setup files of a DOM environment', async () => {
    const project = createRepo(host, {
      options: { app: 'app.js' },
      settings: host === 'jest' ? { testEnvironment: 'jsdom' } : { environment: 'jsdom' },
      packages: ['jsdom', 'jest-environment-jsdom'],
      files: {
        'setup.js': 'document.title = ""',
        'app.js': 'export default (_, response) => response.end()',
        'a.test.json': lines(step('a')),
      },
    })
    const { exitCode, output } = await project.run(host)
    expect(output).toMatch(/skip the setup files of your browser-like environment \(.*setup\.js\)/)
    expect(exitCode).toBe(0)
  })

  it('has a failed teardown in the JSON report', async () => {
    const api = await serveApi()
    const project = createRepo(host, {
      options: { baseUrl: api.url },
      files: { ...OWN, 'a.test.json': lines(step('a')), 'teardown.test.json': lines(step('broken')) },
    })
    const { exitCode } = await project.run(host)
    const report = project.read('node_modules/report.json')
    expect(JSON.parse(report).success).toBe(false)
    expect(report).toContain('teardown.test.json failed')
    expect([exitCode, api.paths()]).toEqual([1, ['a', 'broken']])
  })

  it('shows only the cause when the server does not start', async () => {
    const server = { command: 'node start.js', url: 'http://127.0.0.1:1/' }
    const project = createRepo(host, {
      options: { server },
      files: {
        'start.js': `console.error('No database.'); process.exit(3)`,
        'a.test.json': lines(step('a')),
      },
    })
    const { exitCode, output } = await project.run(host)
    expect(output).toContain('No database.')
    expect(output).not.toMatch(/No test(?:s| files) found/)
    expect(exitCode).toBe(1)
  })

  it('runs a script for --changed when a file that it reads has changed', async () => {
    const api = await serveApi()
    const project = createRepo(host, {
      options: { baseUrl: api.url },
      files: {
        '.gitignore': 'node_modules',
        'body.test.json': lines({ POST: '/', body: { json: '@body.json' } }),
        'rows.test.json': lines({ each: '@rows.csv', GET: '/{n}' }),
        'include.test.json': lines('@part.json'),
        'other.test.json': lines(step('other')),
        'body.json': { n: 1 },
        'rows.csv': 'n\n1\n',
        'part.json': lines(step('old')),
      },
    })
    commitAll(project)
    project.write({ 'body.json': { n: 2 }, 'rows.csv': 'n\n2\n', 'part.json': lines(step('new')) })

    const report = await project.run(host, [host === 'jest' ? '--onlyChanged' : '--changed'])
    expect(summary(report), report.output).toEqual({
      'body.test.json': 'passed',
      'include.test.json': 'passed',
      'rows.test.json': 'passed',
    })
  })
})

describeUnder('vitest', () => {
  it('has a failed teardown in JUnit and in merged reports', async () => {
    const api = await serveApi()
    const project = createRepo('vitest', {
      options: { baseUrl: api.url },
      files: { 'a.test.json': lines(step('a')), 'teardown.test.json': lines(step('broken')) },
    })
    const reporters = ['--reporter=junit', '--outputFile.junit=junit.xml', '--reporter=blob']
    await project.node([BINARIES.vitest, 'run', ...reporters])
    expect(project.read('junit.xml')).toMatch(/<failure[^>]*teardown\.test\.json failed/)

    const merged = await project.node([
      BINARIES.vitest,
      '--merge-reports',
      '--run',
      '--reporter=json',
      '--outputFile=merged.json',
    ])
    expect([merged.exitCode, JSON.parse(project.read('merged.json')).success]).toEqual([1, false])
    expect(api.paths()).toEqual(['a', 'broken'])
  })

  it('reads .env.staging last for --mode staging', async () => {
    const project = createProject({
      ...configsWith({}, {}),
      '.env': 'A=env\nB=env\nC=env',
      '.env.test.local': 'B=test\nC=test',
      '.env.staging': 'C=staging',
      'a.test.json': lines({ env: { all: '{env:A} {env:B} {env:C}' }, assert: `all == 'env test staging'` }),
    })
    const report = await project.run('vitest', ['--mode=staging'])
    expect(summary(report), report.output).toEqual({ 'a.test.json': 'passed' })
  })

  it.each([
    ['configureVitest', `{ ...callsheet(), configureVitest: undefined }`, 'never started the plugin'],
    [
      'Vitest._testRun.end',
      `{ name: 'drop', configureVitest({ vitest }) { vitest._testRun.end = undefined } }, callsheet()`,
      'has no end, which Callsheet relies on',
    ],
  ])('stops the run if %s has gone', async (_, plugins, message) => {
    const project = createProject({
      ...OWN,
      'vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'\nexport default { plugins: [${plugins}] }`,
      'a.test.json': PASSES,
    })
    const { exitCode, output } = await project.run('vitest')
    expect(output).toContain(message)
    expect(exitCode).toBe(1)
  })
})

describeUnder('jest', () => {
  it('fails a skipped step that it can no longer mark as skipped', async () => {
    const project = createProject({
      ...configsWith({}, { jest: { testEnvironment: './environment.js' } }),
      'environment.js': `
      const { TestEnvironment } = require(require.resolve('jest-environment-node', { paths: [require.resolve('jest')] }))
      module.exports = class extends TestEnvironment {
        handleTestEvent({ name, test }) { if (name === 'test_fn_start') delete test.status }
      }`,
      'a.test.json': lines({ assert: 'true', if: '1 > 2' }),
    })
    const report = await project.run('jest')
    expect(summary(report), report.output).toEqual({ 'a.test.json': 'failed' })
  })
})
