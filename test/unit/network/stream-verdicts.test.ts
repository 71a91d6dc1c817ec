// The ways in which a step on a stream could pass, or print a secret, by mistake.
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { createServer as createHttp2Server } from 'node:http2'
import { describe, expect, it } from 'vitest'
import { WebSocketServer } from 'ws'
import { createProject } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'

const EVENTS = { 'Content-Type': 'text/event-stream' }

async function verdicts(app, steps, options = {}) {
  const tests = await runScript(steps, { app, strict: true, ...options })
  return tests.map(({ status, message }) => (status === 'failed' ? message : status))
}

const sending =
  (text, headers = EVENTS) =>
  (_, response) =>
    void response.writeHead(200, headers).write(text)
const OPEN = { GET: '/', open: 'feed' }

describe('none', () => {
  const none = async (text, where) =>
    (await verdicts(sending(text), [OPEN, { receive: 'feed', none: 30, where }]))[1]

  it.each([
    [{ match: { id: '{ordr}' } }, 'ordr'],
    [{ match: { id: { $regex: '(' } } }, 'regular expression'],
    [{ match: { id: { $format: 'uid' } } }, 'uid'],
    [{ match: '@gone.json' }, 'gone.json'],
    [["responseEvent == 'paid'", 'nope(1)'], 'nope'],
  ])('fails on a quiet stream if "where" is %j', async (where, cause) => {
    expect(await none(': hi\n\n', where)).toMatch(new RegExp(`^[^\\n]*${cause}`, 'i'))
  })

  it.each([
    ['{"id":1}', { json: { id: '1' } }],
    ['{"ids":[1]}', { match: { ids: ['1'] } }],
    ['{"id":"1"}', { match: { id: 1 } }],
    ['{}', 'responseEventId == 7'],
  ])('fails if %s differs from %j only in a type', async (data, where) => {
    expect(await none(`id: 7\ndata: ${data}\n\n`, where)).toMatch(/may have a mistake|LIKELY|strict/)
  })

  it.each([
    [': hi\n\n', 'responseBody.order.id == 2'],
    [': hi\n\n', { xpath: { '//id': '1' } }],
    ['data: {"id":1}\n\n', { match: { id: 2 } }],
    ['data: {"id":1}\n\n', { not: { match: { id: 1 } } }],
    ['data: {"id":"1"}\n\n', "responseBody.id != '1'"],
  ])('passes on %j with %j', async (text, where) => {
    expect(await none(text, where)).toBe('passed')
  })
})

it('warns when opening a name again drops messages', async () => {
  const app = sending('data: 1\n\ndata: 2\n\n')
  const start = [OPEN, { receive: 'feed' }]
  expect((await verdicts(app, [...start, OPEN]))[2]).toContain('[dropped-messages]')
  expect((await verdicts(app, [...start, { close: 'feed' }, OPEN]))[3]).toBe('passed')
})

it('fails a line of NDJSON that is not JSON, after the lines before it', async () => {
  const app = sending('1\nError: boom\n2\n', { 'Content-Type': 'application/x-ndjson' })
  expect(await verdicts(app, [OPEN, { receive: 'feed' }, { receive: 'feed' }])).toEqual([
    'passed',
    'passed',
    expect.stringContaining('the line "Error: boom" is not JSON'),
  ])
})

it('mentions bytes that made no event', async () => {
  const [, message] = await verdicts(sending('{"id":1}\n\n'), [OPEN, { receive: 'feed', timeout: 50 }])
  expect(message).toContain('It has had no messages, only 10 bytes that did not make a whole one.')
})

describe('a close', () => {
  function closing(code, reason) {
    const server = createServer()
    new WebSocketServer({ server }).on('connection', (socket) => socket.close(code, reason))
    return server
  }
  const steps = [
    { WS: '/', open: 'chat' },
    { receive: 'chat', closed: true },
  ]

  it.each([
    [1000, 'passed'],
    [4000, 'passed'],
    [1011, 'with code 1011'],
  ])('with code %i, for "closed": true: %s', async (code, verdict) => {
    expect((await verdicts(closing(code), steps))[1]).toContain(verdict)
  })

  it('has the secret in its reason masked', async () => {
    const record = createProject({}).path('har')
    const [, message] = await verdicts(closing(1008, '{"token":"Zq9hunter77"}'), steps, { record })
    expect(message).toContain('with code 1008')
    expect(message + readFileSync(`${record}/script.test.har`)).not.toContain('Zq9hunter77')
  })
})

it('masks a secret that spans two data lines', async () => {
  const app = (_, response) =>
    response.writeHead(200, EVENTS).end('data: {"token":\ndata: "Zq9hunter77"}\n\n')
  const [message] = await verdicts(app, { GET: '/', assert: { status: 201 } })
  expect(message).toContain('"***"')
  expect(message).not.toContain('Zq9hunter77')
})

it("does not take a language model's tokens for secrets", async () => {
  const steps = [OPEN, { receive: 'feed', assert: { match: { token: { $regex: 'end' } } } }]
  const [, message] = await verdicts(sending('data: {"token":"to"}\n\n'), steps)
  expect(message).toContain('{"token":"to"}')
})

describe('over HTTP/2', () => {
  const run = (handler, steps) => verdicts(createHttp2Server(handler), steps, { http2: true })

  it('a file may end on an open stream, or on its close', async () => {
    expect(await run(sending('data: 1\n\n'), [OPEN])).toEqual(['passed'])
    expect(await run(sending('data: 1\n\n'), [OPEN, { close: 'feed' }])).toEqual(['passed', 'passed'])
  })

  it('a graceful GOAWAY lets the response finish, and the next call connects again', async () => {
    const handler = (request, response) => {
      response.writeHead(200, EVENTS).write('data: 1\n\n', () => request.stream.session.close())
      setTimeout(() => response.end('data: 2\n\n'), 50)
    }
    const whole = { GET: '/', assert: { text: 'data: 1\n\ndata: 2\n\n' } }
    const steps = [
      OPEN,
      whole,
      whole,
      { receive: 'feed' },
      { receive: 'feed' },
      { receive: 'feed', closed: true },
    ]
    expect(await run(handler, steps)).toEqual(steps.map(() => 'passed'))
  })
})
