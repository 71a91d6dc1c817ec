import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { ScriptError } from '../../../src/core/errors.ts'
import { fillUrl, normalizeUrl } from '../../../src/formats/bozr/url.ts'
import { expectFailure } from '../../support/formats.ts'
import { statuses } from '../../support/run.ts'
import { get, OK, oneCase, post, run, sends } from './bozr-support.ts'

const [JSON_TYPE, HTML, XML] = ['application/json', 'text/html', 'text/xml']
const strict = { strict: true }

/** `check` is JSON text, so that its numbers keep their digits. */
const check = (type: string, body: string, written: string, options: object = strict) =>
  run(`[{"name":"a","calls":[{"on":{"method":"GET","url":"/"},\n"expect":${written}}]}]`, {
    answer: sends(type, body),
    options,
  })

const PAGE = `<html><head><title>Dusk</title></head>
  <body><p class="lead" v-on:click="go">1 < 2</p><!--note--><br><ul><li>a</li><li>b</li></ul></body></html>`
const SOAP = '<s:E xmlns:s="urn:s"><R xmlns="urn:r">5</R><v k=" a ">\u00a0x</v><s:Fault/></s:E>'
const NULLABLE = '{"bodySchema":{"properties":{"a":{"type":"string","nullable":true}}}}'

it.for([
  [JSON_TYPE, '{"a":0.10000000000000001}', '{"bodyPath":{"a":0.1},"body":{"a":0.1},"exactBody":{"a":0.1}}'],
  [JSON_TYPE, '{"a":[0.1]}', '{"bodyPath":{"a":[0.10000000000000001]},"body":{"a":[0.10000000000000001]}}'],
  [JSON_TYPE, '0.10000000000000001', '{"bodySchema":{"enum":[0.1]}}'],
  [
    JSON_TYPE,
    '[19.90,1e3,0.00001]',
    '{"bodyPath":{"0.string()":"19.9","1.string()":"1000","2.string()":"1e-05"}}',
  ],
  [JSON_TYPE, '[{"a":1}]', '{"bodyPath":{".size()":1,"0..a.":1},"absent":[".b"]}'],
  [JSON_TYPE, '{"@odata.count":2}', '{"body":{"@odata.count":2}}'],
  [JSON_TYPE, '{"app.version":2,"a~b":1}', '{"body":{"app.version":2,"a~b":1}}'],
  [JSON_TYPE, '{}', '{"statusCode":200,"bodySchemaFile":"","bodySchemaURI":"","contentType":""}'],
  [JSON_TYPE, '{"a":"x"}', NULLABLE],
  [JSON_TYPE, '{"nullable":true}', '{"bodySchema":{"nullable":true,"const":{"nullable":true}}}'],
  [JSON_TYPE, '', '{"absent":["a.b"]}'],
  [JSON_TYPE, '{"a":[],"b":null,"c":{}}', '{"absent":["a.x.y","b.x.y","c.x","d"]}'],
  [HTML, PAGE, '{"bodyPath":{"html.head.title.#text":"Dusk","html.body.p.#attr.class.#text":"lead"}}'],
  [HTML, PAGE, '{"bodyPath":{"html.body.ul.li.#text":["b","a"],"html.body.#comment.#text":"note"}}'],
  [HTML, PAGE, '{"body":{"html":{"head":{"title":{"#text":"Dusk"}}}},"absent":["html.head.#attr"]}'],
  [HTML, PAGE, '{"bodyPath":{"html.head.title":"Dusk","html.body.p":{"-class":"lead","#text":"1 < 2"}}}'],
  [XML, SOAP, '{"bodyPath":{"E.-s":"urn:s","E.R.#text":"5","E.R":"5","E.v.-k":" a ","E.v.#text":"\u00a0x"}}'],
])('passes, with no warning, %s %s against %s', async ([type, body, written]) => {
  const { tests, problems } = await check(type, body, written)
  expect(statuses(tests), problems.join()).toEqual(['passed'])
})

