import { describe, expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { parseStatically } from '../../support/static-parse.ts'

const call = (name: string, more = {}) => ({ name, GET: `/${name}`, ...more })

const TAGGED = [
  { name: 'quick.template', tags: 'smoke' },
  call('login'),
  call('report', { tags: 'slow' }),
  { name: 'untagged group', scripts: [call('aside'), call('aside-cleanup', { cleanup: true })] },
  { name: 'tagged group', tags: ['smoke'], scripts: [call('inside'), call('heavy', { tags: 'slow' })] },
  call('health', { template: 'quick' }),
  call('later'),
  call('logout', { cleanup: true }),
]

describe('tags', () => {
  it.each([
    [
      ['smoke', '!slow'],
      ['login', 'inside', 'health', 'logout'],
    ],
    ['!slow', ['login', 'aside', 'aside-cleanup', 'inside', 'health', 'later', 'logout']],
    ['slow', ['login', 'report', 'inside', 'heavy', 'logout']],
    ['nightly', []],
  ])('%j runs %j and skips the rest', async (tags, expected) => {
    const server = await serve()
    const tests = await runScript(TAGGED, { baseUrl: server.url, tags })
    expect(server.requests.map(({ url }) => url.slice(1))).toEqual(expected)
    expect(statuses(tests).filter((status) => status !== 'skipped')).toEqual(expected.map(() => 'passed'))
  })
})

it('an explorer lists groups and the rows known at load time, with no request', async () => {
  const server = await serve()
  const script = `[
    { "name": "row {n}", "each": "@rows.csv", "GET": "/{n}" },
    { "name": "group", "scripts": [
      { "name": "loop", "each": "{@list@}", "GET": "/{item}" }
    ] }
  ]`
  const project = createProject({
    ...configs({ baseUrl: server.url }),
    'a.test.json': script,
    'rows.csv': 'n\n1\n2\n',
  })
  expect(await parseStatically(project)).toEqual({
    'a.test.json': [
      ['a > row 1', 2],
      ['a > row 2', 2],
      ['a > group > loop', 4],
    ],
  })
  expect(server.requests).toEqual([])
})

it('retry polls a server until it is ready', async () => {
  const server = await serve((_, response) =>
    server.requests.length < 3 ? response.writeHead(503).end() : { ready: true },
  )
  const tests = await runScript(
    { GET: '/job', retry: { interval: 1 }, assert: 'responseBody.ready' },
    { baseUrl: server.url },
  )
  expect(statuses(tests)).toEqual(['passed'])
  expect(server.requests).toHaveLength(3)
})

it('a snapshot with no host to keep it is a failure', async () => {
  const [test] = await runScript({ GET: '/', assert: { snapshot: true } }, { baseUrl: (await serve()).url })
  expect(test).toMatchObject({
    status: 'failed',
    message: expect.stringContaining('needs a test in Vitest or Jest'),
  })
})

describe.each(['vitest', 'jest'] as const)('under %s', (host) => {
  it('CALLSHEET_TAGS overrides the option, and one row or group runs without its siblings', async () => {
    const server = await serve()
    const rows = [call('first'), { name: 'row {n}', each: '@rows.csv', GET: '/row/{n}' }, ...TAGGED]
    const project = createProject({
      ...configs({ baseUrl: server.url, tags: '!none' }),
      'a.test.json': rows,
      'rows.csv': 'n\n1\n2\n',
    })
    const callsOf = async (args: string[], env = {}) => {
      server.requests.length = 0
      const { exitCode, output } = await project.run(host, args, env)
      expect(exitCode, output).toBe(0)
      return server.requests.map(({ url }) => url.slice(1))
    }
    expect(await callsOf([], { CALLSHEET_TAGS: 'smoke, !slow' })).toEqual([
      'first',
      'login',
      'inside',
      'health',
      'logout',
    ])
    expect(await callsOf(['-t', 'row 2'])).toEqual(['first', 'row/2', 'logout'])
    expect(await callsOf(['-t', 'aside$'])).toEqual([
      'first',
      'login',
      'report',
      'aside',
      'aside-cleanup',
      'logout',
    ])
  })

  it('a snapshot is written, compared on its own line, and updated with -u', async () => {
    let [id, name] = [0, 'Ada']
    const server = await serve((_, response) =>
      response
        .setHeader('Content-Type', 'application/json')
        .end(`{"name":"${name}","id":${++id},"big":9007199254740993}`),
    )
    const script = [
      call('one', { assert: { snapshot: { ignore: ['$.id'] } } }),
      call('two', { assert: { snapshot: { ignore: ['id', 'name'] } } }),
    ]
    const project = createProject({ ...configs({ baseUrl: server.url }), 'a.test.json': script })
    const stored = () => project.read('__snapshots__/a.test.json.snap')

    expect(statuses((await project.run(host)).tests)).toEqual(['passed', 'passed'])
    expect(stored()).toContain('"big": 9007199254740993,\n  "id": "<ignored>",\n  "name": "Ada"')
    const before = stored()
    expect(statuses((await project.run(host, ['-t', 'two'])).tests)).toEqual(['skipped', 'passed'])
    expect(stored()).toBe(before)

    name = 'Grace'
    const changed = await project.run(host)
    expect(statuses(changed.tests)).toEqual(['failed', 'skipped'])
    expect(changed.output).toMatch(/- +"name": "Ada"[^]*\+ +"name": "Grace"[^]*a\.test\.json:6:7/)
    expect(statuses((await project.run(host, ['-u'])).tests)).toEqual(['passed', 'passed'])
    expect(stored()).toContain('Grace')
  })
})
