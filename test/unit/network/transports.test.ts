// HTTP/2 and Unix sockets, and WebSocket through TLS and proxies.
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer as createHttpServer } from 'node:http'
import { constants, createSecureServer, createServer } from 'node:http2'
import { createServer as createHttpsServer } from 'node:https'
import express from 'express'
import Fastify from 'fastify'
import { Hono } from 'hono'
import Koa from 'koa'
import { describe, expect, it, onTestFinished } from 'vitest'
import { WebSocketServer } from 'ws'
import { authority, issue } from '../../support/network/certificates.ts'
import { serveProxy, start } from '../../support/network/sockets.ts'
import { createProject } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

const certificate = issue('127.0.0.1')
const tls = { ca: authority.cert }
const outcomes = async (...args) => (await runScript(...args)).map(({ status, message }) => message || status)

async function echo(request, response) {
  if (request.url === '/events')
    return void response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: a\n\n')
  if (request.url === '/moved')
    return void response.writeHead(307, { Location: '/', 'Set-Cookie': 'sid=1' }).end()
  let body = ''
  for await (const chunk of request) body += chunk
  response.end(JSON.stringify({ version: request.httpVersion, body, cookie: request.headers.cookie }))
}

const overVersion = (version) => ({ POST: '/', body: 'hi', assert: { match: { version, body: 'hi' } } })
const TOUR = [
  overVersion('2.0'),
  { GET: '/events', open: 'feed' },
  { PUT: '/moved', body: 'again', assert: { match: { body: 'again', cookie: 'sid=1' } } },
  { receive: 'feed', assert: { text: 'a' } },
  { close: 'feed' },
  { HEAD: '/' },
]

describe('http2', () => {
  it.each([
    ['without TLS', 'http', () => createServer(echo)],
    ['with TLS', 'https', () => createSecureServer(certificate, echo)],
  ])('reaches a server that speaks nothing else, %s', async (_, scheme, create) => {
    const baseUrl = `${scheme}://127.0.0.1:${await start(create())}`
    const record = createProject().root
    expect(await outcomes(TOUR, { baseUrl, tls, http2: true, record })).toEqual(TOUR.map(() => 'passed'))
    expect(readFileSync(`${record}/script.test.har`, 'utf8')).toContain('"httpVersion": "HTTP/2"')
    const [wrong] = await outcomes(overVersion('3'), { baseUrl, tls, http2: true })
    expect(wrong).toMatch(/→ 200 OK[^]*curl --http2/)
    const [without] = await outcomes({ GET: '/' }, { baseUrl, tls })
    expect(without).toMatch('http2 option')
  })

  it('goes through a proxy, and falls back to HTTP/1.1 if that is all that TLS offers', async () => {
    const port = await start(createSecureServer(certificate, echo))
    const proxy = await serveProxy(port)
    const options = { baseUrl: `https://127.0.0.1:${port}`, tls, http2: true }
    expect(await outcomes(overVersion('2.0'), { ...options, proxy: proxy.url })).toEqual(['passed'])
    expect(proxy.asked).toEqual([`CONNECT 127.0.0.1:${port}`])
    const baseUrl = `https://127.0.0.1:${await start(createHttpsServer(certificate, echo))}`
    expect(await outcomes(overVersion('1.1'), { ...options, baseUrl })).toEqual(['passed'])
  })

  it('says so if a plain server does not speak it', async () => {
    const [message] = await outcomes({ GET: '/' }, { baseUrl: (await serve()).url, http2: true })
    expect(message).toContain('remove the http2 option')
  })

  it.each([
    ['a reset', (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR)],
    ['a cancel', (stream) => stream.close(constants.NGHTTP2_CANCEL)],
    ['a reset without an error code', (stream) => stream.destroy()],
    ['a destroyed stream', (stream) => stream.destroy(new Error('gone'))],
    ['a destroyed session', (stream) => stream.session.destroy()],
    ['a lost connection', (_, socket) => socket.destroy()],
  ])('takes no half of a body for the whole after %s', async (_, cut) => {
    let socket
    const server = createServer()
      .on('connection', (each) => (socket = each))
      .on('stream', (stream) => {
        stream.on('error', () => {}).respond({ ':status': 200 }, { waitForTrailers: true })
        stream.write('half\n', () => setTimeout(cut, 20, stream, socket))
      })
    const options = { baseUrl: `http://127.0.0.1:${await start(server)}`, http2: true, timeout: 2000 }
    expect(await outcomes({ GET: '/' }, options)).toEqual([
      expect.stringContaining('was cut off after 5 bytes'),
    ])
    const stream = [
      { GET: '/', open: 'it' },
      { receive: 'it', closed: true },
    ]
    expect(await outcomes(stream, options)).toEqual([
      'passed',
      expect.stringContaining('the connection was lost'),
    ])
  })

  it.each([
    ['no body', (stream) => stream.respond({ ':status': 204 }, { endStream: true })],
    ['a large body', (stream) => (stream.respond(), stream.end(Buffer.alloc(5e6)))],
    [
      'trailers',
      (stream) => {
        stream.respond({}, { waitForTrailers: true })
        stream.on('wantTrailers', () => stream.sendTrailers({ a: 'b' })).end('whole')
      },
    ],
  ])('accepts a response with %s, also if it comes before the request has been read', async (_, respond) => {
    const baseUrl = `http://127.0.0.1:${await start(createServer().on('stream', respond))}`
    const steps = [{ GET: '/' }, { POST: '/', body: 'x'.repeat(500_000) }, { GET: '/' }]
    expect(await outcomes(steps, { baseUrl, http2: true, timeout: 5000 })).toEqual(steps.map(() => 'passed'))
  })

  const version = ({ httpVersion }) => ({ version: httpVersion, body: 'hi' })
  it.each([
    ['a listener', '2.0', echo],
    ['an HTTP/2 server', '2.0', () => createServer(echo)],
    ['an HTTP/2 server with TLS', '2.0', () => createSecureServer(certificate, echo)],
    ['Fastify', '2.0', () => Fastify({ http2: true }).post('/', ({ raw }) => version(raw))],
    ['Koa', '2.0', new Koa().use((context) => void (context.body = version(context.req)))],
    [
      'Hono',
      'any',
      new Hono().post('/', async (context) =>
        context.json({ version: 'any', body: await context.req.text() }),
      ),
    ],
    ['Express', '1.1', express().post('/', (request, response) => response.json(version(request)))],
    ['an HTTP/1.1 server', '1.1', () => createHttpServer(echo)],
  ])('calls %s as the app in HTTP/%s', async (_, expected, app) => {
    expect(await outcomes(overVersion(expected), { app, http2: true })).toEqual(['passed'])
  })
})

