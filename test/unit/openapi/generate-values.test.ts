import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { serve } from '../../support/server.ts'
import {
  generate,
  integer,
  json,
  notPassed,
  openapi,
  record,
  ref,
  runGenerated,
  text,
} from '../../support/openapi.ts'

/** Generates, runs the result, and gives the requests that arrived. */
async function requestsFor(document, files) {
  const server = await serve()
  const generated = await generate(document, files)
  expect(notPassed(await runGenerated(generated, { baseUrl: server.url }))).toEqual([])
  return server.requests
}

const posting = (requestBody, more) => openapi({ '/reels': { post: { requestBody } } }, more)

async function sent(requestBody, schemas, files) {
  const [{ body }] = await requestsFor(posting(requestBody, { components: { schemas } }), files)
  return JSON.parse(body)
}

describe('a JSON body', () => {
  it("is the media type's example, else the schema's, else those of the properties", async () => {
    const schema = record({ title: { ...text, example: 'property' } })
    const whole = { ...schema, example: { title: 'schema' } }
    expect(await sent(json(whole, { examples: { one: { value: { title: 'media' } } } }))).toEqual({
      title: 'media',
    })
    expect(await sent(json(whole))).toEqual({ title: 'schema' })
    expect(await sent(json(schema))).toEqual({ title: 'property' })
  })

  it('has no readOnly property, even from an example', async () => {
    const part = record({ id: { ...integer, readOnly: true }, size: integer })
    const schema = record({ parts: { type: 'array', items: part } })
    expect(await sent(json(schema))).toEqual({ parts: [{ size: 1 }] })
    expect(await sent(json(schema, { example: { parts: [{ id: 4, size: 9 }] } }))).toEqual({
      parts: [{ size: 9 }],
    })
  })

  it('keeps to the limits of the schema', async () => {
    const schema = record({
      over: { ...integer, minimum: 5, exclusiveMinimum: true, multipleOf: 5 },
      fraction: { type: 'number', exclusiveMinimum: 0, exclusiveMaximum: 1 },
      code: { ...text, pattern: '^[A-Z]{3}-\\d{2}$' },
      short: { ...text, maxLength: 2 },
      day: { ...text, format: 'date' },
      kind: { enum: [null, 'film'] },
      either: { type: ['null', 'boolean'] },
      pair: { type: 'array', minItems: 2, uniqueItems: true, items: { enum: ['a', 'b'] } },
    })
    expect(await sent(json(schema))).toEqual({
      ...{ over: 10, fraction: 0.5, code: expect.stringMatching(/^[A-Z]{3}-\d{2}$/), short: 'st' },
      ...{ day: expect.stringMatching(/^\d{4}-\d\d-\d\d$/), kind: 'film', either: true, pair: ['a', 'b'] },
    })
  })

  it('matches the patterns', async () => {
    const patterns = [
      '^\\w+$',
      '^(?:v|rel-)\\d+(\\.\\d+){2}$',
      '^\\+?[1-9]\\d{7,}$',
      '^(?!-)[^\\s/]{2,5}$',
      '^\\{\\p{Lu}\\}$',
    ]
    const body = await sent(
      json({ type: 'array', prefixItems: patterns.map((pattern) => ({ ...text, pattern })) }),
    )
    expect(body).toEqual(['string', 'v1.1.1', '11111111', 'aa', '{A}'])
  })

  it('ends where a schema refers to itself, in this file or another', async () => {
    const Reel = record({ parts: { type: 'array', items: ref('Reel') }, can: { $ref: 'can.json' } })
    const can = { ...record({ size: integer, inner: { $ref: 'can.json' } }), nullable: true }
    expect(await sent(json(ref('Reel')), { Reel }, { 'can.json': can })).toEqual({
      parts: [],
      can: { size: 1, inner: null },
    })
  })

  it('merges allOf, and names the variant that it takes', async () => {
    const schemas = {
      Reel: {
        ...record({ kind: text }),
        oneOf: [ref('Film'), ref('Tape')],
        discriminator: { propertyName: 'kind' },
      },
      Film: { allOf: [ref('Reel'), record({ gauge: integer })] },
      Tape: { allOf: [ref('Reel'), record({ tracks: integer })] },
    }
    expect(await sent(json(ref('Reel')), schemas)).toEqual({ kind: 'Film', gauge: 1 })
    expect(await sent(json(ref('Tape')), schemas)).toEqual({ kind: 'Tape', tracks: 1 })
  })

  it('has new emails and user names on each run, within their limits', async () => {
    const body = json(
      record({
        email: { ...text, example: 'ann@studio.test' },
        username: { ...text, pattern: '^[a-z0-9]{3,12}$' },
      }),
    )
    const [first, second] = [await sent(body), await sent(body)]
    expect(first).toEqual({
      email: expect.stringMatching(/^ann-.+@studio\.test$/),
      username: expect.stringMatching(/^[a-z0-9]{3,12}$/),
    })
    expect(first.email).not.toBe(second.email)
    expect(first.username).not.toBe(second.username)
  })

  it('has a period that starts in the future, and ends after that', async () => {
    const [time, day] = ['date-time', 'date'].map((format) => ({ ...text, format }))
    const body = await sent(json(record({ endsAt: time, startsAt: time, valid_from: day, valid_to: day })))
    const today = new Date().toISOString()
    expect([today < body.startsAt, body.startsAt < body.endsAt]).toEqual([true, true])
    expect([today < body.valid_from, body.valid_from < body.valid_to]).toEqual([true, true])
    expect(body.valid_to).toHaveLength(10)
  })

  it('has entries in its maps', async () => {
    const schema = record({
      labels: { type: 'object', additionalProperties: text },
      sizes: { type: 'object', additionalProperties: integer, minProperties: 2 },
      extensions: { type: 'object', patternProperties: { '^x-': integer }, additionalProperties: false },
    })
    expect(await sent(json(schema))).toEqual({
      labels: { key: 'string' },
      sizes: { key: 1, key2: 1 },
      extensions: { 'x-': 1 },
    })
  })

  it('keeps the digits of an example', async () => {
    const document =
      'openapi: 3.0.0\npaths: {/a: {post: {requestBody: {content: {application/json: {example: [9007199254740993, 5.00]}}}}}}'
    expect(String((await requestsFor(document))[0].body)).toBe('[9007199254740993,5.00]')
  })
})

