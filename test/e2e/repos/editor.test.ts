import { expect, it } from 'vitest'
import { BINARIES, follow, lines, serveApi, step } from '../../support/hosts.ts'
import { configs, createProject, type Project, vitestMajor } from '../../support/project.ts'
import { createRepo, describeUnder } from './support.ts'

/**
 * Holds a Vitest as the VS Code extension does: with its options, no file watcher, and the calls that it makes.
 * It takes one command a line, and answers each.
 */
const EDITOR = `
import { basename, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import { createVitest } from 'vitest/node'

let onRunEnd = () => {}
const describeError = ({ message, stack }) => ({ message, at: /^ +at .*?([\\w.]+:\\d+):/m.exec(stack)?.[1] })
const reporter = {
  onTestRunEnd: (modules) => onRunEnd(modules.flatMap((module) => [...module.children.allTests()].map((test) => ({
    name: test.name, state: test.result().state, errors: test.result().errors?.map(describeError),
  })))),
}
const vitest = await createVitest(
  'test',
  {
    config: resolve('vitest.config.mjs'), project: ['callsheet'], watch: true, api: false, reporter: undefined, ui: false,
    includeTaskLocation: true,
  },
  {
    server: { middlewareMode: true, watch: null },
    plugins: [{ name: 'vitest:vscode-extension', config(config) { (config.test ??= {}).reporters = [reporter] } }],
  },
)
await vitest.report('onInit', vitest)
const isOld = vitest.version.startsWith('3.')
const specifications = await vitest.globTestSpecifications()
const named = (name) => specifications.filter(({ moduleId }) => basename(moduleId) === name)
const nextRun = () => new Promise((resolve) => (onRunEnd = resolve))

const commands = {
  files: () => specifications.map(({ project, moduleId }) => project.name + ' ' + basename(moduleId)).sort(),
  async list(name) {
    const [module] = await (vitest.parseSpecifications ?? vitest.experimental_parseSpecifications).call(vitest, named(name))
    return { tests: [...module.children.allTests()].map((test) => [test.name, test.location.line]), errors: module.errors().map(({ message, stack }) => message + stack) }
  },
  async run(name, pattern) {
    if (pattern) vitest.setGlobalTestNamePattern(pattern)
    const [tests] = await Promise.all([nextRun(), vitest[isOld ? 'runFiles' : 'rerunTestSpecifications'](named(name), false)])
    vitest.resetGlobalTestNamePattern()
    return tests
  },
  async saved(name) {
    const file = resolve(name)
    const run = nextRun()
    if (!isOld) vitest.watcher.onFileChange(file)
    else if (vitest.watcher.handleFileChanged(file)) vitest.scheduleRerun([file])
    const tests = await run
    await vitest.runningPromise
    return tests
  },
}
for await (const line of createInterface(process.stdin)) {
  const [command, ...args] = JSON.parse(line)
  console.log('ANSWER', JSON.stringify(await commands[command](...args)))
}`

function openEditor(project: Project) {
  project.write({ 'editor.mjs': EDITOR })
  const { child, next } = follow(project.spawn(['editor.mjs']))
  return async (...command: string[]) => {
    child.stdin?.write(`${JSON.stringify(command)}\n`)
    return JSON.parse((await next(/ANSWER (.*)\n/)).match[1])
  }
}

const states = (tests) => tests.map(({ name, state }) => `${name} ${state}`).join(', ')

describeUnder('vitest', () => {
  const TITLES = ['C:\\temp', `"all" 'three' \`quotes\``]

  // On Vitest 3 the extension parses with code of its own.
  it.runIf(vitestMajor() > 3)(
    'lists tests as written, and a mistake on its line, and sends nothing',
    async () => {
      const api = await serveApi()
      const ask = openEditor(
        createProject({
          ...configs({ baseUrl: api.url }),
          'a.test.json': lines(...TITLES.map((name) => ({ name, GET: '/' }))),
          'typo.test.json': lines(step('a'), step('b', { asert: 'true' })),
        }),
      )
      expect(await ask('list', 'a.test.json')).toEqual({
        tests: TITLES.map((title, index) => [title, index + 2]),
        errors: [],
      })
      expect((await ask('list', 'typo.test.json')).errors).toEqual([
        expect.stringMatching(/"asert"[^]*typo\.test\.json:3:/),
      ])
      expect(api.requests).toEqual([])
    },
  )

  it('runs one step, places a failure, and reruns for a saved include, body, CSV and .env', async () => {
    const api = await serveApi()
    const project = createProject({
      ...configs({ baseUrl: api.url }),
      'own.test.js': '',
      'flow.test.json': lines(step('first'), step('second'), step('broken')),
      'data.test.json': lines('@part.json', {
        name: 'row {n}',
        each: '@rows.csv',
        POST: '/{env:WORD}',
        body: { json: '@body.json' },
      }),
      'part.json': step('old'),
      'rows.csv': 'n\n1\n',
      'body.json': { n: 1 },
      '.env': 'WORD=old',
    })
    const ask = openEditor(project)
    const save = async (name: string, content: unknown) => {
      project.write({ [name]: content })
      return states(await ask('saved', name))
    }
    expect(await ask('files')).toEqual(['callsheet data.test.json', 'callsheet flow.test.json'])

    expect(states(await ask('run', 'flow.test.json', 'second$'))).toBe(
      'first skipped, second passed, broken skipped',
    )
    expect(api.paths()).toEqual(['first', 'second'])
    expect((await ask('run', 'flow.test.json'))[2]).toMatchObject({
      state: 'failed',
      errors: [{ message: expect.stringContaining('500'), at: 'flow.test.json:4' }],
    })

    expect(await save('part.json', step('new'))).toBe('new passed, row 1 passed')
    expect(await save('rows.csv', 'n\n2\n')).toBe('new passed, row 2 passed')
    expect(await save('body.json', { n: 2 })).toBe('new passed, row 2 passed')
    expect(String(api.requests.at(-1)?.body)).toBe('{"n":2}')
    expect(await save('.env', 'WORD=broken')).toBe('new passed, row 2 failed')
  })
})

describeUnder('each host', (host) => {
  it('has no default deadline under a debugger', async () => {
    const project = createRepo(host, {
      options: { app: 'app.js' },
      files: {
        'app.js': 'export default (_, response) => void setTimeout(() => response.end(), 300)',
        'a.test.json': lines(step('a')),
        // Stands in for a pause of more than 30 seconds.
        'hurry.cjs': `
          const timers = require('node:timers')
          const { setTimeout } = timers
          timers.setTimeout = (run, delay, ...rest) => setTimeout(run, delay === 30000 ? 1 : delay, ...rest)
          require('node:module').syncBuiltinESMExports()`,
      },
    })
    const run = (...flags: string[]) =>
      project.node([...flags, BINARIES[host], host === 'vitest' ? 'run' : '--runInBand'], {
        NODE_OPTIONS: `--require=${project.path('hurry.cjs')}`,
      })
    expect(await run()).toMatchObject({ exitCode: 1, output: expect.stringMatching(/30,?000 ms/) })
    expect(await run('--inspect=127.0.0.1:0')).toMatchObject({ exitCode: 0 })
  })
})
