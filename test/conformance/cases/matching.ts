import { createHash } from 'node:crypto'
import { type Case, digits, failed, malformed, reply, type Row, table } from '../case.ts'

const ORDER = reply({
  json: {
    id: 7,
    ref: '0b0e6a3c-5d1e-4f6a-9c3b-2a7d8e9f0a1b',
    long: digits('9007199254740993'),
    total: digits('5.50'),
    state: 'open',
    note: null,
    tags: ['a', 'b', 'b'],
    none: [],
    lines: [
      { sku: 'A', quantity: 1 },
      { sku: 'B', quantity: 2 },
    ],
    query: { $gt: 1 },
  },
})
const XML = reply({
  body: '<order xmlns="urn:shop" id="007"><total> 5.50 </total><line>a</line><line>b</line><t:tax xmlns:t="urn:tax">1</t:tax></order>',
})
const FILE = reply({ body: Uint8Array.of(0, 255, 1) })
const DIGEST = createHash('sha256')
  .update(Uint8Array.of(0, 255, 1))
  .digest('hex')

const on =
  (GET: string) =>
  (title: string, assert: unknown, failure?: Row[2]): Row => [title, { GET, assert }, failure]
const [order, xml, file] = [on(ORDER), on(XML), on(FILE)]

/** One row in which the operator matches a property, and one in which it does not. */
const operator = (
  key: string,
  good: object,
  bad: object,
  failure: Row[2] = new RegExp(`Expected \\$\\.${key}\\b`),
): Row[] => [
  order(`${key} matches ${JSON.stringify(good)}`, { match: { [key]: good } }),
  order(`${key} does not match ${JSON.stringify(bad)}`, { match: { [key]: bad } }, failure),
]

