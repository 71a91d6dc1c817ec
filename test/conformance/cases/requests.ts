import { echoed, NEVER, reply, type Row, table } from '../case.ts'

const JSON_TYPE = 'application/json'
const TEXT = 'text/plain; charset=utf-8'
const FORM = 'application/x-www-form-urlencoded'
const sends = (title, body, sent, type): Row => [
  title,
  { POST: '/echo', body, assert: echoed({ body: sent, type }) },
]
const goes = (title, GET, url, more = {}): Row => [title, { GET, assert: echoed({ url }), ...more }]
const logsIn = (title, more, login): Row => [title, { GET: '/echo', ...more, assert: echoed({ login }) }]

export default [
  table(
    'verbs, URLs, headers and query',
    [
      ...['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'].map((verb): Row => [
        verb,
        { [verb]: '/echo', assert: { headers: { 'X-Method': verb } } },
      ]),
      goes("the base URL's path is kept", 'echo', '/api/echo'),
      goes('a whole URL', '{origin}/other', '/other'),
      goes('a bound location has the path once', '{location}', '/api/orders/7'),
      goes('a written path has it twice', '/api/x', '/api/api/x'),
      goes('a query value is encoded once', '/echo?q={odd}', '/api/echo?q=a%26b%3D%2520%2B'),
      goes('a path keeps slashes and escapes', '/{=path}', '/api/a/b%20c%3F'),
      goes('query', '/echo?a=0', '/api/echo?a=0&b=1&b=true', { query: { b: [1, true], c: null } }),
      [
        'a repeated header',
        {
          GET: '/echo',
          headers: { 'X-A': ['1', '{path}'] },
          assert: 'responseBody.rawHeaders.findAll { it ==~ /(?i)x-a/ }.size() == 2',
        },
      ],
      ['a line break in a header', { GET: NEVER, headers: { 'X-A': 'a\nb' } }, 'contains a line break'],
      [
        'what every call rebinds',
        {
          POST: reply({ status: 201, json: [1], headers: { 'X-A': 'b' } }),
          body: { a: 1 },
          assert: [
            'responseStatus == 201 && status == 201',
            'responseBody == [1]',
            'responseHeaders["x-a"] == "b"',
            'responseTime >= 0',
            'requestBody.a == 1',
          ],
        },
      ],
      [
        'and again',
        {
          GET: reply({ body: 'plain' }),
          assert: ['responseStatus == 200', 'responseBody == "plain"', 'requestBody == null'],
        },
      ],
      [
        'the rest',
        {
          assert: [
            'name == "the rest"',
            'failedAssertionCount == 1',
            'baseUrl == origin + "/api"',
            'user.dir == user.home',
            { bound: ['user.name', 'java.io.tmpdir'] },
          ],
        },
      ],
      ["the script's name is never sent", { GET: `${NEVER}/{name}` }, '"name" is not bound'],
      [
        "the user's own win",
        {
          env: { status: 'open', name: 'Ada' },
          GET: '/{name}',
          assert: ['status == "open"', ...echoed({ url: '/api/Ada' })],
        },
      ],
    ],
    { env: { location: '/api/orders/7', odd: 'a&b=%20+', path: 'a/b%20c?' } },
  ),
  table(
    'bodies',
    [
      sends('json', { json: { text: '{word}' } }, '{"text":"a&é"}', JSON_TYPE),
      sends('json in a variable', { json: 'fields' }, '{"a":[1,2]}', JSON_TYPE),
      sends('json in a file', { json: '@body.json' }, '{"w":"a&é"}', JSON_TYPE),
      ['a misspelled variable', { POST: NEVER, body: { json: 'feilds' } }, 'Did you mean "fields"?'],
      ['a missing file', { POST: NEVER, body: '@absent.json' }, 'Cannot find the file'],
      sends('text', { text: ' {word}\n' }, ' a&é\n', TEXT),
      sends('lines', { text: ['a', 'b'] }, 'a\nb', TEXT),
      sends('text in a file', { text: '@body.txt' }, 'w=a&é', TEXT),
      [
        'bytes',
        {
          PUT: '/echo',
          body: { binary: [0, 255] },
          assert: echoed({ hex: '00ff', type: 'application/octet-stream' }),
        },
      ],
      sends('a binary file is not expanded', { binary: '@body.txt' }, 'w={word}', 'application/octet-stream'),
      sends('a form', { form: { w: '{word}', n: 1 } }, 'w=a%26%C3%A9&n=1', FORM),
      sends('a form in a variable', { form: 'fields' }, 'a=1&a=2', FORM),
      sends('a form in a JSON file', { form: '@body.json' }, 'w=a%26%C3%A9', FORM),
      sends('a form in a text file', { form: '@body.txt' }, 'w=a%26%C3%A9', FORM),
      sends('an encoded form', { form: 'x=%20&w={word}' }, 'x=%20&w=a%26%C3%A9', FORM),
      sends('a list', [1], '[1]', JSON_TYPE),
      sends(
        'a wrapper beside another key',
        { text: 'hi', author: 'x' },
        '{"text":"hi","author":"x"}',
        JSON_TYPE,
      ),
      sends('a string that names a variable', 'fields', '{"a":[1,2]}', JSON_TYPE),
      sends('a string that names a file', '@body.json', '{"w":"a&é"}', JSON_TYPE),
      sends('any other string', 'hello', 'hello', TEXT),
      sends('no body', undefined, '', null),
      [
        'its own type',
        { POST: '/echo', headers: { 'content-type': 'a/b' }, body: [], assert: echoed({ type: 'a/b' }) },
      ],
      [
        'text that was meant as JSON',
        { POST: reply({ status: 415 }), body: { text: 'hi' } },
        'as JSON, wrap it',
      ],
    ],
    {
      env: { word: 'a&é', fields: { a: [1, 2] } },
      files: { 'body.json': { w: '{word}' }, 'body.txt': 'w={word}' },
    },
  ),
  table(
    'basic authentication',
    [
      logsIn('given', { auth: { basic: true, login: 'ada', password: 'pä:ss-1' } }, 'ada:pä:ss-1'),
      logsIn('user for login', { auth: { basic: true, user: 'ada', password: 'pass-2' } }, 'ada:pass-2'),
      logsIn('.netrc', { auth: 'basic' }, 'grace:two words'),
      logsIn('.netrc by login', { auth: { basic: true, login: 'alan' } }, 'alan:pass-3'),
      logsIn('as a precondition', { preconditions: { basicAuth: true } }, 'grace:two words'),
      logsIn('off', { auth: false }, ''),
      [
        'no password anywhere',
        { GET: NEVER, auth: { basic: true, login: 'nobody' } },
        'No "password" for 127.0.0.1',
      ],
      [
        'an unbound password',
        { GET: NEVER, auth: { basic: true, login: 'a', password: 'x{secrit}' } },
        '"secrit" is not bound',
      ],
      ['rejected', { GET: reply({ status: 401 }), preconditions: { basicAuth: true } }, 'got 401'],
    ],
    {
      files: {
        '/.netrc':
          '# Another port first.\nmachine 127.0.0.1 port 1 login other password wrong-port\nmachine 127.0.0.1 login grace password "two words"\nmachine 127.0.0.1\n  login alan\n  password pass-3\n',
      },
    },
  ),
]
