// The projects that docs/recipes.md quotes, installed and run as their owners would.
import { cpSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, inject, it, onTestFinished } from 'vitest'
import { BINARIES } from '../../support/hosts.ts'
import { REPO, type Report, type Run } from '../../support/project.ts'
import { Consumer } from './consumer.ts'

/** Far longer than a run takes. One that never ends is stopped, and so has no exit code. */
const DEADLINE = 120_000

class Example extends Consumer {
  readonly installed: Promise<unknown>

  constructor(fixture: string) {
    super({})
    cpSync(join(REPO, 'fixtures', fixture), this.root, {
      recursive: true,
      filter: (path) => !/[\\/](?:node_modules|package-lock\.json)$/.test(path),
    })
    // Where the fixture's package.json looks for it.
    cpSync(inject('tarball'), this.path('callsheet.tgz'))
    this.installed = this.install([]).catch((error) => error)
  }

  async ready() {
    const error = await this.installed
    if (error) throw error
    return this
  }

  override spawn(args: string[], env?: Record<string, string>) {
    const child = super.spawn(args, env)
    const timer = setTimeout(() => child.kill('SIGKILL'), DEADLINE)
    return child.on('close', () => clearTimeout(timer))
  }

  /** Until the running test ends. */
  plantBug(file: string, right: string, wrong: string) {
    const source = this.read(file)
    expect(source).toContain(right)
    this.write({ [file]: source.replace(right, () => wrong) })
    onTestFinished(() => this.write({ [file]: source }))
  }

  typeCheck() {
    return this.node(['node_modules/typescript/bin/tsc', '--noEmit'])
  }
}

/** The run had exactly these tests, and all but those in `others` passed. */
function expectVerdicts(report: Report, names: string[], others: Record<string, 'failed'> = {}) {
  const { tests, fileErrors, exitCode, output } = report
  expect(tests.map(({ name, status }) => [name, status]).toSorted(), output).toEqual(
    names.map((name) => [name, others[name] ?? 'passed']).toSorted(),
  )
  expect(fileErrors).toEqual({})
  expect(exitCode, output).toBe(Object.keys(others).length > 0 ? 1 : 0)
}

let examples: Record<'workspace' | 'nestjs', Example>

// Nest takes far longer to install, and does so while the workspace is tested.
beforeAll(() => void (examples = { workspace: new Example('workspace'), nestjs: new Example('nestjs') }))
afterAll(async () => {
  for (const example of Object.values(examples)) {
    await example.installed
    example.remove()
  }
})

describe('fixtures/workspace', () => {
  const UNIT = 'keeps only the digits of a code'
  const SCRIPTS = [
    'members > confirming > join > sign up as Ada',
    'members > confirming > refuse a wrong code',
    'members > confirming > accept the mailed code',
    'members > leaving > join > sign up as Ada',
    'members > leaving > delete the member',
  ]
  let project: Example
  let checked: Promise<Run>

  beforeAll(async () => {
    project = await examples.workspace.ready()
    // Beside the first tests, because it spends ten seconds waiting for a timer of the database.
    checked = project.node(['node_modules/callsheet/dist/cli.mjs', 'check'])
  })

  it('passes', async () => {
    const report = await project.run('vitest')
    expectVerdicts(report, [UNIT, ...SCRIPTS])
    expect(report.output).not.toMatch(/warning|deprecat|^callsheet:/im)
  })

  it.each(['*:callsheet', 'api*'])('selects them with --project %s too', async (pattern) => {
    const { output } = await project.node([BINARIES.vitest, 'list', '--filesOnly', '--project', pattern])
    expect(output.trim()).toBe('[api:callsheet] packages/api/test/members.test.json')
  })

  it('type-checks', async () => {
    expect(await project.typeCheck()).toEqual({ exitCode: 0, output: '' })
  })

  it('is clean for callsheet check', async () => {
    expect(await checked).toEqual({ exitCode: 0, output: '' })
  })

  // One run for all, because the database takes seconds to start.
  it('runs the scripts alone with --project, and catches a wrong code, a DELETE that deletes nothing, and an undocumented status', async () => {
    const app = 'packages/api/src/app.ts'
    project.plantBug(app, 'Your code is ${code}', 'Your code is 012345')
    project.plantBug(app, 'delete from members', 'select id from members')
    project.plantBug(app, 'response: { 204: NOTHING } }', 'response: { 202: NOTHING } }')
    const report = await project.run('vitest', ['--project', 'api:callsheet'])
    expectVerdicts(report, SCRIPTS, {
      'members > confirming > accept the mailed code': 'failed',
      'members > leaving > delete the member': 'failed',
    })
    expect(report.output).toContain('The status 204 is not documented. Expected 202.')
    expect(report.output).toContain('{"code":"012345"}')
    expect(report.output).toMatch(/\+ +"email": "ada@example.test"/)
  })
})

