// Inputs that are easy to judge wrongly: a check that cannot run, or a value that changes the request.
import { type Case, digits, echoed, failed, malformed, NEVER, reply, table } from '../case.ts'

const cookies = (...lines: string[]) => reply({ headers: { 'Set-Cookie': lines } })
const TWO_COOKIES = cookies('session=a', 'theme=b; HttpOnly')
const FULL_COOKIE = cookies(
  'sid=7; Domain=.Example.test; Path=/a; Max-Age=60; Expires=Wed, 21 Oct 2099 07:28:00 GMT; secure; HTTPONLY; SameSite=lax',
)
const BROKEN_JSON = reply({ headers: { 'Content-Type': 'application/json' }, body: '[{"a":1},{"a"' })
const encoded = (coding: string) => reply({ headers: { 'Content-Encoding': coding }, body: 'plain' })
const graphql = (json: unknown, more = {}, status = 200) => ({
  POST: reply({ json, status }),
  body: { graphql: { query: '{ a }' } },
  ...more,
})
const ERRORS = { data: null, errors: [{ message: 'No such field.' }] }
const sends = (url: string, sent: string, env = {}) => ({ env, GET: url, assert: echoed({ url: sent }) })
const latin1 = (text: string) => Buffer.from(text, 'latin1')
const withBody = (bytes: string) => latin1(`{ "POST": "${NEVER}", "body": { "city": "${bytes}" } }`)