describe('other bodies', () => {
  const fields = { title: { ...text, example: 'a&b' }, sizes: { type: 'array', items: integer } }

  it.each([
    ['application/x-www-form-urlencoded', { schema: record(fields) }, 'title=a%26b&sizes=1'],
    [
      'application/x-www-form-urlencoded',
      { example: { a: { b: 1 } }, encoding: { a: { style: 'deepObject' } } },
      'a%5Bb%5D=1',
    ],
    ['application/merge-patch+json', { example: { a: null } }, '{"a":null}'],
    ['application/xml', { example: '<a>{b}</a>' }, '<a>{b}</a>'],
    ['text/plain', { example: '@notes.txt' }, '@notes.txt'],
    ['application/octet-stream', { schema: { ...text, format: 'binary' } }, 'A file to upload.\n'],
  ])('%s', async (type, media, body) => {
    const [request] = await requestsFor(posting({ content: { [type]: media } }))
    expect([request.headers['content-type'].split(';')[0], String(request.body)]).toEqual([type, body])
  })

  it('multipart has a sample file, and reads none that an example names', async () => {
    const schema = record({
      scan: { ...text, format: 'binary' },
      about: { example: { file: 'package.json' } },
    })
    const [{ body }] = await requestsFor(posting({ content: { 'multipart/form-data': { schema } } }))
    expect(String(body)).toMatch(
      /name="scan"; filename="sample.txt"[^]*A file to upload[^]*name="about"\r\n\r\n\{"file":"package.json"\}/,
    )
  })

  it('come from the parameters in Swagger 2.0', async () => {
    const post = (...parameters) => ({ post: { parameters } })
    const title = { in: 'formData', name: 'title', required: true, ...text, default: 'Dawn' }
    const sizes = {
      in: 'query',
      name: 'sizes',
      required: true,
      type: 'array',
      default: [8, 16],
      collectionFormat: 'pipes',
    }
    const paths = {
      '/a': post({ in: 'body', name: 'body', schema: record({ size: integer }) }, sizes),
      '/b': post(title),
      '/c': post(title, { in: 'formData', name: 'scan', type: 'file' }),
    }
    const [a, b, c] = await requestsFor({ swagger: '2.0', basePath: '/v1', paths })
    expect([a.url, String(a.body), String(b.body)]).toEqual(['/a?sizes=8%7C16', '{"size":1}', 'title=Dawn'])
    expect(String(c.body)).toMatch(/name="title"[^]*filename="sample.txt"/)
  })
})

