import { echoed, get, ORIGIN, PORT, post, request, status, url } from './support/collection.ts'
import { compare, failed, passed } from './support/compare.ts'

/** A case with a request for each target, and what arrives for it. */
function targets(pairs: [target: string | object, sent: string][], parts = {}) {
  return {
    items: pairs.map(([target], index) => get(`request ${index + 1}`, target, parts)),
    verdicts: pairs.map(() => passed),
    calls: pairs.map(([, sent]) => `GET ${sent}`),
  }
}

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS', 'PROPFIND', 'post']

compare({
  'each method, without a body': {
    items: METHODS.map((method) => request(method, method, '/echo', { test: status(200) })),
    verdicts: METHODS.map(() => passed),
    calls: METHODS.map((method) => `${method.toUpperCase()} /echo`),
  },
  'a request may be a string, or have only a URL': {
    items: [
      { name: 'string', request: `${ORIGIN}/echo/1?a=b` },
      { name: 'variable', request: '{{base}}/echo/2' },
      { name: 'no method', request: { url: '{{base}}/echo/3' } },
    ],
    verdicts: [passed, passed, passed],
    calls: ['GET /echo/1?a=b', 'GET /echo/2', 'GET /echo/3'],
  },
  'a collection may be wrapped': {
    isWrapped: true,
    items: [get('passes', '/json', { test: status(200) }), get('fails', '/json', { test: status(201) })],
    verdicts: [passed, failed],
  },
  'a URL may be a string, have no scheme or be in parts': targets([
    [`${ORIGIN}/echo?a=1`, '/echo?a=1'],
    [`127.0.0.1:${PORT}/echo`, '/echo'],
    [ORIGIN, '/'],
    [`${ORIGIN}?a=1`, '/?a=1'],
    [{ protocol: 'http', host: ['127', '0', '0', '1'], port: PORT, path: ['echo', ''] }, '/echo/'],
    [{ host: '127.0.0.1', port: PORT, path: '/echo/text' }, '/echo/text'],
    [` ${ORIGIN}/echo `, '/echo%20'],
  ]),
  'the parts of a URL count, and its raw form does not': targets([
    [url('/echo/parts', { raw: '{{base}}/echo/raw?a=1' }), '/echo/parts'],
  ]),
  'a request without a URL fails': {
    items: [
      get('empty', ''),
      get('only raw', { raw: '{{base}}/echo' }),
      { name: 'absent', request: { method: 'GET' } },
      get('next', '/echo'),
    ],
    verdicts: [failed, failed, failed, passed],
    calls: ['GET /echo'],
  },
  'a path is encoded once': targets([
    ['/echo/a b/é/😀', '/echo/a%20b/%C3%A9/%F0%9F%98%80'],
    ['/echo/a%20b%2Fc/100%', '/echo/a%20b%2Fc/100%'],
    ["/echo/a+b,c;d=e@f'[g]|^", "/echo/a+b,c;d=e@f'[g]|^"],
    ['/echo/"<a>`', '/echo/%22%3Ca%3E%60'],
  ]),
  'slashes and dots in a path': targets([
    ['/echo//a/', '/echo//a/'],
    ['/echo/a/../b/./c', '/echo/a/../b/./c'],
    ['{{base}}/echo\\a', '/echo/a'],
  ]),
  'a query is encoded once': targets([
    ['/echo?q=a b&é=ü', '/echo?q=a%20b&%C3%A9=%C3%BC'],
    ['/echo?q=a+b%2Bc%20d&p=100%', '/echo?q=a+b%2Bc%20d&p=100%'],
    ['/echo?a[]=1&b={"c":"d"}&e=f=g/h?@', '/echo?a[]=1&b={%22c%22:%22d%22}&e=f=g/h?@'],
    ["/echo?q='<a>|^`", '/echo?q=%27%3Ca%3E|^`'],
    [url('/echo', { query: [{ key: 'a&b=c', value: 'd&e#f' }] }), '/echo?a%26b%3Dc=d%26e%23f'],
  ]),
  'a parameter may be empty, repeated or disabled': targets([
    ['/echo?a=&b&=c&a=2', '/echo?a=&b&=c&a=2'],
    ['{{base}}/echo?a=&b&&c', '/echo?a=&b&&c'],
    [
      url('/echo', {
        query: [
          { key: 'a', value: '1', disabled: true },
          { key: 'b', value: '2' },
        ],
      }),
      '/echo?b=2',
    ],
    [url('/echo', { query: [{ key: 'a', value: '1', disabled: true }] }), '/echo'],
  ]),
  'a hash is not sent': targets([
    ['{{base}}/echo?a=1#top', '/echo?a=1'],
    [url('/echo', { hash: 'top' }), '/echo'],
  ]),
  'a URL is parsed again once its variables are filled in': {
    variables: { tail: 'a/b?c=1', pair: 'x&y=2', hash: 'x#y', whole: `${ORIGIN}/echo?a=1` },
    ...targets([
      ['/echo/{{tail}}', '/echo/a/b?c=1'],
      ['/echo?q={{pair}}', '/echo?q=x&y=2'],
      ['/echo?q={{hash}}&lost=1', '/echo?q=x'],
      ['{{whole}}&b=2', '/echo?a=1&b=2'],
    ]),
  },
  'path variables': {
    variables: { id: '7' },
    ...targets([
      [
        url('/echo/:a/:b', {
          variable: [
            { key: 'a', value: '{{id}}' },
            { key: 'b', value: 'x y/z' },
          ],
        }),
        '/echo/7/x%20y/z',
      ],
      [url('/echo/:a.json/x:a?q=:a', { variable: [{ key: 'a', value: '1' }] }), '/echo/1.json/x:a?q=:a'],
      [url('/echo/:empty/:id', { variable: [{ key: 'empty', value: '' }] }), '/echo/:empty/:id'],
      [url('/echo/:a', { variable: [{ id: 'a', value: 'by-id' }] }), '/echo/by-id'],
    ]),
  },
  disableUrlEncoding: {
    ...targets(
      [
        ['/echo/a|b?q=a+b%2', '/echo/a|b?q=a+b%2'],
        ["/echo/{a}?q='b'", "/echo/{a}?q='b'"],
      ],
      { behavior: { disableUrlEncoding: true } },
    ),
    // A character that no URL may have is still encoded.
    callsheet: {
      verdicts: [passed, passed],
      calls: ['GET /echo/a|b?q=a+b%2', 'GET /echo/%7Ba%7D?q=%27b%27'],
    },
  },
  'headers may be disabled, repeated, empty or nameless': {
    items: [
      get('a', '/echo', {
        headers: [
          { key: 'X-Off', value: '1', disabled: true },
          { key: 'X-Twice', value: '1' },
          { key: 'X-Twice', value: '2' },
          { key: 'X-Empty', value: '' },
          { key: 'X-Number', value: 7 },
          { key: '', value: 'nameless' },
        ],
        test: [
          echoed(`headers['x-off']`, undefined),
          echoed(`headers['x-twice']`, '1, 2'),
          echoed(`headers['x-empty']`, ''),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'of two headers whose names differ in case, only the last is sent': {
    items: [
      get('a', '/echo', { headers: { 'X-Id': '1', 'x-id': '2' }, test: echoed(`headers['x-id']`, '2') }),
    ],
    verdicts: [passed],
  },
  'headers may be one string': {
    items: [
      get('a', '/echo', { headers: 'X-One: 1\nX-Two: a:b\n', test: echoed(`headers['x-two']`, 'a:b') }),
    ],
    verdicts: [passed],
  },
  "a header replaces the client's own": {
    items: [
      get('default', '/echo', { test: echoed('headers.accept', '*/*') }),
      get('given', '/echo', {
        headers: {
          Accept: 'text/csv',
          'User-Agent': 'shop/1',
          Host: 'shop.test',
          'Accept-Encoding': 'identity',
        },
        test: [echoed('headers.host', 'shop.test'), echoed(`headers['accept-encoding']`, 'identity')],
      }),
    ],
    verdicts: [passed, passed],
  },
  'a header that HTTP does not allow fails its request': {
    items: [
      get('space in the name', '/echo/1', { headers: { 'X Y': '1' } }),
      get('line break', '/echo/2', { headers: { 'X-Y': 'a\nb' } }),
      get('next', '/echo/3'),
    ],
    verdicts: [failed, failed, passed],
    calls: ['GET /echo/3'],
  },
  'a header value may be Latin-1, and no more': {
    items: [
      get('latin', '/echo', { headers: { 'X-Y': 'é' } }),
      get('beyond', '/echo', { headers: { 'X-Y': '€' } }),
    ],
    verdicts: [passed, failed],
    // Callsheet sends any value, as UTF-8.
    callsheet: { verdicts: [passed, passed], calls: ['GET /echo', 'GET /echo'] },
  },
  disabledSystemHeaders: {
    items: [
      post('a', '/echo', {
        body: { mode: 'raw', raw: 'text' },
        behavior: {
          disabledSystemHeaders: {
            accept: true,
            'user-agent': true,
            'accept-encoding': true,
            'content-type': true,
          },
        },
        test: ['accept', 'user-agent', 'accept-encoding', 'content-type'].map((name) =>
          echoed(`headers['${name}']`, undefined),
        ),
      }),
    ],
    verdicts: [passed],
  },
})
