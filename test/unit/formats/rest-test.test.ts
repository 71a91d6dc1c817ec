import { createHash } from 'node:crypto'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { runFile, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { expectFailure } from '../../support/formats.ts'

const ITEM = '{"id":9007199254740993,"n":2,"name":"${1+1} $HOME","tags":["a","b"],"none":null}'
const HASH = createHash('sha256').update('héllo').digest('hex')

async function run(files, options = {}) {
  const server = await serve(({ url }, response) => {
    if (url === '/list') return [1, 2]
    if (url === '/moved') return response.writeHead(302, { Location: '/list', 'Set-Cookie': 'a=b' }).end()
    if (url !== '/text') return response.setHeader('Content-Type', 'application/json').end(ITEM)
    // Chunked, so that there is no Content-Length.
    response.write('hé')
    return response.end('llo')
  })
  const all = typeof files === 'string' || files.cases ? { 'main.yml': files } : files
  const tests = await runFile('main.yml', all, { baseUrl: server.url, ...options })
  return {
    tests,
    ...server,
    failures: tests.filter(({ status }) => status === 'failed').map(({ message }) => message),
  }
}

const call = (request, more = {}) => ({
  desc: 'call',
  request: typeof request === 'string' ? { url: request } : request,
  response: { code: 200 },
  ...more,
})
const suite = (cases, more = {}) => ({ type: 'suite', name: 'suite', global: {}, cases, ...more })
const named = (name, url = 'item') => call(url, { desc: name, name, response: { body: {} } })
const withResponse = (url, lines) =>
  `name: s\ncases:\n  - desc: d\n    request: { url: "${url}" }\n    response:\n${lines.replace(/^/gm, '      ')}\n`

function printed() {
  const spies = [
    vi.spyOn(console, 'log'),
    vi.spyOn(process.stdout, 'write'),
    vi.spyOn(process.stderr, 'write'),
  ]
  for (const spy of spies) spy.mockImplementation(() => true)
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()))
  return () => spies.flatMap((spy) => spy.mock.calls.map(([text]) => text)).join('\n')
}

