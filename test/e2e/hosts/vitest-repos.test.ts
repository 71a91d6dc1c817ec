import { expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { lines, serveApi, step, summary } from '../../support/hosts.ts'

const config = (body: string) => `import { callsheet } from 'callsheet/vitest'\nexport default ${body}`
const own = (check = '') => `import { expect, it } from 'vitest'\nit('is mine', async () => { ${check} })`
const PLAIN = own('expect(typeof document).toBe("undefined")')
const IN_DOM = own('expect(document.title).toBe("set up")')
const DOM_SETUP = 'document.title = "set up"'
const ISOLATED = own('expect(globalThis.seen).toBeUndefined(); globalThis.seen = document.title')

it("leaves the repo's tests their environment, isolation, setup and JSON imports", async () => {
  const api = await serveApi()
  const project = createProject(
    {
      'vitest.config.mjs': config(`{
        plugins: [callsheet({ baseUrl: '${api.url}' })],
        test: { name: 'unit', include: ['**/*.test.*'], exclude: ['**/tsconfig*', 'node_modules'], maxWorkers: 1,
          environment: 'jsdom', setupFiles: ['dom.js'], globalSetup: ['once.js'] },
      }`),
      'dom.js': DOM_SETUP,
      'once.js': `export default () => console.log('global setup ran')`,
      'one.test.js': ISOLATED,
      'two.test.js': ISOLATED,
      'json.test.js': own(`
        expect(document.title).toBe('set up')
        expect((await import('./data.json')).default).toEqual({ a: 1 })
        expect((await import('./a.test.json')).default[0].GET).toBe('/a')`),
      'data.json': { a: 1 },
      'tsconfig.test.json': { compilerOptions: {} },
      'a.test.json': lines(step('a')),
    },
    ['jsdom'],
  )

  const all = await project.run('vitest')
  expect(summary(all), all.output).toEqual({
    'a.test.json': 'passed',
    'json.test.js': 'passed',
    'one.test.js': 'passed',
    'two.test.js': 'passed',
  })
  expect(all.output.match(/global setup ran/g)).toHaveLength(1)
  expect(all.output).not.toMatch(/warn|deprecat/i)

  const scripts = await project.run('vitest', ['--project', 'callsheet'])
  expect(summary(scripts), scripts.output).toEqual({ 'a.test.json': 'passed' })
  expect(scripts.output.match(/global setup ran/g)).toHaveLength(1)

  const both = await project.run('vitest', ['--project', 'callsheet', '--project', 'unit', 'a.test'])
  expect(summary(both), both.output).toEqual({ 'a.test.json': 'passed' })
  expect(api.paths()).toEqual(['a', 'a', 'a'])
})

it('runs each script once beside projects, whether or not they extend the root', async () => {
  const api = await serveApi()
  const project = createProject(
    {
      'vitest.config.mjs': config(`{
        plugins: [callsheet({ baseUrl: '${api.url}' })],
        test: { projects: [
          { extends: true, test: { name: 'dom', include: ['dom/*.test.js'], environment: 'jsdom', setupFiles: ['dom.js'] } },
          { extends: true, test: { name: 'rooted', root: 'rooted' } },
          'packages/*',
        ] },
      }`),
      'dom.js': DOM_SETUP,
      'dom/own.test.js': IN_DOM,
      'rooted/own.test.js': PLAIN,
      'rooted/b.test.json': lines(step('b')),
      'packages/lib/own.test.js': PLAIN,
      'a.test.json': lines(step('a')),
    },
    ['jsdom'],
  )

  const all = await project.run('vitest')
  expect(summary(all), all.output).toEqual({
    'a.test.json': 'passed',
    'dom/own.test.js': 'passed',
    'packages/lib/own.test.js': 'passed',
    'rooted/b.test.json': 'passed',
    'rooted/own.test.js': 'passed',
  })
  const one = await project.run('vitest', ['--project', 'rooted'])
  expect(summary(one), one.output).toEqual({ 'rooted/own.test.js': 'passed' })
  expect(api.paths().toSorted()).toEqual(['a', 'b'])
})

it("works inside one project, from that project's root and with its aliases", async () => {
  const app = `import { word } from '#word'\nexport default (request, response) => response.end(word)`
  const says = (text: string) => lines({ GET: '/', assert: `responseBody == '${text}'` })
  const project = createProject({
    'vitest.config.mjs': config(`{ test: { projects: [
      'filed',
      { root: 'inline', plugins: [callsheet({ app: 'app.js' })], test: { name: 'inline' },
        resolve: { alias: { '#word': import.meta.dirname + '/inline/word.js' } } },
    ] } }`),
    'filed/vitest.config.mjs': config(`{ plugins: [callsheet({ app: '../inline/app.js' })],
      resolve: { alias: { '#word': import.meta.dirname + '/word.js' } } }`),
    'filed/word.js': `export const word = 'filed'`,
    'filed/a.test.json': says('filed'),
    'filed/own.test.js': PLAIN,
    'inline/app.js': app,
    'inline/word.js': `export const word = 'inline'`,
    'inline/a.test.json': says('inline'),
    'outside.test.json': says('nothing'),
  })

  const report = await project.run('vitest')
  expect(summary(report), report.output).toEqual({
    'filed/a.test.json': 'passed',
    'filed/own.test.js': 'passed',
    'inline/a.test.json': 'passed',
  })
})

it('takes the plugin twice, and can leave the scripts out', async () => {
  const api = await serveApi()
  const project = createProject({
    'vitest.config.mjs': config(`{ plugins: [
      callsheet({ dir: 'v1', baseUrl: '${api.url}/v1' }),
      callsheet({ dir: 'v2', baseUrl: '${api.url}/v2' }),
    ] }`),
    'v1/a.test.json': lines(step('a')),
    'v2/a.test.json': lines(step('a')),
    'own.test.js': PLAIN,
  })

  const all = await project.run('vitest')
  expect(all.exitCode, all.output).toBe(0)
  const rest = await project.run('vitest', ['--project', '!callsheet*'])
  expect(summary(rest), rest.output).toEqual({ 'own.test.js': 'passed' })
  expect(api.paths().toSorted()).toEqual(['v1/a', 'v2/a'])
})

it("sees a changed include with Vitest's module cache on", async () => {
  const api = await serveApi()
  const project = createProject({
    'vitest.config.mjs': config(`{
      plugins: [callsheet({ baseUrl: '${api.url}' })],
      test: { experimental: { fsModuleCache: true } },
    }`),
    'a.test.json': lines('@part.json'),
    'part.json': lines(step('before')),
  })
  expect((await project.run('vitest')).tests).toMatchObject([{ title: 'before', status: 'passed' }])
  project.write({ 'part.json': lines(step('after')) })
  expect((await project.run('vitest')).tests).toMatchObject([{ title: 'after', status: 'passed' }])
})

it.each([
  { options: { workers: 1 }, counts: ['1', '2', '3'] },
  { options: { workers: 1, isolate: true }, counts: ['1', '1', '1'] },
])('shares a module graph between files or not, with $options', async ({ options, counts }) => {
  const api = await serveApi()
  const script = lines({ GET: '/{=count()}' })
  const project = createProject({
    'vitest.config.mjs': config(`{
      plugins: [callsheet(${JSON.stringify({ ...options, baseUrl: api.url, plugins: ['count.js'] })})],
      test: { maxWorkers: 3 },
    }`),
    'count.js': 'let count = 0\nexport default { functions: { count: () => ++count } }',
    'own.test.js': PLAIN,
    ...Object.fromEntries(['a', 'b', 'c'].map((name) => [`${name}.test.json`, script])),
  })
  const { exitCode, output } = await project.run('vitest')
  expect(exitCode, output).toBe(0)
  expect(api.paths()).toEqual(counts)
})
