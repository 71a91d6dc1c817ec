import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest'
import { serve } from '../../support/server.ts'
import { authority, issue, serveTls } from '../../support/network/certificates.ts'
import { basic, failure, passes, useEnvironment } from '../../support/network/outcome.ts'
import { closedPort, serveProxy, serveRaw, start, stubDns } from '../../support/network/sockets.ts'

beforeEach(() => {
  useEnvironment()
  stubDns(['api.test'])
})

const trusting = { tls: { ca: authority.cert } }

it.each(['127.0.0.1', '::1'])('reaches localhost on %s alone', async (host) => {
  await passes({ GET: `http://localhost:${(await serve(undefined, host)).port}` })
})

describe('TLS', () => {
  it('trusts a private CA from a file, or anything when insecure', async () => {
    const { url } = await serveTls(issue('127.0.0.1'))
    await passes({ GET: url }, { tls: { ca: 'ca.pem' } }, { 'ca.pem': authority.cert })
    await passes({ GET: url }, { tls: { insecure: true } })
  })

  it.each([
    ['untrusted', () => issue('127.0.0.1'), {}, /is not trusted .*tls\.ca/],
    ['for another name', () => issue('other.test'), trusting, /is for another name/],
    ['expired', () => issue('127.0.0.1', -1), trusting, /is not valid \(certificate has expired\)/],
  ])('explains a certificate that is %s', async (_, certificate, options, expected) => {
    const { url } = await serveTls(certificate())
    const message = await failure({ GET: `${url}/a` }, options)
    expect(message).toMatch(expected)
    expect(message).toContain(`GET ${url}/a`)
  })

  it.each(['TLSv1.2', 'TLSv1.3'])(
    'presents a client certificate over %s, or asks for one',
    async (maxVersion) => {
      const { url } = await serveTls({
        ...issue('127.0.0.1'),
        ca: authority.cert,
        requestCert: true,
        maxVersion,
      })
      await passes(
        { GET: url, assert: 'responseBody.client == "ann"' },
        { tls: { ...trusting.tls, ...issue('ann') } },
      )
      expect(await failure({ GET: url }, trusting)).toContain('tls.cert and tls.key')
    },
  )

  it("explains a key that is not the certificate's", async () => {
    const { url } = await serveTls(issue('127.0.0.1'))
    const tls = { ...issue('ann'), key: authority.key }
    expect(await failure({ GET: url }, { tls })).toContain('tls.key must be the key of tls.cert')
  })

  it('explains the wrong scheme', async () => {
    const [plain, secure] = [await serve(), await serveTls(issue('127.0.0.1'))]
    expect(await failure({ GET: `https://127.0.0.1:${plain.port}` })).toContain('Try http://')
    expect(await failure({ GET: `http://127.0.0.1:${secure.port}` })).toContain('may expect https://')
  })
})

describe('a proxy', () => {
  it.each(['http', 'https'])('over %s forwards a plain request whole', async (scheme) => {
    const { port, requests } = await serve()
    const tls = scheme === 'https' ? issue('127.0.0.1') : undefined
    const proxy = await serveProxy(port, { tls, authorization: basic('me', 'p@ss') })
    const script = { POST: 'http://api.test/a?b=1', headers: { 'X-Tag': ['a', 'b'] }, body: { c: 1 } }
    await passes(script, { ...trusting, proxy: `${scheme}://me:p%40ss@${proxy.address}` })
    expect(proxy.asked).toEqual(['POST http://api.test/a?b=1'])
    expect(requests[0].headers).toMatchObject({
      host: 'api.test',
      'x-tag': 'a, b',
      'content-type': 'application/json',
    })
    expect(String(requests[0].body)).toBe('{"c":1}')
  })

  it.each(['http', 'https'])(
    'over %s tunnels the call and its token request with one TLS setting',
    async (scheme) => {
      const { port } = await serveTls({ ...issue('api.test'), ca: authority.cert, requestCert: true })
      const tls = scheme === 'https' ? issue('127.0.0.1') : undefined
      const proxy = await serveProxy(port, { tls, authorization: basic('me', 'pass1') })
      const script = {
        GET: 'https://api.test/a',
        auth: { oauth2: 'https://api.test:8443/token', clientId: 'shop', clientSecret: 'hidden' },
        assert: [
          'responseBody.headers.authorization == "Bearer over-tls"',
          'responseBody.headers["proxy-authorization"] == null',
          'responseBody.sni == "api.test" && responseBody.client == "ann"',
        ],
      }
      await passes(script, {
        tls: { ...trusting.tls, ...issue('ann') },
        proxy: `${scheme}://me:pass1@${proxy.address}`,
      })
      expect(proxy.asked).toEqual(['CONNECT api.test:8443', 'CONNECT api.test:443'])
    },
  )

  it('does not excuse a wrong certificate', async () => {
    const { url: proxy } = await serveProxy((await serveTls(issue('127.0.0.1'))).port)
    expect(await failure({ GET: 'https://api.test' }, { proxy })).toContain('is not trusted')
    expect(await failure({ GET: 'https://api.test' }, { ...trusting, proxy })).toContain(
      'is for another name',
    )
  })

  it.each([
    ['HTTP_PROXY', 'api.test', '', true],
    ['http_proxy', 'api.test', 'pi.test, api.test:1,10.0.0.0/8', true],
    ['HTTPS_PROXY', 'api.test', '', false],
    ['HTTP_PROXY', 'api.test', 'other.test, API.test', false],
    ['HTTP_PROXY', 'api.test', '.test', false],
    ['HTTP_PROXY', 'api.test', '*', false],
    ['HTTP_PROXY', 'localhost', '', false],
    ['HTTP_PROXY', '127.0.0.1', '', false],
  ])('in %s, for %s with NO_PROXY=%j, is used: %s', async (name, host, exempt, isUsed) => {
    const { port } = await serve()
    const proxy = await serveProxy(port)
    useEnvironment({ [name]: proxy.address, NO_PROXY: exempt })
    await passes({ GET: `http://${host}:${port}/` })
    expect(proxy.asked).toHaveLength(isUsed ? 1 : 0)
  })

  it('comes from HTTPS_PROXY in .env, and is turned off by the option', async () => {
    const { port } = await serveTls(issue('api.test'))
    const proxy = await serveProxy(port)
    const run = (options) =>
      passes({ GET: `https://api.test:${port}` }, options, { '.env': `HTTPS_PROXY=${proxy.url}` })
    await run(trusting)
    await run({ ...trusting, proxy: false })
    expect(proxy.asked).toEqual([`CONNECT api.test:${port}`])
  })

  it.each(['http', 'https'])('is named when it fails a call over %s', async (scheme) => {
    const { address } = await serveProxy(await closedPort(), { authorization: basic('me', 'right') })
    const via = (proxy) => failure({ GET: `${scheme}://api.test/` }, { proxy })
    const refused = await via(`http://me:mistaken@${address}`)
    expect(refused).toMatch(/407.*proxy/i)
    expect(refused).not.toContain('mistaken')
    expect(await via(`http://127.0.0.1:${await closedPort()}`)).toContain('connection to the proxy')
    expect(await via('http://gone.test:3128')).toContain('Cannot find the proxy gone.test')
    useEnvironment({ [`${scheme}_proxy`]: `socks5://${address}` })
    expect(await via(undefined)).toContain('is not an http:// or https:// URL')
  })
})

