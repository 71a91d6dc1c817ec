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
  /** It only reads the files, so `passed` finds the number of those. */
  readonly sendsNothing?: boolean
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

function callsheetInVitest(name: string, assert: (id: number) => object): Tool {
  return {
    ...VITEST,
    name,
    project: (work) => ({
      ...scripts(work, assert),
      'vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'
export default { plugins: [callsheet(${json({ baseUrl: work.url, workers: work.workers })})] }`,
    }),
  }
}

export const callsheet = callsheetInVitest('Callsheet', byPattern)
export const withExpressions = callsheetInVitest('Callsheet, with expressions', byExpression)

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

/** One collection with a folder for each file, so that it starts only once. */
export const newman: Tool = {
  name: 'Newman',
  command: ['node_modules/newman/bin/newman.js', 'run', 'collection.json', '--color', 'off'],
  passed: /assertions │ +(\d+) │ +0 │/,
  project({ files, calls, url }) {
    const check = (id: number): string =>
      `pm.test('call', () => { pm.response.to.have.status(200); pm.expect(pm.response.json().id).to.equal(${id}) })`
    const item = (id: number): object => ({
      name: `call ${id}`,
      request: { method: 'GET', url: `${url}/${id}` },
      event: [{ listen: 'test', script: { exec: [check(id)] } }],
    })
    const folders = range(files).map((file) => ({ name: `f${file}`, item: idsIn(file, calls).map(item) }))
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
  sendsNothing: true,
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
