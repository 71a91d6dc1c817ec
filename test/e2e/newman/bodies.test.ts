import { echoed, formdata, get, post, raw, request, urlencoded } from './support/collection.ts'
import { compare, passed } from './support/compare.ts'

const typed = (type?: string) => echoed(`headers['content-type']`, type)
const sent = (name: string, body: object, text: string, parts = {}) =>
  post(name, '/echo', { body, test: echoed('body', text), ...parts })
const graphql = (query: string, variables?: string) => ({ mode: 'graphql', graphql: { query, variables } })
const file = (src: string) => ({ mode: 'file', file: { src } })

const LANGUAGES = {
  json: 'application/json',
  text: 'text/plain',
  xml: 'application/xml',
  html: 'text/html',
  javascript: 'application/javascript',
}
const FORM = 'application/x-www-form-urlencoded'
const FILES = {
  'note.txt': 'a note {{id}}\n',
  'files/logo.png': Buffer.from([137, 80, 0, 255]),
  plain: 'no extension',
}
const COMMENTED = '{\n  // why\n  "url": "http://a/*b*/" /* how */\n}'
const STRIPPED = '{\n  \n  "url": "http://a/*b*/" \n}'

compare({
  'each language of a raw body has its type': {
    items: [
      ...Object.entries(LANGUAGES).map(([language, type]) =>
        post(language, '/echo', { body: raw('1', language), test: typed(type) }),
      ),
      post('none', '/echo', { body: raw('{"a":1}'), test: typed('text/plain') }),
    ],
    verdicts: Array(6).fill(passed),
  },
  'a Content-Type header comes before the language, unless it is disabled': {
    items: [
      post('given', '/echo', {
        body: raw('{}', 'json'),
        headers: { 'content-type': 'application/hal+json' },
        test: typed('application/hal+json'),
      }),
      post('disabled', '/echo', {
        body: raw('{}', 'json'),
        headers: [{ key: 'Content-Type', value: 'text/csv', disabled: true }],
        test: typed('application/json'),
      }),
    ],
    verdicts: [passed, passed],
  },
  'a raw body is sent byte for byte': {
    variables: { id: '7' },
    items: [
      sent(
        'json',
        raw('{ "id":{{id}},\r\n\t"big": 12345678901234567890, "name": "é😀" }', 'json'),
        '{ "id":7,\r\n\t"big": 12345678901234567890, "name": "é😀" }',
      ),
      sent('not json', raw('{"a":1,', 'json'), '{"a":1,'),
    ],
    verdicts: [passed, passed],
  },
  'comments are taken out of a JSON body': {
    items: [
      sent('language', raw(COMMENTED, 'json'), STRIPPED),
      sent('header', raw(COMMENTED), STRIPPED, { headers: { 'Content-Type': 'application/json' } }),
      sent('text', raw(COMMENTED, 'text'), COMMENTED),
    ],
    verdicts: [passed, passed, passed],
  },
  'an empty or disabled body has no type': {
    items: Object.entries({
      raw: raw('', 'json'),
      urlencoded: urlencoded([]),
      formdata: formdata([]),
      file: { mode: 'file', file: {} },
      'no mode': {},
      disabled: { ...raw('{}', 'json'), disabled: true },
    }).map(([name, body]) => post(name, '/echo', { body, test: [typed(undefined), echoed('body', '')] })),
    verdicts: Array(6).fill(passed),
  },
  'a form whose fields are all disabled': {
    items: [urlencoded, formdata].map((form) =>
      sent(form.name, form([{ key: 'a', value: '1', disabled: true }]), ''),
    ),
    verdicts: [passed, passed],
  },
  'the mode chooses among the stored bodies': {
    items: [sent('a', { ...raw('left over'), ...urlencoded({ a: '1' }) }, 'a=1')],
    verdicts: [passed],
  },
  'a URL-encoded body encodes every special character': {
    variables: { value: 'x&y' },
    items: [
      sent(
        'special',
        urlencoded({ 'a b': 'c d+e&f=g', é: '100%20', v: '{{value}}' }),
        'a%20b=c%20d%2Be%26f%3Dg&%C3%A9=100%2520&v=x%26y',
      ),
      sent('marks', urlencoded({ 'a[b]': "!'()*~-._@/\n" }), 'a%5Bb%5D=%21%27%28%29%2A~-._%40%2F%0A'),
    ],
    verdicts: [passed, passed],
  },
  'URL-encoded fields may repeat, be empty or be disabled': {
    items: [
      sent(
        'repeated',
        urlencoded([
          { key: 'a', value: '1' },
          { key: 'b', value: '2' },
          { key: 'a', value: '3' },
        ]),
        'a=1&a=3&b=2',
      ),
      sent(
        'empty',
        urlencoded([
          { key: 'a', value: '' },
          { key: 'b' },
          { key: 'c', value: '1', disabled: true },
          { key: 'd', value: 4 },
        ]),
        'a=&b=&d=4',
      ),
    ],
    verdicts: [passed, passed],
  },
  'a URL-encoded body replaces a Content-Type header of another type': {
    items: [
      ['application/json', FORM],
      [`${FORM}; charset=utf-8`, `${FORM}; charset=utf-8`],
    ].map(([given, type]) =>
      post(given, '/echo', {
        body: urlencoded({ a: '1' }),
        headers: { 'Content-Type': given },
        test: typed(type),
      }),
    ),
    verdicts: [passed, passed],
  },
  'form-data with text fields': {
    variables: { id: '7' },
    items: [
      post('a', '/echo', {
        body: formdata([
          { key: 'id', value: '{{id}}', type: 'text' },
          { key: 'off', value: '1', type: 'text', disabled: true },
          { key: 'meta', value: '{"a":"é"}', type: 'text', contentType: 'application/json' },
          { key: 'id', value: 'two\nlines' },
          { key: 'empty', value: '' },
        ]),
      }),
    ],
    verdicts: [passed],
  },
  'form-data with files': {
    files: FILES,
    variables: { name: 'note' },
    items: Object.entries({
      text: { src: 'note.txt' },
      binary: { src: 'files/logo.png' },
      'unknown type': { src: 'plain' },
      'own type': { src: 'note.txt', contentType: 'text/csv' },
      several: { src: ['note.txt', 'files/logo.png'] },
      variable: { src: '{{name}}.txt' },
    }).map(([name, field]) =>
      post(name, '/echo', { body: formdata([{ key: 'upload', type: 'file', ...field }]) }),
    ),
    verdicts: Array(6).fill(passed),
  },
  'form-data under a Content-Type header without a boundary': {
    items: [
      post('a', '/echo', { headers: { 'Content-Type': 'multipart/form-data' }, body: formdata({ a: '1' }) }),
    ],
    verdicts: [passed],
  },
  'a file as the body': {
    files: FILES,
    variables: { id: '7' },
    items: [
      post('text', '/echo', {
        body: file('note.txt'),
        test: [echoed('body', 'a note {{id}}\n'), typed('text/plain')],
      }),
      post('binary', '/echo', { body: file('files/logo.png'), test: typed('image/png') }),
      post('own type', '/echo', {
        body: file('note.txt'),
        headers: { 'Content-Type': 'text/csv' },
        test: typed('text/csv'),
      }),
    ],
    verdicts: [passed, passed, passed],
  },
  GraphQL: {
    variables: { id: '7' },
    items: [
      sent(
        'variables',
        graphql('query ($id: ID) {\n order(id: $id) }', '{ "id": {{id}} }'),
        '{"query":"query ($id: ID) {\\n order(id: $id) }","variables":{ "id": 7 }}',
      ),
      sent('empty variables', graphql('{ order(id: "{{id}}") }', ''), '{"query":"{ order(id: \\"7\\") }"}'),
      post('no variables', '/echo', { body: graphql('{ a }'), test: typed('application/json') }),
    ],
    verdicts: [passed, passed, passed],
  },
  'GET and HEAD lose their body, and DELETE keeps it': {
    items: ['GET', 'HEAD', 'DELETE', 'OPTIONS', 'COPY'].map((method) =>
      request(method, method, '/echo', { body: raw('{}', 'json') }),
    ),
    verdicts: Array(5).fill(passed),
  },
  'disableBodyPruning keeps the body of a GET, and is inherited': {
    behavior: { disableBodyPruning: true },
    items: [
      get('inherited', '/echo', { body: raw('{}', 'json'), test: echoed('body', '{}') }),
      get('overridden', '/echo', {
        body: raw('{}', 'json'),
        behavior: { disableBodyPruning: false },
        test: echoed('body', ''),
      }),
    ],
    verdicts: [passed, passed],
  },
})
