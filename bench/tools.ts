import { PACKAGES } from './project.ts'

/** `files` files of `calls` calls each. Call number n, counted over all files, gets `${url}/n`, and checks the status and that `id` is n. */
export interface Work {
  readonly files: number
  readonly calls: number
  readonly url: string
  readonly workers?: number
}

export interface Tool {
  readonly name: string
  /** The project that does the work, by file name. */
  readonly project: (work: Work) => Record<string, string>
  /** Node's arguments. */
  readonly command: readonly string[]
  /** Finds the number of calls that passed. */
  readonly passed: RegExp
  /** What `passed` must find, and how many calls the server must count, where that is not the number of calls. */
  readonly counts?: (work: Work) => { passed?: number; served?: number }
  /** The folder of another version of Vitest. */
  readonly vitest?: string
}

const range = (count: number): number[] => [...Array(count).keys()]
/** No two calls are alike, so that no tool gains by caching what it compiled. */
const idsIn = (file: number, calls: number): number[] => range(calls).map((call) => file * calls + call)
const json = (value: unknown): string => JSON.stringify(value, null, 2)

function eachFile(
  { files, calls }: Work,
  suffix: string,
  content: (ids: number[]) => string,
): Record<string, string> {
  return Object.fromEntries(
    range(files).map((file) => [`api/f${file}${suffix}`, content(idsIn(file, calls))]),
  )
}

const byPattern = (id: number): object => ({ status: 200, match: { id } })
const byExpression = (id: number): object => [{ status: 200 }, `responseBody.id == ${id}`]

function scripts(work: Work, assert = byPattern): Record<string, string> {
  const script = (id: number): object => ({ name: `call ${id}`, GET: `/${id}`, assert: assert(id) })
  return eachFile(work, '.test.json', (ids) => json(ids.map(script)))
}

function handWritten(work: Work, header: string): Record<string, string> {
  const test = (id: number): string => `it('call ${id}', async () => {
  const response = await fetch('${work.url}/${id}')
  expect(response.status).toBe(200)
  expect((await response.json()).id).toBe(${id})
})`
  return eachFile(work, '.test.js', (ids) => [header, ...ids.map(test)].join('\n'))
}

const VITEST = { command: ['node_modules/vitest/vitest.mjs', 'run'], passed: /Tests +(\d+) passed/ }
const JEST = { command: ['node_modules/jest/bin/jest.js'], passed: /Tests: +(\d+) passed/ }

function vitestByHand(name: string, settings: object): Tool {
  return {
    ...VITEST,
    name,
    project: (work) => ({
      ...handWritten(work, `import { expect, it } from 'vitest'`),
      'vitest.config.mjs': `export default ${json({ test: { ...settings, maxWorkers: work.workers } })}`,
    }),
  }
}

export const vitestDefault = vitestByHand('Vitest by hand', {})
export const vitestTuned = vitestByHand('Vitest by hand, tuned', { pool: 'threads', isolate: false })