describe('requests', () => {
  it('layers environments and headers, and expands only what the original does', async () => {
    vi.stubEnv('FROM_PROCESS', '${1+1} $A')
    onTestFinished(() => void vi.unstubAllEnvs())
    const { requests, failures } = await run(
      {
        'main.yml': {
          type: 'plan',
          name: 'plan',
          environment: { A: 'plan', B: 'plan', C: 'plan', DIR: 'in' },
          global: {
            dataDir: '${DIR}',
            apiPrefix: 'unused',
            headers: { One: '${A}', Two: 'plan', Three: '${GONE}' },
          },
          suites: ['one'],
        },
        'in/one.yml': suite(
          [
            call(
              {
                url: '${B}/${env.C}',
                method: 'POST',
                parameters: { q: 'a b', n: [1, 2] },
                headers: { three: '${A}', Four: 65 },
                body: '${A}',
              },
              { environment: { C: '$C-${V}-$N$UNSET' } },
            ),
            call('${env.baseUrl}/whole'),
          ],
          {
            environment: { B: 'suite', N: 80, P: '$FROM_PROCESS' },
            global: { apiPrefix: '${baseUrl}/v1', headers: { two: '${P}', Three: 3 } },
          },
        ),
      },
      { vars: { V: 'var' }, headers: { Five: 'option', One: 'option' } },
    )
    expect(failures).toEqual([])
    expect(requests.map(({ method, url }) => `${method} ${url}`)).toEqual([
      'POST /v1/suite/plan-var-80?q=a%20b&n=1&n=2',
      'GET /whole',
    ])
    expect(requests[0].headers).toMatchObject({
      one: 'plan',
      two: '${1+1} $A',
      three: '${A}',
      four: '65',
      five: 'option',
    })
    expect(String(requests[0].body)).toBe('${A}')
  })

  it('sends files and the results of scripts, with long numbers whole', async () => {
    const post = (body, more) => call({ url: 'x', method: 'POST', body }, more)
    const script =
      'const data = JSON.parse(body); data.id = ctx.a.resp.id; data.who = env.WHO; JSON.stringify(data)'
    const { requests, failures } = await run({
      'main.yml': suite(
        [
          named('a'),
          post({ file: 'raw.bin', uploadFile: true, script: 'ignored(' }),
          post({ file: 'data.json', script }, { name: 'b', environment: { WHO: 'first' } }),
          { desc: 'again', requestRef: 'b', environment: { WHO: 'second' }, response: { code: 200 } },
          post({ body: 'got ', script: 'return body + ctx.a.resp.name + ctx.b.resp' }),
        ],
        { global: { dataDir: 'data' } },
      ),
      'data/raw.bin': new Uint8Array([255, 0, 254]),
      'data/data.json': '{"n": 12345678901234567891}',
    })
    expect(failures).toEqual([])
    expect([...requests[1].body]).toEqual([255, 0, 254])
    expect(requests.slice(2).map(({ body }) => String(body))).toEqual([
      '{"n":12345678901234567891,"id":9007199254740993,"who":"first"}',
      '{"n":12345678901234567891,"id":9007199254740993,"who":"second"}',
      'got ${1+1} $HOMEnull',
    ])
  })

  it.each([
    ['url: x/${env.GONE}', '${env.GONE} has no value'],
    ['url: x/${GONE}', 'GONE is not defined'],
    ['url: x/${ctx.a.resp}', 'named cases of this suite: none'],
    ['url: x/${({})}', 'cannot be inserted into a string'],
    ['url: x\n      body:\n        file: gone.json', 'Cannot find the file'],
    ['url: x\n      body:\n        script: ({})', 'must end with the string to send'],
    ['url: x\n      body:\n        script: throw "no"', 'The script threw: no'],
  ])('sends nothing for %j', async (request, message) => {
    const source = `name: s\ncases:\n  - desc: d\n    response: { code: 200 }\n    request:\n      ${request}\n`
    const { tests, requests } = await run(source)
    expectFailure(tests[0], message, source, request.split('\n').at(-1))
    expect(requests).toEqual([])
  })

  it('masks secrets that are written out', async () => {
    const request = {
      url: 'x',
      method: 'POST',
      body: '{"password":"body-secret"}',
      headers: { 'X-Api-Key': 'header-secret' },
    }
    const more = {
      environment: { API_TOKEN: 'env-secret' },
      global: { headers: { 'X-Any': '${API_TOKEN}' } },
    }
    const { failures } = await run(JSON.stringify(suite([call(request, { response: { code: 201 } })], more)))
    expect(failures[0]).toContain('***')
    expect(failures[0]).not.toMatch(/(?:body|header|env)-secret/)
  })
})

