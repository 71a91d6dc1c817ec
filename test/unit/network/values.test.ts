import { describe, expect, it } from 'vitest'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { failure, passes } from '../../support/network/outcome.ts'

const answering = async (json: string) => {
  const server = await serve((_, response) =>
    response.setHeader('Content-Type', 'application/json').end(json),
  )
  return { ...server, options: { baseUrl: server.url } }
}

describe('a check that checked nothing', () => {
  it('fails for every item of an empty list', async () => {
    const script = { GET: '/', assert: 'responseBody.every(item => item.ok)' }
    expect(await failure(script, (await answering('[]')).options)).toMatch(/empty/)
    await passes(script, (await answering('[{"ok": true}]')).options)
  })

  it('fails to bind a missing path, and shows what is there', async () => {
    const script = { GET: '/', bind: { jsonPath: { b: '$.a.b' } } }
    expect(await failure(script, (await answering('{}')).options)).toContain('empty object')
    expect(await failure(script, (await answering('{"x": 1, "y": 2}')).options)).toContain('"x" and "y"')
  })

  it('checks a format', async () => {
    const script = { GET: '/', assert: { schema: { format: 'uuid' } } }
    expect(await failure(script, (await answering('"nope"')).options)).toContain('uuid')
  })

  it('is red when the login is refused, and names it in later steps', async () => {
    const { url, calls } = await serve((_, response) => response.writeHead(401).end())
    const tests = await runScript([{ name: 'log in', POST: '/login' }, { GET: '/me' }], { baseUrl: url })
    expect(statuses(tests)).toEqual(['failed', 'skipped'])
    expect(tests[1].message).toBe('"log in" failed')
    expect(calls()).toEqual(['POST /login'])
  })
})

describe('numbers', () => {
  it('keep every digit from a response to a URL', async () => {
    const { options, calls } = await answering('{"id": 9007199254740993}')
    await passes([{ GET: '/', bind: { jsonPath: { id: '$.id' } } }, { GET: '/a/{id}?id={id}' }], options)
    expect(calls()[1]).toBe('GET /a/9007199254740993?id=9007199254740993')
  })

  it('are sent as written', async () => {
    const { options, requests } = await answering('{}')
    await passes('{"POST": "/", "body": {"price": 5.00, "lat": 48.12345678901234567}}', options)
    expect(String(requests[0].body)).toBe('{"price":5.00,"lat":48.12345678901234567}')
  })
})

describe('URLs', () => {
  it.each([
    [{ GET: '/', query: { q: 'a+b#c&d' } }, '/?q=a%2Bb%23c%26d'],
    [{ env: { v: 'a+b#c&d' }, GET: '/?q={v}' }, '/?q=a%2Bb%23c%26d'],
    [{ env: { v: 'c d' }, GET: '/a%20b/{v}?q=%20{v}' }, '/a%20b/c%20d?q=%20c%20d'],
    [{ env: { v: 'a?b#c' }, GET: '/{v}/é' }, '/a%3Fb%23c/%C3%A9'],
    [{ env: { v: '/b?x=1', w: 'a&b' }, GET: '/a{v}&y={w}' }, '/a/b?x=1&y=a%26b'],
    [{ env: { v: 'x=1&y=2' }, GET: '/?{v}', query: { z: [3, 4] } }, '/?x=1&y=2&z=3&z=4'],
  ])('%j is sent to %s', async (script, sent) => {
    const { options, calls } = await answering('{}')
    await passes(script, options)
    expect(calls()).toEqual([`GET ${sent}`])
  })
})

describe('variables', () => {
  it('put a quote and a line break into a JSON body', async () => {
    const { options, requests } = await answering('{}')
    await passes({ env: { v: 'say "hi"\nnow' }, POST: '/', body: { a: '{v}', b: '<{v}>' } }, options)
    expect(JSON.parse(String(requests[0].body))).toEqual({ a: 'say "hi"\nnow', b: '<say "hi"\nnow>' })
  })

  it('fail unsent when misspelt', async () => {
    const { options, requests } = await answering('{}')
    const message = await failure({ env: { userId: 1 }, GET: '/users/{usreId}' }, options)
    expect(message).toContain('Did you mean "userId"?')
    expect(requests).toEqual([])
  })
})

describe('paths', () => {
  it.each([[[]], [[[7, 8]]], [[1, 2]]])('count the items of %j', async (a) => {
    const script = { GET: '/', bind: { jsonPath: { all: '$.a[*]' } }, assert: `all.length == ${a.length}` }
    await passes(script, (await answering(JSON.stringify({ a }))).options)
  })

  it.each([
    ['{}', { a: null }],
    ['{"a": null}', {}],
  ])('tell %s from %j', async (body, json) => {
    expect(await failure({ GET: '/', assert: { json } }, (await answering(body)).options)).toContain(
      '"a": null',
    )
  })
})