it.for([
  [JSON_TYPE, '{"a":0.10000000000000002}', '{"bodyPath":{"a":0.1}}', 'Expected the number 0.1 '],
  [JSON_TYPE, '{"age":1}', '{"absent":[".age"]}', 'found the number 1'],
  [JSON_TYPE, '{"a":{"b":1}}', '{"absent":["a..b."]}', 'found the number 1'],
  [JSON_TYPE, '[1]', '{"bodyPath":{".size()":2}}', 'found the number 1'],
  [JSON_TYPE, '[1]', '{"absent":["-1"]}', 'An index cannot be negative'],
  [JSON_TYPE, ' ', '{"absent":["a"]}', 'is not JSON'],
  [JSON_TYPE, '{"@odata":{"count":2}}', '{"body":{"@odata.count":2}}', '$["@odata.count"] is missing'],
  [JSON_TYPE, '{"a.b":3,"a":{"b":2}}', '{"body":{"a.b":2}}', 'to be 2, but got 3'],
  [JSON_TYPE, '{"a":{"b":3}}', '{"body":{"a.b":2}}', 'found the number 3'],
  [JSON_TYPE, '{"a":null}', NULLABLE, '$.a must be string'],
  [JSON_TYPE, '{"nullable":1}', '{"bodySchema":{"properties":{"nullable":false}}}', '$.nullable'],
  [HTML, PAGE, '{"absent":["html.head.title.#text"]}', 'found the string "Dusk"'],
  [HTML, PAGE, '{"absent":["html.body.p.#attr.v-on:click"]}', 'found the object'],
  [HTML, PAGE, '{"bodyPath":{"html.body.p.#attr.class.#text":"x"}}', 'found the string "lead"'],
  [HTML, '<html><body><p>Cut sh', '{"absent":["html.body.form"]}', '<html> is not closed'],
  [HTML, '<html><input =></html>', '{"absent":["html.input"]}', 'Cannot read the body as HTML'],
  [XML, SOAP, '{"absent":["E.R.#text"]}', 'found the string "5"'],
])('fails %s %s against %s', async ([type, body, written, message]) => {
  const { tests, source } = await check(type, body, written, {})
  expectFailure(tests[0], message, source, '"expect"')
})

it('passes "absent" on a 204, and ignores an empty "bodyFile"', async () => {
  const call = post({ body: 'sent', bodyFile: '' }, { expect: { absent: ['a'] } })
  const { problems, server } = await run(oneCase(call), {
    answer: (_, response) => response.writeHead(204).end(),
  })
  expect(problems).toEqual([])
  expect(String(server.requests[0].body)).toBe('sent')
})

it.for([
  ['absent-parent', JSON_TYPE, '{"user":{"pin":1}}', '{"absent":["usr.pin"]}', '{"absent":["usr"]}'],
  ['absent-dotted-key', JSON_TYPE, '{"a.b":1}', '{"absent":["a.b"]}', '{"absent":["a"]}'],
  ['bozr-path-syntax', JSON_TYPE, '{"a":[1]}', '{"absent":["a[1]"]}', '{"absent":["a.1"]}'],
  ['bozr-path-syntax', XML, SOAP, '{"absent":["E.s:Fault"]}', '{"absent":["E.Detail"]}'],
  ['bozr-old-body', JSON_TYPE, '{"a":{"b":2}}', '{"body":{"a.b":2}}', '{"bodyPath":{"a.b":2}}'],
])('warns with %s on %s %s', async ([code, type, body, trap, plain]) => {
  expect((await check(type, body, trap, {})).problems).toEqual([])
  const { tests, source } = await check(type, body, trap)
  expectFailure(tests[0], code, source, '"expect"')
  expect((await check(type, body, plain)).problems).toEqual([])
})

