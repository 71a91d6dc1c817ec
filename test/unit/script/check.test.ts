import { describe, expect, it } from 'vitest'
import { type Case, scriptText } from '../../conformance/case.ts'
import { check } from '../../support/check.ts'
import { serve } from '../../support/server.ts'

const SCRIPT = 'a.test.json'
const problemsIn = (script, files = {}, options = {}) =>
  check({ [SCRIPT]: script, ...files }, SCRIPT, options)
const login = { name: 'log in', POST: '/login', bind: { jsonPath: { token: '$.token' } } }

it('reports different mistakes together, each on its line', async () => {
  const source = `[
    { "GET": "/a", "asert": { "status": 200 } },
    { "GET": "/b", "assert": "responseBody.id ==" },
    { "POST": "/c", "body": "@missing.json" },
    { "GET": "/d", "assert": { "match": { "id": { "$regex": "(" } } } },
    { "GET": "/e", "bind": { "jsonPath": { "orderId": "$.id" } } },
    { "GET": "/f/{ordrId}", "template": "admin" },
    { "GET": "/g/:id", "assert": { "matsh": {}, "heders": {} } },
    "@gone.json"
  ]`
  expect((await problemsIn(source)).map((each) => each.replace(/(?<=\]).*/s, ''))).toEqual([
    '2:20 error [unknown-key]',
    '3:30 error [syntax-error]',
    '4:21 error [file-not-found]',
    '5:51 error [syntax-error]',
    '7:7 error [unbound-variable]',
    '7:41 error [script-error]',
    '8:14 warning [route-parameter]',
    '8:36 error [unknown-key]',
    '8:49 error [unknown-key]',
    '9:5 error [file-not-found]',
  ])
})

