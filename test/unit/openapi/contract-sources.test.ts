import { runScripts } from 'callsheet'
import { describe, expect, it } from 'vitest'
import { check, reels } from '../../support/contract.ts'
import { answers, integer, openapi, record } from '../../support/openapi.ts'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

describe('the router', () => {
  /** Each operation rejects any body, so the failure names the one that was chosen. */
  async function chosen(paths, url, { base, ...more } = {}) {
    const document = openapi(Object.fromEntries(paths.map((path) => [path, { get: answers(integer) }])), more)
    const message = await check(document, { body: 'x' }, { call: { GET: url }, base })
    return /The response to GET (.+) breaks/.exec(message)?.[1] ?? /No documented path/.exec(message)?.[0]
  }
  const versioned = {
    servers: [{ url: '/{version}', variables: { version: { default: 'v1', enum: ['v1', 'v2'] } } }],
  }

  it.each([
    [['/users', '/v2/users'], '/users', { base: '/v2' }, '/v2/users'],
    [['/users/me', '/v2/users/{id}'], '/users/me', { base: '/v2' }, '/v2/users/{id}'],
    [['/api/users'], '/users', { base: '/api' }, '/api/users'],
    [['/users', '/{org}/{repo}'], '/users', { base: '/api' }, '/users'],
    [['/users'], '/v2/users', { base: '/staging', servers: [{ url: '/v2' }] }, '/users'],
    [['/users'], '/v2/users', versioned, '/users'],
    [['/users'], '/admin/users', versioned, 'No documented path'],
    [['/users', '/users/'], '/users/', {}, '/users/'],
    [['/users/', '/users'], '/users', {}, '/users'],
    [['/users'], '/users/', {}, '/users'],
    [['/users/{id}/', '/users/me'], '/users/me/', {}, '/users/me'],
    [['/{n}', '/{n}.{ext}', '/{n}.tar.gz'], '/a.tar.gz', {}, '/{n}.tar.gz'],
    [['/{n}', '/{n}.tar.gz', '/{n}.{ext}'], '/a.zip', {}, '/{n}.{ext}'],
    [['/{n}', '/a%20b'], '/a%20b', {}, '/a%20b'],
    [['/{n}', '/a b'], '/a%20b', {}, '/a b'],
    [['/', '/{n}'], '/', {}, '/'],
  ])('among %j, takes %s with %j as %s', async (paths, url, more, expected) => {
    expect(await chosen(paths, url, more)).toBe(expected)
  })

  it('does not look for a method under a worse reading of the path', async () => {
    const document = openapi({ '/users': { post: answers(integer) }, '/v2/users': { get: answers(integer) } })
    expect(await check(document, { body: 1 }, { call: { POST: '/users' }, base: '/v2' })).toContain(
      'POST is not documented for /v2/users, only GET',
    )
  })

  it.each(['QUERY', 'PURGE'])('finds the %s operation of OpenAPI 3.2', async (method) => {
    const item = { query: answers(integer), additionalOperations: { PURGE: answers(integer) } }
    const document = openapi({ '/reels': item }, { openapi: '3.2.0' })
    const options = { call: { request: `${method} /reels` } }
    expect(await check(document, { body: 1 }, options)).toBe('passed')
    expect(await check(document, { body: 'x' }, options)).toContain(`${method} /reels breaks`)
  })
})

describe('a redirect', () => {
  async function follow(paths) {
    const { url } = await serve((request, response) =>
      request.url === '/old'
        ? response.writeHead(302, { Location: '/new' }).end()
        : response.writeHead(200, { 'Content-Type': 'application/json' }).end('"x"'),
    )
    const options = { baseUrl: url, openapi: 'api.json', strict: true }
    const [{ status, message }] = await runScript({ GET: '/old' }, options, { 'api.json': openapi(paths) })
    return status === 'failed' ? message : status
  }
  const old = { '/old': { get: { responses: { 302: {} } } } }

  it('may lead out of the document', async () => {
    expect(await follow(old)).toBe('passed')
  })

  it('is itself checked, and so is a documented target', async () => {
    expect(await follow({ '/old': { get: answers(integer) } })).toContain('The status 302 is not documented')
    expect(await follow({ ...old, '/new': { get: answers(integer) } })).toContain('GET /new breaks')
  })
})

describe('a document that the API serves', () => {
  const document = openapi({ '/api/reels': { get: answers(record({ id: integer })) } })
  const appWith =
    (documentPath, body, asked = []) =>
    (request, response) => {
      asked.push(request.url)
      const value = { [documentPath]: document, '/api/reels': body }[request.url]
      response.writeHead(value ? 200 : 404, { 'Content-Type': 'application/json' }).end(JSON.stringify(value))
    }
  const run = (app, script = { GET: '/reels' }) =>
    runScript(script, { app, baseUrl: '/api', openapi: { url: '/docs-json' } })

  it.each(['/api/docs-json', '/docs-json'])('is read from %s, once for a file', async (path) => {
    const asked = []
    const tests = await run(appWith(path, { id: 1 }, asked), [{ GET: '/reels' }, { GET: '/reels' }])
    expect(statuses(tests)).toEqual(['passed', 'passed'])
    expect(asked.filter((each) => each === path)).toHaveLength(1)
  })

  it('is pointed into by a JSON Pointer', async () => {
    const [{ message }] = await run(appWith('/docs-json', {}))
    expect(message).toContain(
      '$.id is missing (/docs-json#/paths/~1api~1reels/get/responses/200/content/application~1json/schema/required)',
    )
  })

  it('fails every checked step if it is not there', async () => {
    const [{ status, message }] = await run(appWith('/elsewhere', { id: 1 }))
    expect(status).toBe('failed')
    expect(message).toMatch(/does not serve the document.*\/api\/docs-json.*404.*\d\/docs-json.*404/)
  })

  it.each([{}, { file: 'a.json', url: '/a' }])('is not named by %j', async (openapi) => {
    await expect(runScripts('.', { openapi })).rejects.toThrow('It must have either file or url')
  })
})

describe("undocumented: 'warn'", () => {
  async function verdicts(operation, call) {
    const { url } = await serve((_, response) =>
      response.writeHead(200, { 'Content-Type': 'application/json' }).end('"x"'),
    )
    const options = { baseUrl: url, openapi: { file: 'api.json', undocumented: 'warn' } }
    const run = (strict) => runScript({ GET: call }, { ...options, strict }, { 'api.json': reels(operation) })
    return [...(await run(false)), ...(await run(true))].map(({ status, message }) => message || status)
  }

  it.each([
    ['operation', answers(integer), '/cans'],
    ['status', answers(integer, 201), '/reels'],
    ['body', { responses: { 200: {} } }, '/reels'],
  ])('makes an undocumented %s a warning', async (_, operation, call) => {
    expect(await verdicts(operation, call)).toEqual(['passed', expect.stringContaining('[undocumented]')])
  })

  it('still fails what is documented and does not fit', async () => {
    const [lenient] = await verdicts(answers(integer), '/reels')
    expect(lenient).toContain('$ must be integer')
  })
})