describe('fixtures/nestjs', () => {
  const UNIT = 'OrdersService > numbers orders from one'
  const SCRIPTS = [
    'orders > place an order',
    'orders > read it back',
    'orders > cancel it',
    'orders > it is gone',
    'validation > refuse an empty sku',
    'validation > refuse no items',
  ]
  let project: Example

  beforeAll(async () => void (project = await examples.nestjs.ready()))

  describe.each([
    // Jest kills a worker that lingers, but in band an app left open keeps it from ending.
    { host: 'jest', flags: ['--config=test/jest-e2e.js', '--runInBand'], names: SCRIPTS },
    { host: 'vitest', flags: [], names: [UNIT, ...SCRIPTS] },
  ] as const)('under $host', ({ host, flags, names }) => {
    it('passes, and ends by itself', async () => {
      const report = await project.run(host, [...flags])
      expectVerdicts(report, [...names])
      expect(report.output).not.toMatch(/warning|deprecat|did not exit/i)
    })

    // One run for both: they are in different scripts.
    it('catches a DELETE that deletes nothing, and shows an exception', async () => {
      project.plantBug('src/orders/orders.service.ts', 'this.orders.delete(', 'this.orders.has(')
      project.plantBug(
        'src/configure.ts',
        'new ValidationPipe({',
        "new ValidationPipe({ exceptionFactory: () => new RangeError('No factory'),",
      )
      const report = await project.run(host, [...flags])
      expectVerdicts(report, [...names], {
        'orders > it is gone': 'failed',
        'validation > refuse an empty sku': 'failed',
        'validation > refuse no items': 'failed',
      })
      expect(report.output).toContain('Expected status 404, but got 200')
      expect(report.output).toMatch(/The app threw RangeError: No factory[^]*src\/configure\.ts:\d/)
    })
  })

  it('is clean for callsheet check', async () => {
    expect(await project.node(['node_modules/callsheet/dist/cli.mjs', 'check'])).toEqual({
      exitCode: 0,
      output: '',
    })
  })

  it('catches a response that breaks the live document', async () => {
    project.plantBug('src/orders/orders.service.ts', 'placedAt: Date.now()', 'placedAt: Date.now() + 0.5')
    const { output, exitCode } = await project.run('vitest', ['orders.test'])
    expect(output).toMatch(/\$\.placedAt must be integer, .* \(\/docs-json#\/components\/schemas\/Order\//)
    expect(exitCode).toBe(1)
  })

  it('leaves plain `jest` to the unit tests', async () => {
    expectVerdicts(await project.run('jest'), [UNIT])
  })

  it.each([
    ["the package's jest key", 'wrong.js', "require('./package.json').jest"],
    ['jest-e2e.json', 'test/wrong.js', "require('./jest-e2e.json')"],
  ])('points to the recipe when %s is wrapped with its own rootDir', async (_, file, config) => {
    project.write({
      [file]: `module.exports = require('callsheet/jest').withCallsheet(${config}, { dir: 'test', app: 'test/app.ts' })`,
    })
    const { exitCode, output } = await project.run('jest', [`--config=${file}`])
    const recipes = 'node_modules/callsheet/docs/recipes.md'
    expect(output).toContain(recipes)
    expect(project.read(recipes)).toContain('\n## NestJS\n')
    expect(exitCode).toBe(1)
  })

  it('type-checks', async () => {
    expect(await project.typeCheck()).toEqual({ exitCode: 0, output: '' })
  })

  it('is left alone by init, whose command is green', async () => {
    const { printed, output } = await project.init()
    expect(printed).toContain('Nothing was changed.')
    expect(output).toMatch(/Tests: +6 passed/)
  })

  // Last, because it takes the example apart.
  it('is set up by init once it is as `nest new` leaves it', async () => {
    const ours = ['app.ts', 'jest-e2e.js', 'orders.test.json', 'validation.test.json', '../vitest.config.mts']
    for (const name of ours) rmSync(project.path(`test/${name}`))
    project.write({ 'package.json': project.read('package.json').replace('jest-e2e.js', 'jest-e2e.json') })

    const { printed, output } = await project.init()
    expect(printed).toContain('Created test/app.ts')
    expect(output).toMatch(/Tests: +1 passed/)
  })
})
