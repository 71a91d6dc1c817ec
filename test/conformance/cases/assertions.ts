import { digits, failed, NEVER, reply, table } from '../case.ts'

const order = { id: 7, tags: ['a', 'b'] }
const on =
  (answer) =>
  (assert, more = {}) => ({ GET: reply(answer), assert, ...more })
const json = on({ json: order })
const gone = on({ status: 404, body: 'no such order' })
const text = on({
  body: 'one\ntwó',
  headers: { 'Content-Type': 'text/plain; charset=utf-8', ETag: 'v1.2', 'X-Odd': 'a(b' },
})
const bytes = on({ body: Uint8Array.of(0, 255, 7) })
const url = (answer) => `@{baseUrl}${reply(answer)}`
const draft = (name) => `http://json-schema.org/draft-${name}/schema#`

export default [
  table('status', [
    ['2xx by default', { GET: reply({ status: 204 }) }],
    ['not 2xx by default', gone([]), /Expected status 2xx, but got 404 Not Found[^]*no such order/],
    ['a number', gone({ status: 404 })],
    [
      'another number',
      json({ status: 201 }),
      failed('Expected status 201, but got 200', { at: '"status": 201' }),
    ],
    ['a list', gone({ status: [200, 404] })],
    ['not in the list', gone({ status: [200, 204] }), 'Expected status 200 or 204, but got 404'],
    ['a pattern', gone({ status: '4..' })],
    ['a pattern as messages spell it', gone({ status: '4xx' })],
    ['part of a pattern', gone({ status: '40' }), 'Expected status 40, but got 404'],
    ['a wrong status is reported alone', gone(['1 == 2']), failed('got 404', { without: 'is false' })],
    ['every other failure is reported', json(['1 == 2', '3 == 4']), /1 == 2 is false[^]*3 == 4 is false/],
    ['two keys in one item', json({ status: 200, bound: 'nothing' }), '"nothing" is not bound'],
    ['doc and ignore', json([{ ignore: { status: 500 } }, { doc: 'why' }, { status: 200, doc: 'beside' }])],
    ['ignore hides nothing beside it', json({ ignore: 1, text: 'x' }), 'not the expected text'],
    ['with no call', { assert: { status: 200 } }, 'needs a response'],
  ]),
  table(
    'json, text and binary',
    [
      ['keys in any order', json({ json: { tags: ['a', 'b'], id: 7 } })],
      ['lists in order', json({ json: { id: 7, tags: ['b', 'a'] } }), 'not the expected JSON'],
      ['a key more', json({ json: { id: 7 } }), 'not the expected JSON'],
      ['a list is no object', on({ json: [] })({ json: {} }), 'not the expected JSON'],
      ['a file', json({ json: '@order.json' })],
      ['another file', json({ json: '@other.json' }), 'not the expected JSON'],
      ['a missing file', json({ json: '@absent.json' }), 'Cannot find the file "absent.json"'],
      ['a URL', json({ json: url({ json: order }) })],
      ['another URL', json({ json: url({ json: [] }) }), 'not the expected JSON'],
      ['a URL that fails', json({ json: url({ status: 500, json: order }) }), 'the response was 500'],
      ['a body that is not JSON', text({ json: {} }), /not (valid )?JSON/],
      ['an empty body is not null', on({})({ json: null }), /empty|no body/],
      ['text for a number', json({ json: { ...order, id: '{id}' } }), 'Write "{@id@}" to keep the type'],
      [
        'a large body',
        on({ json: Array(99).fill(1) })({ json: Array(99).fill(1).with(42, 2) }),
        '$[42] (differs)',
      ],
      [
        'text',
        text([
          { text: 'one\ntwó' },
          { text: ['one', 'twó'] },
          { text: '@two.txt' },
          { text: url({ body: 'one\ntwó' }) },
        ]),
      ],
      ['part of the text', text({ text: 'one' }), 'not the expected text'],
      ['a line more', text({ text: ['one', 'twó', ''] }), 'differ only in trailing whitespace'],
      ['text in another file', text({ text: '@order.json' }), 'not the expected text'],
      [
        'bytes',
        bytes([
          { binary: [0, 255, 7] },
          { binary: '@three.bin' },
          { binary: url({ body: Uint8Array.of(0, 255, 7) }) },
        ]),
      ],
      [
        'fewer bytes',
        bytes({ binary: [0, 255] }),
        'Expected 2 bytes and got 3; the first difference is at offset 2',
      ],
      ['more bytes', bytes({ binary: [0, 255, 7, 0] }), 'first difference is at offset 3'],
      ['bytes in another file', bytes({ binary: '@two.txt' }), 'first difference is at offset 0'],
    ],
    {
      env: { id: 7 },
      files: {
        'order.json': { ...order, id: '{@id@}' },
        'other.json': {},
        'two.txt': 'one\ntwó',
        'three.bin': Uint8Array.of(0, 255, 7),
      },
    },
  ),
  table(
    'headers, bound and equal',
    [
      [
        'text and patterns',
        text({ headers: { etag: 'v\\d\\.\\d', 'X-Odd': 'a(b', 'Content-Type': 'text/plain', Age: null } }),
      ],
      ['a list of maps', text({ headers: [{ ETag: '(?i)V1.*' }, { ETag: '(?s).+' }] })],
      [
        'the second of a list',
        text({ headers: [{ ETag: 'v1.2' }, { ETag: 'v3' }] }),
        failed('"v3", but got "v1.2"', { at: '"ETag": "v3"' }),
      ],
      ['part of a header', text({ headers: { ETag: 'v1' } }), 'to be or match "v1"'],
      ['an inserted value is no pattern', text({ headers: { ETag: '{anything}' } }), 'to be or match ".*"'],
      [
        'another media type',
        text({ headers: { 'Content-Type': 'text/html' } }),
        'but got "text/plain; charset=utf-8"',
      ],
      ['a missing header', text({ headers: { Etab: '.*' } }), /no Etab header.*Did you mean "etag"/i],
      ['a header that should be absent', text({ headers: { ETag: null } }), 'Expected no ETag header'],
      ['bound', { assert: [{ bound: 'n' }, { bound: ['n', 'empty'] }] }],
      [
        'not bound',
        { assert: { bound: ['n', 'emty'] } },
        failed('"emty" is not bound. Did you mean "empty"?', { at: '"emty"' }),
      ],
      ['equal', { assert: [{ equal: ['{n}', 5] }, { equal: [{ a: [1] }, { a: [digits('1.0')] }] }] }],
      ['a lone placeholder keeps its type', { assert: { equal: ['{n}', '5'] } }, '5 does not equal "5"'],
      ['two unbound names', { assert: { equal: ['{gone}', '{gone}'] } }, '"gone" is not bound'],
      ['within epsilon', { assert: { equal: ['{n}', 5.05, 0.1] } }],
      [
        'exactly epsilon apart',
        { assert: { equal: [0.3, 0.2, 0.1] } },
        'differ by 0.1, which is not less than 0.1',
      ],
      ['null is not near 0', { assert: { equal: ['{empty}', 0, 1] } }, 'Expected a number, but found null'],
      [
        'the first precondition that fails',
        { preconditions: ['n == 6', 'n == 7'], GET: NEVER },
        failed('n == 6 is false', { without: 'n == 7' }),
      ],
      ['preconditions that hold', { preconditions: [{ bound: 'n' }, 'n == 5'], GET: '/echo' }],
    ],
    { env: { n: 5, empty: null, anything: '.*' } },
  ),
  table(
    'schema',
    [
      [
        'in place, named and in a file',
        json([{ schema: { required: ['id'] } }, { schema: 'shape' }, { schema: '@order.schema.json' }]),
      ],
      [
        'a wrong type',
        json({ schema: { properties: { id: { type: 'string' } } } }),
        '$.id must be string, but is 7',
      ],
      ['a $ref to a file', on({ json: { id: 0 } })({ schema: '@order.schema.json' }), '$.id must be >= 1'],
      [
        'variables',
        {
          assert: [
            { schema: { type: 'integer' }, values: ['n'] },
            { schema: { maximum: 5 }, value: 'n' },
          ],
        },
      ],
      [
        'the second variable',
        { assert: { schema: { type: 'integer' }, values: ['n', 'mail'] } },
        'mail does not match the schema',
      ],
      ['a format', { assert: { schema: { format: 'email' }, value: 'mail' } }, 'must match format "email"'],
      [
        'an unknown format',
        { assert: { schema: { format: 'emial' }, value: 'mail' } },
        'unknown format "emial"',
      ],
      [
        'draft 4',
        { assert: { schema: { $schema: draft('04'), maximum: 5, exclusiveMaximum: true }, value: 'n' } },
        'must be < 5',
      ],
      ['draft 6', { assert: { schema: { $schema: draft('06'), const: 6 }, value: 'n' } }, 'must be 6'],
      [
        'draft 7',
        { assert: { schema: { $schema: draft('07'), if: { const: 5 }, else: false }, value: 'n' } },
      ],
      [
        '2019-09',
        json({
          schema: {
            $schema: 'https://json-schema.org/draft/2019-09/schema',
            dependentRequired: { id: ['x'] },
          },
        }),
        'must have property x',
      ],
      [
        '2020-12',
        json({ schema: { properties: { tags: { prefixItems: [{ const: 'b' }] } } } }),
        '$.tags[0] must be "b"',
      ],
      ['a misspelled keyword', json({ schema: { requried: ['x'] } }), 'Did you mean "required"?'],
      ['data in place of a schema', json({ schema: { customer: 'string' } }), 'would accept anything'],
      ['a misspelled variable', json({ schema: 'shap' }), 'Did you mean "shape"?'],
    ],
    {
      env: { n: 5, mail: 'nobody', shape: { type: 'object' } },
      files: {
        'order.schema.json': { properties: { id: { $ref: 'parts/id.json' } } },
        'parts/id.json': { minimum: 1 },
      },
    },
  ),
]
