import { rmSync } from 'node:fs'
import { expect, it } from 'vitest'
import { lines, step, summary } from '../../support/hosts.ts'
import { createProject, vitestMajor } from '../../support/project.ts'
import { describeUnder } from './support.ts'

const OWN_TEST = `import { it } from 'vitest'\nit('mine', () => {})`
const IMPORT = `import { callsheet } from 'callsheet/vitest'\n`

/** The script passes only with the mock, the alias, the Vite plugin, `define` and `env` of its project. */
const MONOREPO = {
  'api/app.js': `
    import { send } from './mailer.js'
    import alias from '#alias'
    export default (_, response) => response.end([send(), alias, 'PLUGIN', DEFINED, process.env.WORD].join())`,
  'api/mailer.js': `export const send = () => 'real'`,
  'api/alias.js': `export default 'alias'`,
  'api/setup.js': `import { vi } from 'vitest'\nvi.mock('./mailer.js', () => ({ send: () => 'mock' }))\n`,
  'api/a.test.json': lines({ GET: '/', assert: { text: 'mock,alias,plugin,define,env' } }),
  'api/own.test.js': OWN_TEST,
  'web/own.test.js': OWN_TEST,
}

const apiConfig = (folder: string, more = '') => `{
  ${more}
  plugins: [
    { name: 'word', transform: (code, id) => (id.endsWith('app.js') ? code.replace('PLUGIN', 'plugin') : undefined) },
    callsheet({ app: 'app.js' }),
  ],
  resolve: { alias: { '#alias': import.meta.dirname + '${folder}/alias.js' } },
  define: { DEFINED: '"define"' },
  test: { name: 'api', setupFiles: ['./setup.js'], env: { WORD: 'env' } },
}`
const WEB = `{ test: { name: 'web', root: 'web' } }`
const withProjects = (projects: string, more = '') =>
  `${IMPORT}export default { ${more} test: { projects: [${projects}] } }`

const LAYOUTS = {
  'an inline project': {
    'vitest.config.mjs': withProjects(`${apiConfig('/api', `root: 'api',`)}, ${WEB}`),
  },
  'an inline project that extends the root': {
    'vitest.config.mjs': withProjects(`${apiConfig('/api', `root: 'api', extends: true,`)}, ${WEB}`),
  },
  "a project's own config file": {
    'vitest.config.mjs': withProjects(`'api', ${WEB}`),
    'api/vitest.config.mjs': `${IMPORT}export default ${apiConfig('')}`,
  },
}

const SCRIPT = { 'api/a.test.json': 'passed' }
const API_TEST = { 'api/own.test.js': 'passed' }
const WEB_TEST = { 'web/own.test.js': 'passed' }

/** Starts Vitest through its API, with the options in the first argument. */
const PROGRAM = `
import { relative } from 'node:path'
import { startVitest } from 'vitest/node'
const vitest = await startVitest('test', [], { watch: false, ...JSON.parse(process.argv[2]) })
const states = vitest.state.getTestModules().map((each) => [relative('.', each.moduleId), each.state()])
console.log('RAN', JSON.stringify(Object.fromEntries(states)))
await vitest.close()`

async function runByApi(project, options: object) {
  project.write({ 'program.mjs': PROGRAM })
  const { output } = await project.node(['program.mjs', JSON.stringify(options)])
  return JSON.parse(/^RAN (.*)/m.exec(output)?.[1] ?? JSON.stringify(output))
}

async function runWithFilter(project, ...names: string[]) {
  const report = await project.run(
    'vitest',
    names.map((name) => `--project=${name}`),
  )
  return report.exitCode === 0 ? summary(report) : report.output
}

