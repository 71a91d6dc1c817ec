import { type Case, digits, failed, malformed, reply, type Row, table, trap } from '../case.ts'

const ABSENT = { $absent: true }
const INTEGERS = { $each: { $type: 'integer' } }

const check = (json: unknown, assert: unknown) => ({ GET: reply({ json }), assert })
const checkXml = (body: string | Uint8Array, xpath: object, type = 'application/xml') => ({
  GET: reply({ body, headers: { 'Content-Type': type } }),
  assert: { xpath },
})
const path = (title: string, json: unknown, jsonPath: object, failure?: Row[2]): Row => [
  title,
  check(json, { jsonPath }),
  failure,
]
const xml = (title: string, body: string | Uint8Array, xpath: object, failure?: Row[2]): Row => [
  title,
  checkXml(body, xpath),
  failure,
]
const bind = (title: string, json: unknown, from: string, expected: unknown, failure?: Row[2]): Row => [
  title,
  { ...check(json, { equal: ['{@found@}', expected] }), bind: { jsonPath: { found: from } } },
  failure,
]
const value = (actual: unknown, pattern: object, failure?: Row[2]): Row => [
  `${JSON.stringify(actual)} ${failure ? 'fails' : 'passes'} ${JSON.stringify(pattern)}`,
  check({ a: actual }, { match: { a: pattern } }),
  failure,
]

const SOAP =
  '<soap:Envelope xmlns:soap="urn:soap" xmlns:x="urn:x"><soap:Body x:id="7" xml:lang="en"><soap:Fault>no</soap:Fault></soap:Body></soap:Envelope>'
const REBOUND = '<a><n:b xmlns:n="urn:1">1</n:b><n:c xmlns:n="urn:2">2</n:c></a>'
const declaring = (encoding: string, content: Uint8Array) =>
  Buffer.concat([
    Buffer.from(`<?xml version="1.0" encoding="${encoding}"?><a>`),
    content,
    Buffer.from('</a>'),
  ])
const [IN_1251, IN_UTF8] = [Uint8Array.of(0xc4, 0xe0), Buffer.from('Да')]

const ITEMS = { items: [{ price: 1 }, { name: 'x' }] }
const NAMES = [{ n: 'Error' }, { n: 'a-12' }, { n: 12 }]
const USER = { user: { name: 'Ada' }, coupon: null, items: [{ sku: 'A' }] }
const ORDER = '<order><sku>A7</sku><line>a</line><line>b</line></order>'
const TEN = '2024-01-01T10:00:00Z'
const DIFFERS = /Expected .* to (?:be|match) .*, but got/
const INCOMPARABLE = 'cannot be compared'

const absentParent = (at: string, message: string) => ({ code: 'absent-parent', at: `"${at}"`, message })
const absentTrap = (title: string, written: string, message: string, honest: string[]) =>
  trap(
    `paths: $absent ${title}`,
    check(USER, { jsonPath: { [written]: ABSENT } }),
    absentParent(written, message),
    honest.map((each) => check(USER, { jsonPath: { [each]: ABSENT } })),
  )