it('sends the required parameters, each in its style', async () => {
  const required = (place, name, more) => ({ in: place, name, required: true, ...more })
  const get = {
    parameters: [
      required('query', 'page', { schema: { ...integer, default: 2 } }),
      required('query', 'tag', { example: ['a', 'b'] }),
      required('query', 'csv', { example: ['a', 'b'], explode: false }),
      required('query', 'by', { example: { size: 8 }, style: 'deepObject' }),
      required('header', 'X-Studio', { schema: { enum: ['north'] } }),
      required('cookie', 'theme', { example: 'dark' }),
      { in: 'query', name: 'optional', example: 1 },
    ],
  }
  const parameters = [
    required('path', 'title', { example: 'a/b {c}' }),
    required('query', 'page', { example: 1 }),
  ]
  const [{ url, headers }] = await requestsFor(openapi({ '/reels/{title}': { parameters, get } }))
  expect(url).toBe('/reels/a%2Fb%20%7Bc%7D?page=2&tag=a&tag=b&csv=a%2Cb&by%5Bsize%5D=8')
  expect(headers).toMatchObject({ 'x-studio': 'north', cookie: 'theme=dark' })
})

it.each([
  ['simple', false, 'a,b', 'w,1,h,2'],
  ['simple', true, 'a,b', 'w=1,h=2'],
  ['label', false, '.a,b', '.w,1,h,2'],
  ['label', true, '.a.b', '.w=1.h=2'],
  ['matrix', false, ';list=a,b', ';map=w,1,h,2'],
  ['matrix', true, ';list=a;list=b', ';w=1;h=2'],
])('writes a path in the style %s, with explode: %s', async (style, explode, list, map) => {
  const size = { w: 1, h: 2 }
  const parameters = [
    { in: 'path', name: 'list', style, explode, example: ['a', 'b'] },
    { in: 'path', name: 'map', style, explode, example: size },
    { in: 'header', name: 'size', required: true, explode, example: size },
  ]
  const [{ url, headers }] = await requestsFor(openapi({ '/reels/{list}/{map}': { get: { parameters } } }))
  expect([url, headers.size]).toEqual([`/reels/${list}/${map}`, explode ? 'w=1,h=2' : 'w,1,h,2'])
})

describe('text from the document stays text', () => {
  const PIECES = ['{', '}', '@', '=', '|', 'env:', 'PATH', 'baseUrl', 'U+007B', '1', ' ', '"', '\\', '$', 'é']
  const tricky = fc.array(fc.constantFrom(...PIECES), { maxLength: 6 }).map((pieces) => pieces.join(''))
  const KNOWN = [
    '{baseUrl}',
    '{env:PATH}',
    '{=1 + 1}',
    '{=',
    '{@baseUrl@}',
    '{U+0041}',
    '@package.json',
    'baseUrl',
    '',
  ]

  it('in bodies, keys, queries and titles', async () => {
    const texts = [...KNOWN, ...fc.sample(tricky, { seed: 7, numRuns: 40 })]
    const forms = ['text', 'json', 'form', 'binary', 'multipart', 'graphql', '$new'].map((key) => ({
      [key]: 'hi',
    }))
    const cases = [
      ...texts.flatMap((each) => [
        [each, each],
        [each, { [each]: [each] }],
      ]),
      ...[...forms, 0, false, [], {}].map((example) => ['plain', example]),
    ]
    const paths = cases.map(([summary, example], index) => {
      const parameters = [{ in: 'query', name: `q${summary}`, required: true, example: summary }]
      return [`/echo/${index}`, { post: { summary, parameters, requestBody: json({}, { example }) } }]
    })
    const requests = await requestsFor(openapi(Object.fromEntries(paths)))
    expect(requests.map(({ body }) => JSON.parse(body))).toEqual(cases.map(([, example]) => example))
    expect(requests.map(({ url }) => [...new URLSearchParams(url.split('?')[1])])).toEqual(
      cases.map(([each]) => [[`q${each}`, each]]),
    )
  })

  it('in a name that ends like that of a template', async () => {
    const document = openapi({ '/a.template': { get: {} }, '/b': { get: { summary: 'implicit.template' } } })
    expect((await requestsFor(document)).map(({ url }) => url)).toEqual(['/a.template', '/b'])
  })
})