it.each([
  ['a header', { GET: '/', headers: { A: 'Bearer {tokn}' } }, 'Did you mean "token"?'],
  ['a query', { GET: '/', query: { a: '{x}' } }, '"x" is not bound'],
  ['auth', { GET: '/', auth: { bearer: '{tokn}' } }, '"tokn" is not bound'],
  ['a whole string of a body', { POST: '/', body: { a: ['{x}'] } }, '"x" is not bound'],
  ['a typed placeholder', { POST: '/', body: { a: 'a {@x@}' } }, '"x" is not bound'],
  ['a named body', { POST: '/', body: { json: 'x' } }, '"x" is not bound'],
  ['a body file', { POST: '/', body: '@body.json' }, '"inFile" is not bound'],
  ['the title in a request', { name: 'a', GET: '/{name}' }, '"name" is not bound'],
  ['an expression', { GET: '/', assert: 'responseBdy.id == 1' }, 'Did you mean "responseBody"?'],
  ['a closure', { GET: '/', assert: 'responseBody.every { it.id == x }' }, '"x" is not bound'],
  ['a placeholder in an expression', { GET: '/', assert: "'{x}' == 'a'" }, '"x" is not bound'],
  ['a condition', { GET: '/', if: 'x' }, '"x" is not bound'],
  ['a nested assertion', { GET: '/', assert: { anyOf: [{ not: 'x' }] } }, '"x" is not bound'],
  ['from', { GET: '/', bind: { jsonPath: { a: '$' }, from: 'x' } }, '"x" is not bound'],
  ['bound', { assert: { bound: 'x' } }, '"x" is not bound'],
  ['the rows', { each: '{@x@}', GET: '/{item}' }, '"x" is not bound'],
  ['a column', { each: [{ id: 1 }, { id: 2 }], GET: '/{ID}' }, 'Did you mean "id"?'],
  ['a later step', [{ GET: '/{id}' }, { name: 'make', env: { id: 1 } }], '"make" binds it, but runs later'],
  ['its own binder', { GET: '/{id}', bind: { json: 'id' } }, 'This step binds it only later'],
  ['another group', [{ scripts: [{ env: { id: 1 } }] }, { GET: '/{id}' }], 'only for its own group'],
  ['a connection', [{ GET: '/', open: 'feed' }, { receive: 'fed' }], 'Did you mean "feed"?'],
  [
    'where',
    [
      { GET: '/', open: 'feed' },
      { receive: 'feed', where: 'responseEvent == x' },
    ],
    '"x" is not bound',
  ],
  [
    'a message',
    [
      { WS: '/', open: 'chat' },
      { send: 'chat', body: { a: '{x}' } },
    ],
    '"x" is not bound',
  ],
  ['a function', { POST: '/', body: { a: '{=uuidd()}' } }, 'Unknown function "uuidd". Did you mean "uuid"?'],
  ['an expression in a body', { POST: '/', body: { a: '{=1 +}' } }, 'Invalid expression'],
  ['a file of code', { GET: '/', assert: { javascript: '@broken.js' } }, 'Invalid expression'],
  ['a broken JSON file', { GET: '/', assert: { json: '@broken.js' } }, '[syntax-error]'],
  ['a pattern file', { GET: '/', assert: { match: '@pattern.json' } }, 'Unknown operator "$gtt"'],
  ['a status regex', { GET: '/', assert: { status: '2(' } }, 'regular expression'],
  ['a binder regex', { GET: '/', bind: { headers: { a: ['A', '(', 'b'] } } }, 'regular expression'],
  ['a format', { GET: '/', assert: { jsonPath: { '$.a': { $format: 'uuidd' } } } }, 'uuidd'],
  ['an empty pattern', { GET: '/', assert: { match: {} } }, 'checks nothing'],
  ['an XPath', { GET: '/', bind: { xpath: { a: '/a[' } } }, 'not a valid XPath'],
  ['a schema', { GET: '/', assert: { schema: { type: 'strng' } } }, 'Invalid schema'],
  ['a $ref', { GET: '/', assert: { schema: { $ref: 'gone.json' } } }, 'gone.json'],
  ['an upload', { POST: '/', body: { multipart: { a: { file: 'gone.png' } } } }, 'gone.png'],
  [
    'a typed part',
    { POST: '/', body: { multipart: { a: { text: '@gone.xml', type: 'text/xml' } } } },
    'gone.xml',
  ],
  ['a query file', { POST: '/', body: { graphql: { query: '@gone.graphql' } } }, 'gone.graphql'],
  ['a placeholder that stays', { POST: '/', body: { a: 'Bearer {tokn}' } }, 'warning [unbound-placeholder]'],
  [
    'a misspelt key, with nothing that follows from it',
    [{ GTE: '/', bind: { json: 'a' } }, { GET: '/{a}' }],
    'GET',
  ],
])('finds the mistake in %s', async (_, steps, message) => {
  const files = { 'body.json': { a: '{inFile}' }, 'broken.js': '1 +', 'pattern.json': { a: { $gtt: 1 } } }
  expect(await problemsIn([login, steps].flat(), files)).toEqual([expect.stringContaining(message)])
})

function helper({ variables }) {
  variables.set('id', 1)
}

const binder = { binders: { me: (_, { variables }) => variables.set('id', 1) } }

