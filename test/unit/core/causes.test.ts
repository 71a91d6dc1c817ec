// The first line of a failure, which is all that an editor shows. test/e2e/failures has whole outputs.
import { createServer } from 'node:http'
import express from 'express'
import Fastify from 'fastify'
import { Hono } from 'hono'
import Koa from 'koa'
import { describe, expect, it, vi } from 'vitest'
import { runScript } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

async function failureOf(steps, { status = 200, headers = {}, body = {} as unknown } = {}, files = {}) {
  const { url } = await serve((_, response) =>
    response
      .writeHead(status, { 'Content-Type': 'application/json', ...headers })
      .end(typeof body === 'string' ? body : JSON.stringify(body)),
  )
  const failed = (await runScript(steps, { baseUrl: url }, files)).find((test) => test.status === 'failed')
  return { ...failed, line: failed.message.split('\n')[0] }
}

it.each([
  ['a b', 'a\u200Bb ', ''],
  ['ab', 'a\u200Bb', 'character 2 is a zero-width space (U+200B), not a Latin letter (U+0062)'],
  ['cop', 'cоp', 'character 2 is a Cyrillic letter (U+043E), not a Latin letter (U+006F)'],
  ["it's", 'it’s', 'a curly quote (U+2019), not a straight quote'],
  ['é', 'e\u0301', 'only in Unicode normalization'],
  ['a', 'a\n', 'only in trailing whitespace'],
])('says why %j is not %j', async (expected, a, reason) => {
  const checks = [{ match: { a: expected } }, { json: { a: expected } }, 'responseBody.a == wanted']
  for (const assert of checks) {
    const { line } = await failureOf({ env: { wanted: expected }, GET: '/', assert }, { body: { a } })
    if (reason) expect(line).toContain(reason)
    else expect(line).not.toContain('They ')
  }
})

