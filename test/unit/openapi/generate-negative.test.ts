import express from 'express'
import { beforeAll, describe, expect, it } from 'vitest'
import createApp from '../../../fixtures/demo/api/app.ts'
import { generateScripts } from '../../../src/openapi/generate/index.ts'
import {
  answers,
  DEMO_DOCUMENT,
  generate,
  integer,
  json,
  notPassed,
  openapi,
  readDocument,
  record,
  runGenerated,
  text,
} from '../../support/openapi.ts'
import { serve } from '../../support/server.ts'

const failures = (tests) => tests.filter(({ status }) => status === 'failed').map(({ name }) => name)

describe('the scripts for the demo', () => {
  let generated
  beforeAll(async () => {
    generated = generateScripts(await readDocument(DEMO_DOCUMENT), { negative: true })
  })

  it('pass unedited, and skip only the cleanups of cases that were rejected', async () => {
    const tests = await runGenerated(generated, { app: createApp, openapi: DEMO_DOCUMENT })
    expect(notPassed(tests).filter((line) => !line.includes('clean up, if it was accepted: "if"'))).toEqual(
      [],
    )
    expect(tests.length).toBeGreaterThan(80)
  })

  it('are the same each time, and leave the other files as they are', async () => {
    const document = await readDocument(DEMO_DOCUMENT)
    expect(generateScripts(document, { negative: true })).toEqual(generated)
    expect(Object.fromEntries(generated.files)).toMatchObject(
      Object.fromEntries(generateScripts(document).files),
    )
  })

  /** Each fault is a route in front of the demo's own. `valid.token` is the last one that the demo gave out. */
  const FAULTS = [
    [
      'an unguarded route',
      (app) =>
        app.get('/orders', ({ headers }, response, next) =>
          headers.authorization ? next() : response.json({ items: [] }),
        ),
      "List the caller's orders > a call without credentials",
    ],
    [
      'any token accepted',
      (app, valid) =>
        app.get(
          '/accounts/me',
          before(({ headers }) => (headers.authorization &&= `Bearer ${valid.token}`)),
        ),
      "Read the caller's account > wrong credentials",
    ],
    [
      'any password accepted',
      (app) =>
        app.post('/login', ({ body }, response, next) =>
          /^not-/.test(body?.password) ? response.json({ token: 'a' }) : next(),
        ),
      'Log in > a wrong password',
    ],
    [
      'a bound that is off by one',
      (app) =>
        app.post(
          '/orders',
          before(({ body }) => body.lines?.[0]?.quantity === 0 && body.lines[0].quantity++),
        ),
      'Place an order > lines[0].quantity of 0 (too low)',
    ],
    [
      'a length that is off by one',
      (app) =>
        app.post(
          '/accounts',
          before(({ body }) => body.password?.length === 7 && (body.password += '!')),
        ),
      'Sign up > rejects password of 7 characters (too short)',
    ],
    [
      'a crash on a missing field',
      (app) =>
        app.post(
          '/accounts',
          before(({ body }) => body.name === null || body.name.length),
        ),
      'Sign up > rejects a body without name',
    ],
    [
      'a crash on null',
      (app) =>
        app.patch(
          '/orders/:id',
          before(({ body }) => body.note.length),
        ),
      "Change an order's note > does not crash on null for note",
    ],
    [
      'a query that is not validated',
      (app) =>
        app.get(
          '/products',
          before(
            (request) =>
              (request.url = request.url.replace('size=text', '')) &&
              Object.defineProperty(request, 'query', { value: { ...request.query } }),
          ),
        ),
      'List the products > rejects size as text',
    ],
    [
      'a crash on an unknown id',
      (app) =>
        app.get(
          '/products/:sku',
          before(({ params }) => /^[A-E]\d$/.exec(params.sku)[0]),
        ),
      'Read a product > an unknown sku',
    ],
    [
      'a delete that keeps the record',
      (app, valid) =>
        app.delete('/orders/:id', ({ headers, params }, response, next) =>
          headers.authorization === `Bearer ${valid.token}` && params.id < 1000
            ? response.status(204).end()
            : next(),
        ),
      'Cancel an order > a read after the delete',
    ],
  ]
  const before = (change) => (request, _, next) => (change(request), next())

  it.each(FAULTS)('catch %s', async (_, plant, test) => {
    const app = () => {
      const valid = {}
      const faulty = express().use(express.json(), (_request, response, next) => {
        const send = response.json.bind(response)
        response.json = (body) => ((valid.token = body.token ?? valid.token), send(body))
        next()
      })
      plant(faulty, valid)
      return faulty.use(createApp(), (error, _request, response, _next) =>
        response.sendStatus(error.status ?? 500),
      )
    }
    const files = [...generated.files].filter(
      ([name, content]) => name.includes('negative') && content.includes(test.split(' > ')[0]),
    )
    expect(failures(await runGenerated({ files }, { app }))).toEqual([expect.stringContaining(test)])
  })
})

