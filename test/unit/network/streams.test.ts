// Streams against servers that other people wrote, and against bytes that arrive in awkward pieces.
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { createRequire } from 'node:module'
import { setTimeout as sleep } from 'node:timers/promises'
import { createGzip, constants } from 'node:zlib'
import websocket from '@fastify/websocket'
import { createChannel, createSession } from 'better-sse'
import express from 'express'
import fc from 'fast-check'
import Fastify from 'fastify'
import validateHar from 'har-validator'
import { Hono } from 'hono'
import { streamSSE } from 'hono/streaming'
import { expect, it, onTestFinished, vi } from 'vitest'
import { WebSocketServer } from 'ws'
import { Framing } from '../../../src/core/streams/framing.ts'
import { digestGuard } from '../../support/network/digest.ts'
import { frame, pour, serveStreams } from '../../support/network/fault-streams.ts'
import { createProject } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'

async function expectToPass(steps, options, files = {}) {
  const tests = await runScript(steps, { strict: true, ...options }, files)
  expect(tests.map(({ status, message }) => message || status)).toEqual(tests.map(() => 'passed'))
}

function echoServer() {
  const server = createServer()
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('message', (data, binary) => socket.send(data, { binary })),
  )
  return server
}

const ECHO = [
  { WS: '/chat', open: 'chat' },
  { send: 'chat', body: { say: 'hello' } },
  { receive: 'chat', assert: { json: { say: 'hello' } } },
]

it("talks to Fastify's WebSocket plugin, made by a factory or passed as it is", async () => {
  const app = () =>
    Fastify()
      .register(websocket)
      .register(async (inner) =>
        inner.get('/chat', { websocket: true }, (socket) =>
          socket.on('message', (data) => socket.send(String(data))),
        ),
      )
  await expectToPass(ECHO, { app })
  const instance = app()
  onTestFinished(() => instance.close())
  await expectToPass(ECHO, { app: instance })
})

it('subscribes through graphql-ws', async () => {
  const app = createServer()
  // Imported, the two would each get another build of graphql.
  const require = createRequire(import.meta.url)
  const [{ buildSchema }, { useServer }] = [require('graphql'), require('graphql-ws/use/ws')]
  const schema = buildSchema('type Query { a: Int } type Subscription { count(to: Int!): Int }')
  const subscription = {
    async *count({ to }) {
      for (let count = 1; count <= to; count++) yield { count }
    },
  }
  useServer({ schema, roots: { subscription } }, new WebSocketServer({ server: app }))
  const subscribe = { id: '1', type: 'subscribe', payload: { query: 'subscription { count(to: 3) }' } }
  await expectToPass(
    [
      { WS: '/graphql', protocols: 'graphql-transport-ws', open: 'api' },
      { send: 'api', body: { type: 'connection_init' } },
      { receive: 'api', assert: { match: { type: 'connection_ack' } } },
      { send: 'api', body: subscribe },
      { receive: 'api', where: { jsonPath: { '$.payload.data.count': 3 } } },
      { receive: 'api', assert: { json: { id: '1', type: 'complete' } } },
      { send: 'api', body: { type: 'connection_init' } },
      { receive: 'api', closed: 4429 },
    ],
    { app },
  )
})

const FEED = [
  { GET: '/events', open: 'feed' },
  { POST: '/orders' },
  { receive: 'feed', where: "responseEvent == 'order'", assert: { json: { id: 7 } } },
]

it('receives from better-sse', async () => {
  const channel = createChannel()
  const app = express()
    .get(
      '/events',
      async (request, response) => void channel.register(await createSession(request, response)),
    )
    .post('/orders', (_, response) => (channel.broadcast({ id: 7 }, 'order'), response.end()))
  await expectToPass(FEED, { app })
})

it.each([false, true])(
  "receives from Hono's stream, which starts in silence, with http2: %s",
  async (http2) => {
    const orders = new EventTarget()
    const app = new Hono()
      .get('/events', (context) =>
        streamSSE(context, async (stream) => {
          await once(orders, 'order')
          await stream.writeSSE({ event: 'order', data: '{"id":7}' })
        }),
      )
      .post('/orders', (context) => (orders.dispatchEvent(new Event('order')), context.text('')))
    await expectToPass(FEED, { app, http2 })
  },
)

it('reads a compressed stream as it comes', async () => {
  const app = (_, response) => {
    const gzip = createGzip({ flush: constants.Z_SYNC_FLUSH })
    gzip.pipe(response.writeHead(200, { 'Content-Type': 'text/event-stream', 'Content-Encoding': 'gzip' }))
    gzip.write('data: one\n\n')
  }
  await expectToPass([FEED[0], { receive: 'feed', assert: { text: 'one' } }], { app })
})

