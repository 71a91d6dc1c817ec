import { pathToFileURL } from 'node:url'
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest'
import { createProject } from '../../support/project.ts'
import { runFile } from '../../support/run.ts'
import { listen, serve } from '../../support/server.ts'
import { expectFailure } from '../../support/formats.ts'

const BODY = `{"id": 9007199254740993, "price": 1.50, "title": " Žltý Kôň ", "none": null, "blank": "", "tags": [],
  "crew": [{"role": "grip"}, {"role": "gaffer"}], "box": {"size": "L"}, "rank": {"2": "b", "1": "a"}}`

const api = await listen(({ url }, response) => {
  if (url === '/moved') return response.writeHead(302, { Location: '/' }).end()
  if (url === '/text') return response.writeHead(202).end('plain')
  if (url === '/token') return { token: '${inner}", "extra": "@{no.txt}' }
  return response.setHeader('X-Take', ['One', 'Two']).end(BODY)
})
afterAll(api.close)

async function run(source, files = {}, options = {}) {
  api.requests.length = 0
  const tests = await runFile(
    'a/one-test.tmpl',
    { 'a/one-test.tmpl': source, ...files },
    { baseUrl: api.url, ...options },
  )
  expect(tests).toHaveLength(1)
  return tests[0]
}

const checking = (condition, url = '/') => `{"request": {"url": "${url}"},\n"condition": {\n${condition}\n}}`
const sending = (request) => `{"condition": {},\n"request": {"url": "/",\n${request}}}`
const posting = (payload) => sending(`"method": "POST", "payload": ${payload}`)

async function sent(source, files = {}, options = {}) {
  expect(await run(source, files, options)).toMatchObject({ status: 'passed', message: '' })
  const request = api.requests.at(-1)
  return { ...request, body: String(request.body) }
}