function pluginConfig(options: object): Record<string, string> {
  return {
    'vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'
export default { plugins: [callsheet(${json(options)})] }`,
  }
}

function callsheetInVitest(
  name: string,
  files: (work: Work) => Record<string, string>,
  options: object = {},
): Tool {
  return {
    ...VITEST,
    name,
    project: (work) => ({
      ...files(work),
      ...pluginConfig({ baseUrl: work.url, workers: work.workers, ...options }),
    }),
  }
}

export const callsheet = callsheetInVitest('Callsheet', scripts)
export const withExpressions = callsheetInVitest('Callsheet, with expressions', (work) =>
  scripts(work, byExpression),
)
export const inVitest3: Tool = { ...callsheet, name: 'Callsheet in Vitest 3.2', vitest: PACKAGES.vitest3 }

export function dataRows(name: string, concurrent?: number): Tool {
  const step = { name: 'call {item}', concurrent, GET: '/{item}', assert: { match: { id: '{@item@}' } } }
  return callsheetInVitest(name, (work) => eachFile(work, '.test.json', (each) => json({ ...step, each })))
}

/** One test opens the connection, and then each message is a test. */
export const messages: Tool = {
  ...callsheetInVitest('Callsheet', (work) =>
    eachFile(work, '.test.json', (ids) =>
      json([
        { WS: `/${ids.length}`, open: 'feed' },
        ...ids.map((id) => ({ name: `message ${id}`, receive: 'feed', assert: { match: { id } } })),
      ]),
    ),
  ),
  counts: ({ calls }) => ({ passed: calls + 1 }),
}

const EXPRESS_APP = {
  'app.js': `import express from 'express'
export default express().get('/:id', ({ params }, response) => response.json({ id: Number(params.id), name: 'Clapperboard' }))`,
}
/** The benchmark's server gets no calls. Only the app can have put the right id in a response. */
const IN_PROCESS = { ...VITEST, counts: () => ({ served: 0 }) }

export const withApp: Tool = {
  ...IN_PROCESS,
  name: 'Callsheet',
  project: (work) => ({ ...scripts(work), ...EXPRESS_APP, ...pluginConfig({ app: 'app.js' }) }),
}

export const supertest: Tool = {
  ...IN_PROCESS,
  name: 'supertest in Vitest',
  project(work) {
    const header = `import request from 'supertest'\nimport { expect, it } from 'vitest'\nimport app from '../app.js'`
    const test = (id: number): string => `it('call ${id}', async () => {
  const response = await request(app).get('/${id}').expect(200)
  expect(response.body.id).toBe(${id})
})`
    return { ...eachFile(work, '.test.js', (ids) => [header, ...ids.map(test)].join('\n')), ...EXPRESS_APP }
  },
}

export const runScripts: Tool = {
  name: 'runScripts',
  command: ['run.mjs'],
  passed: /(\d+) passed/,
  project: (work) => ({
    ...scripts(work),
    'run.mjs': `import { runScripts } from 'callsheet'
const { tests } = await runScripts('api', ${json({ baseUrl: work.url, workers: work.workers })})
console.log(tests.filter(({ status }) => status === 'passed').length, 'passed')`,
  }),
}

export const jestByHand: Tool = {
  ...JEST,
  name: 'Jest by hand',
  project: (work) => ({ ...handWritten(work, ''), 'jest.config.js': 'module.exports = {}' }),
}

export const callsheetInJest: Tool = {
  ...JEST,
  name: 'Callsheet in Jest',
  project: (work) => ({
    ...scripts(work),
    'jest.config.js': `module.exports = require('callsheet/jest').withCallsheet({}, ${json({ baseUrl: work.url })})`,
  }),
}

function postmanItems(url: string, ids: number[]): object[] {
  const check = (id: number): string =>
    `pm.test('call', () => { pm.response.to.have.status(200); pm.expect(pm.response.json().id).to.equal(${id}) })`
  return ids.map((id) => ({
    name: `call ${id}`,
    request: { method: 'GET', url: `${url}/${id}` },
    event: [{ listen: 'test', script: { exec: [check(id)] } }],
  }))
}

export const collections = callsheetInVitest(
  'Callsheet',
  (work) =>
    eachFile(work, '.json', (ids) => json({ info: { name: 'bench' }, item: postmanItems(work.url, ids) })),
  { include: 'api/*.json' },
)

/** One collection with a folder for each file, so that it starts only once. */
export const newman: Tool = {
  name: 'Newman',
  command: ['node_modules/newman/bin/newman.js', 'run', 'collection.json', '--color', 'off'],
  passed: /assertions │ +(\d+) │ +0 │/,
  project({ files, calls, url }) {
    const folders = range(files).map((file) => ({
      name: `f${file}`,
      item: postmanItems(url, idsIn(file, calls)),
    }))
    return { 'collection.json': json({ info: { name: 'bench' }, item: folders }) }
  },
}

export const bruno: Tool = {
  name: 'Bruno',
  command: ['node_modules/@usebruno/cli/bin/bru.js', 'run', 'api', '-r'],
  passed: /Requests\W+\d+ \((\d+) Passed\)/,
  project({ files, calls, url }) {
    const request = (id: number): string =>
      `meta {\n  name: call ${id}\n  type: http\n  seq: ${id + 1}\n}\n\nget {\n  url: ${url}/${id}\n}\n\nassert {\n  res.status: eq 200\n  res.body.id: eq ${id}\n}\n`
    const requests = range(files).flatMap((file) =>
      idsIn(file, calls).map((id) => [`api/f${file}/c${id}.bru`, request(id)]),
    )
    return {
      ...Object.fromEntries(requests),
      'bruno.json': json({ version: '1', name: 'bench', type: 'collection' }),
    }
  },
}

export const undiciLoop: Tool = {
  name: 'Bare undici loop',
  command: ['loop.mjs'],
  passed: /(\d+) passed/,
  project: ({ files, calls, url, workers = 1 }) => ({
    'loop.mjs': `import { request } from 'undici'
let [left, passed] = [${files}, 0]
async function work() {
  while (left-- > 0) {
    for (let id = 0; id < ${calls}; id++) {
      const { statusCode, body } = await request('${url}/' + id)
      if ((await body.json()).id === id && statusCode === 200) passed++
    }
  }
}
await Promise.all(Array.from({ length: ${workers} }, work))
console.log(passed, 'passed')`,
  }),
}

/** Each file ends in a mistake, which proves that it was read to its end. */
export const callsheetCheck: Tool = {
  name: 'callsheet check',
  command: ['node_modules/callsheet/dist/cli.mjs', 'check'],
  passed: /Found (\d+) errors/,
  counts: ({ files }) => ({ passed: files, served: 0 }),
  project: (work) => ({
    ...callsheet.project(work),
    ...eachFile(work, '.test.json', (ids) =>
      json([
        ...ids.map((id) => ({ name: `call ${id}`, GET: `/${id}`, assert: byPattern(id) })),
        { GET: '/{typo}' },
      ]),
    ),
  }),
}