it.each([
  ['vars', [{ GET: '/{id}' }], {}, { vars: { id: 1 } }],
  ['.env', [{ GET: '/{id}' }], { '.env': 'CALLSHEET_VAR_id=1' }],
  ['a setup file', [{ GET: '/{token}' }], { 'setup.test.json': login }],
  ['an include', ['@login.json', { GET: '/{token}' }], { 'login.json': login }],
  ['an include that only a run can find', [login, '@{token}.json', { GET: '/{id}', template: 'theirs' }]],
  ['a CSV row', [{ each: '@rows.csv', GET: '/{id}' }], { 'rows.csv': 'id\n1' }],
  ['rows that only a run can find', [login, { each: '@{token}.csv', GET: '/{id}' }]],
  ['a plugin', [{ GET: '/', bind: { me: true } }, { GET: '/{id}' }], {}, { plugins: [binder] }],
  ['a name with a placeholder', [{ env: { kind: 'a', '{kind}Id': 1 } }, { GET: '/{aId}' }]],
  ['a guard', [{ if: "{id|} != ''", GET: '/{id}' }]],
  ['a skipped step', [login, { skip: true, GET: '/{id}', body: '@later.json' }]],
  [
    'a template',
    [
      { name: 'a.template', GET: '/{id}' },
      { template: 'a', env: { id: 1 } },
    ],
  ],
  [
    'a header that is replaced',
    [
      { name: 'implicit.template', headers: { A: '{x}' } },
      { GET: '/', headers: { a: null } },
    ],
  ],
  [
    'a saved response',
    [
      { GET: '/', bind: { json: '@out.json' } },
      { POST: '/', body: '@out.json' },
    ],
  ],
  ['the environment', [{ GET: '/{env:NOT_SET_HERE}' }]],
])('accepts a variable or a file from %s', async (_, script, files = {}, options = {}) => {
  expect(await problemsIn(script, files, options)).toEqual([])
})

it.each([
  [(_, { response, expect }) => expect(response.status).toBe(200), 1],
  [(_, context) => helper(context), 0],
  [(...all) => helper(all[1]), 0],
  [helper.bind(null), 0],
])('after the assertion %s, reports %i unbound variable', async (ok, count) => {
  const script = [{ GET: '/', assert: { ok: true } }, { GET: '/{id}' }]
  expect(await problemsIn(script, {}, { plugins: [{ assertions: { ok } }] })).toHaveLength(count)
})

it('makes a warning an error with the strict option', async () => {
  expect(await problemsIn({ GET: '/:id' }, {}, { strict: true })).toEqual([
    expect.stringMatching(/error \[route-/),
  ])
})

it('sends nothing, even for a remote include, body or schema', async () => {
  const { url, requests } = await serve()
  const steps = [{ POST: '/', body: `@${url}/b`, assert: { schema: { $ref: `${url}/s` } } }, `@${url}/i`]
  expect(await problemsIn(steps, {}, { baseUrl: url, allowRemote: [url], openapi: `${url}/o` })).toEqual([])
  expect(requests).toEqual([])
})

it('masks a secret that a message quotes', async () => {
  const [problem] = await problemsIn({ GET: '/', headers: [{ Authorization: 'Bearer s3cret-value' }] })
  expect(problem).toContain('Bearer ***')
})

describe('on the conformance cases', { tags: 'slow' }, () => {
  const topics = import.meta.glob<Case[]>('../../conformance/cases/*.ts', { eager: true, import: 'default' })
  const options = { vars: { origin: 'http://127.0.0.1:1', port: 1, outside: '' } }

  it.each(Object.keys(topics))('reports an error only in a test that fails, in %s', async (topic) => {
    for (const { title, script, files = {}, expected } of topics[topic]) {
      // The steps of a table are independent, so those that are meant to fail can be skipped.
      const isTable =
        script?.[0]?.if === true && script.every((step) => step.name) && script.length === expected.length + 1
      const passing = isTable
        ? script.map((step, index) =>
            typeof expected[index - 1] === 'object' ? { ...step, skip: true } : step,
          )
        : script
      if (!isTable && expected.some((each) => typeof each === 'object')) continue
      const all = Object.entries({ [SCRIPT]: passing, ...files }).map(([name, content]) => [
        name.startsWith('/') ? name : `scripts/case/${name}`,
        content instanceof Uint8Array ? content : scriptText(content),
      ])
      const problems = await check(Object.fromEntries(all), `scripts/case/${SCRIPT}`, options)
      expect
        .soft(
          problems.filter((each) => / error |unbound-placeholder/.test(each)),
          title,
        )
        .toEqual([])
    }
  })
})