describe('conditions', () => {
  it.each([
    ['"status": {"eq": "200"}', '"status": {"eq": 201}', 'status to equal "201", but status is "200"'],
    ['"body.price": {"eq": 1.50}', '"body.price": {"eq": 1.5}', 'body.price is "1.50"'],
    ['"body": {"contains": "grip"}', '"body": {"contains": "Grip"}', 'body to contain "Grip"'],
    ['"body.crew.0.role": {"starts": "gr"}', '"body.crew.0.role": {"starts": "ip"}', 'to start with "ip"'],
    ['"body.crew.1.role": {"ends": "er"}', '"body.crew.1.role": {"ends": "ga"}', 'to end with "ga"'],
    ['"status": {"match": "2\\\\d+"}', '"status": {"match": "20"}', 'to match "20" as a whole'],
    ['"body.blank": {"empty": true}', '"body.tags": {"empty": ""}', 'to be empty, but body.tags is "[]"'],
    ['"body.gone": {"eq": null}', '"body.none": {"eq": null}', 'body.none is "null"'],
    ['"body.none": {"not empty": ""}', '"body.gone": {"not empty": ""}', 'body.gone is absent'],
    ['"body.id": {"gt": 9007199254740992}', '"body.id": {"gt": 9007199254740993}', 'a number above'],
    ['"body.price": {"gte": "+01.5"}', '"body.price": {"gte": 1.51}', 'of at least 1.51'],
    ['"body.price": {"lt": 2}', '"body.price": {"lt": 1.5}', 'a number below 1.5'],
    ['"body.price": {"lte": 1.5}', '"body.blank": {"lte": 1}', 'of at most 1, but body.blank is ""'],
    ['"body.title": {"not gt": 0}', '"status": {"not eq": 200}', 'status not to equal "200"'],
    ['"status": {"not": {"eq": 1}}', '"status": {"not": {"not eq": 1}}', 'status to equal "1"'],
    [
      '"status": {"or": [{"eq": 1}, {"eq": 200}]}',
      '"status": {"or": [{"eq": 1}, {"eq": 2}]}',
      '"1" or status',
    ],
    ['"status": {"and": [{"gt": 1}, {"lt": 300}]}', '"status": {"and": [{"gt": 1}, {"lt": 2}]}', 'below 2'],
    ['"and": []', '"or": []', 'an empty array of alternatives'],
    ['"not": {"or": []}', '"not": {}', 'an empty array of alternatives'],
    [
      '"or": [{"status": {"eq": 1}}, {"body.box.size": {"eq": "L"}}]',
      '"not": {"status": {"eq": 200}, "body.box.size": {"eq": "L"}}',
      'status not to equal "200" or body.box.size not to equal "L", but status is "200" and body.box.size is "L"',
    ],
    ['"header.x-TAKE": {"eq": "One, Two"}', '"header.x-take": {"eq": "One"}', 'is "One, Two"'],
    ['"header.x-take:tolower": {"eq": "one, two"}', '"header.x-take:trim": {"empty": ""}', 'to be empty'],
    ['"body.title:trim,ascii,toupper": {"eq": "ZLTY KON"}', '"body.title:ascii": {"eq": "Zlty Kon"}', 'Žltý'],
    ['"body.crew.*.size": {"eq": 2}', '"body.crew.size": {"eq": 2}', 'body.crew.size is "1"'],
    ['"body.tags.*.size": {"eq": 0}', '"body.box.size": {"eq": 1}', 'body.box.size is "L"'],
    ['"body.crew.*.role.last": {"eq": "gaffer"}', '"body.crew.*.role.first": {"eq": "gaffer"}', 'is "grip"'],
    ['"body.rank.*": {"eq": "b"}', '"body.rank": {"eq": ""}', String.raw`{\"2\":\"b\",\"1\":\"a\"}`],
    ['"status": {"eq": 200, "result": false}', '"status": {"result": true, "eq": 1}', 'to equal "1"'],
  ])('passes %s and fails %s', async (passing, failing, message) => {
    expect(await run(checking(passing))).toMatchObject({ status: 'passed' })
    const source = checking(`${passing},\n${failing} `)
    expectFailure(await run(source), message, source, `${failing} `)
  })

  it('applies every one of a repeated key, and reports each on its line', async () => {
    const { message } = await run(
      `{"request": {"url": "/"}, "condition": {\n"body.price": {"gt": 2},\n"body.price": {"lt": 2}},\n"condition": {"body.price": {"and": [\n{"gt": 3}]}}}`,
    )
    expect(message.match(/(?<= ❯ \S+:)\d+(?=:)/g)).toEqual(['2', '5'])
  })

  it('checks no status of its own accord, and shows the body with a wrong one', async () => {
    expect((await run(checking('', '/text'))).status).toBe('passed')
    expect((await run(checking('"status": {"eq": 200}', '/text'))).message).toContain('plain')
  })

  it('stops a regex that backtracks without end, even under "not"', async () => {
    const source = checking('"body": {"not match": "(.+)+!"}')
    expectFailure(await run(source), 'did not finish within', source, '"body"')
  })

  it('fails even a negative check on a body that is not JSON, unless a status settles it first', async () => {
    const source = checking('"body.id": {"not eq": 1}', '/text')
    expectFailure(await run(source), 'The response is not JSON', source, 'body.id')
    const guarded = checking('"or": [{"status": {"eq": 202}}, {"body.id": {"eq": 1}}]', '/text')
    expect((await run(guarded)).status).toBe('passed')
  })
})

