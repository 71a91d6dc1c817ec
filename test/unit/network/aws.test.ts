import { Sha256 } from '@aws-crypto/sha256-js'
import { SignatureV4 } from '@smithy/signature-v4'
import { createHash } from 'node:crypto'
import { readdirSync } from 'node:fs'
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { capturePrinted, failure, passes, useEnvironment } from '../../support/network/outcome.ts'
import { createProject } from '../../support/project.ts'
import { type Received, serve } from '../../support/server.ts'

const KEYS = { accessKeyId: 'AKIDFORTESTS', secretAccessKey: 'not/a+real/secret' }
const ENVIRONMENT = { AWS_ACCESS_KEY_ID: KEYS.accessKeyId, AWS_SECRET_ACCESS_KEY: KEYS.secretAccessKey }
const auth = (aws, more = {}) => ({ aws, region: 'eu-west-1', ...KEYS, ...more })

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined)
  useEnvironment()
})

const dateOf = ({ headers }) =>
  new Date(headers['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'))

/** What the signer of AWS's own SDK makes of the request as it arrived. */
async function secondOpinion(request: Received, service: string, region = 'eu-west-1') {
  const { method, url, headers, rawHeaders, body } = request
  const names = /SignedHeaders=([^,]*)/.exec(headers.authorization)[1].split(';')
  const valuesOf = (name) => rawHeaders.filter((_, at) => at % 2 && rawHeaders[at - 1].toLowerCase() === name)
  const [, path, search] = /^([^?]*)(.*)/.exec(url)
  const query = new URLSearchParams(search)
  const options = { uriEscapePath: service !== 's3', applyChecksum: false, sha256: Sha256 }
  const signed = await new SignatureV4({ service, region, credentials: KEYS, ...options }).sign(
    {
      ...{ method, path, body, protocol: 'http:', hostname: '127.0.0.1' },
      query: Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name)])),
      headers: Object.fromEntries(
        names.map((name) => [name, Buffer.from(valuesOf(name).join(','), 'latin1').toString()]),
      ),
    },
    { signingDate: dateOf(request), signableHeaders: new Set(names) },
  )
  return signed.headers.authorization
}

describe.each(['execute-api', 's3'])('agrees with the SDK for %s', (service) => {
  const paths = [
    '',
    '/a/',
    '//a//b//',
    '/a/./b/../c',
    '/a/..',
    '/../a/.',
    '/a b/é/😀',
    '/a%2Fb%2b+%7e%c3%a9',
    "/!$&'()*,;=:@",
    '/[a]|^',
    '/100%/%FF',
  ]
  const queries = [
    'b=2&a=1&B=3',
    'a=2&a=10&a=',
    'a&&b=',
    'a-b=1&a=2&a.=3',
    'q=a+b%2Bc%20d',
    'q=é&é=%c3%a9',
    'a[]=1&x=a=b/?',
    "q=!'()*~%7E",
    'q=100%',
    'constructor=1',
    '=1',
  ]
  const calls = {
    paths: paths.map((path) => ({ GET: path || '/' })),
    queries: queries.map((query) => ({ GET: `/?${query}#fragment` })),
    headers: [
      { 'X-Amz-Meta-A': ['2', '1  1', '2'], 'x-amz-meta-b': '' },
      { 'X-A': ' a \t b ', 'X-B': 'é\u00A0\u3000z', 'X-A-B': '"a  b"' },
      { Host: 'bucket.example.test', Range: 'bytes=0-9', 'Cache-Control': 'no-cache' },
      { Authorization: 'Bearer replaced', 'Content-Length': '0', Connection: 'close' },
      { 'X-Amz-Date': '20200102T030405Z', 'X-Amz-Content-Sha256': 'UNSIGNED-PAYLOAD' },
    ].map((headers) => ({ GET: '/', headers })),
    bodies: [
      { é: '😀' },
      '',
      { binary: [0, 255, 128] },
      { form: { a: 'b c' } },
      { multipart: { a: { text: '<a/>', type: 'text/xml' } } },
    ].flatMap((body) => [
      { PUT: '/', body },
      { POST: '/', body, headers: { 'Content-Type': null } },
    ]),
  }

  it.each(Object.entries(calls))('on awkward %s', async (_, steps) => {
    const { url, requests } = await serve((__, response) => response.setHeader('Set-Cookie', 'a=b').end())
    await passes(
      steps.map((step) => ({ ...step, auth: auth(service, { sessionToken: 'to/ken+==' }) })),
      { baseUrl: url },
    )
    expect(requests).toHaveLength(steps.length)
    for (const request of requests) {
      const { authorization, ...headers } = request.headers
      expect.soft(authorization, request.url).toBe(await secondOpinion(request, service))
      const covered = Object.keys(headers).filter(
        (name) => !/^(?:accept|user-agent|connection|content-length)$/.test(name),
      )
      expect.soft(authorization).toContain(`SignedHeaders=${covered.toSorted().join(';')},`)
    }
  })
})