/** Runs only the negative scripts, against a server that accepts everything. */
async function run(paths, { more, answer, vars } = {}) {
  const server = await serve(answer)
  const { files } = await generate(openapi(paths, more), {}, { negative: true })
  const negative = [...files].filter(([name]) => !/^[^.]*\.test\.json$/.test(name))
  const tests =
    negative.length > 0 ? await runGenerated({ files: negative }, { baseUrl: server.url, vars }) : []
  return { ...server, tests, titles: tests.map(({ name }) => name.split(' > ').at(-1)) }
}

describe('the invalid values', () => {
  const LEFT_OUT = undefined

  it.each([
    [{ ...integer, minimum: 1, maximum: 9 }, [LEFT_OUT, 'text', 0, 10]],
    [{ type: 'number', minimum: 0, exclusiveMinimum: true, exclusiveMaximum: 2 }, [LEFT_OUT, 'text', 0, 2]],
    [{ ...integer, format: 'int64', maximum: 2 ** 63 }, [LEFT_OUT, 'text']],
    [{ ...text, minLength: 2, maxLength: 30 }, [LEFT_OUT, {}, 'a', 'a'.repeat(31)]],
    [{ ...text, enum: ['a'] }, [LEFT_OUT, {}, 'not-a-choice']],
    [{ enum: [1, 2] }, [LEFT_OUT, 3]],
    [{ type: 'array', minItems: 1, maxItems: 1, items: {} }, [LEFT_OUT, 'text', [], ['string', 'string']]],
    [{ type: 'boolean', default: true }, [{}]],
    [{ ...text, nullable: true }, [{}]],
    [{ anyOf: [{ ...integer, minimum: 1 }, { type: 'null' }] }, ['text', 0]],
    [{ anyOf: [{ ...integer, minimum: 1 }, text] }, [LEFT_OUT]],
    [{ type: ['integer', 'string'] }, [LEFT_OUT]],
    [{ oneOf: [record({ a: integer }), record({ b: integer })] }, [LEFT_OUT]],
    [{ ...integer, readOnly: true }, []],
  ])('for a required %j', async (field, values) => {
    const { requests, titles } = await run({ '/films': { post: { requestBody: json(record({ field })) } } })
    const isOfField = (_, index) => /^rejects .*field/.test(titles[index])
    expect(requests.filter(isOfField).map(({ body }) => JSON.parse(body).field)).toEqual(values)
  })

  it('in parameters are only those that text can be', async () => {
    const parameters = [
      { in: 'query', name: 'page', required: true, schema: { ...integer, minimum: 1 } },
      { in: 'query', name: 'q', schema: { ...text, minLength: 1 } },
      { in: 'query', name: 'all', schema: { type: 'boolean' } },
      { in: 'query', name: 'by', schema: { type: 'array', items: { enum: ['year'] } } },
      { in: 'header', name: 'zone', required: true, schema: text },
      { in: 'cookie', name: 'seen', schema: integer },
    ]
    const { requests } = await run({ '/films': { get: { parameters } } })
    expect(requests.map(({ url, headers }) => [url, headers.zone, headers.cookie].join(' ').trim())).toEqual([
      ...['/films string', '/films?page=text string', '/films?page=0 string'],
      ...['/films?page=1&by=not-a-choice string', '/films?page=1', '/films?page=1 string seen=text'],
    ])
  })

  it.each([
    ['application/x-www-form-urlencoded', /^size=text&/],
    ['multipart/form-data', /name="size"\r\n\r\ntext/],
  ])('in %s', async (type, body) => {
    const requestBody = { content: { [type]: { schema: record({ size: integer, note: text }) } } }
    const { requests, titles } = await run({ '/films': { post: { requestBody } } })
    expect(titles).toEqual([
      'rejects a body without size',
      'rejects size as text',
      'rejects a body without note',
    ])
    expect(String(requests[1].body)).toMatch(body)
  })

  it('keep text from the document as text', async () => {
    const schema = record({ '{baseUrl}': integer, note: { ...text, example: '{env:PATH}' } })
    const { requests } = await run({ '/films': { post: { requestBody: json(schema) } } })
    expect(requests.map(({ body }) => String(body))).toContain('{"{baseUrl}":"text","note":"{env:PATH}"}')
  })
})