describe('requests', () => {
  it.each(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'])('sends %s as itself', async (method) => {
    const request = await sent(sending(`"method": "${method}", "payloadAsString": "x", "comment": 1`))
    expect(request).toMatchObject({ method, body: method.startsWith('P') ? 'x' : '' })
    expect(request.headers['content-type']).toBeUndefined()
  })

  it('sends a payload compact, with its repeats, spellings and line breaks', async () => {
    const { body } = await sent(
      posting('{"b": 1.50, "1": [1e3, null,], "b": "x\r\ny"}, "payloadAsString": "no"'),
    )
    expect(body).toBe('{"b":1.50,"1":[1e3,null],"b":"x\\ny"}')
  })

  it('form-encodes the query, into the URL or the body', async () => {
    const query = '"query": {"q": "a é&", "q": 1.0}'
    expect((await sent(`{"request": {"url": "/?x=1", ${query}}, "condition": {}}`)).url).toBe(
      '/?x=1&q=a+%C3%A9%26&q=1.0',
    )
    const moved = await sent(sending(`${query}, "method": "POST", "payloadFromQuery": false`))
    expect(moved).toMatchObject({ url: '/', body: 'q=a+%C3%A9%26&q=1.0' })
  })

  it('sends a resource without preprocessing it', async () => {
    const source = sending('"method": "PUT", "payloadFromResource": "b.txt"')
    expect((await sent(source, { 'a/b.txt': '\n${x} @{y} {z}\r\nend\n' })).body).toBe('${x} @{y} {z}\nend')
  })

  it('follows redirects, and puts its headers over those of the options', async () => {
    const source = '{"request": {"url": "/moved", "header": {"X-A": 1, "X-A": "{b}"}}, "condition": {}}'
    const { url, headers } = await sent(source, {}, { headers: { 'x-a': 'no', 'X-B': 'yes' } })
    expect([url, headers['x-a'], headers['x-b']]).toEqual(['/', '1, {b}', 'yes'])
  })

  it.each([
    ['windows-1251', 'cff0e8e2e5f2', 'Привет'],
    ['gbk', 'c4e3bac3cac0bde7', '你好世界'],
    // The second byte of 表 is a backslash.
    ['shift_jis', '82b182f182c9955c', 'こんに表'],
  ])('reads a test and its includes in %s, if sourceEncoding names it', async (sourceEncoding, hex, text) => {
    const bytes = Buffer.from(hex, 'hex')
    const source = Buffer.from(posting(`["@{b.txt}", "${bytes.toString('latin1')}"]`), 'latin1')
    const [files, options] = [{ 'a/b.txt': bytes }, { formats: { restTests: { sourceEncoding } } }]
    expect(JSON.parse((await sent(source, files, options)).body)).toEqual([text, text])
    expect((await run(source, files)).message).toContain('formats.restTests.sourceEncoding')

    const native = Buffer.from(`{"GET": "/${bytes.toString('latin1')}"}`, 'latin1')
    const [refused] = await runFile('a.test.json', { 'a.test.json': native }, options)
    expect(refused.message).toContain('Save the file as UTF-8.')
  })

  it('reads and sends other encodings', async () => {
    const encodings = (urlEncoding) => ({
      formats: { restTests: { sourceEncoding: 'iso-8859-2', urlEncoding } },
    })
    const source = Buffer.from(sending('"query": {"q": "\xe8 @{b.txt}"}'), 'latin1')
    const files = { 'a/b.txt': Buffer.of(0xbe) }
    expect((await sent(source, files, encodings('windows-1250'))).url).toBe('/?q=%E8+%9E')
    expect((await run(source, files, encodings('koi8-r'))).message).toContain(
      '"č" cannot be encoded in koi8-r',
    )
    expect((await run(source, files, encodings('nope'))).message).toContain('unknown encoding "nope"')
    const japanese = { formats: { restTests: { urlEncoding: 'shift_jis' } } }
    expect((await sent(sending('"query": {"q": "あ"}'), {}, japanese)).url).toBe('/?q=%82%A0')
  })

  it('points a network failure at the URL', async () => {
    const rude = await serve((_, response) => void response.destroy())
    const source = `{"condition": {},\n"request": {\n"url": "${rude.url}"}}`
    expectFailure(await run(source), /closed|reset/i, source, '"url"')
  })
})

describe('titles and skipping', () => {
  const headed = (heading) => `{${heading}, "request": {"url": "/"}, "condition": {}}`

  it('leaves in a title what changes from run to run', async () => {
    const source = headed('"category": "${c}", "name": "${unique.global} @{n.txt|rand} @{n.txt|1}"')
    const { name } = await run(source, { 'a/n.txt': 'x\ny' }, { vars: { c: 'shop' } })
    expect(name).toBe('shop > ${unique.global} @{n.txt|rand} y')
    expect((await run(headed('"name": "", "category": ""'))).name).toBe('one-test.tmpl')
  })

  it.each([
    ['"skip": true', 'skipped'],
    ['"skip": "true", "condition": {"stats": 1}', 'skipped'],
    ['"skip": @{yes.txt|rand}', 'skipped'],
    ['"category": "slow"', 'skipped'],
    ['"skip": false', 'passed'],
  ])('with %s the test is %s', async (heading, status) => {
    expect((await run(headed(heading), { 'a/yes.txt': 'true' }, { tags: '!slow' })).status).toBe(status)
    expect(api.requests).toHaveLength(status === 'passed' ? 1 : 0)
  })
})

