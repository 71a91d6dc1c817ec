import { inspect } from 'node:util'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { Secrets } from '../../../src/core/secrets/mask.ts'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { failure } from '../../support/network/outcome.ts'

function knowing(...values: string[]) {
  const secrets = new Secrets()
  secrets.add(values)
  return secrets
}

const json = (text) => JSON.stringify(text).slice(1, -1)
const unicode = (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
const SPELLINGS = {
  'as it is': (text) => text,
  'in JSON': json,
  'in JSON inside JSON': (text) => json(json(text)),
  'in JSON from Go': (text) => json(text).replace(/[<>&]/g, unicode),
  'in JSON from PHP': (text) =>
    json(text)
      .replaceAll('/', '\\/')
      .replace(/[^ -~]/g, unicode),
  'in JSON from .NET': (text) => text.replace(/\W/g, (char) => unicode(char).toUpperCase().replace('U', 'u')),
  'in a query': encodeURIComponent,
  'in a query inside a query': (text) => encodeURIComponent(encodeURIComponent(text)),
  'in a form': (text) => new URLSearchParams({ a: text }).toString().slice(2),
  'in a URL from Python': (text) => encodeURIComponent(text).replaceAll('%2F', '/').replaceAll("'", '%27'),
  'in HTML': (text) =>
    text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&#34;').replaceAll("'", '&#x27;'),
  'as Node prints it': (text) => inspect(text).slice(1, -1),
}

describe('a secret', () => {
  const middle = fc.string({ unit: fc.constantFrom(...'aZ9 +/=&<>"\'`?#:é東😀') })

  it.each(Object.entries(SPELLINGS))('is masked %s, and nothing around it is', (_, spell) => {
    const property = fc.property(middle, (inner) => {
      const secret = `s3${inner}Kq`
      expect(knowing(secret).mask(`a%20b\\n [${spell(secret)}] &amp;`)).toBe('a%20b\\n [***] &amp;')
    })
    fc.assert(property)
  })

  it.each(['a\\nb\\"c', '100%41 é', 'a&amp;b'])('that looks escaped itself, %s, is masked', (secret) => {
    for (const spell of [String, json, encodeURIComponent])
      expect(knowing(secret).mask(spell(secret))).toBe('***')
  })

  it.each(['a', 'ab', 'abc'])('is masked in the Basic form for the login %s', (login) => {
    expect(knowing('open-sesame').mask(btoa(`${login}:open-sesame`))).toMatch(/^\w{3,6}\*\*\*[\w=]{0,3}$/)
  })

  it('is masked among others that start alike or overlap', () => {
    expect(
      knowing('token-12', 'token-1', 'token-123', '23-end').mask('token-1 token-12x token-123-end token-2'),
    ).toBe('*** ***x *** token-2')
  })

  it.each([
    ['"open/ses…', '"***…'],
    ["'open/ses...'", "'***...'"],
    ['open%2…', '***%2…'],
    ['…n/sesame/now"', '…***"'],
    ['…n/sesa…', '…***…'],
    ['…2Fsesame%2Fnow', '…***'],
    ['open\x1b[7m/sesame\x1b[27m/now', '***\x1b[7m\x1b[27m'],
  ])('is masked when cut or coloured: %j', (text, masked) => {
    expect(knowing('open/sesame/now').mask(text)).toBe(masked)
  })

  it('that is one letter repeated is masked whole', () => {
    const secret = 'a'.repeat(100_000)
    expect(knowing(secret).mask(`<${secret}> <${secret.slice(1)}>`)).toBe('<***> <***>')
  })

  it('that is short is masked only where it stands alone', () => {
    expect(knowing('1', 'ab').mask('127.0.0.1 about "ab" pin=1 201')).toBe(
      '127.0.0.1 about "***" pin=*** 201',
    )
  })

  it('still differs from another in a diff', () => {
    expect(
      knowing('first', 'second').maskSides({ a: ['first'], b: 'first' }, { a: ['second'], b: 'first' }),
    ).toEqual({
      actual: { a: ['*** (another secret)'], b: '***' },
      expected: { a: ['***'], b: '***' },
    })
  })
})

describe('masking', () => {
  it('changes no verdict, and nothing that is sent', async () => {
    const { url, requests } = await serve(() => ({ token: 'the-real-one' }))
    const check = (token) => ({ if: true, POST: url, body: { token }, assert: { json: { token } } })
    expect(statuses(await runScript(['the-real-one', 'another-one', '***'].map(check)))).toEqual([
      'passed',
      'failed',
      'failed',
    ])
    expect(String(requests[0].body)).toBe('{"token":"the-real-one"}')
  })

  it('leaves what a failure is about', async () => {
    const body = '{"password":"is too short","deleted":true,"theme":"dark","tokenizer":"plain","limit":400}'
    const headers = {
      'Access-Control-Allow-Credentials': 'true',
      'Set-Cookie': ['sid=deleted; Max-Age=0', 'theme=dark'],
    }
    const { url } = await serve((_, response) => response.writeHead(400, headers).end(body))
    const sent = {
      tokenizer: 'plain',
      secretary: 'short',
      max_tokens: 400,
      tokenUrl: '/users',
      password: 'x',
    }
    const message = await failure({ POST: `${url}/users`, body: sent })
    expect(message).toContain(`but got 400 Bad Request.\n\nPOST ${url}/users → 400 Bad Request\n│ ${body}`)
  })

  it('leaves the place of a failure, even when a secret is a word of it', async () => {
    expect(await failure({ env: { password: 'test' }, assert: 'false' })).toContain('script.test.json:')
  })

  it.each([
    ['a passphrase in a header', { headers: { 'X-Api-Key': 'Qz7 horse battery' } }],
    ['a key that is the login', { auth: { basic: true, login: 'Qz7-live', password: '' } }],
    ['a fallback', { auth: { bearer: '{env:NOT_SET|Qz7-fallback}' } }],
    ['an expected body', { assert: { json: { token: 'Qz7-expected' } } }],
  ])('covers %s', async (_, step) => {
    const { url } = await serve((_, response) => response.writeHead(500).end())
    const message = await failure(JSON.stringify({ ...step, GET: '/' }), { baseUrl: url })
    expect(message).toContain('***')
    expect(message).not.toContain('Qz7')
  })

  it('covers a variable with a plain name before it is used as a credential', async () => {
    const [first] = await runScript(
      '[{"env": {"k": "Qz7-early"}, "assert": "false"},\n{"GET": "/", "auth": {"bearer": "{k}"}}]',
    )
    expect(first.message).toContain('"k": "***"')
  })

  describe.each([
    ['the script', (text) => [text, {}, {}]],
    ['an include', (text) => [['@b.json'], {}, { 'b.json': text }]],
    [
      'an include named at run time',
      (text) => [[{ env: { f: '{="b"}' } }, '@{f}.json'], {}, { 'b.json': text }],
    ],
    ['a data file', async (text) => [{ POST: (await serve()).url, body: '@b.json' }, {}, { 'b.json': text }]],
  ])('beside a syntax error in %s', (_, place) => {
    it.each([
      '{"password": "Qz7-value" "a": 1}',
      '{"password": "Qz7-value}\n',
      '{"password": Qz7-value}',
      '{"password" "Qz7-value"}',
      "{'password': 'Qz7-value'}",
      '{“password”: “Qz7-value”}',
      '{"password": "$Qz7 \\"value\\"",,}',
      '{"password": "Qz7\\value"}',
      '{"password": "{env:A|Qz7-value}",,}',
      '{"Authorization": ["Bearer Qz7-value"],,}',
      '{"Cookie": "sid=Qz7-value",,}',
      '{"GET": "/?api_key=Qz7-value",,}',
    ])('covers %s', async (text) => {
      const message = await failure(...(await place(text)))
      expect(message).toContain('Invalid JSON')
      expect(message).not.toContain('Qz7')
    })
  })
})