export default [
  table(
    'match',
    [
      order('more keys, at every depth', { match: { id: 7, lines: [{ sku: 'A' }, {}] } }),
      order(
        'another value',
        { match: { lines: [{ sku: 'A' }, { sku: 'C' }] } },
        'Expected $.lines[1].sku to be',
      ),
      order('a missing key', { match: { stat: 'open' } }, /\$\.stat is missing.*Did you mean "state"/),
      order('null is not absent', { match: { coupon: null } }, '$.coupon is missing'),
      order('a long id', { match: { long: digits('9007199254740993'), total: 5.5 } }),
      order(
        'the long id next to it',
        { match: { long: digits('9007199254740992') } },
        'but got 9007199254740993',
      ),
      order('arrays are ordered', { match: { tags: ['b', 'a', 'b'] } }, 'in another order'),
      order('and of the same length', { match: { tags: ['a', 'b'] } }, 'to have 2 elements, but it has 3'),
      order('unordered', {
        match: { tags: ['b', 'a', 'b'], lines: [{}, { sku: 'A' }] },
        arrays: 'unordered',
      }),
      order(
        'unordered takes distinct elements',
        { match: { tags: ['a', 'a', 'b'] }, arrays: 'unordered' },
        'too few times',
      ),
      order('contains', { match: { tags: ['b', 'b'] }, arrays: 'contains' }),
      order(
        'contains takes distinct elements',
        { match: { tags: ['a', 'a'] }, arrays: 'contains' },
        'too few times',
      ),
      order('[] is empty in every mode', { match: { tags: [] }, arrays: 'contains' }, 'to have 0 elements'),
      order('an empty pattern', { match: {} }, 'checks nothing'),
      order('from a file', { match: '@fits.json' }),
      order(
        'from a file that does not match',
        { match: '@differs.json' },
        failed('Expected $.id to match', { file: 'differs.json', at: '"$lt"' }),
      ),
      order('an inserted operator is data', { match: { query: '{@test@}' } }),
      order('and so tests nothing', { match: { id: '{@test@}' } }, 'Expected $.id to be {"$gt": 1}'),
      order('text for a number', { match: { id: '{seven}' } }, 'Write "{@seven@}"'),
      order('inserted text in a $regex', { match: { state: { $regex: '^{dots}$' } } }, 'to match {"$regex"'),
    ],
    {
      env: { test: { $gt: 1 }, seven: 7, dots: '....' },
      files: { 'fits.json': { id: { $lte: '{@seven@}' } }, 'differs.json': { id: { $lt: '{@seven@}' } } },
    },
  ),

  table('operators', [
    ...operator('query', { $eq: { $gt: 1 } }, { $eq: {} }),
    ...operator('state', { $not: 'shut' }, { $not: 'open' }),
    ...operator('state', { $in: ['new', 'open'] }, { $in: ['new'] }),
    ...operator('id', { $type: 'integer' }, { $type: ['string', 'null'] }),
    ...operator('total', { $type: 'number' }, { $type: 'integer' }),
    ...operator('state', { $regex: '(?i)^OP' }, { $regex: '^pen' }),
    ...operator('ref', { $format: 'uuid' }, { $format: 'date-time' }),
    ...operator('long', { $gt: digits('9007199254740992') }, { $gt: digits('9007199254740993') }),
    ...operator('id', { $gte: 7 }, { $gte: '7' }),
    ...operator('state', { $lt: 'p' }, { $lt: 'open' }),
    ...operator('id', { $lte: 7, $gt: 6 }, { $lte: 7, $gt: 7 }),
    ...operator('total', { $closeTo: [5.4, 0.11] }, { $closeTo: [5.4, 0.1] }),
    ...operator('tags', { $length: { $gt: 2 } }, { $length: 2 }, 'it has 3 elements'),
    ...operator('lines', { $contains: { sku: 'B' } }, { $contains: { sku: 'C' } }, 'No element of $.lines'),
    ...operator('state', { $contains: 'pe' }, { $contains: 'x' }),
    ...operator('lines', { $each: { quantity: { $gt: 0 } } }, { $each: { quantity: 1 } }),
    order('$each of nothing', { match: { none: { $each: { ok: true } } } }, '$each has nothing to check'),
    order('$absent', { match: { coupon: { $absent: true }, note: { $absent: false } } }),
    order('$absent on null', { match: { note: { $absent: true } } }, 'but got null'),
    order('$not on a missing key', { match: { coupon: { $not: 'x' } } }, '$.coupon is missing'),
    order(
      '$not around a misspelled key',
      { match: { lines: { $not: { $contains: { sk: 'A' } } } } },
      'lacks a property',
    ),
    order('$format on another type', { match: { id: { $format: 'uuid' } } }, 'but got 7'),
    order('an unknown format', { match: { ref: { $format: 'uuids' } } }, 'Did you mean "uuid"'),
  ]),

  table('jsonPath', [
    order('values and lists', {
      jsonPath: {
        '$.lines[1].sku': 'B',
        'lines[*].quantity': [1, 2],
        "$.lines[?@.sku == 'A']": { $length: 1 },
      },
    }),
    order(
      'each path that differs',
      { jsonPath: { '$.id': 8, '$.state': 'x' } },
      /Expected \$\.id to be[^]*Expected \$\.state to be/,
    ),
    order('an empty array has no elements', { jsonPath: { '$.none[*]': { $length: 0 } } }),
    order(
      'a misspelled list is not empty',
      { jsonPath: { '$.nine[*]': { $length: 0 } } },
      /selects nothing.*Did you mean "none"/,
    ),
    order('absent', { jsonPath: { '$.coupon': { $absent: true }, '$..password': { $absent: true } } }),
    order('not absent', { jsonPath: { '$..sku': { $absent: true } } }, 'Expected $..sku to match'),
  ]),

  table(
    'xpath',
    [
      xml('no prefix for the default namespace', {
        xpath: { '/order/total': 5.5, '/order/@id': '007', '//line': ['a', 'b'], '//t:tax': { $gt: 0 } },
      }),
      xml('functions', {
        xpath: { 'count(//line)': 2, 'boolean(//gift)': false, '//gift': { $absent: true } },
      }),
      xml('another text', { xpath: { '/order/total': '5.5' } }, 'Expected /order/total to be "5.5"'),
      xml('one of several nodes is not enough', { xpath: { '//line': 'a' } }, 'but got the array'),
      xml(
        'nothing found',
        { xpath: { '/order/totl': { $not: 1 } } },
        /selects nothing.*Did you mean "total"/,
      ),
      order('not XML', { xpath: { '/order': 'x' } }, 'not well-formed XML'),
      on(reply({ body: '<a><b>1</a>' }))('broken XML', { xpath: { '//b': 1 } }, 'not well-formed XML'),
      xml(
        'a value that would end its quotes',
        { xpath: { "//line[. = '{trick}']": ['a', 'b'] } },
        'would change the meaning of the XPath',
      ),
      [
        'bound',
        {
          GET: XML,
          bind: { xpath: { id: '/order/@id', all: '//line' } },
          assert: ["id == '007'", "all == ['a', 'b']"],
        },
      ],
      ['nothing to bind', { GET: XML, bind: { xpath: { id: '/invoice' } } }, 'The root element is order'],
    ],
    { env: { trick: "x' or '1' = '1" } },
  ),

  table('downloads', [
    file('size and digest', { binary: { size: 3, sha256: DIGEST.toUpperCase() } }),
    file('a size as a pattern', { binary: { size: { $gt: 3 } } }, 'Response body has 3 bytes'),
    file('another digest', { binary: { sha256: DIGEST.replace(/^./, 'x') } }, 'SHA-256'),
    file('neither', { binary: {} }, 'checks nothing'),
  ]),

  table('not and anyOf', [
    order('not', { not: { match: { state: 'shut' } } }),
    order('not, of what passes', { not: 'responseBody.id == 7' }, 'passed, but was expected to fail'),
    order('an error inside not', { not: 'responseBody.idd == 7' }, 'responseBody.idd is missing'),
    order('a missing path inside not', { not: { jsonPath: { '$.idd': 7 } } }, '$.idd selects nothing'),
    order('and inside anyOf inside not', { not: { anyOf: [{ match: { idd: 7 } }] } }, '$.idd is missing'),
    order('anyOf', { anyOf: [{ match: { coupon: 'x' } }, 'responseBody.id == 7'] }),
    order(
      'none of them',
      { anyOf: [{ status: 404 }, 'responseBody.id == 8'] },
      /None of the alternatives[^]*1\. Expected status 404[^]*2\. /,
    ),
    order('an error beside one that passes', { anyOf: ['true', 'typo == 1'] }, '"typo" is not bound'),
    on(reply({ status: 404 }))('a status inside takes the place of 2xx', { not: { status: 500 } }),
    on(reply({ status: 500 }))('anything else inside does not', { not: 'false' }, 'Expected status 2xx'),
    order('a snapshot inside', { not: { snapshot: true } }, 'A snapshot cannot be taken'),
  ]),

  malformed(
    'an unknown operator',
    { GET: ORDER, assert: { match: { id: { $gtt: 1 } } } },
    /Unknown operator "\$gtt".*\$eq/,
    '"$gtt"',
  ),
  malformed(
    'a key beside operators',
    { GET: ORDER, assert: { match: { $length: 1, id: 7 } } },
    'either only operators or only properties',
    '"id"',
  ),
  malformed(
    'a wrong operand',
    { GET: ORDER, assert: { match: { id: { $in: [] } } } },
    'Invalid "$in"',
    '"$in"',
  ),
  malformed(
    'an unknown assertion inside anyOf',
    { GET: ORDER, assert: { anyOf: [{ stats: 200 }] } },
    'Did you mean "status"',
    '"stats"',
  ),
  malformed('a bad XPath', { GET: XML, assert: { xpath: { '//[': 1 } } }, 'not a valid XPath', '"//["'),
  {
    title: 'a failing path has its own line',
    script: { GET: ORDER, assert: { jsonPath: { '$.id': 7, '$.state': 'x' } } },
    expected: [failed('Expected $.state to be "x"', { at: '"$.state"' })],
  },
] satisfies Case[]