describeUnder('vitest', () => {
  it.each(Object.entries(LAYOUTS))('gives scripts the settings of %s', async (_, configs) => {
    const project = createProject({ ...MONOREPO, ...configs })
    project.write({
      'api/.env.staging': 'WHERE=staging',
      'api/mode.test.json': lines({ env: { where: '{env:WHERE}' }, assert: `where == 'staging'` }),
    })
    const report = await project.run('vitest', ['--mode=staging'])
    expect(summary(report), report.output).toEqual({
      ...SCRIPT,
      ...API_TEST,
      ...WEB_TEST,
      'api/mode.test.json': 'passed',
    })
    rmSync(project.path('api/mode.test.json'))
    expect(await runByApi(project, { project: ['api:callsheet', 'web'] })).toEqual({ ...SCRIPT, ...WEB_TEST })
  })

  it("selects a project's scripts by name and by wildcard, and can leave them out", async () => {
    const project = createProject({ ...MONOREPO, ...LAYOUTS["a project's own config file"] })
    // Vitest 5 gives up before a plugin can add the project. docs/vitest.md has this limit.
    expect(await runWithFilter(project, 'api:callsheet')).toEqual(
      vitestMajor() < 5 ? SCRIPT : expect.stringContaining('The filter matched no projects'),
    )
    expect(await runWithFilter(project, 'api*')).toEqual({ ...SCRIPT, ...API_TEST })
    expect(await runWithFilter(project, '*:call*', 'web')).toEqual({ ...SCRIPT, ...WEB_TEST })
    const without = await project.run('vitest', ['--project=api'])
    expect(summary(without)).toEqual(API_TEST)
    expect(without.output).toContain('excludes the scripts. Add --project api:callsheet')
    expect(await runWithFilter(project, '!api:callsheet')).toEqual({ ...API_TEST, ...WEB_TEST })
  })

  it('selects the scripts of a config with no projects, by flag and through the API', async () => {
    const project = createProject({
      ...MONOREPO,
      'vitest.config.mjs': `${IMPORT}export default ${apiConfig('/api', `root: 'api',`)}`,
    })
    expect(await runWithFilter(project, 'call*')).toEqual(SCRIPT)
    expect(await runWithFilter(project, '!callsheet')).toEqual(API_TEST)
    expect(await runByApi(project, { project: ['callsheet'] })).toEqual(SCRIPT)
    expect(await runWithFilter(project, 'nothing')).toMatch(
      /No projects (?:matched|were found)|No test files/,
    )
  })

  it("takes settings that were passed to Vitest's API", async () => {
    const project = createProject({
      ...MONOREPO,
      'vitest.config.mjs': `${IMPORT}export default { plugins: [callsheet({ app: 'app.js' })] }`,
      'app.js': `import { send } from './api/mailer.js'\nexport default (_, response) => response.end(send() + process.env.WORD)`,
      'api/a.test.json': lines({ GET: '/', assert: { text: 'mockenv' } }),
    })
    const options = { project: ['callsheet'], setupFiles: ['api/setup.js'], env: { WORD: 'env' } }
    expect(await runByApi(project, options)).toEqual(SCRIPT)
  })

  it('names the setup files that scripts miss when the plugin stands above their project', async () => {
    const projects = `{ test: { name: 'api', root: 'api', setupFiles: ['./setup.js'] } }, ${WEB}`
    const project = createProject({
      ...MONOREPO,
      'vitest.config.mjs': withProjects(projects, `plugins: [callsheet({ dir: 'api' })],`),
      'api/a.test.json': lines({ assert: 'true' }),
    })
    for (const args of [[], ['--project=callsheet']]) {
      const report = await project.run('vitest', args)
      expect(summary(report), report.output).toMatchObject(SCRIPT)
      expect(report.output).toContain('without the setup files (api/setup.js) of the project "api"')
    }
  })

  it.runIf(vitestMajor() === 3).each([
    ['forks', 1],
    ['threads', 4],
  ])(
    "keeps the user's tests isolated in the %s pool, and runs four scripts in %i threads",
    async (pool, threads) => {
      const own = `import { expect, it } from 'vitest'
      it('is isolated', () => expect((globalThis.runs = (globalThis.runs ?? 0) + 1)).toBe(1))`
      const project = createProject({
        'vitest.config.mjs': `${IMPORT}export default { plugins: [callsheet({ plugins: ['thread.js'] })], test: { pool: '${pool}', maxWorkers: 1 } }`,
        'thread.js': `import { threadId } from 'node:worker_threads'
        export default { assertions: { thread: () => console.log('thread', threadId) } }`,
        ...Object.fromEntries(['a', 'b'].map((name) => [`${name}.test.js`, own])),
        ...Object.fromEntries(
          ['a', 'b', 'c', 'd'].map((name) => [`${name}.test.json`, { assert: { thread: true } }]),
        ),
      })
      const { exitCode, output } = await project.run('vitest')
      expect(exitCode, output).toBe(0)
      expect(new Set(output.match(/^thread \d+/gm)).size).toBe(threads)
    },
  )

  it.runIf(vitestMajor() === 3)('runs scripts from a workspace file, or says that it cannot', async () => {
    const project = createProject({
      ...MONOREPO,
      ...LAYOUTS["a project's own config file"],
      'vitest.config.mjs': 'export default {}',
      'vitest.workspace.mjs': `export default ['api', 'web']`,
    })
    expect(await runWithFilter(project, 'api:callsheet')).toEqual(SCRIPT)
    expect(await runWithFilter(project, 'web')).toEqual(WEB_TEST)

    project.write({
      'vitest.config.mjs': `${IMPORT}export default { plugins: [callsheet()] }`,
      'api/vitest.config.mjs': 'export default {}',
    })
    expect(await runWithFilter(project)).toContain('move its list to test.projects')
  })
})

describeUnder('jest', () => {
  const FILES = {
    'api/setup.js': '',
    'api/a.test.json': lines({ assert: 'true' }),
    'api/own.test.js': `it('mine', () => {})`,
  }
  const config = (own: object, options = {}) =>
    `module.exports = require('callsheet/jest').withCallsheet(${JSON.stringify(own)}, ${JSON.stringify(options)})`

  it('names the setup files of the project that the scripts lie in', async () => {
    const project = createProject({
      ...FILES,
      'jest.config.cjs': config({ projects: ['<rootDir>/api'] }),
      'api/jest.config.cjs': `module.exports = { displayName: 'api', setupFilesAfterEnv: ['./setup.js'] }`,
    })
    const report = await project.run('jest')
    expect(summary(report), report.output).toEqual({ ...SCRIPT, ...API_TEST })
    expect(report.output).toContain('without the setup files (api/setup.js) of the project "api"')
  })

  it('refuses withCallsheet in a nested config, whose scripts Jest would leave out', async () => {
    const project = createProject({
      ...FILES,
      'jest.config.cjs': `module.exports = { projects: ['<rootDir>/api', '<rootDir>/web'] }`,
      'api/jest.config.cjs': config({}),
      'web/jest.config.cjs': 'module.exports = {}',
    })
    const { exitCode, output } = await project.run('jest')
    expect(output).toContain('Call withCallsheet in the outer config')
    expect(exitCode).toBe(1)
  })

  it.each([{ dir: 'test' }, {}])(
    "points to the NestJS recipe when rootDir is 'src', with %j",
    async (options) => {
      const project = createProject({
        'jest.config.cjs': config({ rootDir: 'src', testRegex: '.*\\.spec\\.js$' }, options),
        'src/own.spec.js': `it('mine', () => {})`,
        'test/a.test.json': lines(step('a')),
      })
      const { exitCode, output } = await project.run('jest')
      expect(output).toMatch(/relative to Jest's rootDir.* NestJS project, see .*recipes\.md/)
      expect(exitCode).toBe(1)
    },
  )
})