export default [
  table('header regexes', [
    ['one cookie line', { GET: TWO_COOKIES, assert: { headers: { 'Set-Cookie': 'theme=.*HttpOnly.*' } } }],
    [
      'across two cookies',
      { GET: TWO_COOKIES, assert: { headers: { 'Set-Cookie': 'session=.*HttpOnly.*' } } },
      'to be or match',
    ],
    [
      'a binder takes one line',
      {
        GET: TWO_COOKIES,
        bind: { headers: { all: ['Set-Cookie', 'session=(.*)', 'id'] } },
        assert: `id == 'a'`,
      },
    ],
    [
      'a list over two lines',
      {
        GET: reply({ headers: { Vary: ['Origin', 'Accept'] } }),
        assert: { headers: { Vary: 'Origin.*Accept' } },
      },
    ],
    [
      'an invalid regex under not',
      {
        GET: reply({ headers: { 'X-Debug': 'on' } }),
        assert: { not: { headers: { 'X-Debug': '\\Aon\\z' } } },
      },
      "Java's \\A",
    ],
    [
      'an invalid regex that is equal',
      { GET: reply({ headers: { 'X-Type': '*/*' } }), assert: { headers: { 'X-Type': '*/*' } } },
    ],
    [
      'a number is no regex',
      { GET: reply({ headers: { 'X-Version': '102' } }), assert: { headers: { 'X-Version': 1.2 } } },
      'but got "102"',
    ],
  ]),

  table('the cookies assertion', [
    [
      'every attribute',
      {
        GET: FULL_COOKIE,
        assert: {
          cookies: {
            sid: {
              value: '7',
              domain: 'example.test',
              path: '/a',
              maxAge: { $gt: 0 },
              expires: '2099-10-21T07:28:00.000Z',
              secure: true,
              httpOnly: true,
              sameSite: 'Lax',
            },
          },
        },
      },
    ],
    [
      'absent ones',
      {
        GET: TWO_COOKIES,
        assert: {
          cookies: { session: { httpOnly: false, sameSite: { $absent: true } }, other: { $absent: true } },
        },
      },
    ],
    [
      "another cookie's flag",
      { GET: TWO_COOKIES, assert: { cookies: { session: { httpOnly: true } } } },
      '"session" does not match',
    ],
    [
      'a cookie that is not set',
      { GET: TWO_COOKIES, assert: { cookies: { sesion: { secure: false } } } },
      'Did you mean "session"?',
    ],
    [
      'and under not',
      { GET: TWO_COOKIES, assert: { not: { cookies: { sesion: { secure: true } } } } },
      'does not set the cookie',
    ],
  ]),
  malformed(
    'a misspelt cookie attribute',
    { GET: NEVER, assert: { cookies: { sid: { httponly: { $absent: true } } } } },
    'Did you mean "httpOnly"?',
    '"httponly"',
  ),

  table('bodies that cannot be read', [
    ['broken JSON in an expression', { GET: BROKEN_JSON, assert: 'responseBody.length > 0' }, 'is not JSON'],
    [
      'and in a placeholder',
      { GET: BROKEN_JSON, assert: { not: { equal: ['{responseBody}', 'x'] } } },
      'is not JSON',
    ],
    [
      'but its text and status can be checked',
      { GET: BROKEN_JSON, bind: { text: 'raw' }, assert: 'raw.length == 13' },
    ],
    [
      'a request may be broken on purpose',
      {
        POST: '/',
        headers: { 'Content-Type': 'application/json' },
        body: '[1',
        assert: `requestBody == '[1'`,
      },
    ],
    ['a charset as Content-Encoding', { GET: encoded('UTF-8'), assert: { text: 'plain' } }],
    ['an unknown coding, status only', { GET: encoded('compress') }],
    [
      'an unknown coding, as text',
      { GET: encoded('compress'), assert: `!responseBody.includes('secret')` },
      'Content-Encoding "compress"',
    ],
    [
      'an unknown coding, as bytes',
      { GET: encoded('compress'), assert: { not: { binary: [1] } } },
      'Content-Encoding "compress"',
    ],
    [
      'numbers that are equal only as doubles',
      { GET: reply({ json: [digits('0.10000000000000001')] }), assert: { json: [0.1] } },
      'equal as doubles',
    ],
  ]),

  table('GraphQL errors', [
    ['with no assertion', graphql(ERRORS), failed('has errors: ["No such field."]', { at: '"graphql"' })],
    [
      'with only the status and a header',
      graphql(ERRORS, { assert: [{ status: 200 }, { headers: { ETag: null } }] }),
      'has errors',
    ],
    ['that are expected', graphql(ERRORS, { assert: 'responseBody.errors.length == 1' })],
    ['with an expected error status', graphql(ERRORS, { assert: { status: 400 } }, 400)],
    ['none', graphql({ data: { a: 1 }, errors: [] })],
  ]),

  table('values in a path', [
    [
      'that climb',
      { env: { id: '/../../admin' }, DELETE: `${NEVER}/ord-{id}` },
      "would change the URL's path",
    ],
    [
      'that climb after the base URL',
      { env: { next: '/../admin' }, DELETE: '{baseUrl}{next}' },
      "would change the URL's path",
    ],
    [
      'that complete a dot segment',
      { env: { id: '2e' }, DELETE: `${NEVER}/.%{id}/a` },
      "would change the URL's path",
    ],
    [
      'that are empty',
      { env: { id: '' }, DELETE: `${NEVER}/{id}` },
      '{id} is "", so the request would go to another path',
    ],
    ['that are null', { env: { id: null }, DELETE: `${NEVER}/{id}` }, '{id} is null'],
    ['that are the whole URL, and empty', { env: { link: '' }, DELETE: '{link}' }, '{link} is ""'],
    ['that may be empty', sends('/users/{id|}', '/api/users/', { id: '' })],
    ['that are an empty suffix', sends('/users{suffix}', '/api/users', { suffix: '' })],
    ['that would start a query', sends('/ord-{id}', '/api/ord-%3Fall=1', { id: '?all=1' })],
    ['a link after the base URL', sends('{baseUrl}{next}', '/api/a?page=2', { next: '/a?page=2' })],
  ]),

  table('dot segments', [
    ['are sent as written', sends('/static/../private.txt', '/api/static/../private.txt')],
    ['also when encoded', sends('/static/%2e%2e/./a?b=../c', '/api/static/%2e%2e/./a?b=../c')],
    [
      'also with credentials',
      { ...sends('{origin}/a/../b', '/a/../b?key=k'), auth: { apiKey: 'k', query: 'key' } },
    ],
    ['a leading one climbs the base path', sends('../health', '/health')],
    ['and only that one', sends('/../a/../b', '/a/../b')],
    ['curl is told so', { GET: '/a/../b', assert: 'false' }, '--path-as-is'],
  ]),

  {
    title: 'a relative link is relative to its response',
    script: [
      {
        GET: `${reply({ json: { links: { next: '?page=2' }, id: 'a7' } })}/list?page=1`,
        bind: [{ hrefs: 'next' }, { jsonPath: { id: '$.id', query: '$.links.next' } }],
      },
      {
        POST: `${reply({ status: 201, headers: { Location: '../../orders/7' } })}/x`,
        bind: { headers: { location: 'Location' } },
      },
      { GET: '{location}', assert: [`location == '../../orders/7'`, ...echoed({ url: '/api/orders/7' })] },
      { GET: '{next}', assert: [`next == '?page=2'`, `responseBody.id == 'a7'`] },
      { GET: '{query}', assert: `responseBody.id == 'a7'` },
      { name: 'an id is not a link', GET: '{id}', assert: echoed({ url: '/api/a7' }) },
      {
        POST: `${reply({ status: 201, headers: { Location: '7' } })}/orders`,
        bind: { headers: { location: 'Location' } },
      },
      { GET: '{location}', assert: { status: 201 } },
    ],
    expected: Array(8).fill('passed'),
  },

  {
    title: 'a cleanup step is skipped only for a variable that an unfinished step binds',
    script: [
      { name: 'create', if: false, POST: NEVER, bind: { jsonPath: { orderId: '$.id' }, json: 'order' } },
      { cleanup: true, DELETE: `${NEVER}/{orderId}` },
      { cleanup: true, DELETE: `${NEVER}/{order.id}` },
      { cleanup: true, DELETE: `${NEVER}/{ordrId}` },
    ],
    expected: ['skipped', 'skipped', 'skipped', failed('"ordrId" is not bound')],
  },
  {
    title: 'an include is named by the value that the setup left',
    script: ['@{port}.json'],
    files: { 'setup.test.json': { env: { port: 'sweet' } }, 'sweet.json': { assert: `port == 'sweet'` } },
    expected: ['passed'],
  },
  table('retry', [
    [
      'stops at a misspelt variable',
      { POST: '/', retry: { attempts: 3, interval: 1 }, assert: 'ordr.id == 1' },
      failed('"ordr" is not bound', { without: 'attempts' }),
    ],
    [
      'waits for a missing property',
      { GET: '/', retry: { attempts: 3, interval: 1 }, assert: { equal: ['{responseBody.job}', 1] } },
      'last of 3 attempts',
    ],
  ]),
  {
    title: 'a column in another case than {name}',
    script: { each: '@rows.csv', GET: `${NEVER}/{name}` },
    files: { 'rows.csv': 'NAME\nAda\n' },
    expected: [failed('Did you mean "NAME"?')],
  },

  ...Object.entries({
    'Windows-1251': '\xcc\xee\xf1\xea\xe2\xe0',
    'Windows-1251, in a short word': '\xe4\xe0',
    GBK: '\xb1\xb1\xbe\xa9',
    'Shift JIS': '\x83\x65\x83\x58\x83\x67',
  }).map(([name, bytes]): Case => ({
    title: `a script in ${name}`,
    script: withBody(bytes),
    expected: [failed('neither UTF-8 nor Western text', { line: 1 })],
  })),
  {
    title: 'a text body in another code page',
    script: { POST: NEVER, body: { text: '@city.txt' } },
    files: { 'city.txt': latin1('\xcc\xee\xf1\xea\xe2\xe0') },
    expected: [failed('Save the file as UTF-8.', { file: 'city.txt', line: 1 })],
  },
  {
    title: 'Western text, under a comment in another code page',
    script: latin1(
      `// \xcc\xee\xf1\xea\xe2\xe0\n{ "assert": "'cr\xe9\xe9e \xe0 \xab\xa0Gr\xf6\xdfe\xa0\xbb'.includes('\\u00f6')" }`,
    ),
    expected: ['passed'],
  },
  {
    title: 'YAML with CR line ends',
    script: ['@part.yaml'],
    files: { 'part.yaml': '- GET: /\r  assert: "true"\r- GET: /a\r' },
    expected: ['passed', 'passed'],
  },
  ...[
    '- GET:\u00a0/a\n',
    '- name: a\n  GET:\u00a0/a\n  assert: "true"\n',
    '- GET: /a\n  headers:\n    Accept:\u00a0text\n',
  ].map((text, index): Case => ({
    title: `YAML with a no-break space after a key (${index + 1})`,
    script: ['@part.yaml'],
    files: { 'part.yaml': text },
    expected: [failed('no-break space (U+00A0)', { file: 'part.yaml', at: '\u00a0' })],
  })),
] satisfies Case[]