describe('includes', () => {
  it('looks in the sources, then beside the including files from the outermost', async () => {
    const files = {
      'a/in/list.txt': '@{x.txt}, @{y.txt}, @{z.txt}, @{classpath:/x.txt}',
      ...{ 'lib/x.txt': '1', 'a/x.txt': '0', 'a/y.txt': '2', 'a/in/y.txt': '0', 'a/in/z.txt': '3' },
    }
    const options = { formats: { restTests: { sources: ['lib'] } } }
    expect((await sent(posting('[@{in/list.txt}]'), files, options)).body).toBe('[1,2,3,1]')
  })

  it('takes an absolute path and a file: URL', async () => {
    const path = createProject({ 'n.txt': '7' }).path('n.txt')
    expect((await sent(posting(`[@{${path}}, @{${pathToFileURL(path)}}]`))).body).toBe('[7,7]')
  })

  it('counts lines from 0 after the leading empty ones, and fills the picked one', async () => {
    const files = { 'a/l.txt': '\r\n\r\nzero\r\n${v} @{l.txt|0}\r\n@{absent.txt}\r\n' }
    expect((await sent(posting('"@{l.txt|1}"'), files, { vars: { v: 'one' } })).body).toBe('"one zero"')
  })

  it('draws one line for identical placeholders, and not always the same', async () => {
    const files = { 'a/l.txt': Array.from({ length: 5000 }, (_, line) => line).join('\n') }
    const draws = []
    for (let count = 0; count < 4; count++)
      draws.push(JSON.parse((await sent(posting('[@{l.txt|rand}, @{l.txt|rand}]'), files)).body))
    for (const [first, second] of draws) expect(first).toBe(second)
    expect(new Set(draws.flat()).size).toBeGreaterThan(1)
  })

  it('points at a check in an included file, and then at each include on the way', async () => {
    const files = {
      'a/outer.txt': '"body.box.size": {"not eq": "${long}"},\n@{inner.txt|1}',
      'a/inner.txt': '\r\nunused\r\n"body.price": {"eq": 2}\r\n',
    }
    const { message } = await run(checking('@{outer.txt}'), files, { vars: { long: 'a\nb\nc' } })
    expect(message.match(/(?<= ❯ )\S+/g)).toEqual([
      'a/inner.txt:3:16',
      'a/outer.txt:2:1',
      'a/one-test.tmpl:3:1',
    ])
  })

  it.each([
    ['[1,\n2 3]', 'expected a comma or "]", but found "3"', '2 3'],
    ['[1,\n@{b.txt}]', '"b.txt" includes itself', '@{b'],
    ['\n\n"${gone}"', 'The property "gone" has no value', '${gone'],
  ])('points at a fault in the included text %j', async (included, message, marker) => {
    const test = await run(posting('@{b.txt}'), { 'a/b.txt': included })
    expectFailure(test, message, included, marker)
    expect(test.message).toMatch(/❯ a\/b\.txt[^]*❯ a\/one-test\.tmpl:3/)
  })

  it('stops includes that multiply', { tags: 'slow' }, async () => {
    const files = { 'a/40': '' }
    for (let level = 0; level < 40; level++) files[`a/${level}`] = `@{${level + 1}}@{./${level + 1}}`
    expect((await run(posting('"@{0}"'), files)).message).toContain('A test can have at most 10,000 includes')
  })
})

