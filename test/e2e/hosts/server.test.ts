import { EventEmitter, once } from 'node:events'
import { existsSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { configs, createProject, type Project } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'
import { listen, serve } from '../../support/server.ts'
import { BINARIES, follow, HOSTS, lines, serveApi, step, summary } from '../../support/hosts.ts'

// It is not ready for its first few health checks. On /hang it calls the test, and never answers.
const SERVER = `
const [port, witness] = process.argv.slice(2)
let checks = 0
require('node:fs').appendFileSync('pids', process.pid + '\\n')
require('node:http').createServer((request, response) => {
  if (request.url === '/die') return console.error('out of cheese'), process.exit(3)
  if (request.url === '/hang') return require('node:http').get(witness)
  if (request.url === '/health') checks++
  response.writeHead(checks < 3 || request.url === '/broken' ? 503 : 200).end()
}).listen(port, '127.0.0.1')`

async function freePort() {
  const { port, close } = await listen()
  close()
  return port
}

async function projectWithServer(files: object, witness = '') {
  const port = await freePort()
  // The shell stays as the server's parent, as it does under `npm start`.
  const server = {
    command: `node server.cjs ${port} ${witness} && echo`,
    url: `http://127.0.0.1:${port}/health`,
  }
  return createProject({ ...configs({ server }), 'server.cjs': SERVER, ...files })
}

/** One entry for each time that the server was started. */
function running(project: Project) {
  const pids = project.read('pids').trim().split('\n')
  return pids.map((pid) => {
    try {
      return process.kill(Number(pid), 0)
    } catch {
      return false
    }
  })
}

describe.each(HOSTS)('%s', (host) => {
  it('starts the server once, waits for it, and stops it after a pass and after a failure', async () => {
    const project = await projectWithServer({
      'good/a.test.json': lines(step('a')),
      'good/b.test.json': lines(step('b')),
      'bad.test.json': lines(step('broken')),
    })

    const passing = await project.run(host, ['good/'])
    expect(summary(passing), passing.output).toEqual({
      'good/a.test.json': 'passed',
      'good/b.test.json': 'passed',
    })
    expect(running(project)).toEqual([false])

    expect(summary(await project.run(host, ['bad.test']))).toEqual({ 'bad.test.json': 'failed' })
    expect(running(project)).toEqual([false, false])
  })

  it('stops the server on SIGINT', async () => {
    const calls = new EventEmitter()
    const called = once(calls, 'call')
    const witness = await serve((_, response) => (calls.emit('call', response), response))
    const project = await projectWithServer({ 'a.test.json': lines(step('hang')) }, witness.url)
    const { child } = follow(project.spawn([BINARIES[host], host === 'vitest' ? 'run' : '--no-watchman']))
    const [held] = await called
    expect(running(project)).toEqual([true])

    const dropped = once(held, 'close')
    child.kill('SIGINT')
    await dropped
    await expect.poll(() => running(project), { timeout: 30_000 }).toEqual([false])
  })

  it('shows the output of a server that dies under the tests', async () => {
    const project = await projectWithServer({ 'a.test.json': lines(step('die')) })
    const report = await project.run(host)
    expect(summary(report)).toEqual({ 'a.test.json': 'failed' })
    expect(report.output).toMatch(/exited with code 3 while the tests were running[^]*out of cheese/)
  })

  it('shows the output of a server that dies as it starts', async () => {
    const project = await projectWithServer({
      'server.cjs': `console.error('no database'); process.exit(4)`,
      'a.test.json': lines(step('a')),
    })
    const { exitCode, output } = await project.run(host)
    expect(output).toMatch(/exited with code 4 before[^]*no database/)
    expect(exitCode).toBe(1)
  })

  it('reuses a server that is up, but not in CI', async () => {
    const api = await serveApi()
    const project = createProject({
      ...configs({ server: { command: 'echo > started', url: `${api.url}/health` } }),
      'a.test.json': lines(step('a')),
    })

    expect(summary(await project.run(host))).toEqual({ 'a.test.json': 'passed' })
    const inCi = await project.run(host, [], { CI: 'true' })
    expect(inCi.output).toContain('In CI it is not reused')
    expect(inCi.exitCode).toBe(1)
    expect(api.paths('a')).toEqual(['a'])
    expect(existsSync(project.path('started'))).toBe(false)
  })
})

it('shows the output of a server that dies under a wrapper that lives on', async () => {
  const port = await freePort()
  const command = `node server.cjs ${port} || node -e "setInterval(() => {}, 1000)"`
  const options = JSON.stringify({ server: { command, url: `http://127.0.0.1:${port}/health` } })
  const project = createProject({
    'server.cjs': SERVER,
    'a.test.json': lines(step('die')),
    'run.cjs': `require('callsheet').runScripts('.', ${options}).catch(() => {})`,
  })
  expect((await project.node(['run.cjs'])).output).toMatch(/stopped responding[^]*out of cheese/)
})

it('gives up on a server that never answers', async () => {
  const url = `http://127.0.0.1:${await freePort()}`
  const server = { command: 'echo warming up && node -e "setInterval(() => {}, 1000)"', url, timeout: 1 }
  await expect(runScript(lines(step('a')), { server })).rejects.toThrow(/did not respond at .* within 1 ms/)
})
