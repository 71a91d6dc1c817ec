import { createHash } from 'node:crypto'
import { describe, expect, it } from 'vitest'
import { runFile, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { get, OK, oneCase, post, run, sends } from './bozr-support.ts'
import { expectFailure } from '../../support/formats.ts'

const bodiesOf = ({ server }) => server.requests.map(({ body }) => String(body))

describe('requests', () => {
  it('joins URLs to the base, and appends params', async () => {
    const server = await serve()
    const suite = oneCase(
      get(OK, '//a//b/'),
      get(OK, 'c?to=x://y/'),
      get(OK, `${server.url}/d/`),
      post({ url: '/e?a=1', params: { q: 'x&y' } }),
    )
    await runFile('a.suite.json', { 'a.suite.json': suite }, { baseUrl: `${server.url}/v1` })
    expect(server.calls()).toEqual([
      'GET /v1/a/b',
      'GET /v1/c?to=x://y/',
      'GET /d/',
      'POST /v1/e?a=1&q=x%26y',
    ])
  })

  it('sends each kind of body, with no Content-Type of its own', async () => {
    const bytes = Buffer.from([0xff, 0x7b, 0x7b, 0])
    const calls = [
      post({ body: 'a\n"{n}" {{n}}' }),
      post({ body: { '{n}': [{ a: { b: 'q"\n{n}' } }, 1, null], c: '{{ .Base64 "{n}" }}' } }),
      post({ body: 'unsent', bodyFile: 'b.txt' }),
      post({ bodyFile: 'b.bin' }),
    ]
    const files = { 'in/b.txt': '{"n":{n},"o":{"p":{{ 4 }}}}', 'in/b.bin': bytes }
    const result = await run([{ name: 'c', args: { n: 5 }, calls }], { files, name: 'in/a.suite.json' })
    expect(bodiesOf(result).slice(0, 3)).toEqual([
      'a\n"5" {5}',
      '{"5":[{"a":{"b":"q\\"\\n5"}},1,null],"c":"NQ=="}',
      '{"n":5,"o":{"p":4}}',
    ])
    expect(result.server.requests[3].body).toEqual(bytes)
    expect(result.server.requests[1].headers['content-type']).toBeUndefined()
  })

  it('follows redirects unless told not to, rewrites Location and keeps no cookies', async () => {
    const inner = await serve()
    const answer = ({ url }, response) =>
      url === '/' ? response.writeHead(302, { Location: `${inner.url}/to`, 'Set-Cookie': 'a=b' }).end() : {}
    const stays = { statusCode: 302, headers: { Location: '{ctx:base_url}/to' } }
    const suite = oneCase(
      post({ options: {} }),
      post({ options: { followRedirects: false } }, { expect: stays }),
    )
    const { problems, server } = await run(suite, { answer, options: { rewriteLocation: true } })
    expect(problems).toEqual([])
    expect(server.calls()).toEqual(['POST /', 'GET /to', 'POST /'])
    expect(inner.requests).toEqual([])
    expect(server.requests[2].headers.cookie).toBeUndefined()
  })

  it('adds the headers option under its own', async () => {
    const options = { headers: { 'X-Run': 'a:b', 'X-Own': 'no' } }
    const { server } = await run(oneCase(post({ headers: { 'x-own': 'yes' } })), { options })
    expect(server.requests[0].headers).toMatchObject({ 'x-run': 'a:b', 'x-own': 'yes' })
  })
})

describe('cases', () => {
  it('share neither failures nor variables', async () => {
    const { tests, server } = await run([
      { name: 'a', args: { x: 1 }, calls: [get({ statusCode: 500 }, '/{x}'), get()] },
      { name: 'b', calls: [get(OK, '/?{x}')] },
    ])
    expect(statuses(tests)).toEqual(['failed', 'skipped', 'passed'])
    expect(server.calls()).toEqual(['GET /1', 'GET /?{x}'])
  })

  it('are skipped when they have no calls', async () => {
    const { tests } = await run([{ name: 'a', calls: [] }, ...oneCase(get())])
    expect(statuses(tests)).toEqual(['skipped', 'passed'])
    expect(tests[0].message).toContain('it has no calls')
  })

  it.for([
    ['a.xsuite.json', undefined, 'the file is named .xsuite.json'],
    ['a.suite.json', 'waits for the new API', 'waits for the new API'],
  ])('are skipped in %s with ignore: %s', async ([name, ignore, reason]) => {
    const { tests, server } = await run([{ name: 'a', ignore, calls: [post({ bodyFile: 'gone' })] }], {
      name,
    })
    expect(tests).toMatchObject([{ status: 'skipped', message: expect.stringContaining(reason) }])
    expect(server.requests).toEqual([])
  })

  it.for([{ args: { spare: 1 } }, { remember: { headers: { spare: 'Date' } } }])(
    'fail at their end for the unused variable in %j',
    async (more) => {
      const { tests, source, server } = await run(oneCase(get(OK, '/', more), get()))
      expectFailure(tests[1], '"spare" is never used', source, '"spare"')
      expect(server.requests).toHaveLength(2)
    },
  )
})

describe('variables', () => {
  it('refer to each other, overwrite, and stay as written when unknown', async () => {
    const calls = [
      post({ body: '{a} {on} {v} {name} {nope} {env:BOZR_UNSET} {env:BOZR_SET} {baseUrl}' }),
      post({ body: '{a} {b} {status}' }, { args: { b: '{b}!' } }),
    ]
    const args = { a: '<{b}>', b: 2, on: true, baseUrl: 'mine' }
    const setting = { options: { vars: { v: 'V', b: 0 } }, files: { '.env': 'BOZR_SET={b}' } }
    const result = await run([{ name: 'c', args, calls }], setting)
    expect(result.problems).toEqual([])
    expect(bodiesOf(result)).toEqual([
      '<2> true V {name} {nope} {env:BOZR_UNSET} {b} mine',
      '<2> 2! {status}',
    ])
  })

  it('give the parts of the base URL', async () => {
    const body = ['', '_schema', '_host', '_hostname', '_port']
      .map((part) => `{ctx:base_url${part}}`)
      .join(' ')
    const result = await run(oneCase(post({ body })))
    const { url, port } = result.server
    expect(bodiesOf(result)).toEqual([`${url} http 127.0.0.1:${port} 127.0.0.1 ${port}`])
  })

  it('keep remembered text as text, and numbers as their digits', async () => {
    const text = '` }}{{ .SHA1 `x` }}{n}'
    const answer = sends('application/json', `{"text":"${text}","n":9007199254740993}`)
    const suite = oneCase(
      get(OK, '/', { remember: { bodyPath: { text: 'text', n: 'n' } } }),
      post({ body: '{copy} {{ .Base64 `{text}` }} {n}' }, { args: { copy: '{text}' } }),
    )
    expect(bodiesOf(await run(suite, { answer }))[1]).toBe(`${text} ${btoa(text)} 9007199254740993`)
  })

  it('are masked when they are secret, even before they are sent', async () => {
    const source = `[{"name":"a","calls":[{"on":{"method":"GET","url":"/"},"expect":{"statusCode":500}},
      {"args":{"password":"hunter-two-2"},"on":{"method":"GET","url":"/{password}",
      "headers":{"Authorization":"Bearer literal-t0ken"}},"expect":{"statusCode":200}}]}]`
    const { problems } = await run(source)
    expect(problems[0]).toContain('"password":"***"')
    expect(problems[0]).not.toMatch(/hunter-two-2|literal-t0ken/)
  })
})

describe('templates', () => {
  const sha1 = (encoding) => createHash('sha1').update('abc').digest(encoding)

  it('run each function', async () => {
    const expected = {
      '{{ .SHA1 `abc` }}': sha1('hex'),
      '{{.WSSEPasswordDigest `a` "b" `{c}`}}': sha1('base64'),
      '{{ `abc` | .SHA1 | .Base64 }}': btoa(sha1('hex')),
      'a {{- .Base64 (.Base64 `}}`) -}} b{{/* why */}}': `a${btoa(btoa('}}'))}b`,
      '{{ `Asia/Kolkata` | .Now | .FormatDateTime `Z07:00` }}': '+05:30',
      '{{ .Now `UTC` }}': expect.stringMatching(/^\d{4}-\d\d-\d\d [\d:.]+ \+0000 UTC$/),
      '{{ .CurrentTimestampSec }}': expect.stringMatching(/^\d{10}$/),
    }
    const calls = Object.keys(expected).map((body) => post({ body }))
    expect(bodiesOf(await run([{ name: 'a', args: { c: 'c' }, calls }]))).toEqual(Object.values(expected))
  })

  it('count days from now', async () => {
    const format = '.FormatDateTime `2006-01-02T15:04:05Z07:00`'
    const body = `{{ .Now | ${format} }} {{-1 | .DaysFromNow | ${format} }} {{ .DaysFromNow -{n} | ${format} }}`
    const [sent] = bodiesOf(await run(oneCase(post({ body }, { args: { n: 3 } }))))
    const times = sent.split(' ').map(Date.parse)
    expect(times.map((time) => Math.round((time - times[0]) / 86_400_000))).toEqual([0, -1, -3])
  })

  it('run once in args', async () => {
    const args = { at: '{{ .Now | .FormatDateTime `05.000` }}' }
    const [first, second] = bodiesOf(
      await run(oneCase(post({ body: '{at}' }, { args }), post({ body: '{at}' }))),
    )
    expect(first).toMatch(/^\d\d\.\d{3}$/)
    expect(second).toBe(first)
  })

  it.for([
    ['{{ .Now `Mars/Base` }}', 'Unknown time zone'],
    ['{{ .DaysFromNow `x` }}', 'takes an integer'],
    ['{{ .FormatDateTime `2006` `x` }}', 'takes a time'],
  ])('fail at %s', async ([body, message]) => {
    const { tests, source } = await run(oneCase(post({ body })))
    expectFailure(tests[0], message, source, '"body"')
  })
})

it.for<[unknown, string, string]>([
  ['{\n"name": "a"}', 'Expected an array of bozr cases', '{'],
  [[{ name: 'a', ignore: 'later', calls: [get()] }], 'at least 10 characters', '"ignore"'],
  [
    `[{"name":"a","calls":[${JSON.stringify(get())}]},\n{"name" :"a","calls":[${JSON.stringify(get())}]}]`,
    'on line 1 is also named',
    '"name" :',
  ],
  [oneCase(get({ status: 200 })), 'Unknown key "status"', '"status"'],
  [oneCase(get({})), 'checks nothing', '"expect"'],
  [oneCase(get({ absent: [], bodyPath: {}, headers: {} })), 'checks nothing', '"expect"'],
  [oneCase(get({ bodyPath: { 'a.sise()': 1 } })), 'Did you mean "size()"?', '"a.sise()"'],
  [oneCase(get({ bodyPath: { 'size().a': 1 } })), 'must be at the end', '"size().a"'],
  [oneCase(get({ absent: ['a.size()'] })), 'cannot end in a function', '"a.size()"'],
  [oneCase(get({ bodySchemaFile: 'gone.json' })), 'Cannot find the file', '"bodySchemaFile"'],
  [oneCase(post({ method: 'post' })), 'an uppercase method', '"method"'],
  [oneCase(post({ headers: { A: 1 } })), 'Expected a string', '"A"'],
  [oneCase(post({ bodyFile: 'gone.json' })), 'Cannot find the file', '"bodyFile"'],
  [oneCase(post({ body: { a: '{{ .Sha1 `x` }}' } })), 'Did you mean ".SHA1"?', '"a"'],
  [oneCase(post({ body: '{{ .SHA1 }}' })), 'takes 1 argument, but got 0', '"body"'],
  [oneCase(post({ body: '{{ .SHA1 `x }}' })), 'is not closed', '"body"'],
  [oneCase(post({}, { args: { a: '{b}', b: '{a}' } })), 'a → b → a', '"a"'],
  [oneCase(post({}, { remember: { header: { a: 'b' } } })), 'Did you mean "headers"?', '"header"'],
  [oneCase(post({}, { remember: { headers: { a: 1 } } })), 'Expected a string', '"a"'],
])('rejects malformed file %# before it sends anything', async ([suite, message, marker]) => {
  const { tests, source, server } = await run(suite)
  expectFailure(tests[0], message, source, marker)
  expect(server.requests).toEqual([])
})