describe('a case that is wrongly accepted', () => {
  const fields = record({ code: text, year: integer })
  const paths = (post) => ({
    '/films': { post: { requestBody: json(fields), ...post } },
    '/films/{code}': { delete: {} },
  })

  it.each([
    ['the response', answers(record({ code: text }))],
    ['Location', { responses: { 201: { headers: { Location: {} } } } }],
    ['the request', {}],
    ['a form', { requestBody: { content: { 'application/x-www-form-urlencoded': { schema: fields } } } }],
  ])('is cleaned up, by the id in %s', async (_, post) => {
    const stored = new Set()
    const answer = ({ method, url, body }, response) => {
      const code = /string-\w+/.exec(method === 'POST' ? body : url)?.[0]
      if (!code) return response.writeHead(400).end()
      stored[method === 'POST' ? 'add' : 'delete'](code)
      const headers = { Location: `/films/${code}?new`, 'Content-Type': 'application/json' }
      return response.writeHead(200, headers).end(JSON.stringify({ code }))
    }
    const { tests } = await run(paths(post), { answer })
    expect(failures(tests)).toEqual([
      'POST /films > a body without year > is rejected',
      'POST /films > year as text > is rejected',
    ])
    expect([...stored]).toEqual([])
  })

  it('is undone, if what it stores has no id', async () => {
    const answer = ({ method, body }, response) =>
      response.writeHead(method === 'DELETE' || String(body).includes('"year":"text"') ? 204 : 400).end()
    const { calls } = await run({ '/banner': { put: { requestBody: json(fields) }, delete: {} } }, { answer })
    expect(calls().filter((call) => call === 'DELETE /banner')).toHaveLength(1)
  })
})

it('asks for no refusal where security is optional', async () => {
  const more = { components: { securitySchemes: { key: { type: 'http', scheme: 'basic' } } } }
  const get = (security) => ({ '/films': { get: { security } } })
  expect((await run(get([{ key: [] }, {}]), { more })).requests).toEqual([])
  const { requests } = await run(get([{ key: [] }]), { more })
  expect(requests.map(({ headers }) => headers.authorization?.split(' ')[0])).toEqual([undefined, 'Basic'])
})

it('tries no unknown id where that may succeed, or on a record that is not ours', async () => {
  const parameters = [{ in: 'path', name: 'id', schema: text, example: 'a' }]
  const missing = { responses: { 200: {}, 404: {} } }
  const { calls } = await run({
    '/search/{id}': { parameters, get: {} },
    '/notes/{id}': { parameters, put: { responses: { 201: {}, 404: {} } } },
    '/films/{id}': { parameters, get: missing, patch: missing, delete: missing },
  })
  expect(calls()).toEqual(['GET /films/no-such-id'])
})

it('waits for the variables, as the valid requests do', async () => {
  const body = { requestBody: json(record({ id: integer, year: integer })) }
  const paths = {
    '/studios/{studio}/films': { post: { ...answers(record({ id: integer })), ...body } },
    '/studios/{studio}/films/{id}': { get: {}, put: body, delete: {} },
  }
  const waiting = await run(paths)
  expect(waiting.requests).toEqual([])
  expect(waiting.tests.filter(({ message }) => !message.includes('{studio|}'))).toEqual([])
  const { calls } = await run(paths, { vars: { studio: 'a' }, answer: () => ({ id: 7 }) })
  expect(calls()).toContain('PUT /studios/a/films/7')
})
