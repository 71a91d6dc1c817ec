import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { ScriptError } from '../../../src/core/errors.ts'
import { countDotSegments, editUrl } from '../../../src/core/http/url.ts'
import { joinUrl } from '../../../src/formats/url-template.ts'
import { runFile } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { call } from './okapi-support.ts'

const setup = { 'setup.test.json': { GET: '/first', bind: [{ json: 'got' }, { jsonPath: { id: '$.id' } }] } }
const restTestCase = (url: string) => ({
  desc: 'delete',
  request: { method: 'DELETE', url },
  response: { code: 200 },
})
const okapiCall = (endpoint: string) => call('delete', { method: 'DELETE', endpoint })

/** Each gets `/first`, and then deletes `url`, in which `ID` is the id of that response and `BASE` the base URL. */
const FORMATS = {
  okapi: (url) => ({
    'a.test.json': { tests: [call('first', { capture: true }), okapiCall(url('${first.id}', '${baseUrl}'))] },
  }),
  'okapi, after a setup': (url) => ({
    'a.test.json': { tests: [okapiCall(url('${env:id}', '${baseUrl}'))] },
    ...setup,
  }),
  'rest-test': (url) => ({
    'a.yml': {
      name: 's',
      cases: [
        { desc: 'first', name: 'first', request: { url: 'first' }, response: { body: {} } },
        restTestCase(url('${ctx.first.resp.id}', '${baseUrl}')),
      ],
    },
  }),
  'rest-test, after a setup': (url) => ({
    'a.yml': { name: 's', environment: { ID: '$id' }, cases: [restTestCase(url('${ID}', '${baseUrl}'))] },
    ...setup,
  }),
  'rest-tests': (url) => ({
    'a-test.json': { request: { method: 'DELETE', url: url('${id}', '${baseUrl}') }, condition: {} },
    ...setup,
  }),
  restest: (url) => ({
    'a.yaml': {
      one: {
        steps: [{ uri: '/first' }, { method: 'DELETE', uri: url('{{responses.[0].id}}', '{{baseUrl}}') }],
      },
    },
  }),
}

describe.each(Object.entries(FORMATS))('a value from a response, in a URL of %s', (_, filesFor) => {
  async function run(template: string, id: unknown) {
    const { url, calls } = await serve(() => ({ id }))
    const files = filesFor((value, base) =>
      template.replaceAll('ID', () => value).replace('BASE', () => base),
    )
    const tests = await runFile(Object.keys(files)[0], files, { baseUrl: url, strict: true })
    return { last: tests.at(-1), sent: calls().slice(1) }
  }

  it.each([
    ['/users/ID', 7, '/users/7'],
    ['/users/ID', 0, '/users/0'],
    ['/users/ID', 'a?b#c', '/users/a%3Fb%23c'],
    ['/users/ID', '?all', '/users/%3Fall'],
    ['/users/ID', 'a..b', '/users/a..b'],
    ['/users/../ID', 'a', '/users/../a'],
    ['/users?q=ID&n=1', 'a#b', '/users?q=a%23b&n=1'],
    ['/users?q=ID', '', '/users?q='],
    ['/users?ID', '?page=2', '/users?page=2'],
    ['/apiID', '/users/7', '/api/users/7'],
    ['/apiID', '/users?page=2', '/api/users?page=2'],
    ['/usersID', '?page=2', '/users?page=2'],
    ['ID', '/users?page=2', '/users?page=2'],
    ['BASEID', '/users?page=2', '/users?page=2'],
  ])('%s with %j calls %s', async (template, id, path) => {
    const { last, sent } = await run(template, id)
    expect([last.message, sent]).toEqual(['', [`DELETE ${path}`]])
  })

  it.each([
    ['/orders/ord-ID', '/../../admin', "change the URL's path"],
    ['/users/ID', '', 'is "", which would change'],
    ['/users/ID', null, 'is null, which would change'],
    ['/users/u-ID', null, 'is null, which would change'],
    ['/users/ID', '/', "change the URL's path"],
    ['/users/ID/posts', '%2E%2e', "change the URL's path"],
    ['/users/ID./posts', 'a/', "change the URL's path"],
    ['ID', '', "change the URL's path"],
    ['BASEID', '/users/.\t./admin', "change the URL's path"],
    ['/orders/ord-ID', '?all', 'would start a query'],
    ['/orders/ord-ID', '/?all', 'would start a query'],
    ['BASEID/posts', '/users?x', 'would start a query'],
  ])('%s with %j is not sent', async (template, id, message) => {
    const { last, sent } = await run(template, id)
    expect(last).toMatchObject({ status: 'failed', message: expect.stringContaining(message) })
    expect(sent).toEqual([])
  })
})

it('no data adds a dot segment, starts a query or leaves its segment empty', () => {
  const text = fc.string({ unit: fc.constantFrom(...'./\\?#%2ea \t', '..', '%2e'), maxLength: 5 })
  const affix = fc.constantFrom('', '', 'x', 'x-', '.', '%2')
  const property = fc.property(affix, text, text, affix, (before, first, second, after) => {
    const values = [first, second].map((value) => ({ source: 'it', value, kind: 'data' as const }))
    let url: string
    try {
      url = editUrl(joinUrl([`http://localhost/users/${before}`, ...values, `${after}/end`]))
    } catch (error) {
      return error instanceof ScriptError
    }
    return /^http:\/\/localhost\/users\/[^?#]*[^/?#][^?#]*\/end$/.test(url) && countDotSegments(url) === 0
  })
  fc.assert(property, { seed: 3, numRuns: 5000 })
})

it.each([
  ['a.test.json', { tests: [call('a', { endpoint: '/v1/${env:rest}' })] }],
  ['a.yml', { name: 's', cases: [restTestCase('v1/${rest}')] }],
  ['a-test.json', { request: { url: '/v1/${rest}' }, condition: {} }],
  ['a.yaml', { one: { steps: [{ uri: '/v1/{{rest}}' }] } }],
])('a value from the options may have a query, in %s', async (name, source) => {
  const { url, requests } = await serve()
  await runFile(name, { [name]: source }, { baseUrl: url, vars: { rest: 'users?n=1' } })
  expect(requests.map((request) => request.url)).toEqual(['/v1/users?n=1'])
})
