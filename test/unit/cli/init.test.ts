import { rmSync } from 'node:fs'
import { PassThrough, Readable } from 'node:stream'
import { runInNewContext } from 'node:vm'
import { beforeEach, describe, expect, it, vi } from 'vitest'
import { init } from '../../../src/cli/init/index.ts'
import { runFile } from '../../support/run.ts'
import { bareProject, contents, initIn } from './init-support.ts'

const installed = (name: string, version: string) => ({ [`node_modules/${name}/package.json`]: { version } })
const VITEST = installed('vitest', '4.0.0')

beforeEach(() => {
  vi.stubEnv('npm_config_user_agent', '')
  return () => void vi.unstubAllEnvs()
})

it('says what it did and what to run, and then that there is nothing to do', async () => {
  const { output, secondOutput } = await initIn({ ...VITEST, 'vitest.config.ts': 'export default {}' }, {})
  expect(output).toMatchInlineSnapshot(`
    "Using Vitest: vitest.config.ts configures it.

      Created api/starter-app.mjs: a tiny API for the script to call
      Created api/first.test.json: a first script
      Created .vscode/settings.json: completion for scripts in VS Code
      Changed vitest.config.ts: added the plugin

    The script calls api/starter-app.mjs. To test your own API, change the "app" option to the module that
    exports your app, or replace it with baseUrl: 'http://localhost:3000'. Then put your own routes in the script.

    Next, run:
      npx vitest run api/first.test.json"
  `)
  expect(secondOutput).toMatchInlineSnapshot(`
    "vitest.config.ts has the plugin already. Nothing was changed.

    Next, run:
      npx vitest run api/first.test.json"
  `)
})

describe('the runner', () => {
  const BOTH = { devDependencies: { vitest: '*', jest: '*' } }

  it.for([
    [{}, 'Using Vitest: the project has neither Vitest nor Jest yet.'],
    [installed('jest', '30.0.0'), 'Using Jest: it is installed.'],
    [
      { 'package.json': { devDependencies: { jest: '*' } }, 'vite.config.ts': 'export default {}' },
      'Using Jest: package.json lists it.',
    ],
    [{ 'package.json': BOTH }, 'Using Vitest rather than Jest: the project has both.'],
    [{ 'package.json': { ...BOTH, jest: {} } }, 'Using Jest rather than Vitest: package.json configures it.'],
    [
      {
        'package.json': { ...BOTH, scripts: { test: 'jest', next: 'vitest' } },
        'vitest.config.ts': 'export default {}',
      },
      'Using Jest rather than Vitest: the "test" script runs it.',
    ],
  ] as const)('%j: %s', async ([files, line]) => {
    expect((await initIn(files)).output.split('\n')[0]).toBe(line)
  })

  it.for([
    [{}, /^npm install -D vitest(@4)?,npx vitest run api/],
    [{ 'pnpm-lock.yaml': '' }, /^pnpm add -D vitest(@4)?,pnpm exec vitest run api/],
    [{ 'bun.lock': '' }, /^bun add -d vitest(@4)?,bunx vitest run api/],
    [
      { 'package.json': { packageManager: 'yarn@4.1.0', devDependencies: { jest: '*' } } },
      /^yarn install,yarn jest api/,
    ],
    [VITEST, /^npx vitest run api\/first.test.json$/],
    [{ 'jest.config.js': 'module.exports = { coverageThreshold: {} }' }, /first.test.json --coverage=false$/],
    [
      { 'package.json': { scripts: { test: 'NODE_OPTIONS=--experimental-vm-modules jest' } } },
      /,node --experimental-vm-modules node_modules\/jest\/bin\/jest.js api/,
    ],
    [
      { 'package.json': { scripts: { test: `vitest -c 'a $b.mjs'` } }, 'a $b.mjs': 'export default {}' },
      /--config 'a \$b.mjs' api/,
    ],
  ] as const)('%j is run with %s', async ([files, commands]) => {
    expect((await initIn(files)).commands?.join()).toMatch(commands)
  })

  it.for([
    [
      'vitest.config.ts',
      `import { callsheet as api } from 'callsheet/vitest'\nexport default { plugins: [api()] }`,
    ],
    ['jest.config.js', `module.exports = require('callsheet/jest').withCallsheet({})`],
    ['vite.config.ts', `import plugins from './plugins.js'\nexport default { plugins }`],
  ])('is left alone if %s has the plugin', async ([file, text]) => {
    const plugins = `import { callsheet } from 'callsheet/vitest'\nexport default [callsheet()]`
    const { changed, output } = await initIn({ [file]: text, 'plugins.ts': plugins })
    expect(changed).toEqual([])
    expect(output).toContain(`${file} has the plugin already.`)
    expect(output).toContain('To call http://localhost:3000, set the "baseUrl" option there')
  })
})

