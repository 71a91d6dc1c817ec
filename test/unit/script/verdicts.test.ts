// Verdicts that need more than the conformance server, or other options.
import { once } from 'node:events'
import { createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { capturePrinted, failure, passes } from '../../support/network/outcome.ts'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

it('counts Max-Age from when the cookie was set, however often it is used', { tags: 'slow' }, async () => {
  const server = await serve(async ({ url }, response) =>
    url === '/in' ? response.setHeader('Set-Cookie', 'sid=7; Max-Age=1').end() : sleep(400, {}),
  )
  await passes(
    ['/in', '/a', '/b', '/c', '/d'].map((GET) => ({ GET })),
    { baseUrl: server.url },
  )
  expect(server.requests.at(-1)?.headers.cookie).toBeUndefined()
})

it('skips a 100 Continue that it did not ask for', async () => {
  const answer = 'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok'
  const server = createServer((socket) => socket.on('data', () => socket.write(answer))).listen(
    0,
    '127.0.0.1',
  )
  await once(server, 'listening')
  onTestFinished(() => void server.close())
  const step = { GET: `http://127.0.0.1:${server.address().port}`, assert: { text: 'ok' } }
  await passes([step, step])
})

describe('a redirect to another origin', () => {
  async function redirecting() {
    const other = await serve()
    const first = await serve((_, response) => response.writeHead(307, { Location: other.url }).end())
    return { url: first.url, requests: other.requests }
  }

  it('gets no header that has a secret, or is named like one', async () => {
    const { url, requests } = await redirecting()
    const headers = {
      'X-Functions-Key': 'abc',
      'X-Custom': 'v1:{password}',
      'X-Trace': '7',
      'Idempotency-Key': '8',
    }
    await passes({ POST: url, headers, body: { a: 1 } }, { vars: { password: 'open sesame' } })
    expect(Object.keys(requests[0].headers).filter((name) => /^x-|key$/.test(name))).toEqual([
      'x-trace',
      'idempotency-key',
    ])
  })

  it.each([
    [
      'a token request',
      (url) => ({ GET: url, auth: { oauth2: url, clientId: 'a', login: 'b', password: 'open & sesame' } }),
    ],
    ['a JSON body', (url) => ({ POST: url, body: { password: 'open sesame' } })],
  ])('is not followed with the password of %s', async (_, step) => {
    const { url, requests } = await redirecting()
    expect(await failure(step(url))).toContain('the request body has a secret')
    expect(requests).toEqual([])
  })
})

it('sends a POST once when retry meets a misspelt variable', async () => {
  const server = await serve()
  expect(await failure({ POST: server.url, retry: {}, assert: 'ordr.id == 1' })).toContain('not bound')
  expect(server.calls()).toEqual(['POST /'])
})

it('stops files that each include the next one twice', { tags: 'slow' }, async () => {
  const files = Array.from({ length: 26 }, (_, n) => [
    `${n}.json`,
    n < 25 ? Array(2).fill(`@${n + 1}.json`) : { assert: 'true' },
  ])
  expect(await failure(['@0.json'], {}, Object.fromEntries(files))).toContain('limit of 100,000 steps')
})

it('stops a regex that backtracks without end, under not too', async () => {
  const server = await serve((_, response) => response.setHeader('X-Word', 'a'.repeat(60)).end())
  const step = { GET: server.url, assert: { not: { headers: { 'X-Word': '(a+)+b' } } } }
  expect(await failure(step)).toContain('did not finish within')
})

it.each([
  '!(text ==~ /(a+)+/)',
  '[...text.matchAll("(a+)+$")] == []',
  'text.replace(new RegExp("(a+)+$"), "") != ""',
])('stops the regex in %s', { tags: 'slow' }, async (assert) => {
  expect(await failure({ env: { text: `${'a'.repeat(40)}!` }, assert })).toContain('did not finish within')
})

it('refuses a .env in another code page, without showing it', async () => {
  const files = { '.env': Buffer.from('TOKEN=hidden\nCITY=\xcc\xee\xf1\xea\xe2\xe0', 'latin1') }
  await expect(runScript({ assert: 'true' }, {}, files)).rejects.toThrow(
    /^Cannot read \S+\.env:2\. This is neither UTF-8[^\n]*$/,
  )
})

it('warns of a tag that no script has, and fails for it with strict', async () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true)
  onTestFinished(() => write.mockRestore())
  const script = { tags: 'smoke', assert: 'true' }
  await passes(script, { tags: ['smoke'], strict: true })
  expect(statuses(await runScript(script, { tags: ['smok'] }))).toEqual(['skipped'])
  expect(write.mock.calls).toEqual([
    [expect.stringMatching(/^Warning \[unknown-tag\] the tags option\n.*Did you mean "smoke"/)],
  ])
  await expect(runScript(script, { tags: '!slow', strict: true })).rejects.toThrow(
    'No script has the tag "slow"',
  )
})

