import { execFile, spawnSync } from 'node:child_process'
import { promisify } from 'node:util'
import { describe, expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'
import { type Received, serve } from '../../support/server.ts'

const hasCurl = spawnSync('bash', ['-c', 'curl --version']).status === 0
const AWKWARD = `it's "$(echo run)" \`echo run\` $HOME !! \\n é 😀`

/** What each client adds by itself is left out, and so are the headers of a redirect, where curl has its own rules. */
function essentials({ method, url, headers, body }: Received, hop: number) {
  const own = Object.entries(headers).filter(([name]) => hop === 0 && /^(?:x-|content-type)/.test(name))
  return { method, url, headers: Object.fromEntries(own), body: body.toString('hex') }
}

describe.skipIf(!hasCurl)('the curl command of a failure, run by bash (needs both)', () => {
  it.each([
    ['a query', { GET: '/a?list[0]=1&b=$(echo)', query: { q: AWKWARD } }],
    ['JSON', { PUT: '/a', body: { note: `${AWKWARD}\n` } }],
    ['text on one line', { POST: '/a', body: { text: AWKWARD } }],
    [
      'text on several lines',
      { PATCH: '/a', body: { text: `${AWKWARD}\r\n\t  at line 2\u001b[0m\u0085\n` } },
    ],
    ['text with a line separator', { POST: '/a', body: { text: 'a\u2028at b' } }],
    ['text that looks like a file name', { POST: '/a', body: { text: '{U+0040}body' } }],
    ['an empty body', { POST: '/a', body: { text: '' } }],
    ['no body', { POST: '/a' }],
    ['a body with no type', { DELETE: '/a', headers: { 'Content-Type': null }, body: [1] }],
    ['a form', { POST: '/a', body: { form: { a: AWKWARD } } }],
    [
      'headers',
      { HEAD: '/a', headers: { 'X-A': `it's "$(echo run)"`, 'X-Empty': '', 'X-Twice': ['1', '2'] } },
    ],
    ['a redirect', { POST: '/moved', body: [1] }],
  ])('repeats %s', async (_, script) => {
    const server = await serve(({ url }, response) =>
      (url === '/moved' ? response.writeHead(303, { Location: '/a' }) : response.writeHead(500)).end(),
    )
    const [{ message }] = await runScript(script, { baseUrl: server.url })
    const sent = server.requests.splice(0).map(essentials)
    const command = message.split('\n').find((line) => line.startsWith('curl '))
    expect(command, message).toContain(server.url)

    const { root } = createProject()
    await promisify(execFile)('bash', ['-c', command], {
      cwd: root,
      env: { PATH: process.env.PATH, HOME: root },
    })
    expect(server.requests.map(essentials)).toEqual(sent)
  })
})
