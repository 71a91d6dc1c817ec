import { readFileSync } from 'node:fs'
import { runScripts } from 'callsheet'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

/**
 * Holds each request for `/<size>/…` until that many are waiting, and answers the latest first. So a test ends only if
 * that many ran at once.
 */
async function serveInBatches() {
  const waiting: (() => void)[] = []
  let [open, most] = [0, 0]
  const server = await serve(async ({ url, headers }, response) => {
    most = Math.max(most, ++open)
    await new Promise<void>((resolve) => {
      if (waiting.push(resolve) >= Number(url.split('/')[1]))
        for (const each of waiting.splice(0).toReversed()) each()
    })
    open--
    if (url.includes('cookie=')) response.setHeader('Set-Cookie', `${url.split('cookie=')[1]}; Path=/`)
    if (url.includes('broken')) response.statusCode = 500
    return { url, cookie: headers.cookie ?? null, access_token: 'a-token' }
  })
  return { ...server, most: () => most, options: { baseUrl: server.url, timeout: 5000 } }
}

const rows = (count: number) => [...Array(count).keys()]

describe('concurrent', () => {
  it('runs that many rows at once, each with its own variables, and later steps wait', async () => {
    const api = await serveInBatches()
    const results = await runScript(
      [
        { GET: '/1/before' },
        {
          name: 'row {item}',
          each: rows(6),
          concurrent: 3,
          scripts: [
            { GET: '/3/{item}', bind: { jsonPath: { own: '$.url' } } },
            { assert: "own == '/3/' + item" },
          ],
        },
        { GET: '/1/after' },
      ],
      api.options,
    )
    expect(statuses(results)).toEqual(Array(14).fill('passed'))
    expect(api.most()).toBe(3)
    expect([api.calls()[0], api.calls().at(-1)]).toEqual(['GET /1/before', 'GET /1/after'])
  })

  it('in a group runs the groups and rows inside, and a step between them waits', async () => {
    const api = await serveInBatches()
    const group = (path: string) => ({ scripts: [{ GET: path }] })
    const scripts = [
      group('/3/a'),
      { each: [1, 2], GET: '/3/b' },
      { GET: '/1/c' },
      group('/2/d'),
      group('/2/d'),
    ]
    expect(statuses(await runScript({ concurrent: 9, scripts }, api.options))).toEqual(
      Array(6).fill('passed'),
    )
    expect(api.calls().slice(3)).toEqual(['GET /1/c', 'GET /2/d', 'GET /2/d'])
  })

  it('nests, and applies to rows from a response', async () => {
    const api = await serveInBatches()
    const inner = [{ env: { list: [1, 2] } }, { each: '{@list@}', concurrent: 2, GET: '/6/{item}' }]
    const results = await runScript({ each: rows(3), concurrent: 3, scripts: inner }, api.options)
    expect(statuses(results)).toEqual(Array(6).fill('passed'))
    expect(api.most()).toBe(6)
  })

  it('gives each row a copy of the cookies, and later steps those of all rows in order', async () => {
    const api = await serveInBatches()
    const sends = (cookie: string) => ({ GET: '/1/', assert: { match: { cookie } } })
    const row = [{ GET: '/2/?cookie=row={item}' }, { ...sends('outer=1; row={item}'), GET: '/2/' }]
    const results = await runScript(
      [
        { GET: '/1/?cookie=outer=1' },
        { each: ['a', 'b'], concurrent: 2, scripts: row },
        sends('outer=1; row=b'),
      ],
      api.options,
    )
    expect(results.map(({ message }) => message)).toEqual(Array(6).fill(''))
  })

  it('gets one OAuth2 token for all rows', async () => {
    const api = await serveInBatches()
    const auth = { oauth2: `${api.url}/1/token`, clientId: 'shop', clientSecret: 'its-secret' }
    const results = await runScript({ each: rows(3), concurrent: 3, GET: '/3/{item}', auth }, api.options)
    expect(results.map(({ message }) => message)).toEqual(['', '', ''])
    expect(api.calls().filter((call) => call.includes('token'))).toHaveLength(1)
  })

  it('records the rows in their order', async () => {
    const api = await serveInBatches()
    const project = createProject({ 'a.test.json': { each: rows(3), concurrent: 3, GET: '/3/{item}' } })
    await runScripts('.', { ...api.options, root: project.root, record: 'har' })
    const { entries } = JSON.parse(readFileSync(project.path('har/a.test.har'), 'utf8')).log
    expect(entries.map(({ request }) => request.url.slice(-1))).toEqual(['0', '1', '2'])
  })

  it("blames the app's exception on the row that caused it", async () => {
    const app = (request, response) => {
      if (request.url === '/1') throw new Error('No such thing.')
      response.end()
    }
    const results = await runScript({ each: rows(3), concurrent: 3, GET: '/{item}' }, { app })
    expect(statuses(results)).toEqual(['passed', 'failed', 'passed'])
    expect(results[1].message).toContain('No such thing.')
  })

  it('refuses a connection that all rows would read from', async () => {
    const api = await serve((_, response) => {
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\ndata: 2\n\n')
    })
    const own = [{ GET: '/', open: 'feed' }, { receive: 'feed' }]
    const results = await runScript(
      [
        own[0],
        { each: rows(2), concurrent: 2, receive: 'feed' },
        { each: rows(2), concurrent: 2, scripts: own },
      ],
      { baseUrl: api.url },
    )
    expect(statuses(results)).toEqual(['passed', 'failed', 'failed', 'passed', 'passed', 'passed', 'passed'])
    expect(results[1].message).toContain('"feed" was opened outside these concurrent rows or groups')
  })

  it.each([
    [{ GET: '/', concurrent: 2 }, '"concurrent" needs "each" beside it'],
    [{ scripts: [{ GET: '/' }], concurrent: 2 }, 'The steps of a group run in order.'],
    [{ each: [1], GET: '/', concurrent: true }, 'Invalid "concurrent". Expected a whole number'],
    [{ each: [1], GET: '/', concurrent: 0 }, 'Invalid "concurrent". Expected a whole number'],
    [{ name: 'a.template', concurrent: 2 }, 'A template cannot have "concurrent".'],
  ])('%j does not load', async (step, message) => {
    expect((await runScript([step]))[0].message).toContain(message)
  })

  it('changes no title, verdict or request of any script', async () => {
    const api = await serveInBatches()
    const { item } = fc.letrec((tie) => ({
      step: fc.record(
        {
          GET: fc.constantFrom('/1/{last}', '/1/{item}', '/1/broken'),
          bind: fc.constant({ jsonPath: { last: '$.url' } }),
          cleanup: fc.boolean(),
          tags: fc.constant('smoke'),
          each: fc.constantFrom(['a', 'b'], '{@list@}'),
        },
        { requiredKeys: ['GET'] },
      ),
      group: fc.record(
        { scripts: fc.array(tie('item'), { minLength: 1, maxLength: 3 }), each: fc.constant(['c', 'd']) },
        { requiredKeys: ['scripts'] },
      ),
      item: fc.oneof({ maxDepth: 3 }, tie('step'), tie('group')),
    }))
    const isBranch = (step) => step.each || step.scripts
    const concurrent = (step) => ({
      ...step,
      ...(step.scripts && { scripts: step.scripts.map(concurrent) }),
      ...((step.each || step.scripts?.some(isBranch)) && { concurrent: 2 }),
    })
    const observe = async (script: object[], tags: string[]) => {
      const vars = { last: 'none', item: 'none', list: ['e', 'f'] }
      const results = await runScript([...script, { GET: '/1/', tags: 'smoke' }], {
        ...api.options,
        vars,
        tags,
      })
      const tests = results.map(({ name, status, message }) => [name, status, message.split('\n')[0]])
      return {
        tests,
        calls: api.requests
          .splice(0)
          .map(({ url }) => url)
          .toSorted(),
      }
    }
    const property = fc.asyncProperty(
      fc.array(item, { maxLength: 3 }),
      fc.subarray(['smoke']),
      async (script, tags) => {
        const serial = await observe(script, tags)
        expect(serial.tests[0][0]).not.toBe('the file loads')
        expect(await observe(script.map(concurrent), tags)).toEqual(serial)
      },
    )
    await fc.assert(property, { seed: 18, numRuns: 40 })
  })
})

