import { type Case, type Expected, failed, malformed, reply, table } from '../case.ts'

const SSE = 'text/event-stream'
const NDJSON = 'application/x-ndjson'

/** A URL that sends this text, and then stays open, ends or drops the connection. */
const streamed = (type: string, text: string, then: 'stay' | 'end' | 'drop' = 'stay') =>
  `/stream/${Buffer.from(JSON.stringify({ type, text, then })).toString('base64url')}`

const EVENTS =
  ': hello\n\nevent: order\nid: 1\ndata: {"id":7}\n\ndata: two\r\ndata: lines\r\n\r\nevent: order\ndata: {"id":8}\n\n'
const feed = { GET: streamed(SSE, EVENTS), open: 'feed' }
const ended = { GET: streamed(SSE, EVENTS, 'end'), open: 'feed' }
const chat = [{ WS: '/chat', open: 'feed' }, { receive: 'feed' }]
const next = (more = {}) => ({ receive: 'feed', ...more })
const isOrder = "responseEvent == 'order'"

/** Each flow is a group, in which every step passes, except that the last fails if there is a message for it. */
function flows(
  title: string,
  list: [name: string, steps: object[], failure?: string | RegExp | Expected][],
): Case {
  return {
    title,
    script: list.map(([name, scripts]) => ({ name, scripts })),
    expected: list.flatMap(([, steps, failure = 'passed']) => [
      ...steps
        .slice(1)
        .filter(({ name }) => !name?.endsWith('.template'))
        .map((): Expected => 'passed'),
      failure === 'passed' || failure.message ? failure : failed(failure),
    ]),
  }
}

