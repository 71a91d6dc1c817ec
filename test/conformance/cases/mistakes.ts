// Each of these would otherwise pass, although what its author meant to check is false.
import { type Case, echoed, failed, malformed, NEVER, reply, table } from '../case.ts'

const ITEMS = reply({ json: { items: [{ id: 1 }, { id: 2 }] } })
const POWERED = reply({ headers: { 'X-Powered-By': 'Express' } })
const without = (item) => ({ GET: ITEMS, assert: { match: { items: { $not: { $contains: item } } } } })
const row = { each: [{ id: 999 }], GET: `${NEVER}/{id}` }

export default [
  table('a header is found in any letter case', [
    ['by key', { GET: POWERED, assert: "responseHeaders['X-Powered-By'] == null" }, 'is false'],
    ['by "in"', { GET: POWERED, assert: "!('X-Powered-By' in responseHeaders)" }, 'is false'],
    ['in a placeholder', { GET: POWERED, assert: { equal: ['{responseHeaders.X-Powered-By}', 'Express'] } }],
    ['but not one that is absent', { GET: POWERED, assert: 'responseHeaders.Server == null' }],
  ]),
  table(
    'a negation does not pass just because a type differs',
    [
      ['$not', without({ id: '{id}' }), 'Write "{@name@}"'],
      [
        'not',
        { GET: ITEMS, assert: { not: { match: { items: [{ id: '{id}' }] }, arrays: 'contains' } } },
        'to be the string',
      ],
      ['with the type kept', without({ id: '{@id@}' }), 'to match {"$not"'],
      ['with an id that is not there', without({ id: '{gone}' })],
      [
        'one value against a list',
        { GET: ITEMS, assert: { jsonPath: { '$.items[*].id': { $not: 1 } } } },
        '{"$not": {"$contains": 1}}',
      ],
    ],
    { env: { id: 2, gone: 3 } },
  ),
  table(
    'an empty string is not searched for',
    ['contains', 'includes', 'startsWith', 'endsWith'].map((method) => [
      method,
      { assert: `'abc'.${method}(none)` },
      'an empty string',
    ]),
    { env: { none: '' } },
  ),
  table('the status is not compared with itself', [
    ['in "status"', { GET: reply({ status: 500 }), assert: { status: '{status}' } }, 'compared with itself'],
    ['in an expression', { GET: reply(), assert: 'responseStatus == {status}' }, 'compared with itself'],
    [
      'with a column',
      {
        each: [{ status: 500 }],
        GET: reply({ status: 500 }),
        assert: [{ status: '{status}' }, 'responseStatus == {status}'],
      },
    ],
  ]),
  table('a loop has an end', [
    [
      'an endless one',
      { assert: 'for (;;) { try { while (true); } catch {} }\ntrue' },
      'Loop limit exceeded (10,000,000 iterations)',
    ],
    ['an ordinary one', { assert: 'let sum = 0\nfor (const n of [1, 2, 3]) if (n > 1) sum += n\nsum == 5' }],
  ]),
  table(
    'an upload written as for curl',
    [
      ['of a file', { POST: NEVER, body: { multipart: { f: '@a.txt' } } }, 'write {"file": "a.txt"}'],
      [
        'a handle',
        { POST: '/echo', body: { multipart: { f: '@ada' } }, assert: "responseBody.body.includes('@ada')" },
      ],
    ],
    { files: { 'a.txt': 'a' } },
  ),
  {
    title: "a group's implicit template adds to the one around it",
    script: [
      { name: 'implicit.template', headers: { a: 'outer' }, assert: 'responseStatus != 201' },
      {
        scripts: [
          { name: 'implicit.template', headers: { b: 'inner' } },
          { GET: '/echo', assert: echoed({ 'headers.a': 'outer', 'headers.b': 'inner' }) },
          { GET: reply({ status: 201 }) },
        ],
      },
      { GET: '/echo', assert: 'responseBody.headers.b == null' },
    ],
    expected: ['passed', failed('responseStatus != 201 is false'), 'passed'],
  },
  {
    title: 'an env may convert a column, or give its default',
    script: { each: [{ id: 5 }, {}], env: { id: '{id|1}' }, assert: "id in ['5', '1']" },
    expected: ['passed', 'passed'],
  },
  malformed(
    "a template's env over a column",
    [
      { name: 't.template', env: { id: 1 } },
      { template: 't', ...row },
    ],
    'overwrite the "id" that "each" binds',
    '"id": 1',
  ),
  malformed("a script's env over a column", { env: { id: 1 }, ...row }, '"{id|…}"', '"id": 1'),
  malformed(
    'a status column against itself',
    { each: [{ status: 404 }], GET: NEVER, assert: 'status == {status}' },
    'are the same variable',
    '"status == ',
  ),
  malformed(
    "Postman's braces",
    { GET: `${NEVER}/{{id}}` },
    'Write the placeholder as {id}, not {{id}}',
    '"GET"',
  ),
  malformed(
    "JavaScript's dollar",
    { GET: NEVER + '/${id}' },
    'Write the placeholder as {id}, not ${id}',
    '"GET"',
  ),
  table(
    'those two can still be sent',
    [
      [
        'escaped',
        { GET: '/echo?a={U+007B}{id}}&b={U+0024}{id}', assert: echoed({ url: '/api/echo?a={7}&b=$7' }) },
      ],
    ],
    { env: { id: 7 } },
  ),
  ...['Implicit', 'implict'].map((name) =>
    malformed(
      `${name}.template`,
      [{ name: `${name}.template`, assert: 'false' }, { GET: NEVER }],
      'Did you mean "implicit.template"?',
      '"name"',
    ),
  ),
  ...['false', '{env:SKIP|false}'].map((skip) =>
    malformed(`"skip": "${skip}"`, { GET: NEVER, skip }, 'use "if"', '"skip"'),
  ),
  malformed(
    '"assert" inside the body',
    { POST: NEVER, body: { json: {}, assert: { status: 404 } } },
    'is inside "body"',
    '"assert"',
  ),
  table('a body may have such a property', [
    ['beside an assert', { POST: '/echo', body: { assert: [] }, assert: echoed({ body: '{"assert":[]}' }) }],
  ]),
  table('null drops a default header', [
    [
      'Accept',
      {
        GET: '/echo',
        headers: { accept: null },
        assert: ['responseBody.headers.accept == null', "responseBody.headers['user-agent'] == 'callsheet'"],
      },
    ],
  ]),
] satisfies Case[]
