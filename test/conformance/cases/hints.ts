import { type Case, failed, malformed, reply, table } from '../case.ts'

const REJECTS = reply({ status: 400 })

export default [
  table(
    'a likely mistake is named',
    [
      ['a status in an expression', { GET: REJECTS, assert: 'status == 400' }, 'such as {"status": 404}'],
      ['JSON as text', { POST: REJECTS, body: '{payload}' }, 'write "{@payload@}"'],
      ['a misspelled variable as the body', { POST: REJECTS, body: 'paylaod' }, 'Did you mean "payload"'],
      [
        'a property of a page',
        { GET: reply({ body: '<p>Oops</p>' }), assert: 'responseBody.error == null' },
        'responseBody is the string',
      ],
      ['a property of an array', { assert: 'payload.list.error == null' }, 'payload.list is an array'],
      ['the response by another name', { GET: reply(), assert: 'body.id == 1' }, 'is in responseBody'],
      [
        'a part of the body in "json"',
        { GET: reply({ json: { a: 1, b: 2 } }), assert: { json: { a: 1 } } },
        'use "match"',
      ],
      [
        'a wrong value in "json"',
        { GET: reply({ json: { a: 1, b: 2 } }), assert: { json: { a: 2 } } },
        failed('not the expected JSON', { without: '"match"' }),
      ],
      [
        'a variable by name in "json"',
        { GET: reply({ json: {} }), assert: { json: 'payload' } },
        'write "{@payload@}"',
      ],
      [
        '"min" in a schema',
        { GET: reply({ json: 1 }), assert: { schema: { type: 'number', min: 5 } } },
        'Did you mean "minimum"',
      ],
      [
        '"required" among the properties',
        { GET: reply({ json: {} }), assert: { schema: { properties: { required: ['a'] } } } },
        'schema: data/properties/required must be object,boolean. "required" goes beside',
      ],
    ],
    { env: { id: 7, payload: { list: [] } } },
  ),
  malformed(
    'a check at the top of a script',
    { GET: '/', status: 200 },
    'Assertions go in "assert"',
    '"status"',
  ),
  malformed(
    'a header value as "auth"',
    { GET: '/', auth: 'Bearer abc' },
    'such as {"bearer": token}',
    '"Bearer',
  ),
  malformed(
    'a scheme without its token',
    { GET: '/', auth: 'bearer' },
    'as in {"bearer": "{token}"}',
    '"auth"',
  ),
  malformed("Hurl's captures", { GET: '/', captures: {} }, 'write "bind"', '"captures"'),
  malformed('scripts under "tests"', { tests: [{ GET: '/' }] }, 'go in "scripts"', '"tests"'),
  malformed(
    'a bare path as a binder',
    { GET: '/', bind: { sku: '$.sku' } },
    '{"jsonPath": {"sku": "$.sku"}}',
    '"sku"',
  ),
  malformed(
    'a bare path as an assertion',
    { GET: '/', assert: { '$.id': 1 } },
    'goes in "jsonPath"',
    '"$.id"',
  ),
  malformed(
    '"assert" inside "bind"',
    { GET: '/', bind: { json: 'a', assert: {} } },
    'goes next to "bind"',
    '"assert"',
  ),
  malformed('a number for "retry"', { GET: '/', retry: 3 }, 'such as {"attempts": …, "interval": …}', '3'),
] satisfies Case[]