function withEcho(server) {
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(String(data))),
  )
  return server
}

const CHAT = [
  { WS: '/', open: 'chat' },
  { send: 'chat', body: 'a' },
  { receive: 'chat', assert: { text: 'a' } },
]
const CHATTED = CHAT.map(() => 'passed')

describe('a WebSocket', () => {
  it('uses the tls option, and HTTP/1.1 whatever the http2 option says', async () => {
    const baseUrl = `https://127.0.0.1:${await start(withEcho(createHttpsServer(certificate)))}`
    expect(await outcomes(CHAT, { baseUrl, tls, http2: true })).toEqual(CHATTED)
    expect(await outcomes(CHAT[0], { baseUrl })).toEqual([expect.stringContaining('is not trusted')])
  })

  it.each(['http', 'https'])('tunnels through a proxy to an %s URL', async (scheme) => {
    const port = await start(
      withEcho(scheme === 'http' ? createHttpServer() : createHttpsServer(certificate)),
    )
    const proxy = await serveProxy(port)
    expect(await outcomes(CHAT, { baseUrl: `${scheme}://127.0.0.1:${port}`, tls, proxy: proxy.url })).toEqual(
      CHATTED,
    )
    expect(proxy.asked).toEqual([`CONNECT 127.0.0.1:${port}`])
  })

  it('reaches an app that is an HTTPS server', async () => {
    expect(await outcomes(CHAT, { app: () => withEcho(createHttpsServer(certificate)) })).toEqual(CHATTED)
  })

  it.each([
    [
      'Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: wrong\r\n',
      'Invalid Sec-WebSocket-Accept',
    ],
    ['', 'it lacks an Upgrade'],
  ])('fails on a 101 with the headers %j', async (headers, problem) => {
    const server = createHttpServer().on('upgrade', (_, socket) =>
      socket.write(`HTTP/1.1 101 OK\r\n${headers}\r\n`),
    )
    const [message] = await outcomes(
      { WS: '/' },
      { baseUrl: `http://127.0.0.1:${await start(server)}`, timeout: 2000 },
    )
    expect(message).toContain(problem)
  })
})

describe('socketPath', () => {
  async function listenOnSocket(server) {
    const socketPath = createProject().path('api.sock')
    await once(server.listen(socketPath), 'listening')
    onTestFinished(() => server.close())
    return socketPath
  }

  it('takes calls and WebSockets to the base URL, but no others', async () => {
    const socketPath = await listenOnSocket(withEcho(createHttpServer(echo)))
    const other = await serve()
    const steps = [overVersion('1.1'), ...CHAT, { GET: `${other.url}/a` }]
    expect(await outcomes(steps, { socketPath })).toEqual(steps.map(() => 'passed'))
    expect(other.calls()).toEqual(['GET /a'])
    expect((await outcomes(overVersion('3'), { socketPath, baseUrl: '/v1' }))[0]).toContain(
      `curl --unix-socket ${socketPath} http://localhost/v1/`,
    )
  })

  it('works with http2', async () => {
    const socketPath = await listenOnSocket(createServer(echo))
    expect(await outcomes(overVersion('2.0'), { socketPath, http2: true })).toEqual(['passed'])
  })

  it('names a socket that is not there, and is not used with app', async () => {
    const socketPath = createProject().path('gone.sock')
    expect((await outcomes({ GET: '/' }, { socketPath }))[0]).toContain(
      `Cannot connect to the socket ${socketPath} (ENOENT)`,
    )
    expect(await outcomes(overVersion('1.1'), { socketPath, app: echo })).toEqual(['passed'])
  })
})