describe('checks', () => {
  it('passes each kind that holds', async () => {
    const checked = (url, body, more) => call(url, { response: { body }, ...more })
    const validators = [
      { '$.id': '${ctx.a.resp.id}', '$.name': '${ctx.a.resp.name}', '$.none': null },
      { '$.tags': '${ctx.a.resp.tags}', 'float($.n)': 2, '$.n': '${N}', '"$5"': '$5' },
      { '[$.n, "héllo"]': [2, '${ctx.t.resp}'] },
      { or: [{ '$.gone': 1 }, { and: [{ '$.tags': ['a', 'b'] }] }] },
    ]
    const { tests, failures, requests } = await run(
      suite([
        named('a'),
        checked('text', { type: 'PLAIN', length: 6, regex: 'l+' }, { name: 't' }),
        checked('text', { type: 'file', length: 6, min: 6, max: 6, sha256: HASH }),
        checked('moved', { array: true, length: 2, remark: 'ignored' }),
        checked(
          'item',
          { length: 5, script: 'if (body.id !== ctx.a.resp.id) throw 1; body.n = 0', validators },
          { environment: { N: 2 } },
        ),
      ]),
    )
    expect(failures).toEqual([])
    expect(statuses(tests)).toEqual(Array(5).fill('passed'))
    expect(requests.flatMap(({ headers }) => headers.cookie ?? [])).toEqual([])
  })

  it.each([
    ['item', 'code: 201', 'Expected status 201, but got 200'],
    ['item', 'contentType: text/', 'starts with "text/", but got "application/json"'],
    ['text', 'body: {}', 'The response is not JSON'],
    ['list', 'body: {}', 'Expected a JSON object, but got the array [1, 2]'],
    ['item', 'body:\n  array: true', 'Expected a JSON array'],
    ['list', 'body:\n  array: true\n  length: 0', 'Expected 0 items, but got 2'],
    ['item', 'body:\n  length: 2', 'Expected 2 keys, but got 5'],
    ['item', 'body:\n  script: throw new Error("n is " + body.n)', 'The script threw: n is 2'],
    ['item', 'body:\n  validators:\n  - $.n: 2\n  - $.n: "2"', 'to be the string "2", but got the number 2'],
    ['item', 'body:\n  validators:\n  - $.id: 9007199254740992', 'but got the number 9007199254740993'],
    ['item', 'body:\n  validators:\n    and:\n    - $.tags: [b, a]', 'Expected $.tags to be the array'],
    ['item', 'body:\n  validators:\n  - $.nome: null', '$.nome is missing'],
    [
      'item',
      'body:\n  validators:\n  - or: [$.n: 3, $.x: 1]',
      /Every alternative of this "or" failed.\n.*number 3.*\n.*\$\.x is missing/,
    ],
    ['item', 'body:\n  validators:\n  - or:\n    - $.n: 2\n    - $.n: ${GONE}', 'GONE is not defined'],
    ['text', 'body:\n  type: plain\n  length: 5', 'Expected a body of 5 bytes, but got 6 bytes'],
    ['text', 'body:\n  type: plain\n  regex: ^l', 'to match /^l/, but got "héllo"'],
    ['item', 'body:\n  script: console.assert(false)', 'console.assert is not a function'],
    ['item', 'body:\n  type: plain\n  regex: ^(.+)+!$', 'did not finish within'],
    ['text', 'body:\n  type: file\n  length: 7', 'a body of 7 bytes'],
    ['text', 'body:\n  type: file\n  min: 7', 'at least 7 bytes'],
    ['text', 'body:\n  type: file\n  max: 5', 'at most 5 bytes'],
    ['text', `body:\n  type: file\n  sha256: ${'a'.repeat(64)}`, 'SHA-256'],
  ])('fails %s with %j on its last line', async (url, lines, message) => {
    const source = withResponse(url, lines)
    expectFailure((await run(source)).tests[0], message, source, lines.split('\n').at(-1))
  })

  it('takes "and" and "or" in any letter case, and compares fractions as doubles', async () => {
    const server = await serve((_, response) => response.end('{"a":0.10000000000000001,"b":[0.2]}'))
    const validators = (a) =>
      `body:\n  validators:\n    OR:\n    - $.a: 5\n    - And:\n      - $.a: ${a}\n      - $.b: [0.20000000000000001]\n      - 0.1 in [$.a] && $.a <= 0.1: true`
    const verdict = async (a) => statuses((await run(withResponse(server.url, validators(a)))).tests)
    expect([await verdict('0.1'), await verdict('0.10000000000000002')]).toEqual([['passed'], ['failed']])
  })

  it('gives later cases the definitions of a named one', async () => {
    const request = { url: 'item', method: 'POST', headers: { N: 1 }, body: 'hi' }
    const script = `const { requestDef: a, responseDef: b } = ctx.a
      ;[a.uRL, a.method, a.headers.N + 1, a.body.body, b.code].join()`
    const { requests, failures } = await run(
      suite([call(request, { name: 'a' }), call({ url: 'x', method: 'PUT', body: { script } })]),
    )
    expect([failures, String(requests[1].body)]).toEqual([[], 'item,POST,11,hi,200'])
  })

  it('says that "length: 0" on an object with keys went unchecked', async () => {
    const output = printed()
    expect(statuses((await run(withResponse('item', 'body: { length: 0 }'))).tests)).toEqual(['passed'])
    expect(output()).toContain('Warning [unchecked-length] main.yml:6')
  })
})

