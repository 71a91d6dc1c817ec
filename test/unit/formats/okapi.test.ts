import { afterEach, describe, expect, test, vi } from 'vitest'
import { runFile, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { bodies, call, pretty, runOkapi } from './okapi-support.ts'
import { expectFailure } from '../../support/formats.ts'

afterEach(() => vi.unstubAllEnvs())

describe('requests', () => {
  test('have the host, the parameters, the default headers and the name', async () => {
    const { requests, calls, messages } = await runOkapi(
      [
        call('größe 大', {
          method: 'post',
          endpoint: 'a?to=http://b',
          urlparams: { q: 'x &y' },
          payload: '{ "n": 1.50 }',
        }),
        call('b', { urlparams: '{"q":"${kept}"}', payload: '', headers: null }),
        { NAME: 'c', Server: 'api', METHOD: 'GET', EndPoint: '/c', Expected: { statusCode: 200 }, note: 1 },
      ],
      { server: { host: 'URL/v1/' } },
    )
    expect(messages).toBe('')
    expect(calls()).toEqual(['POST /v1/a?to=http://b&q=x%20%26y', 'GET /v1/b?q=%24%7Bkept%7D', 'GET /v1/c'])
    expect(String(requests[0].body)).toBe('{ "n": 1.50 }')
    expect(requests[0].headers).toMatchObject({
      'content-type': 'application/json',
      accept: 'application/json',
    })
    expect(requests[1].headers).toMatchObject({
      'x-okapi-testname': 'b',
      'user-agent': expect.stringContaining('okapi'),
    })
  })

  test("a test's headers replace the server's, but not its key or those of the options", async () => {
    const auth = { apikey: { header: 'X-Key', apikey: 'Key: k-123456' } }
    const { requests } = await runOkapi([call('a'), call('b', { headers: { accept: 'text/csv' } })], {
      server: { headers: { 'X-Shop': 'north' }, userAgent: 'till', auth },
      options: { headers: { 'X-Run': '7' } },
    })
    const common = { 'x-key': 'Key: k-123456', 'x-run': '7', 'user-agent': 'till' }
    expect(requests[0].headers).toMatchObject({ ...common, 'x-shop': 'north' })
    expect(requests[1].headers).toMatchObject({ ...common, accept: 'text/csv' })
    expect(requests[1].headers).not.toHaveProperty('x-shop')
  })

  test('go to an absolute endpoint, and follow redirects', async () => {
    const other = await serve(({ url }, response) =>
      url === '/old' ? response.writeHead(302, { location: '/new' }).end() : {},
    )
    const { results } = await runOkapi([call('a', { endpoint: `${other.url}/old` })])
    expect([statuses(results), other.calls()]).toEqual([['passed'], ['GET /old', 'GET /new']])
  })

  test('climb the path of the host only with a leading ..', async () => {
    const tests = ['../v2/a', '/a/../b'].map((endpoint) => call('a', { endpoint }))
    const { calls } = await runOkapi(tests, { server: { host: 'URL/v1' } })
    expect(calls()).toEqual(['GET /v2/a', 'GET /v1/a/../b'])
  })

  test('go to baseUrl when there is no servers file, or no whole host', async () => {
    const { url, calls } = await serve()
    const source = pretty({ tests: [call('a')] })
    await runFile('a.test.json', { 'a.test.json': source }, { baseUrl: url })
    await runOkapi([call('b')], { server: { host: '${env:OKAPI_UNSET}/v2' }, options: { baseUrl: url } })
    await runOkapi([call('c')], { server: { host: '${baseUrl}' }, options: { baseUrl: url } })
    expect(calls()).toEqual(['GET /a', 'GET /v2/b', 'GET /c'])
    const [lost] = await runFile('a.test.json', { 'a.test.json': source })
    expectFailure(lost, 'Set the option formats.okapi.servers', source, '"endpoint"')
  })

  test("end at the server's timeout", { tags: 'slow' }, async () => {
    const { results, source } = await runOkapi([call('a')], {
      answer: () => undefined,
      server: { timeout: 1 },
    })
    expectFailure(results[0], 'within 1000 ms', source, '"endpoint"')
  })

  test('take the environment and vars as text', async () => {
    vi.stubEnv('OKAPI_NOTE', '${env:HOME}{x}')
    const payload = '${env:OKAPI_NOTE}|${env:OKAPI_UNSET}|${env:shop}|${shop}'
    const { requests } = await runOkapi(
      [call('a', { method: 'PUT', payload }), call('b', { method: 'PUT', payload: '@b.txt' })],
      {
        files: { 'b.txt': payload },
        options: { vars: { shop: 'north' } },
      },
    )
    expect(requests.map(({ body }) => String(body))).toEqual(Array(2).fill('${env:HOME}{x}||north|north'))
  })

  test('find @file beside the test first, then in its folder, and send bytes as they are', async () => {
    const image = Buffer.from('\xff${a.b}\x00', 'latin1')
    const both = { method: 'POST', payload: '@file', response: '@file' }
    const { requests, results } = await runOkapi(
      [call('One', both), call('Two', both), call('c', { method: 'PUT', payload: '@c.png' })],
      {
        answer: ({ body }) => ({ got: String(body) }),
        files: {
          ...{ 'one.payload.json': '1', 'payload/one.json': 'no', 'one.expected.json': { got: '1' } },
          ...{ 'payload/two.json': '2', 'expected/two.json': { got: 'other' }, 'c.png': image },
        },
      },
    )
    expect(statuses(results)).toEqual(['passed', 'failed', 'passed'])
    expect(requests.map(({ body }) => body)).toEqual([Buffer.from('1'), Buffer.from('2'), image])
  })

  test('are not sent for a skipped test, and go on after a failure', async () => {
    const { results, calls, source } = await runOkapi([
      call('a', { skip: true }),
      call('b', { statuscode: 201 }),
      call('b'),
    ])
    expect(results.map(({ name, status }) => `${name} ${status}`)).toEqual([
      'a skipped',
      'b failed',
      'b (2) passed',
    ])
    expect(calls()).toEqual(['GET /b', 'GET /b'])
    expectFailure(results[1], 'Expected status 201, but got 200 OK.', source, '201')
  })
})

describe('expected.response', () => {
  test.each([
    ['', 'anything'],
    ['a+b(', 'a+b('],
    ['\\d+ items', 'has 12 items left'],
    ['"id":\\d{2}', '{"id":42}'],
    ['{}', '{"a":1}'],
    ['{"id":\\d+}', '{"id":42}'],
    ['({"id":7)', '{"id":75}'],
    ['{"a":0.1,"b":[0.30000000000000001]}', '{"a":0.10000000000000001,"b":[0.3]}'],
    ['{"a":{"b":null},"n":1.0}', '{"a":{"b":null,"c":1},"n":1}'],
    ['{"userid":[{"K":1}]}', '{"userId":[{"k":2},{"k":1}]}'],
    ['{"a":1}', '{"A":2,"a":1}'],
    ['[{"a":1},{"a":1,"b":2}]', '[{"a":1,"b":2},5,{"a":1}]'],
    ['{"$gt":"{x}"}', '{"$gt":"{x}"}'],
  ])('%j matches %j', async (response, a) => {
    const { results } = await runOkapi([call('a', { response })], { answer: bodies({ a }) })
    expect(results).toMatchObject([{ status: 'passed' }])
  })

  test.each([
    ['Items', '12 items', 'Expected the body to match the regex "Items", but it is "12 items".'],
    ['a(', 'b', 'is not a valid regular expression'],
    ['{"name":"Ada"}', '{"name":"ADA"}', /"Ada"[^]*"ADA"|"ADA"[^]*"Ada"/],
    ['[4,5]', '[1,2]', 'No element of $ matches 4'],
    ['[4,5]', 'a, b', 'Expected a JSON array, but the body is the string "a, b".'],
    ['[4,5,]', '[1,2]', 'looks like an array, but is not valid JSON'],
    ['[{"a":[1]},]', '[1,2]', 'looks like an array, but is not valid JSON'],
    ['{"id":7', '{"id":75}', 'looks like an object, but is not valid JSON'],
    ['{"a":{"id":7}', '{"a":{"id":7},"b":1}', 'looks like an object'],
    ['{"a":"x|y (z)', '{"a":"x"}', 'looks like an object'],
    ['{"a":0.1}', '{"a":0.10000000000000002}', 'Expected $.a to be 0.1,'],
    ['^(a+)+$', `${'a'.repeat(50)}!`, 'did not finish within'],
    ['{"a":[3,3]}', '{"a":[3]}', 'to have at least 2 elements, but it has 1.'],
    ['{"a":[]}', '{"a":[3]}', 'to have 0 elements, but it has 1.'],
    ['{"a":null}', '{"b":1}', '$.a is missing'],
    ['{"a":"1"}', '{"a":1}', 'but got the number 1'],
    ['{"a":1}', '{"A":1,"a":2}', 'to be 1, but got 2'],
    ['{"a":9007199254740993}', '{"a":9007199254740992}', 'but got 9007199254740992'],
    ['{}', '[]', 'Expected a JSON object, but the body is an empty array.'],
    ['${env:OKAPI_UNSET}', 'a', 'it would match any body'],
  ])('%j does not match %j', async (response, a, message) => {
    const { results, source } = await runOkapi([call('a', { response })], { answer: bodies({ a }) })
    expectFailure(results[0], message, source, '"response"')
  })

  test('ignoreCase compares values in any letter case', async () => {
    const tests = ['["ada",{"n":"é"}]', '["bob"]'].map((response) => call('a', { response }))
    const { results } = await runOkapi(tests, {
      answer: bodies({ a: '[{"N":"É"},"ADA"]' }),
      ignoreCase: true,
    })
    expect(statuses(results)).toEqual(['passed', 'failed'])
  })

  test('is also checked under its old name', async () => {
    const { results, source } = await runOkapi([
      { ...call('a'), expected: { statuscode: 200, result: '{"a":1}' } },
    ])
    expectFailure(results[0], '$.a is missing', source, '"result"')
  })
})

describe('captures', () => {
  const a =
    '{"Id":9007199254740993,"ok":true,"no":null,"say":"A \\"b\\" ${a.ok}","list":[{"k":1.50}],"odd":"x?y&z","up":".."}'
  const after = (...tests: object[]) =>
    runOkapi([call('a', { capture: true, statuscode: 201 }), ...tests], {
      answer: bodies({ a, text: 'xy&z' }),
    })

  test('keep their values, even from a failing test, and stay text', async () => {
    const payload =
      '{"id":${A.id},"s":"${a.Id}","v":[${a.ok},${a.no},${a.list[0].k}],"say":"${a.say}","l":${a.list}}'
    const { requests, results } = await after(
      call('b', { method: 'POST', endpoint: '/b/${a.odd}?q=${a.odd}', payload }),
      call('a', { response: '{"say":"${a.say}","id":${a.id}}' }),
      call('text', { response: '${a.odd}' }),
    )
    expect(statuses(results)).toEqual(['failed', 'passed', 'passed', 'failed'])
    expect(requests[1].url).toBe('/b/x%3Fy&z?q=x%3Fy%26z')
    expect(String(requests[1].body)).toBe(
      '{"id":9007199254740993,"s":"9007199254740993","v":[true,null,1.50],"say":"A \\"b\\" ${a.ok}","l":[{"k":1.50}]}',
    )
  })

  test.each([
    [{ endpoint: '/${a.list[1].k}' }, '${a.list[1].k} has no value: a.list is an array of 1 element.', '${'],
    [{ payload: '${a.sya}' }, 'Did you mean "say"?', '"payload"'],
    [{ endpoint: '/${a.up}' }, `would change the URL's path`, '${'],
    [{ endpoint: '/${responseBody.Id}' }, 'nothing was captured as "responseBody"', '${'],
    [{ capture: true, response: '${self}' }, 'nothing was captured as "self"', '"response"'],
  ])('%j fails before anything is sent', async (parts, message, marker) => {
    const { results, source, calls } = await after(call('self', parts))
    expectFailure(results[1], message, source, marker)
    expect(calls()).toEqual(['GET /a'])
  })

  test('take the first element of an array that has no index', async () => {
    const payload = '${c.users.age} ${c.tags} ${c.users.roles} ${c.tags[1]} ${c.tags[*]}'
    const { requests, results, source } = await runOkapi(
      [
        call('c', { capture: true }),
        call('a', { method: 'PUT', payload }),
        call('b', { endpoint: '/${c.none}' }),
        call('d', { endpoint: '/${c.users}' }),
      ],
      { answer: bodies({ c: '{"users":[{"age":3,"roles":[5]},{"age":4}],"tags":["x","y"],"none":[]}' }) },
    )
    expect(String(requests[1].body)).toBe('3 x 5 y ["x","y"]')
    expectFailure(results[2], '${c.none} has no value', source, '${c.none}')
    expectFailure(results[3], "would change the URL's path", source, '${c.users}')
  })

  test('need the flag, and are not left over from an earlier test of the same name', async () => {
    const { results } = await after(
      call('b'),
      call('c', { payload: '${b}' }),
      call('a', { endpoint: '/text', capture: true }),
      call('d', { payload: '${a.ok}' }),
    )
    expect(statuses(results)).toEqual(['failed', 'passed', 'failed', 'passed', 'failed'])
  })
})

describe('setup and teardown', () => {
  test('share every response, with or without the prefix', async () => {
    const files = {
      'setup.test.json': { tests: [call('make'), call('s', { endpoint: '/s/${make.id}' })] },
      'teardown.test.json': { tests: [call('t', { endpoint: '/t/${make.id}/${setup.make.id}' })] },
    }
    const tests = [call('a', { endpoint: '/a/${setup.Make.id}' }), call('b', { endpoint: '/${make.id}' })]
    const { calls, results, source } = await runOkapi(tests, { files, answer: bodies({ make: '{"id":7}' }) })
    expect(calls()).toEqual(['GET /make', 'GET /s/7', 'GET /a/7', 'GET /t/7/7'])
    expectFailure(results[1], 'write ${setup.make.id}', source, '${make')
  })

  test.each([
    ['setup', { statuscode: 201 }, 'Expected status 201'],
    ['setup', { payload: '@file' }, 'Cannot find the file'],
    ['teardown', { response: '{"a":1}' }, '$.a is missing'],
  ])('a %s with %j fails the run', async (hook, parts, message) => {
    const { results } = await runOkapi([call('a')], {
      files: { [`${hook}.test.json`]: { tests: [call('h', parts)] } },
    })
    expect(results.at(-1)).toMatchObject({ status: 'failed', message: expect.stringContaining(message) })
    expect(results.at(-1).message).toContain(`${hook}.test.json:`)
  })
})

describe('a malformed file', () => {
  test.each([
    [{}, 'Expected an array, but found an empty object.', '"tests"'],
    [['a'], 'Expected an object, but found the string "a".', '"a"'],
    [[call('a.b')], 'has a dot', '"name"'],
    [[call('a', { server: 'apj' })], 'Unknown server "apj". Did you mean "api"?', '"server"'],
    [[call('a', { method: undefined })], 'A test needs "method"', '    {'],
    [[call('a', { method: 'GET /' })], 'Expected a method', '"method"'],
    [[call('a', { statuscode: null })], '"expected" needs "statuscode"', '"expected"'],
    [[call('a', { statuscode: '200' })], 'Expected a status code', '"statuscode"'],
    [[call('a', { payload: { id: 1 } })], 'Expected a string, such as', '"payload"'],
    [[call('a', { urlparams: 'q=1' })], 'Expected an object, or one as a JSON string', '"urlparams"'],
    [[call('a', { headers: { N: 1 } })], 'Expected a string', '"N"'],
    [[call('a', { skip: 'yes' })], 'Expected true or false', '"skip"'],
    [[call('a', { endpoint: '/${a..b}' })], 'Invalid placeholder "${a..b}"', '"endpoint"'],
    [[call('a', { payload: '@b.json' })], 'Looked for b.json.', '"payload"'],
    [[call('b', { response: '@file' })], 'Looked for b.expected.json and expected/b.json.', '"response"'],
    [[call('a', { captureJWT: true })], 'to say where its token is', '"captureJWT"'],
  ])('%j is rejected when it loads', async (tests, message, marker) => {
    const { results, source, requests } = await runOkapi(tests, { files: { 'payload/a.json': '1' } })
    expectFailure(results[0], message, source, marker)
    expect(requests).toEqual([])
  })

  test('is told when the servers file is not there', async () => {
    const { results, source } = await runOkapi([call('a')], {
      options: { formats: { okapi: { servers: 'no.json' } } },
    })
    expectFailure(results[0], 'Cannot find "no.json", the file in formats.okapi.servers', source, '"tests"')
  })
})