export default [
  table('paths: XML names', [
    xml('a bare name counts a prefixed element', SOAP, { 'count(//Fault)': 0 }, DIFFERS),
    xml('a prefixed element is not absent', SOAP, { '//Fault': ABSENT }, DIFFERS),
    xml('nor is a prefixed attribute', SOAP, { '//Body/@id': ABSENT }, DIFFERS),
    xml('in steps and predicates', SOAP, { '/Envelope/Body[@id = 7]/Fault': 'no', '//@lang': 'en' }),
    xml('a prefix still narrows', SOAP, { 'count(//x:Fault)': 0, '//@x:id': 7, '//@xml:lang': 'en' }),
    xml('a declaration is not an attribute', SOAP, { '//@soap': ABSENT }),
    xml('an undeclared prefix', SOAP, { 'count(//env:Fault)': 0 }, 'does not declare the prefix "env"'),
    xml('a prefix that is declared twice', REBOUND, { '//n:b': 1, '//n:c': 2 }),
    xml('name() tells them apart', '<a xmlns:n="urn:n"><b>1</b><n:b>2</n:b></a>', {
      '/a/b': [1, 2],
      "/a/*[name() = 'b']": 1,
    }),
    xml('document order', '<a i="1"><b i="2">3</b>4</a>', { '//text() | //@i': [1, 2, 3, 4] }),
    xml('a boolean', '<ok>true</ok>', { '/ok': true }),
    xml('$not of a boolean', '<ok>true</ok>', { '/ok': { $not: true } }, DIFFERS),
    xml('$not of $each on one node', ORDER, { '//sku': { $not: { $each: 'A7' } } }, DIFFERS),
  ]),

  table('paths: XML encodings', [
    xml('the declaration', declaring('windows-1251', IN_1251), { '/a': 'Да' }),
    xml('a multi-byte one', declaring('Shift_JIS', Uint8Array.of(0x93, 0xfa)), { '/a': '日' }),
    [
      'a charset comes first',
      checkXml(declaring('windows-1251', IN_UTF8), { '/a': 'Да' }, 'text/xml; charset=utf-8'),
    ],
    xml('so does a byte-order mark', Buffer.concat([Buffer.from('\uFEFF'), declaring('koi8-r', IN_UTF8)]), {
      '/a': 'Да',
    }),
    xml('UTF-8 that claims to be UTF-16', declaring('utf-16', IN_UTF8), { '/a': 'Да' }),
    xml('UTF-16 with no mark', Buffer.from('<?xml version="1.0"?><a>Да</a>', 'utf16le'), { '/a': 'Да' }),
    xml('an unknown encoding', declaring('x-none', IN_1251), { '/a': { $not: 'Да' } }, 'unknown charset'),
    xml('U+FFFD and U+2028', '<a>\uFFFD\u2028.</a>', { '/a': '\uFFFD\u2028.' }),
    xml('U+FFFD hides no error', '<a b=1>\uFFFD</a>', { '/a/@b': 1 }, 'not well-formed'),
  ]),

  table('paths: elements that lack a property', [
    path('$each', ITEMS, { '$.items[*].price': INTEGERS }, /\$\.items\[1\] has the key "name"/),
    path('after a slice', ITEMS, { '$.items[0:].price': INTEGERS }, '$.items[1]'),
    path('after a filter', ITEMS, { '$.items[?@].price': INTEGERS }, '$.items[1]'),
    path('after a search', ITEMS, { '$..items[*].price': INTEGERS }, '$.items[1]'),
    path('in a union', ITEMS, { "$.items[0]['price', 'tax']": INTEGERS }, '$.items[0]'),
    path('an index', [[1], []], { '$[*][0]': INTEGERS }, '$[1] is an array of 0'),
    path('a missing inner array', [{ a: [1] }, {}], { '$[*].a[*]': INTEGERS }, '$[1]'),
    path('a null inner array', [{ a: [1] }, { a: null }], { '$[*].a[*]': INTEGERS }, '$[1].a is null'),
    path('an empty inner array', [{ a: [1] }, { a: [] }], { '$[*].a[*]': INTEGERS }),
    path('under $not', ITEMS, { '$.items[*].price': { $not: INTEGERS } }, '$.items[1]'),
    ['under not', check(ITEMS, { not: { jsonPath: { '$.items[*].price': INTEGERS } } }), '$.items[1]'],
    path(
      'a misspelled key',
      ITEMS,
      { '$.items[*].prize': { $not: { $contains: 1 } } },
      'Did you mean "price"',
    ),
    path('a filter or a search', ITEMS, { '$.items[?@.price].price': INTEGERS, '$..price': INTEGERS }),
    path('other operators', ITEMS, {
      '$.items[*].price': { $length: 1, $contains: 1, $not: { $contains: 2 } },
      '$.items[*].name': ['x'],
      '$.items[*].cost': ABSENT,
      '$.items[*].tax': { $length: 0 },
      '$.items[*].fee': { $each: ABSENT },
    }),
  ]),

  table(
    'paths: filters',
    [
      path('fractions', [0, 0.25, 0.5, -0.5], {
        '$[?@ < 0.5]': [0, 0.25, -0.5],
        '$[?0.25 == @]': [0.25],
        '$[?(0.0==@||@==5e-1)]': [0, 0.5],
        '$[?@ == -0.5]': [-0.5],
      }),
      path('a fraction in a string', ['< 0.5'], { "$[?@ == '< 0.5']": { $length: 1 } }),
      path('a long number on the left', [digits('9007199254740992'), digits('9007199254740993')], {
        '$[?9007199254740993 == @]': [digits('9007199254740993')],
      }),
      path('$ in a nested filter', { id: 1, a: [{ b: [1] }] }, { '$.a[?@.b[?@ == $.id]]': ABSENT }, DIFFERS),
      path('length() counts characters', ['😀'], { '$[?length(@) == 1]': ['😀'] }),
      path('(?i)', NAMES, { "$[?search(@.n,'(?i)error')]": ABSENT }, DIFFERS),
      path('\\d and \\-', NAMES, { "$[?match(@.n, 'a\\\\-\\\\d+')].n": ['a-12'] }),
      path('only strings match', NAMES, { "$[?match(@.n, '12')]": [], "$[?match(@.x, '.*')]": [] }),
      path('match() is of the whole', NAMES, { "$[?match(@.n, '^Err')]": [] }),
      path('\\p is not a placeholder', NAMES, { "$[?match(@.n, '\\\\p{Lu}\\\\p{L}+')].n": ['Error'] }),
      path('a bad regex in the data', { r: '(', a: ['x'] }, { '$.a[?match(@, $.r)]': ABSENT }, 'not a valid'),
      path(
        'endless backtracking',
        [`${'a'.repeat(40)}!`],
        { "$[?match(@, '(a+)+')]": ABSENT },
        'did not finish',
      ),
      path('a deep search', JSON.parse(`${'['.repeat(52)}{"a":1}${']'.repeat(52)}`), { '$..a': [1] }),
      bind('a wildcard inside a filter', [{ a: [] }], '$[?@.a[*]]', [], /\$\[\?@\.a\[\*\]\] selects nothing/),
      bind('a wildcard inside a name', { a: [] }, "$['a.*']", [], 'selects nothing'),
      bind('all of an empty array', { a: [] }, '$.a[ * ].id', []),
    ],
    { env: { L: 'bound' } },
  ),
  malformed(
    'paths: a bad regex with nothing to try it on',
    check([], { jsonPath: { "$[?search(@, '[a')]": ABSENT } }),
    'not a valid regular expression',
    '"$[?search',
  ),

  table('paths: order', [
    value('2024-01-01T11:00:00+05:00', { $gt: TEN }, DIFFERS),
    value('2024-01-01T09:00:00-0500', { $gt: TEN }),
    value('2024-01-01 10:00:00.000+00', { $gte: TEN, $lte: TEN }),
    value('2024-01-01T10:00:00.0000001Z', { $gt: TEN }),
    value('2024-01-01T10:00:00.000', { $lte: '2024-01-01T10:00' }),
    value('Fri, 05 Jan 2024 10:00:00 GMT', { $gt: 'Mon, 01 Jan 2024 10:00:00 GMT' }),
    value(TEN, { $gt: '2023-12-31', $lt: '2025' }),
    value('never', { $gt: TEN }, INCOMPARABLE),
    value('100.00', { $lt: '20.00' }, DIFFERS),
    value('-5', { $lt: '-1', $gte: '-5.0' }),
    value('9007199254740993', { $gt: '9007199254740992' }),
    value('1,000.00', { $lt: '20.00' }, INCOMPARABLE),
    value('1.2.3', { $gte: '1.2' }),
    value('12ab', { $gt: '1234' }),
    value('10', { $not: { $gt: 5 } }, INCOMPARABLE),
    value('10', { $not: { $closeTo: [10, 1] } }, INCOMPARABLE),
    value([1, '10'], { $not: { $contains: { $gt: 5 } } }, INCOMPARABLE),
    value(null, { $not: { $gt: 5 } }),
    ['under not', check({ a: 10 }, { not: { match: { a: { $gt: '5' } } } }), INCOMPARABLE],
  ]),

  {
    title: 'paths: $absent in match needs its parent',
    script: check(USER, { match: { usr: { password: ABSENT } } }),
    expected: [failed('$.usr is missing')],
  },
  ...absentTrap('under a misspelled parent', '$.usr.password', 'Did you mean "user"', [
    '$.user.password',
    '$.usr',
    '$..password',
  ]),
  ...absentTrap('under null', '$.coupon.code', '$.coupon is null', []),
  ...absentTrap('of a name in an array', '$.items.cost', '$.items is an array', [
    '$.items[*].cost',
    '$.items[1]',
  ]),
  ...absentTrap('under a parent that no element has', '$.items[*].user.password', '$.items[0] has', [
    '$.items[?@.user.password]',
    "$.items[?@.sku == 'B'].cost",
  ]),
  ...absentTrap('of a search in a missing parent', '$.usr..password', 'Did you mean "user"', []),
  ...trap(
    'paths: no elements in what is not an array',
    check(USER, { jsonPath: { '$.coupon[*]': { $length: 0 } } }),
    absentParent('$.coupon[*]', '$.coupon is null'),
    [check(USER, { jsonPath: { '$.coupon': null, '$.items[*].cost': { $length: 0 } } })],
  ),
  ...trap(
    'paths: $absent under a missing element',
    checkXml(ORDER, { '/ordr/gift': ABSENT }),
    absentParent('/ordr/gift', '/ordr selects nothing'),
    [
      checkXml(ORDER, {
        '/order/gift': ABSENT,
        '//gift': ABSENT,
        '/order[coupon/code]': ABSENT,
        "/order/line[. = 'c/d']/@id": ABSENT,
      }),
    ],
  ),
  ...trap(
    'paths: $absent on a key that looks like a path',
    check({ user: { password: 'x' } }, { match: { 'user.password': ABSENT } }),
    { code: 'absent-dotted-key', at: '"user.password"', message: 'is one key here' },
    [
      check(USER, [
        { match: { user: { password: ABSENT }, '@odata.nextLink': ABSENT } },
        { jsonPath: { "$['user.password']": ABSENT } },
      ]),
    ],
  ),
  ...trap(
    'paths: $length of one node',
    checkXml(ORDER, { '//sku': { $length: 2 } }),
    { code: 'xpath-one-node', at: '"//sku"', message: 'count(//sku)' },
    [
      checkXml(ORDER, {
        'count(//sku)': 1,
        '(//sku)[1]': { $length: 2 },
        '/order/sku': { $length: 2 },
        '//line': { $length: 2 },
      }),
    ],
  ),
  ...trap(
    'paths: $contains on one node',
    checkXml(ORDER, { '//sku': { $contains: 'A' } }),
    { code: 'xpath-one-node', at: '"//sku"', message: 'check its text' },
    [checkXml(ORDER, { "//sku[. = 'A7']": { $absent: false }, 'string(//sku)': { $contains: 'A' } })],
  ),
  ...trap(
    'paths: $not of one value on several nodes',
    checkXml(ORDER, { '//line': { $not: 'a' } }),
    { code: 'not-wrong-type', at: '"//line"', message: 'selects 2 nodes' },
    [checkXml(ORDER, { '//line': { $each: { $not: 'c' } } })],
  ),
  ...trap(
    'paths: $not of a test for another type',
    check(USER, { match: { user: { $not: { $contains: 'name' } } } }),
    { code: 'not-wrong-type', at: '"$contains"', message: '$contains never matches' },
    [
      check(USER, {
        match: { user: { $not: { $type: 'string', $contains: 'name' } }, coupon: { $not: { $regex: 'x' } } },
      }),
    ],
  ),
] satisfies Case[]
