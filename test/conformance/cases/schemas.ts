import { type Case, digits, failed, reply, type Row, table, trap } from '../case.ts'

const DRAFT_4 = 'http://json-schema.org/draft-04/schema#'
const DRAFT_7 = 'http://json-schema.org/draft-07/schema#'
const DRAFT_2019 = 'https://json-schema.org/draft/2019-09/schema'
const DRAFT_2020 = 'https://json-schema.org/draft/2020-12/schema'

/** `reply` would send a string as it is. */
const answer = (value: unknown) =>
  reply({
    json: typeof value === 'string' ? JSON.stringify(value).replace(/^"<digits (.*)>"$/, '$1') : value,
  })

const check = (schema: unknown, value: unknown) => ({ GET: answer(value), assert: { schema } })

/** A value that matches, and one that is rejected with this message. */
const both = (title: string, schema: unknown, good: unknown, bad: unknown, message: string): Row[] => [
  [`${title}: matches`, check(schema, good)],
  [`${title}: does not match`, check(schema, bad), message],
]

const format = (name: string, good: unknown[], bad: unknown[]): Row[] => [
  [`${name}: ${good.length} that match`, check({ items: { format: name } }, good)],
  [
    `${name}: ${bad.length} that do not`,
    {
      GET: reply({ json: bad }),
      assert: [
        { schema: { items: { not: { format: name } } } },
        { match: { $each: { $not: { $format: name } } } },
      ],
    },
  ],
]

const long = (name: string, expression: string): Row => [
  `${name} on 5 MB`,
  { env: { text: `{=${expression}}` }, assert: { schema: { type: 'string', format: name }, value: 'text' } },
]

const ANYTHING = 'would accept anything'
const OWN_PROTO = (value: unknown) => Object.fromEntries([['__proto__', value]])