describe('a failure of the network', () => {
  it.each(['127.0.0.1', 'localhost'])('is explained for a refused connection to %s', async (host) => {
    const url = `http://${host}:${await closedPort()}`
    const message = await failure({ GET: `${url}/a` })
    expect(message).toContain(`The connection to ${url} was refused. Is the server running?`)
    expect(message).toContain(`GET ${url}/a → no response`)
  })

  it('is explained for an unknown host', async () => {
    expect(await failure({ GET: 'http://gone.test/a' })).toContain('Cannot find the host gone.test')
  })

  it('is explained for a server that is not HTTP', async () => {
    const url = await serveRaw((socket) => socket.end('220 mail ready\r\n'))
    expect(await failure({ GET: url })).toContain(`The response from ${url} is not valid HTTP`)
  })

  it('is not taken for the end of a body that has no length', async () => {
    let reset
    const url = await serveRaw((socket) => {
      reset = () => setImmediate(() => socket.resetAndDestroy())
      socket.write('HTTP/1.1 200 OK\r\nConnection: close\r\n\r\nhalf')
    })
    const onHead = () => reset()
    subscribe('undici:request:headers', onHead)
    onTestFinished(() => void unsubscribe('undici:request:headers', onHead))
    expect(await failure({ GET: url })).toContain('was cut off after 4 bytes')
  })

  it.each(['destroy', 'resetAndDestroy'])(
    'never sends a POST twice when a used connection ends by %s',
    async (drop) => {
      const ports = []
      const { url, calls } = await serve(({ method }, response) => {
        ports.push(response.socket.remotePort)
        return method === 'GET' ? {} : void response.socket[drop]()
      })
      const message = await failure([{ GET: url }, { GET: url }, { POST: url, body: { a: 1 } }])
      expect(message).toContain(
        'closed the connection without responding, and the request was not sent again',
      )
      expect(calls()).toEqual(['GET /', 'GET /', 'POST /'])
      expect(ports.slice(0, 2)).toContain(ports[2])
    },
  )
})

describe('the deadline', () => {
  it("is the option's, or the script's", async () => {
    const { url } = await serve(() => undefined)
    expect(await failure({ GET: url }, { timeout: 50 })).toContain(`${url} did not respond within 50 ms`)
    expect(await failure({ GET: url, timeout: 60 })).toContain('within 60 ms')
  })

  it('covers all the redirects together', async () => {
    const { url } = await serve(
      (_, response) => void setTimeout(() => response.writeHead(302, { Location: '/' }).end(), 50),
    )
    expect(await failure({ GET: url, timeout: 300 })).toContain('within 300 ms')
  })

  it.each(['a handshake', 'a tunnel'])(
    'ends %s that stalls, and leaves no connection open',
    { tags: 'slow' },
    async (stage) => {
      const closings = []
      const port = await start(createServer((socket) => closings.push(once(socket.resume(), 'close'))))
      const proxy = stage === 'a tunnel' && `http://127.0.0.1:${port}`
      expect(
        await failure({ GET: `https://127.0.0.1:${port}`, timeout: 1000 }, { proxy, timeout: 600_000 }),
      ).toContain('within 1000 ms')
      expect(await Promise.all(closings)).toHaveLength(1)
    },
    30_000,
  )
})