it.each([
  [{ match: { id: 1 } }, { data: { id: 1 } }, 'Did you mean $.data.id?'],
  [{ jsonPath: { '$.data.id': 1 } }, { id: 1 }, 'Did you mean $.id?'],
  [{ jsonPath: { '$.userId': 1 } }, [{ user_id: 1 }], 'Did you mean $[0].user_id?'],
  ['responseBody.id == 1', { data: { id: 1 } }, 'Did you mean responseBody.data.id?'],
  [{ match: { a: { $contains: 'moss' } } }, { a: ['ivy', 'mosss'] }, 'The closest is $.a[1].'],
  [{ match: { a: { $contains: 'moss' } } }, { a: ['ivy', 'fern'] }, 'matches "moss". It has 2 elements.'],
  [
    { match: { $contains: { mail: 'bo@example.test', role: 'host' } } },
    [
      { mail: 'ana@example.test', role: 'host' },
      { mail: 'bo@example.test', role: 'guest' },
    ],
    'The closest is $[1].',
  ],
  [{ match: [1] }, [2, 1], 'To allow other elements, add "arrays": "contains"'],
  [{ match: [1, 3] }, [2, 1], 'Expected $[0] to be 1, but got 2.'],
  [{ jsonPath: { '$..n': [1, 3] } }, { a: { n: 1 }, b: { n: 2 } }, 'Expected $.b.n to be 3, but got 2.'],
  [{ match: { a: `${'x'.repeat(300)}1` } }, { a: `${'x'.repeat(300)}2` }, /x1", but got "…x+2"/],
  ['responseBody.any { it > 5 }', [1, 2], 'is false: none of the 2 elements passed.'],
  [
    'responseBody.every { it.every { it > 0 } }',
    [[1], [1, 0]],
    'responseBody[1] failed, as it[1] failed, as it is 0.',
  ],
  ['responseBody.a == 1 && responseBody.ok', { a: 1, ok: false }, 'is false: responseBody.ok is false.'],
  [{ schema: { required: ['id'] } }, {}, 'does not match the schema: $.id is missing'],
])('explains %j on %j', async (assert, body, reason) => {
  expect((await failureOf({ GET: '/', assert }, { body })).line).toMatch(reason)
})

it('points at the member in a file of expected values, and masks that file', async () => {
  const files = { 'expected.json': '{\n  "password": "hunter-two",\n  "id": 2\n}' }
  const { message } = await failureOf({ GET: '/', assert: { match: '@expected.json' } }, {}, files)
  expect(message).toMatch(/expected\.json:2:3[^]*script\.test\.json/)
  expect(message).not.toContain('hunter-two')
})

it('names the header or the redirect that explains a status', async () => {
  expect((await failureOf({ PUT: '/' }, { status: 405, headers: { Allow: 'PATCH' } })).line).toContain(
    '"Allow: PATCH"',
  )
  const { url } = await serve(({ method }, response) =>
    response.writeHead(method === 'POST' ? 301 : 404, { Location: '/b' }).end(),
  )
  const [{ message }] = await runScript({ POST: '/a' }, { baseUrl: url })
  expect(message).toMatch(/^.* A redirect turned the POST into a GET\./)
})

it('says that JSON was sent as text', async () => {
  expect((await failureOf({ POST: '/', body: '{"a": 1}' }, { status: 400 })).line).toContain(
    'sent as text/plain',
  )
})

describe('a 401', () => {
  const jwt = (exp) => `eyJhbGciOiJub25lIn0.${Buffer.from(JSON.stringify({ exp })).toString('base64url')}.sig`
  const answer = {
    status: 401,
    headers: { 'WWW-Authenticate': 'Bearer realm="a, b", error="x"' },
    body: { error: 'No' },
  }

  it.each([
    [{}, 'The request had no Authorization header or cookie, and the server asks for Bearer.'],
    [{ Authorization: 'Token abcdef' }, 'uses the scheme Token, and the server asks for Bearer.'],
    [{ Authorization: 'Bearer Bearer abcdef' }, 'has the scheme Bearer twice.'],
    [{ Authorization: 'Bearer {U+007B}"token":"abcdef"}' }, 'is JSON, not a plain string.'],
    [{ Authorization: `Bearer ${jwt(1_700_000_000)}` }, 'a JWT that expired at 2023-11-14T22:13:20.000Z.'],
    [{ Authorization: `Bearer ${jwt(9e9)}` }, 'Unauthorized. The response says "No".'],
    [{ 'X-Api-Key': 'abcdef' }, 'Unauthorized. The response says "No".'],
  ])('with the headers %j', async (headers, reason) => {
    const body = { error: 'No' }
    expect((await failureOf({ GET: '/', headers }, { ...answer, body })).line).toContain(reason)
  })

  it('that was expected gets no hint about credentials', async () => {
    const { message } = await failureOf(
      { GET: '/', assert: { status: 401, match: { error: 'Yes' } } },
      answer,
    )
    expect(message).not.toContain('Authorization')
  })
})

it.each([
  [2, 422, 'quantity must be a number', 'To keep its type, write "{@n@}".'],
  ['2', 400, 'quantity must be a number', 'To send a number, write "{=Number(n)}".'],
  [2, 422, 'sku is unknown', 'The response says "sku is unknown".'],
  [2, 409, 'quantity is sold out', 'The response says "quantity is sold out".'],
])('for a variable %j that is sent as a string, explains %i %j', async (n, status, message, reason) => {
  const step = { env: { n }, POST: '/', body: { sku: 'A7', quantity: '{n}' } }
  expect((await failureOf(step, { status, body: { message } })).line).toContain(reason)
})

it.each([
  [
    [{ scripts: [{ name: 'make', env: { id: 1 } }] }],
    'The step "make" binds it, but only for its own group.',
  ],
  [[{ name: 'make', if: false, env: { other: 1 }, GET: '/', bind: { json: 'id' } }], 'but was skipped.'],
])('says why a variable is unbound after %j', async (steps, reason) => {
  expect((await failureOf([...steps, { GET: '/{id}' }])).line).toContain(reason)
})

describe('an exception in the app', () => {
  const explode = () => {
    throw new RangeError('No such shelf')
  }
  const quiet = (app) => (vi.spyOn(console, 'error').mockReturnValueOnce(), app)
  const apps = {
    Express: () => express().use('/a', express.Router().get('/b', explode)),
    'Express, with an error handler': () =>
      express()
        .get('/a/b', explode)
        .use((_error, _request, response, _next) => response.status(500).json({})),
    'Express in a server': () => createServer(express().get('/a/b', explode)),
    Fastify: () =>
      Fastify().register(async (inner) => inner.addHook('preHandler', explode).get('/a/b', () => 1)),
    'Fastify, already started': () => Fastify().get('/a/b', explode).ready(),
    Koa: () => Object.assign(new Koa().use(explode), { silent: true }),
    Hono: () => quiet(new Hono().get('/a/b', explode)),
    fetch: () => ({ fetch: explode }),
  }

  it.each(Object.entries(apps))('is shown for %s', async (_, app) => {
    const [{ message }] = await runScript({ GET: '/a/b?c=1' }, { app })
    expect(message.split('\n')[0]).toBe(
      'Expected status 2xx, but got 500 Internal Server Error. The app threw RangeError: No such shelf',
    )
    expect(message).toMatch(/ ❯ .*causes\.test\.ts:\d+/)
  })

  it('fails no test that expects the 500, and is not blamed for a later one', async () => {
    let calls = 0
    const app = () =>
      express().get('/', (_, response) => (calls++ === 0 ? explode() : response.sendStatus(500)))
    const [first, second] = await runScript([{ GET: '/', assert: { status: 500 } }, { GET: '/' }], { app })
    expect(first.status).toBe('passed')
    expect(second.message).toMatch(/^Expected status 2xx, but got 500 Internal Server Error\.\n/)
  })

  it("in a plain server's listener fails the test at once", async () => {
    const [{ message }] = await runScript({ GET: '/' }, { app: () => createServer(explode) })
    expect(message).toMatch(/^The app threw RangeError: No such shelf\n/)
  })
})