export default [
  flows('Server-Sent Events', [
    [
      'each in order, and once',
      [
        { ...feed, assert: { headers: { 'Content-Type': SSE } } },
        next({ assert: [{ match: { id: 7 } }, isOrder, "responseEventId == '1'"], bind: { json: 'first' } }),
        next({
          assert: [{ text: ['two', 'lines'] }, "responseEvent == 'message'", "responseEventId == '1'"],
        }),
        next({ assert: 'responseBody.id == first.id + 1' }),
        next({ none: 30 }),
        { close: 'feed' },
      ],
    ],
    [
      'the event that a call caused',
      [
        { GET: '/feed/caused', open: 'feed' },
        { POST: '/feed/caused', body: { sku: 'A7' } },
        next({ where: isOrder, assert: { match: { sku: 'A7' } } }),
      ],
    ],
    [
      'where drops what does not fit',
      [feed, next({ where: [isOrder, { match: { id: 8 } }] }), next({ none: 30 })],
    ],
    [
      'a wrong message',
      [feed, next({ assert: { match: { id: 9 } } })],
      /to be 9, but got 7[^]*│ < \[order\] \{"id":7\}/,
    ],
    [
      'no message',
      [{ GET: streamed(SSE, ''), open: 'feed' }, next({ timeout: 50 })],
      'No message came on "feed" within 50 ms',
    ],
    [
      'none fits',
      [ended, next({ where: "responseEvent == 'refund'" })],
      /closed by the server\. 3 messages did not match/,
    ],
    ['an error in where', [feed, next({ where: { match: { id: 8 } } })], 'is not JSON'],
    ['none, but one came earlier', [feed, next({ where: isOrder, none: 30 })], 'but got [order] {"id":7}'],
    [
      'none, but it ended',
      [ended, next({ where: "responseEvent == 'refund'", none: 5000 })],
      'was closed by the server',
    ],
    [
      'none, with a misspelt key',
      [feed, next({ where: [isOrder, { match: { idd: 7 } }], none: 200 })],
      'may have a mistake',
    ],
    [
      'none, with another type',
      [feed, next({ env: { n: 7 }, where: [isOrder, { match: { id: '{n}' } }], none: 200 })],
      'may have a mistake',
    ],
    ['it ends', [ended, next({ closed: true })]],
    ['it does not end', [feed, next({ closed: true, timeout: 50 })], 'still open after 50 ms'],
    ['its body', [{ ...feed, assert: "!responseBody.contains('x')" }], 'The response was left open'],
    ['without open', [{ GET: feed.GET, timeout: 500 }], /began with 200 OK.*add "open"/],
    [
      'a refusal',
      [
        {
          GET: reply({ status: 401, json: { a: 1 } }),
          open: 'feed',
          assert: { status: 401, json: { a: 1 } },
        },
      ],
    ],
    ['send', [feed, { send: 'feed', body: 'a' }], 'only delivers messages'],
    ['after close', [feed, { close: 'feed' }, next({ where: 'false' })], 'was closed by an earlier step'],
    ['a misspelt name', [feed, { receive: 'fed' }], 'No connection is named "fed". Did you mean "feed"?'],
    ['a call has no event', [feed, next(), { GET: '/a', assert: isOrder }], '"responseEvent" is not bound'],
  ]),
  flows('lines', [
    [
      'NDJSON, from a POST',
      [
        { POST: streamed(NDJSON, '{"a":"é"}\n\n2\r\n{"a":3}', 'end'), body: {}, open: 'feed' },
        next({ assert: { json: { a: 'é' } } }),
        next({ assert: 'responseBody == 2' }),
        next({ assert: { json: { a: 3 } } }),
        next({ closed: true }),
      ],
    ],
    [
      'a line that is not JSON',
      [{ GET: streamed(NDJSON, 'a\n'), open: 'feed' }, next({ assert: "responseBody != 'b'" })],
      'is not JSON',
    ],
    ['plain text', [{ GET: streamed('text/plain', 'a\n'), open: 'feed' }, next({ assert: { text: 'a' } })]],
    [
      'a drop',
      [{ GET: streamed(NDJSON, '1\n23', 'drop'), open: 'feed' }, next({ assert: { json: 1 } }), next()],
      'the connection was lost',
    ],
    [
      'a drop is not an end',
      [{ GET: streamed(NDJSON, '1\n', 'drop'), open: 'feed' }, next({ closed: true })],
      'was lost',
    ],
    [
      'half a line',
      [{ GET: streamed(NDJSON, '{"a":', 'end'), open: 'feed' }, next()],
      'in the middle of a message',
    ],
  ]),
  flows('WebSocket', [
    [
      'headers, auth and a subprotocol',
      [
        {
          WS: 'ws://127.0.0.1:{port}/chat',
          query: { a: 1 },
          headers: { 'X-A': 'é' },
          auth: { bearer: 'abcdef' },
          protocols: ['v2', 'v1'],
          open: 'feed',
          assert: { headers: { 'Sec-WebSocket-Protocol': 'v2' } },
        },
        next({ assert: { match: { url: '/chat?a=1', headers: { authorization: 'Bearer abcdef' } } } }),
      ],
    ],
    [
      'cookies',
      [
        { GET: reply({ headers: { 'Set-Cookie': 'sid=1; Path=/' } }) },
        chat[0],
        next({ assert: "responseBody.headers.cookie == 'sid=1'" }),
      ],
    ],
    [
      'JSON, text and binary',
      [
        ...chat,
        { env: { n: 2 }, send: 'feed', body: { say: '{@n@}' } },
        { send: 'feed', body: 'hello' },
        { send: 'feed', body: { binary: [0, 255] } },
        next({ assert: { json: { say: 2 } } }),
        next({ assert: { text: 'hello' } }),
        next({ assert: { binary: [0, 255] } }),
        { close: 'feed' },
      ],
    ],
    [
      "a template's checks skip the steps that get no message",
      [
        ...chat,
        { name: 'implicit.template', assert: "responseBody == 'a'" },
        { send: 'feed', body: 'a' },
        next(),
        next({ none: 10 }),
      ],
    ],
    ['only the handshake', [{ WS: '/chat' }]],
    ['an expected refusal', [{ WS: '/private', assert: { status: 401, text: 'Log in first' } }]],
    ['a refusal', [{ WS: '/private', open: 'feed' }], 'Expected status 101, but got 401'],
    ['no refusal', [{ WS: '/chat', assert: { status: 401 } }], 'Expected status 401, but got 101'],
    [
      'a wrong answer',
      [...chat, { send: 'feed', body: 'a' }, next({ assert: { text: 'b' } })],
      /│ > a\n *│ < a/,
    ],
    [
      'the close code',
      [
        ...chat,
        { send: 'feed', body: 'leave 4001' },
        next({ closed: 4001, assert: [{ text: 'Goodbye' }, 'responseCloseCode == 4001'] }),
      ],
    ],
    [
      'another close code',
      [...chat, { send: 'feed', body: 'leave 1008' }, next({ closed: 1000 })],
      failed('but it was closed by the server with code 1008 and the reason "Goodbye"'),
    ],
    [
      "our own close is not the server's",
      [...chat, { close: 'feed' }, next({ closed: 1000 })],
      'closed by an earlier step',
    ],
    [
      'send after the close',
      [...chat, { send: 'feed', body: 'leave 1000' }, next({ closed: true }), { send: 'feed', body: 'a' }],
      'Cannot send the message',
    ],
  ]),
  {
    title: 'a connection closes with its group, and a cleanup step skips one that never opened',
    script: [
      { GET: '/feed/outer', open: 'outer' },
      {
        name: 'inner',
        scripts: [{ GET: '/feed/inner', open: 'inner' }, { receive: 'outer', none: 1 }, { assert: 'false' }],
      },
      {
        POST: '/feed/inner',
        body: {},
        retry: { attempts: 50, interval: 20 },
        assert: { json: { listeners: 0 } },
      },
      { POST: '/feed/outer', body: {}, assert: { json: { listeners: 1 } } },
      {
        scripts: [
          { WS: '/private', open: 'chat' },
          { close: 'chat', cleanup: true },
        ],
      },
      { receive: 'inner' },
    ],
    expected: [
      ...['passed', 'passed', 'passed', failed('is false'), 'passed', 'passed', failed('got 401'), 'skipped'],
      failed('opens it, but only for its own group', { at: '"receive": "inner"' }),
    ],
    names: [
      'GET /feed/outer',
      'GET /feed/inner',
      'receive outer',
      'assert',
      '/inner',
      '/outer',
      'WS /private',
      'close chat',
      'receive inner',
    ],
  },
  table('the events binder', [
    [
      'binds each event',
      {
        GET: ended.GET,
        bind: { events: 'all' },
        assert: [
          { equal: ['{@all[0]@}', { event: 'order', id: '1', data: { id: 7 } }] },
          "all.size() == 3 && all[1].data == 'two\\nlines' && responseBody.startsWith(': hello')",
        ],
      },
    ],
    ['not a stream', { GET: reply({ json: {} }), bind: { events: 'all' } }, 'has no events'],
    [
      'half an event',
      { GET: streamed(SSE, 'data: 1\n\ndata: 2\n', 'end'), bind: { events: 'all' } },
      'in the middle',
    ],
  ]),
  table('any method', [
    [
      'PROPFIND',
      {
        request: 'PROPFIND /dav/a',
        body: 'x',
        assert: { match: { method: 'PROPFIND', url: '/api/dav/a', body: 'x' } },
      },
    ],
    ['from a variable', { env: { verb: 'put' }, request: '{verb} /a', assert: { match: { method: 'PUT' } } }],
    ['a wrong status', { request: `REPORT ${reply({ status: 403 })}` }, /got 403[^]*curl -X REPORT/],
    ['not a method', { env: { verb: 'A B' }, request: '{verb} /a' }, 'not a valid method'],
  ]),
  malformed('a request without a URL', { request: 'PROPFIND' }, 'Expected a method and a URL', '"PROPFIND"'),
  malformed('two actions', { GET: '/', receive: 'a' }, 'can do only one thing', '"receive"'),
  malformed(
    'where without receive',
    { GET: '/', where: 'true' },
    'only be used next to "receive"',
    '"where"',
  ),
  malformed(
    'an assertion that would not run',
    { receive: 'a', none: 1, assert: 'false' },
    'next to "none"',
    '"assert"',
  ),
  malformed(
    'an unknown key in where',
    { receive: 'a', where: { mach: {} } },
    'Did you mean "match"',
    '"mach"',
  ),
  malformed('send without a body', { send: 'a' }, 'needs the message', '"send"'),
  malformed('open without a call', { open: 'a', assert: 'true' }, 'sends no request', '"open"'),
] satisfies Case[]
