import { runScripts } from 'callsheet'
import { describe, expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'
import { failure, passes } from '../../support/network/outcome.ts'

/** Answers as its query says: `?status=302&Location=/b&Set-Cookie=a=1`. */
const obliging = (host?: string) =>
  serve(({ url }, response) => {
    const query = new URL(url, 'http://host').searchParams
    for (const name of ['Location', 'Set-Cookie'])
      if (query.has(name)) response.setHeader(name, query.getAll(name))
    return response.writeHead(Number(query.get('status') ?? 200)).end()
  }, host)
const setting = (...lines: string[]) => ({ GET: '/', query: { 'Set-Cookie': lines } })
const cookiesOf = ({ requests }) => requests.map(({ headers }) => headers.cookie)

describe('the cookie jar', () => {
  it('keeps to paths, replaces and deletes', async () => {
    const server = await obliging()
    const script = [
      setting('a=1', 'b=2; Path=/deep'),
      { GET: '/deep/x' },
      setting('a=3'),
      setting('a=; Max-Age=0'),
      { GET: '/' },
    ]
    await passes(script, { baseUrl: server.url })
    expect(cookiesOf(server)).toEqual([undefined, 'b=2; a=1', 'a=1', 'a=3', undefined])
  })

  it.each(['127.0.0.1', '::1'])(
    'takes a Secure cookie from %s, and none for another domain',
    async (host) => {
      const server = await obliging(host)
      await passes([setting('a=1; Secure', 'b=2; Domain=example.test'), { GET: '/' }], {
        baseUrl: server.url,
      })
      expect(cookiesOf(server)).toEqual([undefined, 'a=1'])
    },
  )

  it('belongs to one file', async () => {
    const server = await obliging()
    const script = [setting('a=1'), { GET: '/' }]
    await runScripts(createProject({ 'a.test.json': script, 'b.test.json': script }).root, {
      baseUrl: server.url,
    })
    expect(cookiesOf(server)).toEqual([undefined, 'a=1', undefined, 'a=1'])
  })

  it('is neither read nor written with "cookies": false', async () => {
    const server = await obliging()
    await passes([setting('a=1'), { ...setting('b=2'), cookies: false }, { GET: '/' }], {
      baseUrl: server.url,
    })
    expect(cookiesOf(server)).toEqual([undefined, undefined, 'a=1'])
  })

  it("gives way to the script's own cookie", async () => {
    const server = await obliging()
    await passes([setting('a=1', 'b=2'), { GET: '/', headers: { Cookie: 'a=own' } }], { baseUrl: server.url })
    expect(cookiesOf(server)[1]).toBe('a=own; b=2')
  })
})

describe('the cookies binder', () => {
  it('binds from the response and from the jar', async () => {
    const step = {
      ...setting('b=x=y; Path=/other'),
      bind: { cookies: { a: 'a', b: 'b' } },
      assert: ['a == "1"', 'b == "x=y"'],
    }
    await passes([setting('a=1'), step], { baseUrl: (await obliging()).url })
  })

  it.each(['sid=', 'sid=deleted; Max-Age=0', 'sid=deleted; Expires=Thu, 01-Jan-1970 00:00:01 GMT'])(
    'finds nothing after %s',
    async (line) => {
      const script = [setting('sid=1', 'other=2'), { ...setting(line), bind: { cookies: { id: 'sid' } } }]
      expect(await failure(script, { baseUrl: (await obliging()).url })).toContain(
        'No cookie is named "sid". Found "other".',
      )
    },
  )
})

describe('a redirect', () => {
  const redirect = (status: number, Location: string) => ({ status, Location })

  it('carries the cookie that it set, to that host only', async () => {
    const [server, other] = [await obliging(), await obliging('::1')]
    const via = (location) => ({ GET: '/', query: { ...redirect(302, location), 'Set-Cookie': 'a=1' } })
    await passes([via('/next'), via(other.url)], { baseUrl: server.url })
    expect([cookiesOf(server), cookiesOf(other)]).toEqual([[undefined, 'a=1', 'a=1'], [undefined]])
  })

  it.each([
    [{ auth: { bearer: 'hidden' } }],
    [{ auth: { apiKey: 'hidden', header: 'X-Plain-Name' } }],
    [{ auth: { apiKey: 'hidden', query: 'k' } }],
    [{ headers: { Authorization: 'hidden' } }],
    [{ headers: { Cookie: 'a=hidden' } }],
    [{ headers: { 'X-API-Key': 'hidden' } }],
  ])('takes %j to the same origin only', async (credentials) => {
    const [server, other] = [await obliging(), await obliging()]
    const via = (location) => ({ POST: '/', query: redirect(307, location), body: { a: 1 }, ...credentials })
    await passes([via('/next'), via(other.url)], { baseUrl: server.url, headers: { 'X-Trace': '7' } })
    expect(JSON.stringify(server.requests[1])).toContain('hidden')
    expect(JSON.stringify(other.requests)).not.toContain('hidden')
    expect([String(other.requests[0].body), other.requests[0].headers['x-trace']]).toEqual(['{"a":1}', '7'])
  })

  it.each([
    ['POST', 301, 'GET'],
    ['POST', 302, 'GET'],
    ['POST', 303, 'GET'],
    ['PUT', 303, 'GET'],
    ['PUT', 302, 'PUT'],
    ['POST', 307, 'POST'],
    ['POST', 308, 'POST'],
  ])('turns %s answered by %i into %s', async (method, status, next) => {
    const { url, requests } = await obliging()
    await passes({ [method]: url, query: redirect(status, 'next'), body: { a: 1 } })
    const { method: sent, body, headers } = requests[1]
    const content = next === 'GET' ? ['', undefined] : ['{"a":1}', 'application/json']
    expect([sent, String(body), headers['content-type']]).toEqual([next, ...content])
  })

  it('is not followed with "redirects": false, nor to another scheme', async () => {
    const { url, requests } = await obliging()
    await passes({ GET: url, query: redirect(302, '/b'), redirects: false, assert: { status: 302 } })
    expect(await failure({ GET: url, query: redirect(302, 'app://done') })).toContain(
      'Cannot follow the redirect to "app://done"',
    )
    expect(requests).toHaveLength(2)
  })

  it('is moved onto the base URL by rewriteLocation, as is any Location', async () => {
    const [server, inner] = [await obliging(), await obliging()]
    const script = [
      { GET: '/', query: redirect(302, `${inner.url}/a?b=1`) },
      { POST: '/', query: redirect(201, `${inner.url}/c`), bind: { headers: { made: 'Location' } } },
      { GET: '{made}' },
    ]
    await passes(script, { baseUrl: server.url, rewriteLocation: true })
    expect([server.calls()[1], server.calls()[3], inner.calls()]).toEqual(['GET /a?b=1', 'GET /c', []])
  })
})
