import { afterEach, expect, test, vi } from 'vitest'
import { statuses } from '../../support/run.ts'
import type { Answer } from '../../support/server.ts'
import { call, runOkapi } from './okapi-support.ts'
import { expectFailure } from '../../support/formats.ts'

afterEach(() => vi.unstubAllEnvs())

const login = {
  method: 'POST',
  endpoint: 'URL/login',
  payload: '{"password":"open-sesame"}',
  expected: { statuscode: 200 },
}
const keeping = (session: object, changes = {}) => ({ auth: { login: { ...login, ...changes }, session } })

/** Outside its logins, it echoes the credentials under a key that looks harmless. */
const answer: Answer = ({ url, headers }, response) => {
  if (url === '/plain') return response.end('from-the-text\n')
  if (url === '/switch') return { Pass: 'second-user' }
  if (url !== '/login')
    return {
      saw: [headers.authorization, headers.cookie, headers['x-shop']]
        .join()
        .replace(/Bearer |sid=|Key: /g, ''),
    }
  response.setHeader('Set-Cookie', ['theme=dark', 'sid=from-the-cookie; HttpOnly', 'old=x; Max-Age=0'])
  response.setHeader('Authorization', 'Bearer from-the-header')
  return { Pass: 'from-the-key' }
}

test.each([
  [keeping({ cookie: 'sid' }), 'cookie', 'sid=from-the-cookie'],
  [keeping({ jwt: 'header' }), 'authorization', 'Bearer from-the-header'],
  [keeping({ jwt: 'payload' }, { endpoint: 'URL/plain' }), 'authorization', 'Bearer from-the-text'],
  [keeping({ jwt: 'payload.pass' }), 'authorization', 'Bearer from-the-key'],
  // As okapi 1.0 has it.
  [
    { auth: { login: { ...login, endpoint: '/login' } }, session: { cookie: { name: 'sid' } } },
    'cookie',
    'sid=from-the-cookie',
  ],
])('logs in once, and masks what it keeps (%#)', async (server, header, value) => {
  const { requests, results, messages } = await runOkapi([call('a'), call('b', { statuscode: 201 })], {
    answer,
    server,
  })
  expect(statuses(results)).toEqual(['passed', 'failed'])
  expect(requests.map(({ headers }) => headers[header])).toEqual([undefined, value, value])
  expect(String(requests[0].body)).toBe(login.payload)
  expect(messages).toMatch(/"saw":",?\*\*\*/)
  expect(messages).not.toContain('from-the')
})

test("the session's cookie joins a test's own", async () => {
  const { requests } = await runOkapi([call('a', { headers: { cookie: 'lang=de' } })], {
    answer,
    server: keeping({ cookie: 'sid' }),
  })
  expect(requests[1].headers.cookie).toBe('lang=de; sid=from-the-cookie')
})

test.each([
  [
    keeping({ cookie: 'sid' }, { expected: { statuscode: 204 } }),
    'The login to "api" failed. Expected status 204, but got 200 OK.',
    '"statuscode"',
  ],
  [keeping({ cookie: 'old' }), 'did not set the cookie "old". It set "theme" and "sid".', '"cookie"'],
  [keeping({ cookie: 'sid', jwt: 'payload.other' }), 'no token in the property "other" of its body', '"jwt"'],
  [keeping({ jwt: 'header' }, { endpoint: '/plain' }), 'no token in its Authorization header', '"jwt"'],
])(
  'a failed login fails each test of its server, and is not repeated (%#)',
  async (server, message, marker) => {
    const { results, requests, servers, messages } = await runOkapi([call('a'), call('b')], {
      answer,
      server,
    })
    expect(results).toHaveLength(2)
    for (const result of results) expectFailure(result, message, servers, marker)
    expect(requests).toHaveLength(1)
    expect(messages).not.toContain('open-sesame')
  },
)

test('captureJWT replaces the token for the rest of the file, and fails if there is none', async () => {
  const tests = [
    call('switch', { captureJWT: true }),
    call('a'),
    call('b', { captureJWT: true, debug: false, skip: null }),
  ]
  const { requests, results, source } = await runOkapi(tests, {
    answer,
    server: keeping({ jwt: 'payload.pass' }),
  })
  expect(requests.slice(1, 3).map(({ headers }) => headers.authorization)).toEqual([
    'Bearer from-the-key',
    'Bearer second-user',
  ])
  expectFailure(results[2], 'no token in the property "pass"', source, '"captureJWT": true,\n      "debug"')
})

test.each([
  ['{"error":"no"}', undefined],
  ['Unauthorized', 'Bearer first-token'],
])('captureJWT passes with an expected 401 and the body %s', async (body, authorization) => {
  const { requests, messages } = await runOkapi(
    [call('no', { captureJWT: true, statuscode: 401 }), call('a')],
    {
      answer: ({ url }, response) =>
        url === '/no' ? response.writeHead(401).end(body) : { pass: 'first-token' },
      server: keeping({ jwt: 'payload.pass' }),
    },
  )
  expect([messages, requests.length, requests[2].headers.authorization]).toEqual(['', 3, authorization])
})

test("a setup's token serves the files and the teardown, still masked", async () => {
  const files = {
    'setup.test.json': { tests: [call('switch', { captureJWT: true })] },
    'teardown.test.json': { tests: [call('t')] },
  }
  const run = await runOkapi([call('a', { statuscode: 201 })], {
    answer,
    files,
    server: keeping({ jwt: 'payload.pass' }),
  })
  expect(run.calls()).toEqual(['POST /login', 'GET /switch', 'GET /a', 'GET /t'])
  expect(run.requests.slice(2).map(({ headers }) => headers.authorization)).toEqual(
    Array(2).fill('Bearer second-user'),
  )
  expect(run.messages).toContain('"saw":"***')
})

test('API keys, and secrets written in a file, are masked', async () => {
  vi.stubEnv('OKAPI_SHOP', 'quiet-on-set')
  const server = { auth: { apikey: { header: 'X-Shop', apikey: 'Key: ${env:OKAPI_SHOP}' } } }
  const tests = [
    call('a', { endpoint: '/${no.id}', payload: '{"password":"never-sent"}' }),
    call('b', { statuscode: 201 }),
  ]
  const { requests, messages } = await runOkapi(tests, { answer, server })
  expect(requests[0].headers['x-shop']).toBe('Key: quiet-on-set')
  expect(messages).toContain('\\"password\\":\\"***\\"')
  expect(messages).not.toMatch(/quiet-on-set|never-sent/)
})

test.each([
  [{ host: undefined }, 'A server needs "host"', '"api"'],
  [{ host: 'localhost' }, 'It must start with http://', '"host"'],
  [{ timeout: '5s' }, 'a whole number of seconds', '"timeout"'],
  [{ auth: { login } }, 'A login needs a "session"', '"login"'],
  [keeping({ jwt: 'body' }), 'Expected "header", "payload" or "payload.<key>"', '"jwt"'],
  [{ auth: { apikey: { apikey: 'open-sesame' } } }, 'needs "header"', '"apikey"'],
])('a malformed server is rejected in the servers file (%#)', async (server, message, marker) => {
  const { results, servers, messages } = await runOkapi([call('a')], { server })
  expectFailure(results[0], message, servers, marker)
  expect(messages).toContain('servers.json:')
  expect(messages).not.toContain('open-sesame')
})