describe('the first script', () => {
  const verdict = async (script: string, status: number, body = {}) => {
    const app = { fetch: () => Response.json(body, { status }) }
    const [test] = await runFile('a.test.json', { 'a.test.json': script }, { app, strict: true })
    return test.status
  }

  it('passes on an unknown API unless it has a server error', async () => {
    const script = (await initIn({})).project.read('api/first.test.json')
    for (const status of [200, 401, 404]) expect(await verdict(script, status)).toBe('passed')
    expect(await verdict(script, 500)).toBe('failed')
  })

  it("checks the starter app's answer", async () => {
    const script = (await initIn({}, {})).project.read('api/first.test.json')
    expect(await verdict(script, 200, { greeting: 'Hello, Ada!' })).toBe('passed')
    expect(await verdict(script, 200, { greeting: 'Hello, null!' })).toBe('failed')
  })

  it.for([
    [{ 'api/handler.ts': '' }, 'api-tests/first.test.json'],
    [{ api: '', 'api-tests/a.js': '' }, 'api-tests-2/first.test.json'],
    [{ 'api/pets.test.json': [] }, 'api/first.test.json'],
  ] as const)('beside %j is %s', async ([files, script]) => {
    expect((await initIn(files)).changed).toContain(script)
  })

  it('is not overwritten', async () => {
    const { changed } = await initIn({ 'api/first.test.json': 'mine', 'api/starter-app.mjs': 'mine' }, {})
    expect(changed).toEqual(['.vscode/settings.json', 'vitest.config.mts'])
  })
})

describe("NestJS's template", () => {
  const nest = (e2e = {}) => ({
    'package.json': {
      scripts: { test: 'jest', 'test:e2e': 'jest --config ./test/jest-e2e.json' },
      dependencies: { '@nestjs/core': '*', '@nestjs/testing': '*' },
      jest: { rootDir: 'src' },
    },
    'src/app.module.ts': 'export class AppModule {}',
    'test/jest-e2e.json': { rootDir: '.', testRegex: '.e2e-spec.ts$', ...e2e },
  })

  it('is set up as in the recipe', async () => {
    const { project, changed, commands } = await initIn(nest(), {})
    expect(changed).toEqual([
      '.vscode/settings.json',
      'test/app.ts',
      'test/first.test.json',
      'test/jest-e2e.js',
    ])
    expect(project.read('test/jest-e2e.js')).toContain(
      `withCallsheet({ ...config, rootDir: '..' }, { dir: 'test', app: 'test/app.ts', strict: true })`,
    )
    expect(commands?.at(-1)).toBe('npx jest --config test/jest-e2e.js test/first.test.json')
  })

  it.for(['<rootDir>/setup.ts', './setup.ts'])('keeps a rootDir that %s depends on', async (path) => {
    const { project } = await initIn(nest({ setupFiles: [path] }), {})
    expect(project.read('test/jest-e2e.js')).toContain(
      `withCallsheet(config, { dir: '.', app: 'app.ts', strict: true })`,
    )
  })

  it('has no app in its root module', async () => {
    await expect(initIn(nest(), { app: 'src/app.module.ts' })).rejects.toThrow(
      'does not export a NestJS application',
    )
  })
})

describe('a flag', () => {
  it.for(["'", '"'])('is written as data between %s', async (quote) => {
    const baseUrl = `http://localhost/'"\\"\\'+exit()+\`\${a}$&\n\u2028\\`
    const { project } = await initIn(
      { 'jest.config.js': `module.exports = { a: ${quote}${quote} }` },
      { 'base-url': baseUrl },
    )
    const module = { exports: {} }
    runInNewContext(project.read('jest.config.js'), {
      module,
      require: () => ({ withCallsheet: (_, options) => options }),
    })
    expect({ ...module.exports }).toEqual({ dir: 'api', baseUrl, strict: true })
  })

  it.for(['./src/app.ts', 'src/app', 'src/app.js'])('finds the app %s', async (app) => {
    const { project } = await initIn({ 'src/app.ts': '' }, { app })
    expect(project.read('vitest.config.mts')).toContain(`app: 'src/app.ts'`)
  })
})

