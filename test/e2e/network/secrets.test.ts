import { readdirSync } from 'node:fs'
import { stripVTControlCharacters } from 'node:util'
import { once } from 'node:events'
import { describe, expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'

// Both ends of each survive every escaping, so that half a secret is noticed too.
const secret = (place: string) => `Qz7${place}+/"é&${place}Wk9`
const plain = (place: string) => `Qz7${place}Wk9`
const TRACE = /Qz7|Wk9|UXo3|F6N|Rej[c-f]/

const rows = (last) => [...Array.from({ length: 200 }, (_, id) => ({ id })), { id: last }]
const failing = (name, step) => ({ name, if: true, POST: '/echo', assert: { status: 201 }, ...step })

const SCRIPT = [
  { name: 'log in', POST: '/login', bind: { jsonPath: { held: '$.value' }, secret: true } },
  failing(`title ${secret('literal')}`, { auth: { bearer: secret('literal') } }),
  { if: true, GET: `/echo?api_key=${plain('title')}`, assert: { status: 201 } },
  failing('basic', { auth: { basic: true, login: 'ann', password: secret('basic') } }),
  failing('netrc', { auth: 'basic' }),
  failing('key', { auth: { apiKey: secret('key'), query: 'k' } }),
  failing('oauth2', { auth: { oauth2: '/token', clientId: 'shop', clientSecret: secret('client') } }),
  failing('headers', { headers: { 'X-Auth-Token': secret('header'), Cookie: `own=${plain('cookie')}` } }),
  failing('dotenv', { body: { form: { a: '{env:DB_PASSWORD}', b: '{env:LISTED}' } } }),
  failing('vars', { query: { a: '{apiKey}' }, body: { multipart: { b: '{listed}' } } }),
  failing('diff', { body: { a: '{held}' }, assert: { json: { a: 'x{held}' } } }),
  failing('expression', { assert: 'held == apiKey' }),
  failing('large diff', { POST: '/mirror', body: rows('{held}'), assert: { json: rows('{apiKey}!') } }),
  failing('long text', {
    POST: '/mirror',
    body: `${'x'.repeat(1490)}{held}${'y'.repeat(85)}a`,
    assert: { text: `${'x'.repeat(1490)}{held}${'y'.repeat(85)}b` },
  }),
  failing('cut excerpt', { POST: '/mirror', body: `${'x'.repeat(1490)}{held}` }),
  failing('plug-in expect', { assert: { same: ['{held}', `${'x'.repeat(28)}{apiKey}`] } }),
  failing('plug-in diff', { assert: { same: [{ a: '{held}' }, { a: '{held}!' }] } }),
  failing('plug-in crash', { assert: { crash: '{held}' } }),
  failing('two secrets', { POST: '/mirror', body: { a: '{held}' }, assert: { json: { a: '{apiKey}' } } }),
]

const PLUGIN = `module.exports = { assertions: {
  same(argument, { expand, expect }) { const [a, b] = expand(argument); expect(a).toEqual(b) },
  crash(argument, { expand }) { throw new TypeError('No good: ' + expand(argument)) },
} }`

function answer({ url, headers, rawHeaders, body }, response) {
  if (url === '/token') return { access_token: plain('access'), refresh_token: plain('refresh') }
  if (url === '/mirror') return response.end(body)
  if (url === '/login') {
    response.setHeader('Set-Cookie', `sid=${plain('session')}`)
    return { value: secret('bound') }
  }
  const decoded = Buffer.from(headers.authorization?.match(/^Basic (.*)/)?.[1] ?? '', 'base64').toString()
  return { url, decoded, rawHeaders, body: String(body) }
}

const COMMANDS = {
  vitest:
    'node_modules/vitest/vitest.mjs run --reporter=verbose --reporter=json --reporter=junit --outputFile.json=out/report.json --outputFile.junit=out/junit.xml',
  jest: 'node_modules/jest/bin/jest.js --verbose --no-watchman --runInBand --json --outputFile=out/report.json',
}

describe.each(['vitest', 'jest'] as const)('a failing run under %s', (host) => {
  it.each(['without', 'with'])('shows no secret anywhere, %s colour', async (colour) => {
    const { url, requests } = await serve(answer)
    const vars = { apiKey: secret('vars'), listed: secret('listed') }
    const project = createProject({
      ...configs({
        baseUrl: url,
        vars,
        secrets: ['listed', 'LISTED'],
        plugins: ['./plugin.cjs'],
        debug: true,
        record: 'out',
      }),
      'plugin.cjs': PLUGIN,
      '.env': `DB_PASSWORD=${secret('env')}\nLISTED=${secret('named')}`,
      '.netrc': `machine 127.0.0.1 login ann password ${secret('netrc')}`,
      'a.test.json': SCRIPT,
      'broken.test.json': `{\n"GET": "/",\n"auth": {"bearer": ${JSON.stringify(secret('broken'))} oops}\n}`,
    })
    const child = project.spawn(
      COMMANDS[host].split(' '),
      colour === 'with' ? { NO_COLOR: undefined, FORCE_COLOR: '1' } : {},
    )
    let terminal = ''
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text) => (terminal += text))
    await once(child, 'close')

    const reports = readdirSync(project.path('out'))
    expect(reports).toEqual(['a.test.har', ...(host === 'vitest' ? ['junit.xml'] : []), 'report.json'])
    const shown = stripVTControlCharacters(terminal)
    const lines = [shown, ...reports.map((name) => project.read(`out/${name}`))].flatMap((text) =>
      text.split(/\n|\\n/),
    )
    expect(lines.filter((line) => TRACE.test(line))).toEqual([])

    expect(shown !== terminal).toBe(colour === 'with')
    const { testResults } = JSON.parse(project.read('out/report.json'))
    const tests = testResults.find(({ name }) => name.endsWith('a.test.json')).assertionResults
    expect(tests.map(({ status }) => status)).toEqual(['passed', ...Array(SCRIPT.length - 1).fill('failed')])
    const sent = requests.map(({ url, rawHeaders, body }) => [url, ...rawHeaders, body].join()).join()
    for (const place of [
      'literal',
      'title',
      'key',
      'access',
      'header',
      'cookie',
      'session',
      'env',
      'named',
      'vars',
      'listed',
      'bound',
    ])
      expect(sent).toContain(`Qz7${place}`)
    for (const part of [
      'title ***',
      '> Authorization: Bearer ***',
      'Invalid JSON',
      '"bearer": "***"',
      '$[200].id (differs)',
      'No good: ***',
    ])
      expect(shown).toContain(part)
    // Two different secrets must not look equal once both are masked.
    if (colour === 'without') expect(shown).toMatch(/- +"a": "\*\*\*",\n\s*\+ +"a": "\*\*\*/)
  })
})