describe('what a case counts on', () => {
  const plan = (suites, more = {}) => ({
    'main.yml': { type: 'plan', name: 'plan', suites: Object.keys(suites), ...more },
    ...Object.fromEntries(Object.entries(suites).map(([name, each]) => [`${name}.yml`, { ...each, name }])),
  })

  it('goes on after a failure, but fails whatever reads that case, even in a try', async () => {
    const script = 'try { ctx["b" + "ad"] } catch {}'
    const { tests, calls } = await run(
      suite([
        named('bad', 'text'),
        call('free'),
        call('${ctx.bad.resp}'),
        call('hidden', { response: { body: { script } } }),
      ]),
    )
    expect(statuses(tests)).toEqual(['failed', 'passed', 'failed', 'failed'])
    for (const { message } of tests.slice(2))
      expect(message).toMatch(/case "bad".*did not pass.\nThe response is not JSON/)
    expect(calls()).toEqual(['GET /text', 'GET /free', 'GET /hidden'])
  })

  it('skips what is disabled, and what counts on it', async () => {
    const { tests, calls } = await run(
      plan({
        off: suite([call('off')], { enabled: false }),
        next: suite([call('next')], { depends: 'off' }),
        last: suite([call('last')], { depends: ['next'] }),
        part: suite([call('${unfinished', { name: 'a', enabled: false }), call('${ctx.a.resp}'), call('on')]),
        after: suite([call('after')], { depends: ['part'] }),
      }),
    )
    expect(statuses(tests)).toEqual([...Array(5).fill('skipped'), 'passed', 'passed'])
    expect(calls()).toEqual(['GET /on', 'GET /after'])
    expect(statuses((await run(plan({ a: suite([call('a')]) }, { enabled: false }))).tests)).toEqual([
      'skipped',
    ])
  })

  it('fails a suite whose dependency failed or comes later, and keeps ctx to one suite', async () => {
    const { tests, calls } = await run(
      plan({
        early: suite([call('early')], { depends: ['a'] }),
        a: suite([named('x'), named('y', 'text')]),
        b: suite([call('b')], { depends: ['a'] }),
        c: suite([call('${ctx.x.resp.n}')]),
      }),
    )
    expect(statuses(tests)).toEqual(['failed', 'passed', 'failed', 'failed', 'failed'])
    expect(tests[0].message).toContain('No suite with the name "a" comes before this one')
    expect(tests[3].message).toMatch(/case "y" of the suite "a"[^]* ❯ b\.yml:/)
    expect(calls()).toEqual(['GET /item', 'GET /text'])
  })

  it('warns once of "depends" without a plan', async () => {
    const output = printed()
    expect(statuses((await run(suite([call('a'), call('b')], { depends: ['x'] }))).tests)).toEqual([
      'passed',
      'passed',
    ])
    expect(output().match(/depends on "x"/g)).toHaveLength(1)
  })
})

describe('a malformed file', () => {
  const cases = (lines) => `name: s\ncases:\n  - desc: d\n    response: { code: 200 }\n${lines}`
  const response = (lines) => withResponse('x', lines)
  it.each([
    ['type: suite\ncases: []', '"name" is missing', 'type'],
    ['name: s\ncases: []', 'a non-empty array', 'cases'],
    ['name: p\nsuites: []', 'a non-empty array', 'suites'],
    ['name: p\nsuites:\n  - gone', 'Cannot find the file', 'gone'],
    ['name: s\ncases:\n  - request: {}', '"desc" is missing', 'request'],
    [cases(''), 'needs "request" or "requestRef"', 'desc'],
    [cases('    requestRef: b'), 'Unknown case "b"', 'requestRef'],
    [cases('    name: a\n    requestRef: a'), 'is circular', 'requestRef'],
    [cases('    name: a\n  - name: a # again'), 'An earlier case has the name', 'again'],
    [cases('    request: { url: "${a b}" }'), 'Expected }', 'url'],
    [cases('    request: { url: x, method: G T }'), 'not an HTTP method', 'url'],
    [cases('    request: { url: x, body: { a: 1 } }'), 'needs "file" or "body"', 'url'],
    [response('remark: x'), 'checks nothing', 'response'],
    [response('code: ok'), 'a status code', 'code'],
    [response('body: { type: xml }'), 'Unknown body type', 'body'],
    [response('body:\n  validator: []'), 'Did you mean "validators"?', 'validator'],
    [response('body:\n  regex: a'), 'would not be checked', 'regex'],
    [response('body:\n  validators:\n    or: []'), 'a non-empty array', 'or: []'],
    [response('body:\n  validators:\n  - $.a[: 1'), 'Invalid expression', '$.a'],
    [response('body:\n  script: if ('), 'Invalid JavaScript', 'script'],
    [response('body:\n  script: (async () => { throw 1 })()'), 'Remove "async"', 'script'],
    [response('body:\n  type: plain\n  regex: (a'), 'not a valid regular expression', 'regex'],
  ])('says where: %#', async (source, message, marker) => {
    const { tests } = await run(source)
    expect(tests[0].name).toBe('the file loads')
    expectFailure(tests[0], message, source, marker)
  })
})