it.for([
  [{ app: 'a.js', 'base-url': 'http://localhost' }, {}, 'Pass --app or --base-url, not both.'],
  [{ app: 'a.js' }, {}, 'Cannot find the module "a.js".'],
  [{ app: 'http://localhost' }, {}, 'use --base-url'],
  [{ 'base-url': 'localhost:3000' }, {}, 'Expected a URL such as http://localhost:3000'],
  [{ 'base-url': 'http://ada:secret@localhost' }, {}, 'The URL has credentials'],
  [{}, installed('vitest', '3.1.10'), 'Callsheet needs Vitest 3.2 or later, but 3.1.10 is installed.'],
  [{}, { 'package.json': '{ a }' }, 'Invalid JSON'],
] as const)('writes nothing for %j in %j', async ([flags, files, message]) => {
  const project = bareProject(files)
  const before = contents(project)
  await expect(init(project.root, new Map(Object.entries(flags)))).rejects.toThrow(message)
  expect(contents(project)).toEqual(before)
})

it("names the project's folder when it is run below it", async () => {
  const project = bareProject({ 'src/a.js': '' })
  await expect(init(project.path('src'), new Map())).rejects.toThrow(
    `Run "callsheet init" in ${project.root},`,
  )
  rmSync(project.path('package.json'))
  await expect(init(project.root, new Map())).rejects.toThrow('There is no package.json here.')
})

describe('in a terminal', () => {
  async function answer(typed: string) {
    const project = bareProject({ 'app.js': '' })
    const stdout = new PassThrough()
    await init(project.root, new Map(), { stdin: Readable.from([typed]), stdout })
    return { config: project.read('vitest.config.mts'), shown: String(stdout.read()) }
  }

  it.for([
    ['\n', `app: 'api/starter-app.mjs'`],
    [' app.js \n', `app: 'app.js'`],
    ['http://localhost:8080\n', `baseUrl: 'http://localhost:8080'`],
  ])('takes the answer %j', async ([typed, option]) => {
    expect((await answer(typed)).config).toContain(option)
  })

  it('asks again after a mistake', async () => {
    const { config, shown } = await answer('localhost:8080\napp.js\n')
    expect(shown).toMatch(/^Where is your API\?.*Expected a URL.*\nWhere is your API\?/)
    expect(config).toContain(`app: 'app.js'`)
  })

  it('stops at the end of the input', async () => {
    await expect(answer('')).rejects.toThrow('Cancelled. Nothing was written.')
  })
})

describe('with Postman collections', () => {
  const info = { schema: 'https://schema.getpostman.com/json/collection/v2.1.0/collection.json' }
  const files = {
    ...VITEST,
    'qa (old)/shop.postman_collection.json': { info, item: [] },
    'postman/smoke.json': { info, item: [] },
    'postman/local.postman_environment.json': { values: [] },
    'newman/report.json': { collection: { info, item: [] }, run: { executions: [] } },
    'src/collections.json': [],
    'dist/shop.postman_collection.json': { info, item: [] },
  }

  it('includes them, and adds no starter app in place of their API', async () => {
    const { project, output, secondOutput, changed } = await initIn(files, {})
    expect(project.read('vitest.config.mts')).toContain(
      `callsheet({ include: ['api/**/*.test.json', 'postman/smoke.json', 'qa [(]old[)]/*.postman_collection.json'], strict: true })`,
    )
    expect(changed).toEqual(['.vscode/settings.json', 'vitest.config.mts'])
    expect(output.slice(output.indexOf('Your Postman'))).toMatchInlineSnapshot(`
      "Your Postman collections are included: postman/smoke.json and qa (old)/shop.postman_collection.json.
      Their requests go to the addresses that they name. The "app" and "baseUrl" options set {{baseUrl}}.
      To use an environment, add the option formats: { postman: { environment: 'postman/local.postman_environment.json' } }.

      Next, with your API running, run:
        npm install -D postman-sandbox@~6.7.4
        npx vitest run postman/smoke.json"
    `)
    expect(secondOutput).not.toContain('include')
  })

  it('keeps the first script when it is given an API', async () => {
    const { project, commands } = await initIn({ ...files, ...installed('postman-sandbox', '6.7.4') })
    expect(project.read('vitest.config.mts')).toContain(
      `.json'], baseUrl: 'http://localhost:3000', strict: true`,
    )
    expect(commands).toEqual(['npx vitest run api/first.test.json'])
  })

  it('names those that an existing plugin does not include', async () => {
    const config = `import { callsheet } from 'callsheet/vitest'\nexport default { plugins: [callsheet({ include: 'postman/smoke.json' })] }`
    const { output, changed } = await initIn({ ...files, 'vitest.config.mts': config }, {})
    expect(output).toContain('relative to "dir":\n  qa [(]old[)]/*.postman_collection.json\n\n')
    expect(changed).toEqual([])
  })
})