describe('includes from a URL', () => {
  const serveText = (text) => serve((_, response) => response.end(text))

  it('needs the origin to be allowed, for a payload too', async () => {
    const remote = await serveText('1')
    for (const part of [`"payload": @{${remote.url}/n}`, `"payloadFromResource": "${remote.url}/n"`]) {
      const source = sending(`"method": "POST", ${part}`)
      expectFailure(await run(source), `allowRemote: ["${remote.url}"]`, source, part)
      expect(remote.requests.splice(0)).toEqual([])
      expect((await sent(source, {}, { allowRemote: [remote.url] })).body).toBe('1')
      expect(remote.requests.splice(0)).toHaveLength(1)
    }
  })

  it('fetches once, only when the test runs, and fills nothing in the text', async () => {
    const remote = await serveText('zero\n${v} ${unique.global} @{b.txt} $')
    const options = { allowRemote: [remote.url], vars: { v: 'no' } }
    const source = posting(`["@{${remote.url}|1}{v}", "@{${remote.url}|1}"]`)
    expect((await run(source, {}, { ...options, tags: 'other' })).status).toBe('skipped')
    expect(remote.requests).toEqual([])
    const line = '${v} ${unique.global} @{b.txt} $'
    expect(JSON.parse((await sent(source, { 'a/b.txt': 'no' }, options)).body)).toEqual([`${line}{v}`, line])
    expect(remote.requests).toHaveLength(1)
  })

  it('points at the line of a fetched check', async () => {
    const text = '"status": {"eq": 200},\n"body.price": {"eq": 2}'
    const remote = await serveText(text)
    const test = await run(checking(`@{${remote.url}/c}`), {}, { allowRemote: [remote.url] })
    expectFailure(test, 'body.price to equal "2"', text, 'body.price')
  })

  it('fails for an error status, and for a redirect to an origin that is not allowed', async () => {
    const other = await serveText('1')
    const remote = await serve(({ url }, response) =>
      response.writeHead(url === '/away' ? 302 : 404, { Location: other.url }).end('1'),
    )
    for (const [path, message] of [
      ['/away', `Code from ${other.url} is not run`],
      ['/gone', 'the response was 404'],
    ]) {
      const source = posting(`@{${remote.url}${path}}`)
      expectFailure(await run(source, {}, { allowRemote: [remote.url] }), message, source, '@{')
    }
  })
})

describe('numbers and properties', () => {
  it('gives a test one request number and a new global one each time, never again', async () => {
    const source = posting('[${unique.request}, ${unique.request}, @{g.txt}, @{g.txt}]')
    const draw = async () => JSON.parse((await sent(source, { 'a/g.txt': '${unique.global}' })).body)
    const [first, second] = [await draw(), await draw()]
    expect(first[0]).toBe(first[1])
    expect(new Set([...first, ...second]).size).toBe(6)
    for (const number of first) expect(String(number)).toMatch(/^\d{13}$/)
  })

  it('fills properties as text, repeatedly', async () => {
    const vars = { 'my-a.b': '${c}!', c: 'x', pair: '"k": 1', deep: { n: 2 }, stage: 'c', name: 'given' }
    const source = posting(
      '{"a": "${my-a.b} ${${stage}} ${name} {c}", ${pair}, "n": ${deep.n}, "u": "${baseUrl}"}',
    )
    expect(JSON.parse((await sent(source, {}, { vars })).body)).toEqual({
      a: 'x! x given {c}',
      k: 1,
      n: 2,
      u: api.url,
    })
  })

  it('keeps a value from a response or the environment as data', async () => {
    vi.stubEnv('CALLSHEET_VAR_outside', '${inner}\\"')
    onTestFinished(() => void vi.unstubAllEnvs())
    const files = { 'a/setup.test.json': { GET: '/token', bind: { jsonPath: { bound: '$.token' } } } }
    const { body } = await sent(posting('{"a": "${bound}", "b": "${outside}"}'), files, {
      vars: { inner: 'no' },
    })
    expect(JSON.parse(body)).toEqual({ a: '${inner}", "extra": "@{no.txt}', b: '${inner}\\"' })
    expect((await run(posting('${bound}'), files)).message).toContain('"bound" is not one JSON value')
  })
})

