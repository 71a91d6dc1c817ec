import { auth, echoed, equal, get, status } from './support/collection.ts'
import { compare, failed, passed } from './support/compare.ts'

const at = (path: string) => `pm.variables.get('base') + '${path}'`
const send = (request: string, then = '') => `pm.sendRequest(${request}, (error, response) => { ${then} });`
const posted = (body: string, more = '') =>
  send(`{ url: ${at('/echo')}, method: 'POST', body: ${body}, ${more} }`)

compare({
  'pm.sendRequest fetches a token before the request': {
    pre: send(at('/json'), `pm.environment.set('token', response.json().state)`),
    items: [
      get('a', '/echo', {
        auth: auth('bearer', { token: '{{token}}' }),
        test: echoed('headers.authorization', 'Bearer open'),
      }),
    ],
    verdicts: [passed],
    calls: ['GET /json', 'GET /echo'],
  },
  'tests in the callback of pm.sendRequest count': {
    items: [200, 201].map((code) =>
      get(`${code}`, '/echo', {
        test: send(at('/json'), equal('[error, response.code, response.json().id]', [null, code, 7])),
      }),
    ),
    verdicts: [passed, failed],
  },
  'a test in a promise counts': {
    items: [200, 201].map((code) =>
      get(`${code}`, '/json', { test: `Promise.resolve().then(() => { ${status(code)} })` }),
    ),
    verdicts: [passed, failed],
  },
  'an async test fails after it has waited': {
    items: [
      get('a', '/json', {
        test: `pm.test('t', async () => { await new Promise((resolve) => setTimeout(resolve, 1)); pm.expect.fail() })`,
      }),
    ],
    verdicts: [failed],
  },
  'a promise that is left rejected fails its request': {
    items: [get('a', '/json', { test: [status(200), `Promise.resolve().then(() => missing())`] })],
    verdicts: [failed],
  },
  'calls of pm.sendRequest chain, and end before the next request': {
    items: [
      get('first', '/echo/1', {
        test: send(at('/json'), send(`${at('/echo/')} + response.json().id`, send(at('/echo/8')))),
      }),
      get('no callback', '/echo/2', { test: `pm.sendRequest(${at('/echo/3')})` }),
      get('last', '/echo/4'),
    ],
    verdicts: [passed, passed, passed],
    calls: [
      'GET /echo/1',
      'GET /json',
      'GET /echo/7',
      'GET /echo/8',
      'GET /echo/2',
      'GET /echo/3',
      'GET /echo/4',
    ],
  },
  'pm.sendRequest takes each form of headers and body': {
    items: [
      posted(
        `{ mode: 'raw', raw: '{"a":1}' }`,
        `header: { 'Content-Type': 'application/json', 'X-Count': '1' }`,
      ),
      posted(`{ mode: 'raw', raw: 'text' }`, `header: 'X-One:1'`),
      posted(
        `{ mode: 'urlencoded', urlencoded: [{ key: 'a', value: 'b c' }] }`,
        `header: [{ key: 'X-One', value: '1' }]`,
      ),
      posted(`{ mode: 'formdata', formdata: [{ key: 'a', value: '1' }] }`),
      posted(`{ mode: 'graphql', graphql: { query: '{ a }', variables: { b: 1 } } }`),
      posted(`'a string'`, `headers: { 'X-Misspelt': '1' }`),
      posted(`{ mode: 'raw', raw: { an: 'object' } }`),
      send(`{ url: ${at('/echo')}, body: { mode: 'raw', raw: 'on a GET' } }`),
    ].map((pre, index) => get(`form ${index + 1}`, '/json', { pre })),
    verdicts: Array(8).fill(passed),
  },
  'pm.sendRequest uploads no file': {
    files: { 'note.txt': 'a note' },
    items: [
      `{ mode: 'file', file: { src: 'note.txt' } }`,
      `{ mode: 'formdata', formdata: [{ key: 'f', type: 'file', src: 'note.txt' }] }`,
    ].map((body, index) => get(`form ${index + 1}`, '/json', { pre: posted(body) })),
    verdicts: [passed, passed],
    // Newman sends the request without its file.
    callsheet: { verdicts: [failed, failed], calls: ['GET /json', 'GET /json'] },
  },
  'pm.sendRequest has its own auth, and inherits none': {
    auth: auth('bearer', { token: 'inherited' }),
    items: [
      get('none', '/json', {
        test: send(at('/echo'), equal('response.json().headers.authorization', undefined)),
      }),
      get('own', '/json', {
        test: send(
          `{ url: ${at('/echo')}, auth: ${JSON.stringify(auth('basic', { username: 'a', password: 'b' }))} }`,
          equal('response.json().headers.authorization', 'Basic YTpi'),
        ),
      }),
    ],
    verdicts: [passed, passed],
  },
  'pm.sendRequest fills in no variable': {
    variables: { id: '7' },
    items: [get('a', '/json', { pre: send(`{ url: ${at('/echo/{{id}}')}, header: { 'X-Id': '{{id}}' } }`) })],
    verdicts: [passed],
    calls: ['GET /echo/%7B%7Bid%7D%7D', 'GET /json'],
  },
  'pm.sendRequest repeats pm.request, and follows redirects': {
    items: [get('a', '/redirect/302', { test: send('pm.request', equal('response.code', 200)) })],
    verdicts: [passed],
    calls: ['GET /redirect/302', 'GET /echo', 'GET /redirect/302', 'GET /echo'],
  },
  'a network error in pm.sendRequest fails the request, although the callback handles it': {
    items: [
      get('drop', '/echo/{{seen}}', { pre: send(at('/drop'), `pm.variables.set('seen', Boolean(error))`) }),
      get('500', '/json', { test: send(at('/status/500'), equal('[error, response.code]', [null, 500])) }),
    ],
    verdicts: [failed, passed],
    calls: ['GET /drop', 'GET /echo/true', 'GET /json', 'GET /status/500'],
  },
  'pm.sendRequest in a test with done': {
    items: ['/json', '/status/404'].map((path) =>
      get(path, '/echo', {
        test: `pm.test('t', (done) => { ${send(at(path), `done(response.code === 200 ? null : new Error('no'))`)} })`,
      }),
    ),
    verdicts: [passed, failed],
  },
  'pm.sendRequest in a promise': {
    items: [
      get('a', '/echo/{{id}}', {
        pre: `const call = (url) => new Promise((resolve) => pm.sendRequest(url, (error, response) => resolve(response)));
          (async () => {
            const { id } = (await call(${at('/json')})).json();
            const { count } = (await call(${at('/counter')})).json();
            pm.variables.set('id', id + count);
          })()`,
      }),
    ],
    verdicts: [passed],
    calls: ['GET /json', 'GET /counter', 'GET /echo/8'],
  },
  'the request waits for the timers of its scripts': {
    items: [
      get('timeout', '/echo/{{a}}', { pre: `setTimeout(() => pm.variables.set('a', 'late'), 20)` }),
      get('cleared', '/echo/{{a}}', {
        pre: `clearTimeout(setTimeout(() => pm.variables.set('a', 'never'), 20000))`,
      }),
      get('interval', '/echo/{{a}}', {
        pre: `let n = 0; const id = setInterval(() => { pm.variables.set('a', ++n); if (n === 3) clearInterval(id) }, 2)`,
      }),
      get('fails', '/json', { test: `setTimeout(() => { ${status(201)} }, 5)` }),
    ],
    verdicts: [passed, passed, passed, failed],
    calls: ['GET /echo/late', 'GET /echo/late', 'GET /echo/3', 'GET /json'],
  },
  'a script polls with a timer': {
    items: [
      get('a', '/json', {
        test: `(function poll() { ${send(at('/counter'), `if (response.json().count < 3) setTimeout(poll, 2)`)} })()`,
      }),
    ],
    verdicts: [passed],
    calls: ['GET /json', 'GET /counter', 'GET /counter', 'GET /counter'],
  },
})
