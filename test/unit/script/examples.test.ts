import { describe, expect, it } from 'vitest'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

// The two shapes of script that the language was first described with: one call, and a whole flow.

describe('one call whose whole answer is known', () => {
  const sounding = (depth) =>
    `{"soundings": [{"depth": ${depth}, "place": {"north": 11.373333, "east": 142.59166700000003}}], "state": "FOUND"}`
  const run = async (status, depth) => {
    const server = await serve((_, response) => response.writeHead(status).end(sounding(depth)))
    const script = `{
      "GET": "${server.url}/charts/depth?at=11.373333,142.591667&tide=false",
      "assert": [{ "status": 200 }, { "json": ${sounding('10924.3310546875')} }]
    }`
    return { calls: server.calls, tests: await runScript(script) }
  }

  it('passes', async () => {
    const { tests, calls } = await run(200, '10924.3310546875')
    expect(statuses(tests)).toEqual(['passed'])
    expect(calls()).toEqual(['GET /charts/depth?at=11.373333,142.591667&tide=false'])
  })

  it.each([
    [200, '10924.3310546876', '10924.3310546876'],
    [203, '10924.3310546875', 'Expected status 200, but got 203'],
  ])('fails on %i with a depth of %s', async (status, depth, message) => {
    const { tests } = await run(status, depth)
    expect(tests).toMatchObject([{ status: 'failed', message: expect.stringContaining(message) }])
  })
})

describe('a flow that reads a book, then posts and edits a review', () => {
  const member = { template: 'member.template' }
  const script = (port) => [
    {
      name: 'settings',
      env: {
        writer: 'okafor',
        reader: 'mina',
        me: '{user.name}',
        site: `127.0.0.1:${port}`,
        api: 'http://{site}/v3',
        isbn: 'B-41',
      },
    },
    { name: 'member.template', preconditions: [{ basicAuth: true }] },
    {
      name: 'look the book up',
      ...member,
      GET: '{api}/books/{isbn}?with=credits',
      bind: { json: 'book' },
      assert: [
        'book != null',
        'book.isbn.textValue( ) == isbn',
        "book.get('credits').writer.id.textValue() == writer",
      ],
    },
    {
      name: 'review it',
      ...member,
      env: { draft: 'Slow to start, says {me}' },
      POST: '{api}/books/{isbn}/reviews',
      headers: { 'Content-Type': 'application/json' },
      body: { json: { words: '{draft}' } },
      bind: { headers: { review: 'Location' } },
    },
    {
      name: 'read the review',
      ...member,
      GET: '{review}',
      bind: { json: 'first' },
      assert: ['first.words.textValue() == draft', 'first.by.id.textValue() == reader'],
    },
    {
      name: 'think again',
      ...member,
      env: { verdict: 'Worth it, says {me}' },
      PUT: '{review}',
      body: { json: { words: '{verdict}' } },
    },
    {
      name: 'read the edit',
      ...member,
      GET: '{review}',
      bind: { json: 'second' },
      assert: ['second.words.textValue() == verdict', 'second.editedBy.id.textValue() == reader'],
    },
    { name: 'withdraw it', ignore: { ...member, DELETE: '{review}' } },
  ]

  async function run({
    writer = 'okafor',
    password = 'dog-eared',
    forgetsEdits = false,
    hasLocation = true,
  }) {
    let review
    const server = await serve(({ method, url, headers, body }, response) => {
      if (headers.authorization !== `Basic ${btoa(`mina:${password}`)}`) return response.writeHead(401).end()
      if (url === '/v3/books/B-41?with=credits') return { isbn: 'B-41', credits: { writer: { id: writer } } }
      if (method === 'POST') {
        review = { ...JSON.parse(String(body)), by: { id: 'mina' } }
        return response.writeHead(201, hasLocation ? { Location: `${server.url}/v3/reviews/1` } : {}).end()
      }
      if (method === 'PUT' && !forgetsEdits)
        Object.assign(review, JSON.parse(String(body)), { editedBy: { id: 'mina' } })
      return review
    })
    const netrc = `machine 127.0.0.1 port ${server.port} login mina password dog-eared`
    return { server, tests: await runScript(script(server.port), {}, { '.netrc': netrc }) }
  }

  it('passes, and leaves the ignored step out', async () => {
    const { tests, server } = await run({})
    expect(statuses(tests)).toEqual([...Array(6).fill('passed'), 'skipped'])
    expect(server.requests.map(({ method }) => method)).toEqual(['GET', 'POST', 'GET', 'PUT', 'GET'])
  })

  it.each([
    [{ password: 'changed' }, 'look the book up', 'got 401'],
    [{ writer: 'lindqvist' }, 'look the book up', '"lindqvist"'],
    [{ hasLocation: false }, 'review it', 'no Location header'],
    [{ forgetsEdits: true }, 'read the edit', 'second.words.textValue() == verdict is false'],
  ])('fails when the server has %o', async (fault, name, message) => {
    const { tests } = await run(fault)
    expect(tests.filter(({ status }) => status === 'failed')).toMatchObject([
      { name, message: expect.stringContaining(message) },
    ])
  })
})
