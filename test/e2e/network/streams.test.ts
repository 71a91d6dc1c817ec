import { describe, expect, it, onTestFinished } from 'vitest'
import { type Behaviour, frame, pour, serveStreams } from '../../support/network/fault-streams.ts'
import { configs, createProject } from '../../support/project.ts'

const PROTOCOLS = ['sse', 'ndjson', 'ws'] as const
const open = (protocol, name) => ({ [protocol === 'ws' ? 'WS' : 'GET']: `/${protocol}/${name}`, open: 'it' })
const message = (protocol, text) =>
  ({ sse: `data: ${text}\n\n`, ndjson: `${text}\n`, ws: frame(text) })[protocol]
const repeated = (chunk, times) => Buffer.concat(Array(times).fill(Buffer.from(chunk)))

const FAULTS: Record<string, Behaviour> = {
  flood: (to, protocol) => pour(to, repeated(message(protocol, '{"token":"abcdefgh"}'), 1000), 1000),
  endless(to, protocol) {
    const piece = 'x'.repeat(60_000)
    to.write({ sse: 'data: ', ndjson: '"', ws: frame('x', { isFinal: false }) }[protocol])
    return pour(to, protocol === 'ws' ? frame(piece, { opcode: 0, isFinal: false }) : piece)
  },
  crumbs(to, protocol) {
    if (protocol === 'ws') to.write(frame('', { isFinal: false }))
    return pour(
      to,
      repeated(
        { sse: 'data:\n', ndjson: ' ', ws: frame('', { opcode: 0, isFinal: false }) }[protocol],
        20_000,
      ),
    )
  },
  drop: (to, protocol) =>
    to.write(Buffer.from(message(protocol, '12345')).subarray(0, -3), () => to.destroy()),
  stall: (to, protocol) => to.write(Buffer.from(message(protocol, '12345')).subarray(0, -3)),
  garbled: (to, protocol) =>
    to.write(protocol === 'ws' ? frame([0xc3, 0x28]) : Buffer.from(message(protocol, '"\xc3("'), 'latin1')),
}

const REASONS = {
  flood: /more than 100,000 messages/,
  endless: /larger than 16 MiB/,
  crumbs: /larger than 16 MiB|broke the protocol/,
  drop: /the connection was lost/,
  stall: /No message came on "it" within 300 ms/,
  garbled: /not UTF-8/,
}

it('a faulty stream gives neither a pass, a hang nor a crash in a heap of 512 MB', async () => {
  const server = await serveStreams(FAULTS)
  onTestFinished(server.close)
  const groups = PROTOCOLS.flatMap((protocol) =>
    Object.keys(FAULTS).map((name) => ({
      name: `${protocol} ${name}`,
      scripts: [
        open(protocol, name),
        // While this step waits, the flood goes unread.
        ...(name === 'flood'
          ? [
              { name: 'wait', ...open(protocol, 'flood'), open: 'other' },
              { receive: 'other', closed: true, timeout: 1500, name: 'drain', if: true },
            ]
          : []),
        { name: 'last', if: true, receive: 'it', timeout: name === 'stall' ? 300 : 60_000 },
      ],
    })),
  )
  const project = createProject({ ...configs({ baseUrl: server.url, record: 'har' }), 'a.test.json': groups })
  const { tests, output } = await project.run('vitest', [], { NODE_OPTIONS: '--max-old-space-size=512' })
  const last = tests.filter(({ title }) => title === 'last')
  expect(last, output).toHaveLength(groups.length)
  for (const { name, messages } of last)
    expect.soft(messages[0] ?? '', name).toMatch(REASONS[/ (\w+) > last/.exec(name)[1]])
  expect(output + project.read('har/a.test.har')).not.toContain('abcdefgh')
})

describe.each(['vitest', 'jest'] as const)('under %s', (host) => {
  it('one receive test opens its connection first, and a failure leaves nothing open', async () => {
    const project = createProject(
      {
        ...configs({ app: 'app.cjs' }),
        'app.cjs': `const server = require('node:http').createServer((request, response) => {
            if (request.method === 'GET') return response.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders()
            for (const client of chat.clients) client.send('{"sku":"A7"}')
            response.end()
          })
          const chat = new (require('ws').WebSocketServer)({ server })
          module.exports = server`,
        'a.test.json': [
          { GET: '/events', open: 'feed' },
          { WS: '/chat', open: 'chat' },
          { POST: '/orders' },
          { name: 'hears of it', receive: 'chat', assert: { match: { sku: 'B2' } } },
          { close: 'chat' },
        ],
      },
      ['ws'],
    )
    const flags = [
      '-t',
      'hears of it',
      ...(host === 'jest' ? ['--detectOpenHandles'] : ['--reporter=hanging-process']),
    ]
    const { tests, output } = await project.run(host, flags)
    expect(
      tests.filter(({ status }) => status !== 'skipped'),
      output,
    ).toMatchObject([
      { title: 'hears of it', messages: [expect.stringContaining('to be "B2", but got "A7"')] },
    ])
    expect(output).not.toMatch(/open handle|did not exit|keeping the process/)
  })
})

it('a script without streams loads none of their code', async () => {
  const project = createProject({
    'a.test.json': { GET: '/' },
    'run.cjs': `require('callsheet').runScripts('.', { app: (_, response) => response.end() }).then(() =>
      console.log(Object.keys(require.cache).join('\\n'), process.moduleLoadList.join('\\n')))`,
  })
  const { output } = await project.node(['run.cjs'])
  expect(output).toContain('undici')
  expect(output).not.toMatch(/\/ws\/|eventsource|aws4|dist\/(?:streams?|framing)-/)
})