it("sends S3 a key's one spelling and the body's hash, and another service the path as written", async () => {
  const { url, requests } = await serve()
  await passes(
    ['s3', 'sqs'].map((service) => ({
      PUT: `${url}/a//../b+c%2fd%7e(1)?x=+`,
      body: 'hi',
      auth: auth(service),
    })),
  )
  expect(requests.map((each) => [each.url, each.headers['x-amz-content-sha256']])).toEqual([
    ['/a//../b%2Bc/d~%281%29?x=+', createHash('sha256').update('hi').digest('hex')],
    ['/a//../b+c%2fd%7e(1)?x=+', undefined],
  ])
})

it('signs a key that another scheme adds, and a redirect on the same origin, but not to another', async () => {
  const other = await serve()
  const { url, requests } = await serve((request, response) =>
    response.writeHead(303, { Location: request.method === 'PUT' ? '/next' : other.url }).end(),
  )
  await passes({
    PUT: url,
    body: 'hi',
    auth: auth('s3', { sessionToken: 'temporary', apiKey: 'k-123', query: 'k' }),
  })
  expect(requests.map((each) => each.url)).toEqual(['/?k=k-123', '/next?k=k-123'])
  for (const request of requests)
    expect(request.headers.authorization).toBe(await secondOpinion(request, 's3'))
  expect(Object.keys(other.requests[0].headers).join()).not.toMatch(/authorization|x-amz/)
})

it('uses the real time under a fake Date', async () => {
  const { url, requests } = await serve()
  const now = Date.now()
  vi.useFakeTimers({ now: 0, toFake: ['Date', 'performance'] })
  onTestFinished(() => void vi.useRealTimers())
  await passes({ GET: url, auth: auth('sqs') })
  expect(Math.abs(dateOf(requests[0]).getTime() - now)).toBeLessThan(60_000)
})

describe('the environment', () => {
  it.each([
    [{ AWS_REGION: 'us-east-2', AWS_DEFAULT_REGION: 'us-west-1' }, 'us-east-2'],
    [{ AWS_REGION: '', AWS_DEFAULT_REGION: 'us-west-1' }, 'us-west-1'],
  ])('gives the keys and the region: %j', async (variables, region) => {
    useEnvironment({ ...ENVIRONMENT, ...variables })
    const { url, requests } = await serve()
    await passes({ GET: url, auth: { aws: 'sqs' } })
    expect(requests[0].headers.authorization).toBe(await secondOpinion(requests[0], 'sqs', region))
  })

  it('gives its session token only to its own key', async () => {
    useEnvironment({ ...ENVIRONMENT, AWS_SESSION_TOKEN: 'temporary' })
    const { url, requests } = await serve()
    await passes(
      [{}, { accessKeyId: 'ANOTHER' }, { sessionToken: '' }].map((more) => ({
        GET: url,
        auth: auth('sqs', more),
      })),
    )
    expect(requests.map(({ headers }) => headers['x-amz-security-token'])).toEqual([
      'temporary',
      undefined,
      undefined,
    ])
  })

  it('is the only source', async () => {
    const home = createProject({
      '.aws/credentials': '[default]\naws_access_key_id=A\naws_secret_access_key=B\n',
    })
    useEnvironment({ HOME: home.root, AWS_PROFILE: 'default' })
    const { url, requests } = await serve()
    expect(await failure({ GET: url, auth: { aws: 's3', region: 'eu-west-1' } })).toContain(
      'No "accessKeyId" for "aws". Write it in "auth", or set AWS_ACCESS_KEY_ID.',
    )
    expect(requests).toEqual([])
  })
})

it('shows no key, token or signature, even when the server quotes them', async () => {
  const token = 'session/token+of=ours'
  const bytes = (text) => [...Buffer.from(text)].map((byte) => byte.toString(16)).join(' ')
  const signatureOf = ({ headers }) => headers.authorization.split('Signature=')[1]
  useEnvironment({ ...ENVIRONMENT, AWS_SESSION_TOKEN: token })
  const { url, requests } = await serve((request, response) =>
    response
      .writeHead(403)
      .end(`<Error><A>${signatureOf(request)}</A><B>${token}</B><C>${bytes(`:${token}:`)}</C></Error>`),
  )
  const [printed, folder] = [capturePrinted(), createProject({})]
  const message = await failure(
    { GET: url, auth: { aws: 's3', region: 'eu-west-1' }, debug: true },
    { record: folder.root },
  )
  const recording = folder.read(readdirSync(folder.root).find((name) => name.endsWith('.har')))

  expect(message).toContain("curl --aws-sigv4 aws:amz:eu-west-1:s3 --user '***:***' ")
  expect(message).not.toMatch(/Authorization|X-Amz-Date/)
  expect(printed()).toContain('> Authorization: AWS4-HMAC-SHA256 ***\n')
  for (const secret of [...Object.values(KEYS), token, bytes(token), signatureOf(requests[0])])
    expect(message + printed() + recording).not.toContain(secret)
})
