import { describe, expect, it } from 'vitest'
import { check, reels } from '../../support/contract.ts'
import { integer, record, text } from '../../support/openapi.ts'
import { runScript } from '../../support/run.ts'

const order = record({ id: integer })
const serving = (content) => reels({ responses: { 200: { content } } }, { openapi: '3.2.0' })

describe('a body', () => {
  it('is compared with the schema for its media type parameters', async () => {
    const document = serving({
      'application/json; version=1': { schema: integer },
      'application/json;version="2"': { schema: text },
    })
    const verdict = (type, body) => check(document, { type: `application/json${type}`, body })
    expect(await verdict('; charset=utf-8; Version=1', 1)).toBe('passed')
    expect(await verdict('; version=2', 'a')).toBe('passed')
    expect(await verdict('; version=1', 'a')).toContain('$ must be integer')
    expect(await verdict('; version=3', 'a')).toContain('"application/json; version=3" is not documented')
    expect(await verdict('', 'a')).toContain('"application/json" is not documented')
  })

  it.each([
    ['text/plain', { schema: integer }, '12\n', 'twelve', '$ must be integer'],
    ['text/plain', { schema: { enum: ['1'] } }, '1', '2', '$ must be one of'],
    ['text/plain', { schema: { maxLength: 2 } }, '12', '123', 'more than 2 characters'],
    ['text/plain', { schema: order }, '{"id":1}', 'OK', 'not JSON'],
    ['text/html', { schema: { ...text, maxLength: 3 } }, '<p>', '<div>', 'more than 3 characters'],
    ['application/x-amz-json-1.1', { schema: order }, '{"id":1}', '{}', '$.id is missing'],
    ['application/x-ndjson', { schema: order }, '{"id":1}\n{"id":2}', '{"id":1}\n{}', '$[1].id is missing'],
    ['application/x-ndjson', { schema: order }, '', 'Error\n', 'the line "Error" is not JSON'],
    [
      'application/jsonl',
      { schema: { type: 'array', items: order } },
      '{"id":1}',
      '{}',
      '$[0].id is missing',
    ],
    ['application/json-seq', { itemSchema: order }, '\x1e{"id":1}\n', '\x1e{}\n', '$[0].id is missing'],
    [
      'text/event-stream',
      { itemSchema: record({ event: { const: 'paid' } }) },
      'event: paid\ndata: 1\n\n',
      'data: 1\n\n',
      '$[0].event must be "paid"',
    ],
    [
      'text/event-stream',
      { itemSchema: record({ data: { contentMediaType: 'application/json', contentSchema: order } }) },
      'data: {"id":1}\n\n',
      'data: {}\n\n',
      '$[0].data must be JSON text that fits its schema ($.id is missing)',
    ],
  ])('of type %s is checked against %j', async (type, media, good, bad, problem) => {
    const document = serving({ [type]: media })
    expect(await check(document, { type, raw: good })).toBe('passed')
    expect(await check(document, { type, raw: bad }, { strict: false })).toContain(problem)
  })

  it.each([
    ['application/xml', 'application/xml', '<order/>'],
    ['text/csv', 'text/csv', 'id\n1'],
    ['*/*', 'image/png', '\x89PNG'],
    ['text/event-stream', 'text/event-stream', 'data: {}\n\n'],
  ])('documented as %s and sent as %s passes with a warning', async (range, type, raw) => {
    const document = serving({ [range]: { schema: order } })
    expect(await check(document, { type, raw }, { strict: false })).toBe('passed')
    expect(await check(document, { type, raw })).toContain('[contract-unchecked]')
  })

  it.each([{}, { ...text, format: 'binary' }, { ...text, format: 'byte' }])(
    'that is a PNG passes under */* and %j',
    async (schema) => {
      expect(await check(serving({ '*/*': { schema } }), { type: 'image/png', raw: '\x89PNG' })).toBe(
        'passed',
      )
    },
  )

  it('that is an HTML page fails where */* describes an object', async () => {
    const document = serving({ '*/*': { schema: order } })
    expect(await check(document, { type: 'text/html', raw: '<p>' }, { strict: false })).toContain('not JSON')
  })
})

describe('a header', () => {
  const verdict = (header, value, name = 'X-Ids') =>
    check(reels({ responses: { 200: { headers: { [name]: header } } } }), { headers: { [name]: value } })

  it.each([
    [{ schema: { anyOf: [{ ...text, maxLength: 3 }, { type: 'null' }] } }, '123', '1234', 'more than 3'],
    [{ schema: { anyOf: [integer, { enum: ['all'] }] } }, '123', 'some', 'must be integer'],
    [{ schema: { type: 'array', items: integer } }, '1, 2', '1,x', 'The header X-Ids[1] must be integer'],
    [{ schema: { type: 'array', items: text, maxItems: 2 } }, '1,2', ['1', '2', '3'], 'more than 2 items'],
    [
      { content: { 'application/json': { schema: order } } },
      '{"id":1}',
      '{}',
      'The header X-Ids.id is missing',
    ],
  ])('is checked against %j', async (header, good, bad, problem) => {
    expect(await verdict(header, good)).toBe('passed')
    expect(await verdict(header, bad)).toContain(problem)
  })

  it('that sets cookies is checked line by line', async () => {
    const header = { schema: { ...text, pattern: '^id=' } }
    expect(await verdict(header, ['id=1; Expires=Mon, 1 Jan 2040', 'theme=dark'], 'Set-Cookie')).toBe(
      'passed',
    )
    expect(await verdict(header, ['theme=dark'], 'Set-Cookie')).toContain('must match pattern')
  })

  it('that is an object gives a warning', async () => {
    expect(await verdict({ schema: order }, 'id,1')).toContain('the header X-Ids is described as an object')
  })
})

describe('an open response', () => {
  async function run(media, more = {}) {
    const app = (_, response) =>
      void response.writeHead(200, { 'Content-Type': 'application/x-ndjson' }).write('{"id":1}\n{"id":"2"}\n')
    const script = [{ GET: '/reels', open: 'reels', ...more }, { receive: 'reels' }, { receive: 'reels' }]
    const files = { 'api.json': serving({ 'application/x-ndjson': media }) }
    const tests = await runScript(script, { app, openapi: 'api.json', strict: true }, files)
    return tests.map(({ status, message }) => (status === 'failed' ? message.split('\n')[0] : status))
  }

  it.each([{ itemSchema: order }, { schema: order }, { schema: { type: 'array', items: order } }])(
    'has each received message checked against %j',
    async (media) => {
      expect(await run(media)).toEqual([
        'passed',
        'passed',
        expect.stringContaining('A message of GET /reels breaks the OpenAPI contract: $.id must be integer'),
      ])
    },
  )

  it('is left alone with "openapi": false', async () => {
    expect(await run({ itemSchema: order }, { openapi: false })).toEqual(['passed', 'passed', 'passed'])
  })
})
