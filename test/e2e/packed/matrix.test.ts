import { rmSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { beforeAll, describe, expect, inject, it, onTestFinished } from 'vitest'
import { serveDemo } from '../../support/formats.ts'
import { BINARIES } from '../../support/hosts.ts'
import { VITEST_REPORTER, watch } from '../../support/watcher.ts'
import { INSTALLATION, type Report } from '../../support/project.ts'
import { serve } from '../../support/server.ts'
import { parseStatically } from '../../support/static-parse.ts'
import { Consumer } from './consumer.ts'
import { sample, STEPS } from './sample.ts'
import { tour } from './tour.ts'

const FLAGS = {
  vitest: ['--sequence.shuffle.tests', '--sequence.concurrent', '--sequence.seed=7', '--retry=1'],
  jest: ['--randomize', '--seed=7', '--testLocationInResults'],
}
const MIXED = [
  ['passes', 'passed'],
  ['is skipped', 'skipped'],
  ['is skipped at run time', 'skipped'],
  ['fails', 'failed'],
]
const ORDER = STEPS.map((n) => [`step ${n}`, 'passed'])

/** As `tsc`, but for the project's files and ours only: the faults of other libraries are not our concern. */
const TYPE_CHECK = `
const ts = require('typescript')
const { fileNames, options, errors } = ts.getParsedCommandLineOfConfigFile('tsconfig.json', { noEmit: true }, ts.sys)
const program = ts.createProgram(fileNames, options, undefined, undefined, errors)
const files = program.getSourceFiles().filter(({ fileName }) => !/node_modules.(?!callsheet.)/.test(fileName))
const faults = files.flatMap((file) => ts.getPreEmitDiagnostics(program, file))
console.log(files.map(({ fileName }) => fileName).join('\\n'))
console.log(ts.formatDiagnostics(faults, ts.createCompilerHost(options)))`

const { host, major, node, config, files } = inject('installation')

describe(`${host} ${major} on Node ${node}`, () => {
  let project: Consumer
  let report: Report
  const testsOf = (file: string) => report.tests.filter((test) => test.file === file)
  const verdicts = (file: string) => testsOf(file).map(({ title, status }) => [title, status])

  beforeAll(async () => {
    project = new Consumer({ ...sample(host, config), ...files }, INSTALLATION)
    report = await project.run(host, FLAGS[host])
  })

  it('is the version that it claims to be', async () => {
    expect(project.versionOf(host)).toMatch(new RegExp(`^${major}\\.`))
    expect((await project.node(['--version'])).output).toMatch(`v${node}.`)
    if (major === 3) expect(project.versionOf('vite')).toMatch(/^6\./)
  })

  it('passes, skips and fails scripts, with an app and a plug-in in TypeScript', () => {
    expect(verdicts('api/mixed.test.json'), report.output).toEqual(MIXED)
    expect(report.fileErrors).toEqual({})
    expect(report.exitCode).toBe(1)
  })

  it('shows a diff, and a code frame on the line of the script', () => {
    expect(testsOf('api/mixed.test.json')[3].messages[0]).toMatch(/mixed\.test\.json:9:\d+/)
    expect(report.output).toMatch(/ 9 ?\| +"assert": \{ "json"/)
    expect(report.output).toMatch(/- +"colour": "blue"/)
    expect(report.output).toMatch(/\+ +"colour": "red"/)
  })

  it('keeps a sequence in order under shuffle', () => {
    expect(verdicts('api/order.test.json')).toEqual(ORDER)
  })

  it("runs the project's own test, and the loader", () => {
    expect(verdicts('own.test.ts'), report.output).toEqual([['is my own', 'passed']])
    expect(verdicts('loader.test.ts')).toEqual([...MIXED, ...ORDER])
  })

  it('prints no warning', () => {
    expect(report.output).not.toMatch(/warning|deprecat|unknown option/i)
  })

  it('reports the line of each test', () => {
    expect(testsOf('api/mixed.test.json').map(({ line }) => line)).toEqual([3, 4, 5, 6])
  })

  if (host === 'vitest') {
    it('runs the scripts alone with --project', async () => {
      const { tests, output } = await project.run(host, ['--project', 'callsheet', '-t', 'step 3'])
      expect([...new Set(tests.map(({ file }) => file))], output).toEqual([
        'api/mixed.test.json',
        'api/order.test.json',
      ])
      expect(tests.filter(({ status }) => status !== 'skipped')).toMatchObject([
        { title: 'step 3', status: 'passed' },
      ])
    })

    it('runs the test on a line, in a run short enough to be forked', async () => {
      project.write({
        'short/vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'\nexport default { plugins: [callsheet()] }`,
        'short/a.test.json':
          '[\n{ "name": "two", "assert": "true" },\n{ "name": "three", "assert": "true" }\n]',
      })
      onTestFinished(() => rmSync(project.path('short'), { recursive: true }))
      const { tests, output } = await project.run(host, ['--root=short', 'short/a.test.json:3'])
      expect(tests, output).toMatchObject([
        { title: 'two', status: 'skipped' },
        { title: 'three', status: 'passed' },
      ])
    })

    it('runs one file at a time with workers: 1', async () => {
      const server = await serve(({ url }) => (url === '/slow' ? sleep(300, {}) : {}))
      project.write({
        'serial/vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'
          export default { plugins: [callsheet({ baseUrl: '${server.url}', workers: 1 })], test: { maxWorkers: 4 } }`,
        ...Object.fromEntries(
          [1, 2, 3, 4].map((n) => [`serial/${n}.test.json`, [{ GET: '/slow' }, { GET: '/end' }]]),
        ),
      })
      onTestFinished(() => rmSync(project.path('serial'), { recursive: true }))
      const { output } = await project.run(host, ['--root=serial'])
      expect(server.calls(), output).toEqual(Array(4).fill(['GET /slow', 'GET /end']).flat())
    })

    it('works inside an inline project, and reruns there for an include and for the app', async () => {
      project.write({
        'reporter.mjs': VITEST_REPORTER,
        'watch.config.mjs': `import { callsheet } from 'callsheet/vitest'
          export default { test: { projects: [{
            root: 'inner',
            plugins: [callsheet({ app: 'app.js' })],
            resolve: { alias: { '#status': import.meta.dirname + '/inner/status.js' } },
            test: { name: 'inner' },
          }] } }`,
        'inner/app.js': `import status from '#status'\nexport default (_, response) => response.writeHead(status).end()`,
        'inner/status.js': 'export default 200',
        'inner/a.test.json': ['@part.json'],
        'inner/part.json': { name: 'old', GET: '/' },
      })
      onTestFinished(() => rmSync(project.path('inner'), { recursive: true }))
      const flags = ['--watch', '--config=watch.config.mjs', '--reporter=./reporter.mjs']
      const { run, after } = watch(project, [BINARIES.vitest, ...flags])

      expect((await run()).files).toEqual({ a: 'old' })
      expect(await after('inner/part.json', { name: 'new', GET: '/' })).toEqual({ a: 'new' })
      expect(await after('inner/status.js', 'export default 500')).toEqual({ a: 'FAILED' })
    })
  }

  it('sees a changed include on the next run, whatever the host has cached', async () => {
    for (const name of ['before', 'after']) {
      project.write({ 'cached.test.json': ['@part.json'], 'part.json': { name, GET: '/' } })
      const { tests, output } = await project.run(host, ['cached.test'])
      expect(tests, output).toMatchObject([{ title: name, status: 'passed' }])
    }
  })

  if (host === 'vitest' && major >= 4) {
    it('gives an explorer the same lines without running', async () => {
      const parsed = await parseStatically(project)
      expect(parsed['api/order.test.json']).toEqual(STEPS.map((n) => [`order > step ${n}`, n + 1]))
      expect(await parseStatically(project, 'after-run')).toEqual(parsed)
    })
  }

  it('runs setup, workflows, contracts, every format and the command', async () => {
    project.write(tour(await serveDemo()))
    onTestFinished(() => rmSync(project.path('tour'), { recursive: true }))
    const where = host === 'vitest' ? ['--root=tour'] : ['--config=tour/jest.config.cjs']
    const { tests, fileErrors, output } = await project.run(host, where)
    expect(fileErrors).toEqual({})
    expect(
      tests.filter(({ status }) => status !== 'passed'),
      output,
    ).toMatchObject([{ title: 'fails', status: 'failed' }])
    expect(tests).toHaveLength(11)
    expect(output).toMatch(/\+ +"\$\.token": "\*\*\*"/)
    expect(output).not.toContain('a long enough one')
    expect(project.read('tour/__snapshots__/native.test.json.snap')).toContain('Gaffer tape')
    expect(project.read('tour/har/teardown.test.har')).toContain('"_verdict": "passed"')

    const command = (line: string) => project.node(['node_modules/.bin/callsheet', ...line.split(' ')])
    expect(await command('generate tour/openapi.yaml --out tour/generated')).toMatchObject({ exitCode: 0 })
    const report = await command(
      'report tour/har --out tour/pages --openapi tour/openapi.yaml --min-coverage 100',
    )
    expect(report).toMatchObject({ exitCode: 1, output: expect.stringContaining('Operations: 5 of 11') })
  })

  it('is added to a config by init, whose command is green', async () => {
    const file = host === 'vitest' ? 'vitest.config.ts' : 'jest.config.js'
    const original = project.read(file)
    onTestFinished(() => {
      project.write({ [file]: original })
      for (const name of ['first.test.json', 'starter-app.cjs', 'starter-app.mjs'])
        rmSync(project.path(`api/${name}`), { force: true })
    })
    const exported = host === 'vitest' ? 'export default' : 'module.exports ='
    project.write({ [file]: `${exported} ${JSON.stringify(config ?? {})}` })

    const { printed, output } = await project.init(...(major % 2 ? [] : ['--app', 'src/app.ts']))
    expect(printed).toContain(`Changed ${file}`)
    expect(output).toMatch(/Tests:? +1 passed/)
    expect(output).not.toMatch(/warning/i)
  })

  it('type-checks against the packed types', async () => {
    const { output, exitCode } = await project.node(['--input-type=commonjs', '--eval', TYPE_CHECK])
    expect(output).toMatch(/node_modules\/callsheet\/dist\/index\.d\.[cm]ts/)
    expect(output).not.toContain('error TS')
    expect(exitCode).toBe(0)
  })
})