it('lets a plugin warn', async () => {
  const printed = capturePrinted()
  const plugins = [{ assertions: { odd: (_, { warn }) => warn('my-code', 'Write it another way.') } }]
  await passes({ assert: { odd: true } }, { plugins })
  expect(printed()).toBe('Warning [my-code] script.test.json:3:5\nWrite it another way.')
  expect(await failure({ assert: { odd: true } }, { plugins, strict: true })).toContain('[my-code]')
})

describe('formats.unravl', () => {
  const answer = ({ url, headers }, response) => {
    if (url === '/moved') return response.writeHead(302, { Location: '/' }).end()
    response.setHeader('Set-Cookie', 'sid=7').setHeader('X-Two', ['a', 'b'])
    response.setHeader('Content-Type', 'application/json; charset=utf-8')
    return response.end(url === '/cookie' ? `"${headers.cookie}"` : '{"n":0.10000000000000001,"list":[1]}')
  }
  const files = { 'line.txt': '{"n":0.10000000000000001,"list":[1]}\n', 'line.groovy': 'def a = 1\n' }

  // Each passes under one of the two sets of defaults, and fails under the other.
  it.each([
    ['no cookie jar', true, [{ GET: '/' }, { GET: '/cookie', assert: { json: 'undefined' } }]],
    ['no redirect after POST', true, { POST: '/moved', assert: { status: 302 } }],
    [
      'both statuses apply',
      false,
      [
        { name: 'implicit.template', assert: { status: 404 } },
        { GET: '/', assert: { status: 200 } },
      ],
    ],
    ['responseBody is text', true, { GET: '/', bind: { text: 't' }, assert: 'responseBody == t' }],
    ["a header's second value", false, { GET: '/', assert: { headers: { 'X-Two': 'b' } } }],
    [
      'a Content-Type without its parameters',
      false,
      { GET: '/', assert: { headers: { 'Content-Type': 'application/json' } } },
    ],
    ['a spare brace', true, '{ "GET": "/" }\n}\n'],
    [
      'a file among lines',
      true,
      { GET: '/', assert: [{ text: ['@line.txt'] }, { groovy: ['@line.groovy', 'a == 1'] }] },
    ],
    [
      'a filter that finds nothing',
      true,
      { GET: '/', bind: { jsonPath: { big: '$.list[?@ > 5]' } }, assert: 'big == []' },
    ],
    ['doubles in json', true, { GET: '/', assert: { json: { n: 0.1, list: [1] } } }],
    [
      'doubles in a bound value',
      true,
      { GET: '/', bind: { json: 'b' }, assert: ['b.n == 0.1', { equal: ['{b.n}', 0.1] }] },
    ],
  ])('%s', async (_, passesInUnravl, script) => {
    const baseUrl = (await serve(answer)).url
    const isGreen = async (unravl) =>
      (await runScript(script, { baseUrl, formats: { unravl } }, files)).every(
        ({ status }) => status === 'passed',
      )
    expect([await isGreen(true), await isGreen(false)]).toEqual([passesInUnravl, !passesInUnravl])
  })

  it('still lets a step ask for cookies and redirects', async () => {
    const script = [
      { POST: '/moved', redirects: true, cookies: true },
      { GET: '/cookie', cookies: true, assert: { json: 'sid=7' } },
    ]
    await passes(script, { baseUrl: (await serve(answer)).url, formats: { unravl: true } })
  })
})
