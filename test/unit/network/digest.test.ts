import { execFile, spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { promisify } from 'node:util'
import { beforeEach, describe, expect, it } from 'vitest'
import { challengesIn } from '../../../src/core/http/challenges.ts'
import { digestAuthorization, DigestSigner } from '../../../src/core/http/digest.ts'
import { HttpHeaders } from '../../../src/core/http/messages.ts'
import { digestGuard, fieldsOf } from '../../support/network/digest.ts'
import { capturePrinted, failure, passes, useEnvironment } from '../../support/network/outcome.ts'
import { openapi } from '../../support/openapi.ts'
import { createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'

beforeEach(() => useEnvironment())

const auth = { digest: true, login: 'ann', password: 'open sesame' }
const hasCurl = spawnSync('sh', ['-c', 'curl --version']).status === 0
const wrong = { ...auth, password: 'open barley' }
const parse = (...lines) => challengesIn(new HttpHeaders(lines.map((line) => ['WWW-Authenticate', line])))
const counts = ({ requests }) =>
  requests.map(({ headers }) => Number(fieldsOf(headers.authorization).nc ?? 0))
const times = (length, step) => Array.from({ length }, () => step)

describe('the worked examples', () => {
  function answer(line, path, login, password, clientNonce) {
    const request = { method: 'GET', url: `http://127.0.0.1${path}`, headers: new HttpHeaders() }
    const nonce = { challenge: parse(line)[0].parameters, count: 1, clientNonce }
    return fieldsOf(digestAuthorization(request, { login, password }, nonce))
  }

  it.each([
    ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
    ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
  ])('RFC 7616, 3.9.1, with %s', (algorithm, response) => {
    const nonce = '7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v'
    const line = `Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=${algorithm}, nonce="${nonce}"`
    const cnonce = 'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ'
    expect(answer(line, '/dir/index.html', 'Mufasa', 'Circle of Life', cnonce)).toMatchObject({
      response,
      qop: 'auth',
      nc: '00000001',
    })
  })

  // The values are those of erratum 4897. The printed ones were not made with SHA-512/256.
  it.each([
    [
      'true',
      { username: '793263caabb707a56211940d90411ea4a575adeccb7e360aeb624ed06ece9b0b', userhash: 'true' },
    ],
    ['false', { 'username*': "UTF-8''J%C3%A4s%C3%B8n%20Doe" }],
  ])('RFC 7616, 3.9.2, with userhash=%s', (userhash, name) => {
    const nonce = '5TsQWLVdgBdmrQ0XsxbDODV+57QdFR34I9HAbC/RVvkK'
    const line = `Digest realm="api@example.org", qop="auth", algorithm=SHA-512-256, nonce="${nonce}", charset=UTF-8, userhash=${userhash}`
    const cnonce = 'NTg6RKcb9boFIAS3KrFK9BGeh+iDa/sm6jUMp2wds69v'
    expect(answer(line, '/doe.json', 'Jäsøn Doe'.normalize('NFD'), 'Secret, or not?', cnonce)).toMatchObject({
      ...name,
      response: '3798d4131c277846293534c3edc11bd8a5e4cdcbff78b05db9d95eeb1cec68a5',
    })
  })
})

it('reads several challenges in several headers', () => {
  const found = parse(
    'Negotiate a/b+c==, Basic realm="x, Digest y=\\"z\\"",, NTLM',
    'digest NONCE = n ,qop="a,b"',
  )
  expect(found.map(({ scheme }) => scheme)).toEqual(['Negotiate', 'Basic', 'NTLM', 'digest'])
  expect(found[1].parameters.get('realm')).toBe('x, Digest y="z"')
  expect(Object.fromEntries(found[3].parameters)).toEqual({ nonce: 'n', qop: 'a,b' })
})

it('answers the first challenge that it can', async () => {
  const offers = [
    'Basic realm="r", Digest nonce="1", algorithm=SHA-3',
    'Digest nonce="2", algorithm=SHA-256, Digest nonce="3"',
  ]
  const { url, requests } = await serve(({ headers }, response) =>
    headers.authorization ? {} : response.writeHead(401, { 'WWW-Authenticate': offers }).end(),
  )
  await passes({ GET: url, auth })
  expect(fieldsOf(requests[1].headers.authorization)).toMatchObject({ nonce: '2', algorithm: 'SHA-256' })
})

describe('nonces', () => {
  it.each(['MD5', 'SHA-256-sess'])('are reused and counted, with %s', async (algorithm) => {
    const server = await serve(digestGuard({ algorithm }))
    await passes(times(11, { GET: server.url, auth }))
    expect(server.requests).toHaveLength(12)
    expect(server.requests.at(-1).headers.authorization).toContain('nc=0000000b')
  })

  it('are replaced when stale', async () => {
    const server = await serve(digestGuard({ uses: 2 }))
    await passes(times(3, { GET: server.url, auth }))
    expect(counts(server)).toEqual([0, 1, 2, 3, 1])
  })

  it('end the call if they are always stale', async () => {
    const server = await serve(digestGuard({ uses: 0 }))
    expect(await failure({ GET: server.url, auth })).toContain('The server called a new Digest nonce stale.')
    expect(counts(server)).toEqual([0, 1, 1])
  })

  it('follow nextnonce', async () => {
    const { url, requests } = await serve(({ headers }, response) =>
      headers.authorization
        ? response.writeHead(200, { 'Authentication-Info': 'qop=auth, nextnonce="second"' }).end()
        : response.writeHead(401, { 'WWW-Authenticate': 'Digest nonce="first", qop=auth' }).end(),
    )
    await passes(times(2, { GET: url, auth }))
    expect(fieldsOf(requests[2].headers.authorization)).toMatchObject({ nonce: 'second', nc: '00000001' })
  })

  it('are never in two calls at once', () => {
    const spare = [
      { challenge: parse('Digest nonce="n", qop=auth')[0].parameters, count: 1, clientNonce: 'c' },
    ]
    const request = { method: 'GET', url: 'http://127.0.0.1/', headers: new HttpHeaders() }
    const sign = () => new DigestSigner(auth, spare).sign(request).headers.get('authorization')
    expect([sign(), sign()]).toEqual([expect.stringContaining('nc=00000002'), undefined])
  })

  it('do not let a wrong password pass after a right one, which it tries once', async () => {
    const server = await serve(digestGuard({}))
    await failure([auth, wrong].map((each) => ({ GET: server.url, auth: each })))
    expect(counts(server)).toEqual([0, 1, 0, 1])
  })
})

it('sends no other Authorization, and takes the cookies of the challenge', async () => {
  const guard = digestGuard({})
  const { url, requests } = await serve((request, response) =>
    guard(request, response.setHeader('Set-Cookie', 'node=7')),
  )
  await passes({ GET: url.replace('//', '//ann:plain@'), redirects: false, auth })
  expect(requests[0].headers.authorization).toBeUndefined()
  expect(requests[1].headers.cookie).toBe('node=7')
})

it('reads .netrc', async () => {
  const { url } = await serve(digestGuard({}))
  await passes(
    { GET: url, auth: 'digest' },
    {},
    { '.netrc': 'machine 127.0.0.1 login ann password "open sesame"' },
  )
})

describe('a redirect', () => {
  const moved = (status, Location) =>
    serve(
      digestGuard({ qop: 'auth-int' }, ({ url }, response) =>
        url === '/old' ? response.writeHead(status, { Location }).end() : {},
      ),
    )

  it.each([
    [303, 'GET'],
    [307, 'POST'],
  ])('%i on the same origin is signed anew', async (status, method) => {
    const server = await moved(status, '/new?a=1')
    const message = await failure({
      POST: `${server.url}/old`,
      body: { a: 1 },
      auth,
      assert: { status: 201 },
    })
    expect(server.calls()).toEqual(['POST /old', 'POST /old', `${method} /new?a=1`])
    expect(message).toContain("curl --digest --user 'ann:***' -L ")
  })

  it('to another origin gets no credentials, even if it asks', async () => {
    const other = await serve(digestGuard({}))
    const server = await moved(302, other.url)
    expect(await failure({ GET: `${server.url}/old`, auth })).toContain(
      'not sent after a redirect to another origin',
    )
    expect(counts(other)).toEqual([0])
  })

  it('that never ends reaches the limit, though each hop is challenged', async () => {
    const server = await serve(
      digestGuard({ uses: 1 }, (_, response) => response.writeHead(302, { Location: '/' }).end()),
    )
    expect(await failure({ GET: server.url, auth })).toContain('Too many redirects')
  })
})

it('holds only the final response to the contract', async () => {
  const { url } = await serve(digestGuard({}, (_, response) => response.writeHead(204).end()))
  const files = { 'api.json': openapi({ '/a': { get: { responses: { 204: { description: '' } } } } }) }
  const options = { baseUrl: url, openapi: 'api.json' }
  await passes({ GET: '/a', auth }, options, files)
  expect(await failure({ GET: '/a', auth: wrong, assert: { status: 401 } }, options, files)).toContain('401')
})

it('shows both exchanges, and neither the password nor its proof', async () => {
  const { url, requests } = await serve(
    digestGuard({}, ({ headers }) => ({ got: fieldsOf(headers.authorization).response })),
  )
  const [printed, folder] = [capturePrinted(), createProject({})]
  const message = await failure(
    { GET: url, auth, debug: true, assert: { status: 201 } },
    { record: folder.root },
  )
  const recording = folder.read(readdirSync(folder.root).find((name) => name.endsWith('.har')))

  expect(JSON.parse(recording).log.entries.map(({ response }) => response.status)).toEqual([401, 200])
  expect(printed()).toMatch(/< 401 [^]*> Authorization: Digest \*\*\*\n[^]*< 200 /)
  for (const secret of [auth.password, fieldsOf(requests[1].headers.authorization).response])
    expect(message + printed() + recording).not.toContain(secret)
})

it.skipIf(!hasCurl)('gives a curl command that works once it has the password', async () => {
  const { url } = await serve(digestGuard({ algorithm: 'SHA-256' }, ({ body }) => ({ got: String(body) })))
  const message = await failure({ POST: `${url}/a?b=1`, body: 'hi', auth, assert: { status: 201 } })
  const command = /^curl .*/m.exec(message)[0]
  expect(command).not.toMatch(/ -L |Authorization/)
  const { stdout } = await promisify(execFile)('sh', ['-c', command.replace('***', auth.password)])
  expect(stdout).toBe('{"got":"hi"}')
})
