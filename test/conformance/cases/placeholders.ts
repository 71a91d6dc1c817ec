import { digits, echoed, NEVER, reply, type Row, table } from '../case.ts'

const gives = (body, sent): Row => [
  `${JSON.stringify(body)}`,
  { POST: '/echo', body: [body], assert: echoed({ body: `[${sent}]` }) },
]
const rejects = (body, message): Row => [body, { POST: NEVER, body: [body] }, message]
const long = { GET: reply({ json: '{"id":9007199254740993,"price":5.00}' }) }
const [LONG, NEAR] = [digits('9007199254740993'), digits('9007199254740992')]

export default [
  table(
    'every form',
    [
      gives('{n}', '"5"'),
      gives('{order.lines[0].id}!', '"3!"'),
      gives('{order.lines}', '"[{\\"id\\":3}]"'),
      gives('{order.kind}', '"whole"'),
      gives('{@n@}', '5'),
      gives('{@order.lines[0]@}', '{"id":3}'),
      gives('{later}', '"5+"'),
      gives('{gone|{absent|x{n}}} {n|y}', '"x5 5"'),
      gives(
        '{env:CONFORMANCE_REAL}, {env:CONFORMANCE_FILE}, {env:CONFORMANCE_UNSET|none}',
        '"from the process, from the file, none"',
      ),
      gives('{=n + 1}', '6'),
      gives('#{=n + 1}', '"#6"'),
      gives('{U+007B}n{u+007d}', '"{n}"'),
      gives('{3} { n } {a||b} x{gone}', '"{3} { n } {a||b} x{gone}"'),
      gives({ 'k{n}': 1 }, '{"k5":1}'),
      gives('{braces} {braces}', '"{n} {n}"'),
      [
        'inserted text is no reference',
        { POST: '/echo', body: { text: '{at}' }, assert: echoed({ body: '@case.test.json' }) },
      ],
      [
        'data from a URL',
        {
          POST: '/echo',
          body: { text: `@{baseUrl}${reply({ body: '{n}' })}` },
          assert: echoed({ body: '{n}' }),
        },
      ],
      rejects('{ordr}', '"ordr" is not bound. Did you mean "order"?'),
      rejects('{@ordr@}', '"ordr" is not bound'),
      rejects('x{order.line}', 'order.line is missing'),
      rejects('{env:CONFORMANCE_UNSET}', 'CONFORMANCE_UNSET is not set'),
      rejects('{=n + 1', 'has no closing brace'),
      rejects('{=ordr.id}', '"ordr" is not bound'),
      ['unbound in a URL', { GET: `${NEVER}/{ordr}` }, 'Did you mean "order"?'],
      ['unbound in the query', { GET: NEVER, query: { a: 'x{ordr}' } }, 'Did you mean "order"?'],
      ['unbound in a header', { GET: NEVER, headers: { A: 'x{ordr}' } }, 'Did you mean "order"?'],
      [
        'a failure mentions what stayed',
        { POST: reply({ status: 400 }), body: ['x{ordr}'] },
        '{ordr} stayed as written',
      ],
      ['an escape cannot be bound', { env: { 'U+007B': 1 } }, 'cannot be bound'],
    ],
    {
      env: {
        n: 5,
        later: '{n}+',
        order: { kind: 'path', lines: [{ id: 3 }] },
        'order.kind': 'whole',
        braces: '{U+007B}n}',
        at: '@case.test.json',
      },
      files: { '/.env': 'CONFORMANCE_REAL=from the file\nCONFORMANCE_FILE=from the file\n' },
    },
  ),
  table('numbers keep their digits', [
    [
      'in a request',
      {
        POST: '/echo',
        body: [LONG, digits('5.00'), digits('1e3')],
        assert: echoed({ body: '[9007199254740993,5.00,1e3]' }),
      },
    ],
    [
      'in a response',
      { ...long, bind: { jsonPath: { id: 'id', price: 'price' } }, assert: { json: { id: LONG, price: 5 } } },
    ],
    [
      'through variables',
      {
        POST: '/{id}',
        body: ['{@price@}'],
        assert: echoed({ url: '/api/9007199254740993', body: '[5.00]' }),
      },
    ],
    ['in json', { ...long, assert: { json: { id: NEAR, price: 5 } } }, 'not the expected JSON'],
    ['in equal', { assert: { equal: ['{id}', NEAR] } }, '9007199254740993 does not equal 9007199254740992'],
    ['in a schema', { assert: { schema: { const: NEAR }, value: 'id' } }, 'but is 9007199254740993'],
    ['in a path', { ...long, bind: { jsonPath: { x: '$[?@ == 9007199254740992]' } } }, 'selects nothing'],
  ]),
]