describe('a malformed file fails where it is wrong, and sends nothing', () => {
  it.each([
    [checking('"status" {"eq": 1}'), 'Invalid JSON: expected ":" after the key', '"status"'],
    [checking('"body": {"match": "\\d"}'), 'unknown escape', '"body"'],
    [checking('"status": {"equ": 1}'), 'Unknown check "equ". Did you mean "eq"?', '"equ"'],
    [checking('"stats": {"not eq": 1}'), 'Unknown selector "stats"', 'stats'],
    [checking('"body..a": {"empty": ""}'), 'needs a name after each dot', 'body..'],
    [checking('"body:lower": {"not eq": 1}'), 'Unknown transform "lower"', 'lower'],
    [checking('"body.blank": {"empty": false}'), 'Write {"not empty": ""}', 'blank'],
    [checking('"body": {"not empty": "false"}'), 'Write {"empty": ""}', '"body"'],
    [checking('"status": {"gt": 1,\n"lt": 300}'), 'A check has one key', '"lt"'],
    [checking('"status": {}'), 'This check is empty', 'status'],
    [checking('"status": 200'), 'Expected an object for a check', 'status'],
    [checking('"status": {"eq": [200]}'), 'but found [200]', 'status'],
    [checking('"status": {"not gt": "ten"}'), '"not gt" needs a number', 'status'],
    [checking('"status": {"not match": "("}'), 'not a valid regular expression', 'status'],
    [checking('"status": {"not match": "[a-z&&b]"}'), "Java's && is not supported", 'status'],
    [checking('"or": {}'), 'Expected an array for "or"', '"or"'],
    [sending('"method": "FETCH"'), 'Unknown method "FETCH"', 'FETCH'],
    [sending('"header": {"a": {}}'), 'for "a", but found {}', 'header'],
    [sending('"method": "PUT", "payloadFromResource": "no.txt"'), 'Cannot find the file', 'no.txt'],
    ['{"condition": {},\n"request": {}}', 'The request needs a "url"', 'request'],
    ['\n{"request": {"url": "/"}}', 'The test needs a "condition"', 'request'],
    ['\n{"condition": {}}', 'The test needs a "request"', 'condition'],
    [posting('"@{no.txt}"'), 'Cannot find the file "no.txt". Looked for a/no.txt.', '@{'],
    [posting('"@{classpath:l.txt}"'), 'formats.restTests.sources', '@{'],
    [posting('"@{l.txt|2}"'), 'There is no line 2: the included file has 2 lines', '@{'],
    [posting('"@{l.txt|any}"'), 'Expected a line number or "rand"', '@{'],
    [posting('"@{${loop}/l.txt}"'), 'path cannot contain a property', '@{'],
    [posting('"@{one-test.tmpl}"'), 'includes itself', '@{'],
    [posting('"${lop}"'), 'The property "lop" has no value. Did you mean "loop"?', '${'],
    [posting('"${name}"'), 'The property "name" has no value', '${'],
    [posting('"${PATH}"'), 'The property "PATH" has no value', '${'],
    [posting('"${twice}"'), 'The property "twice" refers to itself', '${'],
    [posting('"${loop}"'), 'The property "loop" refers to itself', '${'],
  ])('%j', async (source, message, marker) => {
    const test = await run(
      source,
      { 'a/l.txt': 'x\ny\n' },
      { vars: { loop: 'a${loop}', twice: '${twice}${twice}' } },
    )
    expectFailure(test, message, source, marker)
    expect(api.requests).toEqual([])
  })

  it('points at the line that was drawn', async () => {
    const { message } = await run(posting('[@{l.txt|rand}]'), { 'a/l.txt': '\nword' })
    expect(message).toMatch(/expected a value, but found "word"[^]*❯ a\/l\.txt:2:1/)
  })

  it('says so at load, though the file has unique numbers', async () => {
    const test = await run(checking('"status": {"eq": [${unique.global}]}'))
    expect(test.name).toBe('the file loads')
    expect(test.message).toContain('but found [${unique.global}]')
  })
})

it.each(['"status": {"eq": 1}', '"status": {"eq": ${gone}}', '"status" 1'])(
  'masks literal secrets beside %s',
  async (condition) => {
    const { message } = await run(
      `{"request": {"url": "/", "method": "POST", "header": {"Authorization": "Bearer hush-hush-1"},\n"payload": {"password": "hush-hush-2"}},\n"condition": {${condition}}}`,
    )
    expect(message).toContain('"password": "***"')
    expect(message).not.toContain('hush-hush')
  },
)