describe('a value in a URL', () => {
  const follow = (url: string, value: string, args?: object) =>
    run(oneCase(get(OK, '/', { remember: { bodyPath: { v: 'v' } } }), get(OK, url, { args })), {
      answer: sends(JSON_TYPE, `{"v":${value}}`),
      options: strict,
    })

  it.for<[string, string, string, object?]>([
    ['/u/{v}', '10.0', '/u/10'],
    ['/u/{v}', '9007199254740993', '/u/9007199254740993'],
    ['/u/{v}/x', '"a?b=1#c"', '/u/a%3Fb=1%23c/x'],
    ['{p}', '"a?b"', '/u/a%3Fb?c=1', { p: '/u/{v}?c=1' }],
    ['{v}', '"/u/?page=2"', '/u/?page=2'],
    ['{ctx:base_url}/{v}', '"u?page=2"', '/u?page=2'],
    ['{p}/u{v}?q={v}', '""', '/u?q=', { p: '' }],
    ['/a/../u/./{v}', '1', '/u/1'],
  ])('makes %s with %s into %s', async ([url, value, sent, args]) => {
    const { problems, server } = await follow(url, value, args)
    expect(problems).toEqual([])
    expect(server.calls()[1]).toBe(`GET ${sent}`)
  })

  it.for<[string, string, object?]>([
    ['/u/{v}', '""'],
    ['/u/{v}?a=1', '"/"'],
    ['/u/{v}/posts', '""'],
    ['/u/{v}', 'null'],
    ['{v}', '""'],
    ['/u/{v}', '".."'],
    ['/u/ord-{v}', '"/../../admin"'],
    ['/u/.{v}', '""'],
    ['/u/{{ `{v}` }}', '"%2e%2e"'],
    ['{p}', '""', { p: '/u/{v}' }],
    ['/u/{p}/{v}', '1', { p: '' }],
  ])('stops %s with %s', async ([url, value, args]) => {
    const { tests, source, server } = await follow(url, value, args)
    expectFailure(tests[1], "would change the URL's path", source, `"${url}"`)
    expect(server.requests).toHaveLength(1)
  })

  it('warns if there is none', async () => {
    const suite = oneCase(get(OK, '/u/%7Bid%7D'), get(OK, '/u/{id}'))
    expect((await run(suite)).problems).toEqual([])
    const { tests, source } = await run(suite, { options: strict })
    expectFailure(tests[1], 'unbound-in-path', source, '/u/{id}')
  })

  it('never changes the segments around it, or starts a query', () => {
    const parts = fc.array(fc.constantFrom('.', '..', '/', '\\', '%2e', '?', '#', '=', ' ', '\t', 'a'))
    const isKept = (text: string) => {
      try {
        const url = fillUrl(['/u/', { source: '{v}', text, kind: 'remembered' }, '/x'], () => {})
        return /^http:\/\/h\/u\/[^?#]+\/x$/.test(new URL(`http://h${normalizeUrl(url)}`).href)
      } catch (error) {
        return error instanceof ScriptError
      }
    }
    fc.assert(
      fc.property(parts, (all) => isKept(all.join(''))),
      { seed: 7, numRuns: 2000 },
    )
  })
})

describe("Go's templates", () => {
  it.for([
    ['{{ printf `%05d|%-3s|%3s|%+d|%%|%.3d` {n} `a` `é` 3 7 }}', '00003|a  |  é|+3|%|007'],
    ['{{ printf `%.2f %08.3f %e %v` 0.125 -3.14159 1234.5 1e7 }}', '0.12 -003.142 1.234500e+03 1e+07'],
    ['{{ printf `%x %X %q %t %.2s` 255 `hi` `a` true `abc` }}', 'ff 6869 "a" true ab'],
    ['{{ print 1 2 `a` 3 }}{{ println `b` 4 }}', '1 2a3b 4\n'],
    ['{{ urlquery `{s}` }} {{ html `{s}` }}', 'a+%3C%26%27%3E a &lt;&amp;&#39;&gt;'],
    ['{{ js `{s}` }}', String.raw`a \u003C\u0026\'\u003E`],
    ['{{ len `é{n}` }} {{ index `abc` 1 }} {{ slice `abcd` 1 {n} }} {{ slice `abc` 1 }}', '3 98 bc bc'],
    ['{{ and 1 0 2 }} {{ or `` `b` }} {{ or 1 (index `a` 5) }} {{ not `` }}', '0 b 1 true'],
    [
      '{{ eq {n} 1 3 }} {{ ne `a` `a` }} {{ lt {n} 10 }} {{ le `a` `B` }} {{ ge 1.5 1.5 }}',
      'true false true false true',
    ],
    ['{{if {off}}}a{{else if gt {n} 2}}b{{else}}c{{end}}', 'b'],
    ['{{ if 0 -}} a {{- else -}} b {{- end }} {{end}}', 'b {{end}}'],
    ['{{with `v`}}{{.}} {{$.Base64 .}}{{end}} {{with ``}}a{{else}}b{{end}}', 'v dg== b'],
  ])('fill %s', async ([body, expected]) => {
    const options = { vars: { n: 3, off: false, s: "a <&'>" } }
    const { server, problems } = await run(oneCase(post({ body })), { options })
    expect(problems).toEqual([])
    expect(String(server.requests[0].body)).toBe(expected)
  })

  it('escape the text of a block in a JSON body', async () => {
    const call = post({ body: { a: '{{ if {on} }}"{x}"{{ end }}' } }, { args: { on: true, x: 1 } })
    const { server, problems } = await run(oneCase(call))
    expect(problems).toEqual([])
    expect(JSON.parse(String(server.requests[0].body))).toEqual({ a: '"1"' })
  })

  it.for([
    ['{{ printf `%d` `a` }}', 'takes another type, but got the string "a"'],
    ['{{ printf `%s %s` `a` }}', 'takes 2 values, but got 1'],
    ['{{ printf `%[1]s` `a` }}', 'does not support "%["'],
    ['{{ ne 1 `1` }}', 'Cannot compare the integer 1 with the string "1"'],
    ['{{ if {typo} }}a{{ end }}', 'no backticks around it'],
    ['{{ slice `abc` 2 9 }}', 'an integer from 2 to 3'],
    ['{{ slice `é` 1 }}', 'would cut a character'],
    ['{{ . }}', 'has a value only between'],
    ['{{ if 1 }}a', 'Expected {{ end }} to close "if"'],
    ['{{ if 1 }}{{ else }}{{ else }}{{ end }}', 'but found {{ else }}'],
    ['a{{ end }}', 'outside "if" or "with"'],
    ['{{ range 3 }}a{{ end }}', 'Unknown template function "range"'],
    ['{{ $a := 1 }}', 'Variables such as $a are not supported'],
    ['{{ eq 1 }}', 'takes at least 2 arguments'],
  ])('fail at %s', async ([body, message]) => {
    const { tests, source, server } = await run(oneCase(post({ body })))
    expectFailure(tests[0], message, source, '"body"')
    expect(server.requests).toEqual([])
  })
})
