import { describe, expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { runFile, runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { configsWith, lines } from '../../support/hosts.ts'

const PLUGIN = `module.exports = { functions: { shout: (text) => text.toUpperCase() } }`

/** Each file changes its copy of what setup left, which no other file may see. */
const file = (name: string) => [
  {
    name: 'starts clean',
    GET: `/${name}/{token}`,
    assert: ['count == 0', "responseBody.cookie == 'sid=from-setup'"],
  },
  { name: 'changes its copy', env: { count: 1 }, GET: '/login?sid=own' },
]

const FILES = {
  'plugin.cjs': PLUGIN,
  'api/setup.test.json': { env: { count: 0, token: 'main' }, POST: '/login?sid=from-setup' },
  'api/teardown.test.json': {
    DELETE: '/teardown/{=shout(token)}',
    assert: "responseBody.cookie == 'sid=from-setup'",
  },
  'api/a.test.json': file('a'),
  'api/b.test.json': file('b'),
  'api/inner/setup.test.json': { env: { token: '{token}-inner' }, POST: '/inner-setup' },
  'api/inner/teardown.test.json': { DELETE: '/inner-teardown/{token}' },
  'api/inner/c.test.json': file('c'),
  'other/d.test.json': { GET: '/d/{token|none}' },
}

function api() {
  return serve(({ url, headers }, response) => {
    const sid = /\?sid=(.*)/.exec(url)?.[1]
    if (sid) response.setHeader('Set-Cookie', `sid=${sid}`)
    if (url.includes('broken')) response.statusCode = 500
    return { cookie: headers.cookie ?? null }
  })
}

const isHook = (call: string) => !call.startsWith('GET')

describe.each([
  ['vitest', ['--maxWorkers=3']],
  ['jest', ['--maxWorkers=3']],
] as const)('setup and teardown under %s', (host, parallel) => {
  async function start(files = {}, options = {}) {
    const server = await api()
    const project = createProject({
      ...configs({ baseUrl: server.url, plugins: ['plugin.cjs'], ...options }),
      ...FILES,
      ...files,
    })
    return { server, project }
  }

  it('run once around a whole run, and once around one file', async () => {
    const { server, project } = await start()
    const whole = await project.run(host, [...parallel])
    expect(statuses(whole.tests), whole.output).toEqual(Array(7).fill('passed'))
    expect(whole.exitCode).toBe(0)
    expect(server.calls().filter(isHook)).toEqual([
      'POST /login?sid=from-setup',
      'POST /inner-setup',
      'DELETE /inner-teardown/main-inner',
      'DELETE /teardown/MAIN',
    ])
    expect(server.calls().slice(-2).every(isHook)).toBe(true)
    expect(server.calls()).toEqual(
      expect.arrayContaining(['GET /a/main', 'GET /c/main-inner', 'GET /d/none']),
    )

    server.requests.length = 0
    await project.run(host, ['api/a.test.json'])
    expect(server.calls()).toEqual([
      'POST /login?sid=from-setup',
      'GET /a/main',
      'GET /login?sid=own',
      'DELETE /teardown/MAIN',
    ])
  })

  it('a failed setup fails its files with the cause, masked, and teardown still runs', async () => {
    const { server, project } = await start({
      'api/setup.test.json': [
        { env: { token: 'main', password: 'hunter2-hunter2' } },
        { name: 'seed', POST: '/broken?p={password}' },
      ],
      'api/teardown.test.json': [{ cleanup: true, DELETE: '/never/{id}' }, { DELETE: '/teardown/{token}' }],
    })
    const { tests, output, exitCode } = await project.run(host, [...parallel])
    expect(statuses(tests)).toEqual([...Array(6).fill('failed'), 'passed'])
    expect(tests[0].messages[0]).toMatch(
      /api\/setup\.test\.json failed in "seed"[^]*got 500[^]*api\/setup\.test\.json:\d+/,
    )
    expect(output).not.toContain('hunter2')
    expect(exitCode).toBe(1)
    expect(server.calls().filter(isHook)).toEqual(['POST /broken?p=hunter2-hunter2', 'DELETE /teardown/main'])
  })

  it('teardown runs after a failed test, and its own failure fails the run', async () => {
    const { server, project } = await start({ 'api/a.test.json': { GET: '/broken' } })
    expect((await project.run(host, ['api/a.test.json'])).exitCode).toBe(1)
    expect(server.calls().at(-1)).toBe('DELETE /teardown/MAIN')

    project.write({ 'api/teardown.test.json': { name: 'wipe', DELETE: '/broken' } })
    const run = await project.run(host, ['api/b.test.json'])
    expect(statuses(run.tests)).toEqual(['passed', 'passed', ...(host === 'jest' ? ['failed'] : [])])
    expect(run.output).toContain('api/teardown.test.json failed in "wipe"')
    expect(run.exitCode).toBe(1)
  })

  it('wrap each file that has an app of its own', async () => {
    const project = createProject({
      ...configs({ app: 'app.cjs' }),
      'app.cjs': `module.exports = () => { const seen = []; return (request, response) => response.end(JSON.stringify(seen.push(request.url) && seen)) }`,
      'setup.test.json': { GET: '/up' },
      'teardown.test.json': { GET: '/down', assert: { json: ['/up', '/test', '/down'] } },
      'a.test.json': { GET: '/test', assert: { json: ['/up', '/test'] } },
      'b.test.json': [{ GET: '/test' }, { GET: '/extra' }],
    })
    const { tests, fileErrors, output } = await project.run(host)
    expect(statuses(tests)).toEqual(['passed', 'passed', 'passed'])
    expect(Object.keys(fileErrors)).toEqual(['b.test.json'])
    expect(output).toContain('teardown.test.json failed in "GET /down"')
  })
})

it('a watch rerun has its own setup and teardown, and saving the setup causes one', async () => {
  const server = await api()
  const project = createProject({
    ...configs({ baseUrl: server.url }),
    'setup.test.json': { env: { round: 1 }, POST: '/setup' },
    'teardown.test.json': { DELETE: '/teardown/{round}' },
    'a.test.json': { GET: '/a/{round}' },
  })
  const watcher = project.spawn(['node_modules/vitest/vitest.mjs', '--watch'])
  let output = ''
  watcher.stdout.on('data', (text) => (output += text))
  const rounds = (count: number) =>
    expect
      .poll(
        () => [
          server.calls().filter((call) => call.startsWith('DELETE')).length,
          output.split('Waiting for file changes').length - 1,
        ],
        { timeout: 60_000 },
      )
      .toEqual([count, count])
  try {
    await rounds(1)
    project.write({ 'a.test.json': { GET: '/again/{round}' } })
    await rounds(2)
    project.write({ 'setup.test.json': { env: { round: 3 }, POST: '/setup' } })
    await rounds(3)
  } finally {
    watcher.kill()
  }
  expect(server.calls()).toEqual([
    ...['POST /setup', 'GET /a/1', 'DELETE /teardown/1'],
    ...['POST /setup', 'GET /again/1', 'DELETE /teardown/1'],
    ...['POST /setup', 'GET /again/3', 'DELETE /teardown/3'],
  ])
})

it('with no runner, a failed teardown is a failed test, and so is a malformed setup', async () => {
  const { url } = await api()
  const tests = await runScript(
    { GET: '/a' },
    { baseUrl: url },
    { 'teardown.test.json': { DELETE: '/broken' } },
  )
  expect(tests).toMatchObject([{ status: 'passed' }, { name: 'teardown', status: 'failed' }])

  const [blocked] = await runScript({ GET: '/a' }, { baseUrl: url }, { 'setup.test.json': '{ "asert": 1 }' })
  expect(blocked.message).toMatch(
    /setup\.test\.json failed[^]*Did you mean "assert"[^]*setup\.test\.json:1:3/,
  )
})

it('runScripts reports a failed teardown under its own path', async () => {
  const tests = await runFile('api', {
    'api/a.test.json': { assert: 'true' },
    'api/teardown.test.json': { assert: 'false' },
  })
  expect(tests.map(({ file, status }) => [file, status])).toEqual([
    ['api/a.test.json', 'passed'],
    ['api/teardown.test.json', 'failed'],
  ])
})

it('fails the files that wait for a setup whose thread dies', async () => {
  const project = createProject({
    ...configsWith({ plugins: ['plugin.js'] }, { vitest: { pool: 'threads', maxWorkers: 2 } }),
    // Vitest replaces `process.exit`, and `reallyExit` ends only this thread.
    'plugin.js': `export default { assertions: {
      die: () => new Promise(() => setTimeout(() => process.reallyExit(0), 1000)),
    } }`,
    'setup.test.json': lines({ assert: { die: true } }),
    'a.test.json': lines({ assert: 'true' }),
    'b.test.json': lines({ assert: 'true' }),
  })
  const { exitCode, output } = await project.run('vitest')
  expect(output).toContain('ended before it finished')
  expect(exitCode).toBe(1)
})