describe('runScripts with workers', () => {
  it('runs that many files at once, with their own variables and cookies, and reports them in order', async () => {
    const api = await serveInBatches()
    const file = (name: string) => [
      { name, env: { own: name }, GET: `/2/?cookie=file=${name}` },
      {
        name: 'check',
        GET: '/2/{own}/{shared}',
        assert: { match: { url: `/2/${name}/once`, cookie: `file=${name}` } },
      },
    ]
    const names = ['a', 'b', 'c', 'd']
    const project = createProject({
      ...Object.fromEntries(names.map((name) => [`api/${name}.test.json`, file(name)])),
      'api/setup.test.json': { env: { shared: 'once' }, GET: '/1/setup' },
      'api/teardown.test.json': { GET: '/1/teardown' },
    })
    const { tests } = await runScripts('api', { ...api.options, root: project.root, workers: 2 })
    expect(tests.map(({ file, name }) => `${file} ${name}`)).toEqual(
      names.flatMap((name) => [`api/${name}.test.json ${name}`, `api/${name}.test.json check`]),
    )
    expect(api.most()).toBe(2)
    expect(api.calls().filter((call) => call.startsWith('GET /1/'))).toEqual([
      'GET /1/setup',
      'GET /1/teardown',
    ])
    expect(api.calls().at(-1)).toBe('GET /1/teardown')
  })

  it('rejects a number that is not positive', async () => {
    await expect(runScripts('api', { workers: 0 })).rejects.toThrow('Invalid option workers.')
  })
})