const cases: Case[] = [
  table(
    'drafts',
    [
      ...both(
        'an example does not select a draft',
        { examples: [{ items: [1] }], dependentRequired: { card: ['cvc'] } },
        { card: 1, cvc: 2 },
        { card: 1 },
        'must have property cvc',
      ),
      ...both(
        'nor does a const',
        { prefixItems: [{ const: { exclusiveMinimum: true } }] },
        [{ exclusiveMinimum: true }],
        [1],
        '$[0] must be',
      ),
      ...both(
        'old and new keywords together',
        { items: [{ minimum: 1, exclusiveMinimum: true }], unevaluatedItems: false },
        [2],
        [2, 3],
        '$[1] is not allowed',
      ),
      ...both(
        'a newer file',
        { $schema: DRAFT_7, allOf: [{ $ref: 'new.json' }] },
        ['a'],
        [1],
        '$[0] must be string',
      ),
      ...both('an older file', { $schema: DRAFT_2020, $ref: 'old.json' }, [2], [1], '$[0] must be > 1'),
      ...both(
        'dependencies in draft 7',
        { $schema: DRAFT_7, dependencies: { a: ['b'], b: { required: ['c'] } } },
        { a: 1, b: 2, c: 3 },
        { a: 1 },
        'must have property b',
      ),
      ['a file in an unknown dialect', check({ $ref: 'other.json' }, 1), 'dialect "urn:ours" is unknown'],
      [
        'a tuple in the wrong draft',
        check({ $schema: DRAFT_2020, items: [{}] }, []),
        'data/items must be object',
      ],
      ['an invalid bound', check({ properties: { a: { minLength: -1 } } }, 1), 'a/minLength must be >= 0'],
      ...both(
        "a draft's own schema",
        { $ref: DRAFT_7 },
        { type: 'string' },
        { minLength: 'a' },
        '$.minLength must be',
      ),
    ],
    {
      files: {
        'new.json': { $schema: DRAFT_2020, prefixItems: [{ type: 'string' }] },
        'old.json': { $schema: DRAFT_4, items: [{ minimum: 1, exclusiveMinimum: true }] },
        'other.json': { $schema: 'urn:ours', type: 'number' },
      },
    },
  ),
  table(
    'references',
    [
      ['sample data', check({ $ref: 'sample.json' }, 1), ANYTHING],
      ['sample data, further in', check({ type: 'array', items: { $ref: 'sample.json' } }, []), ANYTHING],
      ['sample data with a keyword', check({ items: [{ sku: 'A1' }] }, 1), ANYTHING],
      ['only definitions', check({ type: 'array', items: { $ref: 'models.json' } }, []), ANYTHING],
      ['nothing in an allOf', check({ allOf: [{ title: 'Order' }], required: [] }, 1), ANYTHING],
      [
        'under not',
        { GET: reply({ json: 1 }), assert: { not: { schema: { $ref: 'sample.json' } } } },
        ANYTHING,
      ],
      ['a file that means anything', check({ type: 'array', items: { $ref: 'any.json' } }, [1])],
      ...both('a part of a file', { $ref: 'models.json#/$defs/id' }, 1, 'a', '$ must be integer'),
      ...both('the folder above', { $ref: 'parts/up.json' }, 1, 'a', '$ must be integer'),
      ...both(
        'a part under any key',
        { $ref: '#/models/id', models: { id: { type: 'integer' } } },
        1,
        'a',
        'integer',
      ),
      ['a missing part', check({ $ref: 'models.json#/$defs/di' }, 1), 'names nothing'],
      ['itself', check({ type: 'number', $ref: '#' }, 1), 'defined only by itself'],
      ...both(
        '$dynamicRef',
        { $ref: 'list.json', $defs: { item: { $dynamicAnchor: 'item', type: 'string' } } },
        ['a'],
        [1],
        '$[0] must be string',
      ),
      ...both(
        '$recursiveRef',
        { $schema: DRAFT_2019, $recursiveAnchor: true, $ref: 'tree.json', required: ['id'] },
        { id: 1, next: { id: 2 } },
        { id: 1, next: {} },
        '$.next.id is missing',
      ),
    ],
    {
      files: {
        'sample.json': { id: 7, sku: 'A1' },
        'any.json': { description: 'Any value' },
        'models.json': { $defs: { id: { type: 'integer' } } },
        'parts/up.json': { $ref: '../models.json#/$defs/id' },
        'list.json': {
          type: 'array',
          items: { $dynamicRef: '#item' },
          $defs: { item: { $dynamicAnchor: 'item' } },
        },
        'tree.json': { $recursiveAnchor: true, type: 'object', properties: { next: { $recursiveRef: '#' } } },
      },
    },
  ),
  table('numbers', [
    ...both('a large factor', { multipleOf: 1e9 }, 3e9, 1, 'must be multiple of 1000000000, but is 1'),
    ...both('cents', { multipleOf: 0.01 }, 111848.18, 111848.181, 'must be multiple of 0.01'),
    ...both('nearly whole', { multipleOf: 1 }, 0, 1.0000000001, 'must be multiple of 1'),
    ...both(
      'long',
      { multipleOf: 2 },
      digits('9007199254740994'),
      digits('9007199254740993'),
      'multiple of 2',
    ),
    ...both(
      'huge',
      { multipleOf: 0.125 },
      digits('1e999999999'),
      digits('1e-999999999'),
      'multiple of 0.125',
    ),
    ...both(
      'whole',
      { type: 'integer' },
      digits('1e30'),
      digits('12345678901234567890.5'),
      'must be integer',
    ),
    ...both(
      'beyond doubles',
      { uniqueItems: true },
      ['1e400', '1e401', '1e402', '-1e400', '-1e401'].map(digits),
      ['1e400', '10e399'].map(digits),
      'duplicate items',
    ),
    [
      'an integer beside near ones',
      check(
        { prefixItems: [{ type: 'integer' }], items: { exclusiveMaximum: 5 } },
        ['5', '4.99999999999999999991', '4.99999999999999999992', '4.99999999999999999993'].map(digits),
      ),
    ],
  ]),
  table('keywords', [
    ...both(
      'nullable beside $ref',
      { items: { $ref: '#/$defs/id', nullable: true }, $defs: { id: { type: 'integer' } } },
      [null, 1],
      ['a'],
      '$[0] must be integer',
    ),
    ...both(
      'nullable beside allOf',
      { items: { type: 'object', allOf: [{ type: 'object', required: ['a'] }], nullable: true } },
      [null],
      [{}],
      '$[0].a is missing',
    ),
    ...both(
      'nullable beside type',
      { items: { type: 'string', nullable: true } },
      [null],
      [1],
      'string,null',
    ),
    ...both(
      'unevaluatedItems after contains',
      { contains: { type: 'string' }, unevaluatedItems: { type: 'number' } },
      ['a', 1],
      ['a', true],
      '$[1] must be number',
    ),
    ...both(
      'unevaluatedProperties after if',
      { if: { properties: { a: { const: 1 } } }, unevaluatedProperties: false },
      { a: 1 },
      { a: 2 },
      '$.a is not allowed',
    ),
    ...both(
      'an unevaluated constructor',
      { anyOf: [{ properties: { a: true } }, { required: ['b'] }], unevaluatedProperties: false },
      { a: 1 },
      { constructor: 1 },
      '$.constructor is not allowed',
    ),
    ...both(
      '__proto__',
      { properties: OWN_PROTO({ type: 'number' }) },
      OWN_PROTO(1),
      OWN_PROTO('a'),
      'must be number',
    ),
    ...both(
      'a const with valueOf',
      { const: { valueOf: 1 } },
      { valueOf: 1 },
      { valueOf: 2 },
      'must be {"valueOf": 1}',
    ),
    ...both(
      'uniqueItems',
      { uniqueItems: true },
      [1, '1', { constructor: {} }],
      [
        { a: 1, constructor: {} },
        { constructor: {}, a: 1 },
      ],
      'items ## 0 and 1',
    ),
    [
      'a misplaced property',
      check({ type: 'object', id: { type: 'integer' } }, {}),
      'data/id must be string',
    ],
    ['an empty enum', check({ enum: [] }, 1), 'must be one of []'],
    ['a misspelt keyword', check({ type: 'array', item: { type: 'string' } }, []), 'Did you mean "items"?'],
    ['a misspelt format', check({ format: 'datetime' }, 'a'), 'Did you mean "date-time"?'],
  ]),
  table(
    'patterns',
    [
      ...both('a needless escape', '@letters.json', 'é_', 'p_', 'must match pattern'),
      ["Java's anchors", check({ not: { pattern: '\\Aon\\z' } }, 'on'), "Java's \\A is not supported"],
      [
        'an invalid one',
        check({ properties: { a: { pattern: '(' } } }, {}),
        'not a valid regular expression',
      ],
      [
        'endless backtracking',
        check({ not: { pattern: '^(a+)+$' } }, `${'a'.repeat(60)}!`),
        'did not finish',
      ],
    ],
    { env: { L: 'bound' }, files: { 'letters.json': { pattern: '^\\p{L}(?<!p)\\_$' } } },
  ),
  table('formats', [
    ...format('byte', ['', 'aGk=', 'aGkh'], ['not base64\n', 'aGk=\n', '!\naGkh', 'aGk', 'a===']),
    ...format(
      'int64',
      ['9223372036854775807', '-9223372036854775808', '1.0'].map(digits),
      ['9223372036854775808', '-9223372036854775809', '18446744073709551615', '9007199254740993.5'].map(
        digits,
      ),
    ),
    ...format('int32', [2147483647], [2147483648, digits('1.00000000000000000001')]),
    ...format('float', [1.5], [1e39]),
    ...format(
      'url',
      ['http://localhost:3000/a', 'http://127.0.0.1', 'https://[::1]/', 'https://example.com?a=1'],
      ['/a', 'mailto:a@b', 'http://', 'http:///a', 'http://a b', 'http://a:99999'],
    ),
    ...format(
      'email',
      ['admin@localhost', '"a b"@example.com', 'a@[127.0.0.1]'],
      ['a', 'a@', 'a..b@c', 'a@b c'],
    ),
    ...format('uri', ['urn:a:b', 'http://[::1]:80/?a#b'], ['/a', 'http://a:b/', 'http://a/%zz', 'a:b#c#d']),
    ...format(
      'date-time',
      ['2024-02-29T10:00:00.5+01:00'],
      ['2023-02-29T10:00:00Z', '2024-01-01T10:00:00+01'],
    ),
    ...format('hostname', ['localhost', 'xn--bcher-kva.example'], ['a_b', 'a..b', 'xn--a']),
    ...format('idn-hostname', ['bücher.example'], ['-ü.example', 'a·b']),
    long('byte', "'aGkh'.repeat(1250000)"),
    long('uri', "'data:,' + 'a%20'.repeat(1250000)"),
    long('json-pointer', "'/a~0'.repeat(1250000)"),
    [
      '$format on 5 MB',
      {
        env: { text: "{='aGkh'.repeat(1250000)}" },
        assert: { jsonPath: { $: { $format: 'byte' } }, from: 'text' },
      },
    ],
  ]),
  table(
    'placeholders in a schema file',
    [
      ...both(
        'a name that is not bound',
        '@route.json',
        '/users/{name}',
        '/users/x',
        'must be "/users/{name}"',
      ),
      ...both(
        'through a $ref',
        { $ref: 'route.json' },
        '/users/{name}',
        '/users/x',
        'must be "/users/{name}"',
      ),
      ...both('bound names', '@bound.json', ['A1', 5, 'none'], ['A1', 6], '$[1] must be <= 5'),
      [
        'a typed placeholder must be bound',
        check('@typo.json', 1),
        failed('"limt" is not bound', { file: 'typo.json' }),
      ],
    ],
    {
      env: { order: { sku: 'A1' }, limit: 5 },
      files: {
        'route.json': { title: '{order.gone} {=', description: '{id}', const: '/users/{name}' },
        'bound.json': {
          prefixItems: [{ const: '{order.sku}' }, { maximum: '{@limit@}' }, { const: '{tag|none}' }],
        },
        'typo.json': { maximum: '{@limt@}' },
      },
    },
  ),
  ...trap(
    'unknown keywords',
    check({ type: 'object', comment: 'a', note: 'b', tsType: 'string' }, {}),
    { code: 'unknown-schema-keyword', at: '"comment"', message: '"comment", "note" or "tsType"' },
    [check({ type: 'object', $comment: 'a', 'x-note': 'b', properties: { tsType: { type: 'string' } } }, {})],
  ),
  ...trap(
    'an unknown keyword in a file',
    check('@order.json', {}),
    { code: 'unknown-schema-keyword', at: '"schema"', message: 'no keyword "sku"' },
    [],
    { 'order.json': { type: 'object', sku: { type: 'string' } } },
  ),
  ...trap(
    'unknown formats',
    check({ prefixItems: ['decimal', 'guid', 'uuid4', 'ulid', 'int16'].map((name) => ({ format: name })) }, [
      'a',
    ]),
    {
      code: 'unknown-schema-format',
      at: '"format"',
      message: '"decimal", "guid", "uuid4", "ulid" or "int16"',
    },
    [check({ type: 'string', format: 'x-decimal', pattern: '^[0-9.]+$' }, '1.5')],
  ),
  ...trap(
    'a keyword of a later draft',
    check({ $schema: DRAFT_7, type: 'object', dependentRequired: { a: ['b'] } }, { a: 1 }),
    { code: 'ignored-schema-keyword', at: '"dependentRequired"', message: 'it is not in draft-07' },
    [check({ $schema: DRAFT_2020, dependentRequired: { a: ['b'] } }, { a: 1, b: 2 })],
  ),
  ...trap(
    'a keyword beside a $ref in draft 7',
    check({ $schema: DRAFT_7, $ref: 'id.json', maximum: 1 }, 2),
    { code: 'ignored-schema-keyword', at: '"maximum"', message: 'put the "$ref" in an "allOf"' },
    [check({ $schema: DRAFT_7, allOf: [{ $ref: 'id.json' }], maximum: 1 }, 1)],
    { 'id.json': { type: 'integer' } },
  ),
  ...trap(
    'else without if',
    check({ type: 'number', else: { maximum: 1 } }, 2),
    { code: 'ignored-schema-keyword', at: '"else"', message: 'it needs "if"' },
    [check({ if: { const: 2 }, else: { maximum: 1 } }, 2)],
  ),
  ...trap(
    '1.0 as an integer in draft 4',
    check({ $schema: DRAFT_4, items: { type: 'integer' } }, [digits('1.0')]),
    { code: 'draft-4-integer', at: '"schema"', message: '$[0] is 1.0' },
    [
      check({ $schema: DRAFT_4, items: { type: 'number', multipleOf: 1 } }, [digits('1.0')]),
      check({ $schema: DRAFT_7, items: { type: 'integer' } }, [digits('1.0')]),
    ],
  ),
]

export default cases
