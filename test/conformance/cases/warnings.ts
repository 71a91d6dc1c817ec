import { type Case, echoed, reply, trap } from '../case.ts'

const post = (body: unknown, more: object = {}) => ({ env: { t: 'a' }, POST: '/', body, ...more })
const typed = (type: string, body: unknown, more: object = {}) =>
  post(body, { headers: { 'Content-Type': type }, ...more })
const foreign = (at: string, message = 'Write {t}.') => ({ code: 'foreign-placeholder', at, message })
const version = (expected: string, actual = '102') => ({
  GET: reply({ headers: { 'X-Version': actual } }),
  assert: { headers: { 'X-Version': expected } },
})
const TWICE = reply({
  headers: { 'Content-Type': 'application/json' },
  body: '{"a":[{"id":1,"\\u0069d" :2}]}',
})
const repeated = (at: string) => ({ code: 'repeated-key', at, message: 'the key "id" twice' })
const FORM = 'application/x-www-form-urlencoded'
const xml = (text: string, more = {}) =>
  typed('application/soap+xml', text, { env: { t: 'R&D <b>' }, ...more })

export default [
  trap('{{t}} in a header', post(null, { headers: { 'X-T': '{{t}}' } }), foreign('"{{t}}"'), [
    post(null, { headers: { 'X-T': '{t}' } }),
  ]),
  trap('${t} in a query', post(null, { query: { q: '${t}' } }), foreign('"${t}"'), [
    post(null, { query: { q: '{U+0024}{t}' }, assert: echoed({ url: '/api/?q=%24a' }) }),
  ]),
  trap('{{t}} in a body', post({ list: ['Hello {{t}}'] }), foreign('"Hello'), [
    post('Hello {{U+007B}t}}', { assert: `responseBody.body.length == 11` }),
    post({ graphql: { query: '{a{{t}}}' } }),
  ]),
  trap('{{t}} in a body file', post('@body.json'), foreign('"body":'), [], { 'body.json': { a: '{{t}}' } }),
  trap(
    'once for a template',
    [{ name: 'implicit.template', auth: { bearer: '{{t}}' } }, post(1), post(2)],
    foreign('"{{t}}"'),
    [],
  ),
  trap(
    'a route parameter',
    { GET: '/items/:id' },
    { code: 'route-parameter', at: '"/items', message: 'write {id}' },
    [
      { GET: '/items/{U+003A}id', assert: echoed({ url: '/api/items/:id' }) },
      { GET: '/items/7:cancel?at=/:now' },
    ],
  ),
  trap(
    'a slash in a path value',
    { env: { id: 'a/b' }, GET: '/items/{id}' },
    { code: 'slash-in-path', at: '"GET"', message: '{=encodeURIComponent(id)}' },
    [
      {
        env: { id: 'a/b' },
        GET: '/items/{=encodeURIComponent(id)}',
        assert: echoed({ url: '/api/items/a%2Fb' }),
      },
      { env: { id: 'a/b' }, GET: '/items/{=id}', assert: echoed({ url: '/api/items/a/b' }) },
      { env: { rest: '/a/b' }, GET: '/items{rest}' },
    ],
  ),
  trap(
    'a value that starts a query',
    { env: { rest: '?all=1' }, GET: '/items{rest}', assert: echoed({ url: '/api/items?all=1' }) },
    { code: 'query-in-path', at: '"GET"', message: '{=rest}' },
    [{ env: { rest: '?all=1' }, GET: '/items{=rest}', assert: echoed({ url: '/api/items?all=1' }) }],
  ),
  trap(
    'a body form with a $',
    post({ $form: { a: 1 } }),
    { code: 'dollar-body', at: '"body"', message: 'write "form"' },
    [post({ json: { $form: { a: 1 } } }), post({ $set: { a: 1 } })],
  ),
  trap(
    'JSON sent as a form',
    typed(FORM, { a: 1 }),
    { code: 'json-as-form', at: '"body"', message: '{"form": …}' },
    [typed(FORM, { form: { a: 1 } }), typed(FORM, { text: '{"a": 1}' })],
  ),
  trap(
    'a charset that the body is not in',
    typed('text/plain; charset=ISO-8859-1', 'Zoë'),
    { code: 'wrong-charset', at: '"body"', message: 'sent as UTF-8' },
    [
      typed('text/plain; charset=ISO-8859-1', 'Zoe'),
      typed('text/plain; charset=ISO-8859-1', { binary: [235] }),
    ],
  ),
  trap(
    'markup in an XML value',
    xml('<a>{t}</a>'),
    { code: 'unescaped-xml', at: '"body"', message: '{=escapeXml(t)}' },
    [
      xml('<a>{=escapeXml(t)}</a>', { assert: echoed({ body: '<a>R&amp;D &lt;b&gt;</a>' }) }),
      xml('<a>{=t}</a>'),
      xml('<a><![CDATA[{t}]]></a>'),
    ],
  ),
  trap(
    'a leading zero in YAML',
    ['@part.yaml'],
    { code: 'yaml-number', file: 'part.yaml', at: '01234', message: 'as the number 1234' },
    [['@plain.yaml']],
    {
      'part.yaml': 'POST: /\nbody:\n  zip: 01234\n',
      'plain.yaml': 'POST: /\nbody: { zip: "01234", price: 0.5, none: 0 }\n',
    },
  ),
  trap(
    'a dot in a header value',
    version('1.2'),
    { code: 'accidental-regex', at: '"headers"', message: '"1\\\\.2"' },
    [version('(1.2)'), version('1.*'), version('1.2', '1.2')],
  ),
  trap(
    'a repeated key under json',
    { GET: TWICE, assert: { json: { a: [{ id: 2 }] } } },
    repeated('"json"'),
    [
      { GET: TWICE, assert: 'responseBody.a[0].id == 2' },
      { GET: reply({ json: { id: 'id', a: { id: '"id":' }, b: 1 } }), assert: { match: { b: 1 } } },
    ],
  ),
  trap(
    'a repeated key under match',
    { GET: TWICE, assert: { match: { a: [{ id: 2 }] } } },
    repeated('"match"'),
    [],
  ),
  trap(
    'a file that checks nothing',
    '[{ "env": { "a": 1 } }]',
    { code: 'checks-nothing', at: '[', message: 'neither sends' },
    [[{ env: { a: 1 } }, { assert: 'a == 1' }]],
  ),
  trap(
    'an implicit template at the end',
    [{ GET: '/' }, { name: 'implicit.template', assert: 'false' }],
    { code: 'unused-template', at: '{\n    "name"', message: 'there are none' },
    [['@shared.json', { GET: '/' }]],
    { 'shared.json': [{ GET: '/first' }, { name: 'implicit.template', headers: { A: 'b' } }] },
  ),
].flat() satisfies Case[]