it('finds the same messages wherever the chunks end', () => {
  const text = '\uFEFFevent: é\r\nid: 1\rdata: 日本\r\ndata: 🎬\r\n\r\n: x\n\ndata: b\r\r'
  const bytes = Buffer.from(text)
  const cuts = fc
    .uniqueArray(fc.nat(bytes.length), { maxLength: 30 })
    .map((each) => each.toSorted((a, b) => a - b))
  fc.assert(
    fc.property(cuts, (ends) => {
      const found = []
      const framing = new Framing('text/event-stream', ({ bytes: data, event, id }) =>
        found.push([String(data), event, id]),
      )
      for (const [index, end] of [...ends, bytes.length].entries())
        expect(framing.write(bytes.subarray(ends[index - 1] ?? 0, end))).toBeUndefined()
      expect(found).toEqual([
        ['日本\n🎬', 'é', '1'],
        ['b', 'message', '1'],
      ])
    }),
    { seed: 20261224, numRuns: 300 },
  )
})

it('joins fragments, and loses neither a message that comes with the handshake nor one of a burst', async () => {
  const server = await serveStreams({
    async awkward(to) {
      to.write(frame('first'))
      await sleep(5)
      // The two bytes of é, with a ping between them.
      to.write(Buffer.concat([frame([0xc3], { isFinal: false }), frame('', { opcode: 9 })]))
      await sleep(5)
      to.write(frame([0xa9], { opcode: 0 }))
      await pour(to, Buffer.concat(Array.from({ length: 5000 }, (_, n) => frame(`{"n":${n}}`))), 1)
      to.resume().end(frame([3, 232], { opcode: 8 }))
    },
  })
  onTestFinished(server.close)
  await expectToPass(
    [
      { WS: '/ws/awkward', open: 'it' },
      { receive: 'it', assert: { text: 'first' } },
      { receive: 'it', assert: { text: 'é' } },
      { receive: 'it', where: { match: { n: 4998 } } },
      { receive: 'it', assert: { json: { n: 4999 } } },
      { receive: 'it', closed: 1000 },
    ],
    { baseUrl: server.url },
  )
})

it('closes a connection with its group, even if the last step of the group is skipped', async () => {
  const app = createServer((_, response) => response.end(String(chat.clients.size)))
  const chat = new WebSocketServer({ server: app })
  const steps = [
    { scripts: [ECHO[0], { skip: true, close: 'chat' }] },
    { GET: '/', retry: { interval: 20 }, assert: { json: 0 } },
  ]
  expect((await runScript(steps, { app })).map(({ status }) => status)).toEqual([
    'passed',
    'skipped',
    'passed',
  ])
})

it('masks a secret of a message in failures, debug output and recordings', async () => {
  const log = vi.spyOn(console, 'log').mockReturnValue()
  onTestFinished(() => log.mockRestore())
  const record = createProject().root
  const steps = [
    ECHO[0],
    { send: 'chat', body: { password: '{=unique("sent-")}' } },
    { send: 'chat', body: { text: `{"accessToken": "{=unique('issued-')}"}` } },
    { send: 'chat', body: { binary: [0, 1] } },
    { receive: 'chat' },
    { receive: 'chat', assert: { match: { accessToken: 'other' } } },
  ]
  const tests = await runScript(steps, { app: echoServer, debug: true, record })
  const har = readFileSync(`${record}/script.test.har`, 'utf8')
  const printed = log.mock.calls.join('\n')
  expect(printed).toContain('> {"password":"***"}')
  expect(tests.at(-1).message).toContain('│ < {"accessToken": "***"}')
  expect([printed, tests.at(-1).message, har].join()).not.toMatch(/(?:sent|issued)-[\da-f]{4}/)

  const { log: recording } = await validateHar.har(JSON.parse(har))
  expect(recording._format).toBe(2)
  expect(recording.entries).toMatchObject([{ response: { status: 101 }, _close: { code: 1000 } }])
  expect(recording.entries[0]._messages.filter(({ type }) => type === 'receive')).toMatchObject([
    { text: '{"password":"***"}' },
    { text: '{"accessToken": "***"}' },
    { text: 'AAE=', encoding: 'base64' },
  ])
})

it('checks the status and the media type of an open response against the contract', async () => {
  const document = (type) => ({
    openapi: '3.1.0',
    paths: {
      '/events': {
        get: { responses: { 200: { content: { [type]: { schema: { type: 'string', minLength: 1 } } } } } },
      },
    },
  })
  const app = (_, response) => response.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders()
  await expectToPass(FEED[0], { app, openapi: 'api.json' }, { 'api.json': document('text/event-stream') })
  const [{ message }] = await runScript(
    FEED[0],
    { app, openapi: 'api.json' },
    { 'api.json': document('application/json') },
  )
  expect(message).toContain('breaks the OpenAPI contract')
})

it('answers a Digest challenge in a handshake, and before a stream', async () => {
  const guard = digestGuard({ login: 'ada', password: 'correct horse' }, (request, response) => {
    if (request.headers.upgrade)
      chat.handleUpgrade(request, request.socket, Buffer.alloc(0), (socket) => socket.send('a'))
    else response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: a\n\n')
  })
  const chat = new WebSocketServer({ noServer: true })
  const auth = { digest: true, login: 'ada', password: 'correct horse' }
  for (const key of ['WS', 'GET'])
    await expectToPass(
      [
        { [key]: '/', auth, open: 'it' },
        { receive: 'it', assert: { text: 'a' } },
      ],
      { app: () => createServer(guard) },
    )
})
