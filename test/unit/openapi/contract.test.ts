import { describe, expect, it } from 'vitest'
import { stringify } from 'yaml'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { check, reels, withSchemas } from '../../support/contract.ts'
import { answers, integer, json, openapi, record, ref, text } from '../../support/openapi.ts'

const VERSIONS = {
  '2.0': {
    swagger: '2.0',
    produces: ['application/json'],
    paths: { '/reels': { get: { responses: { 200: { schema: { $ref: '#/definitions/Reel' } } } } } },
    definitions: {
      Reel: record({
        id: { ...integer, minimum: 0, exclusiveMinimum: true },
        note: { ...text, 'x-nullable': true },
      }),
    },
  },
  '3.0': withSchemas({
    Reel: record({
      id: { ...integer, minimum: 0, exclusiveMinimum: true },
      note: { ...text, nullable: true },
    }),
  }),
  3.1: withSchemas(
    { Reel: record({ id: { ...integer, exclusiveMinimum: 0 }, note: { type: ['string', 'null'] } }) },
    { openapi: '3.1.0' },
  ),
}

describe.each(
  Object.keys(VERSIONS).flatMap((version) => [
    [version, 'api.json'],
    [version, 'api.yaml'],
  ]),
)('version %s in %s', (version, name) => {
  const document = name.endsWith('yaml') ? stringify(VERSIONS[version]) : VERSIONS[version]

  it('passes a body that matches, with null where it is allowed', async () => {
    expect(await check(document, { body: { id: 1, note: null } }, { name })).toBe('passed')
  })

  it('names each place in a body that does not, and in the document', async () => {
    const message = await check(document, { body: { id: 0, note: 4 } }, { name })
    expect(message).toContain('The response to GET /reels breaks the OpenAPI contract')
    expect(message).toMatch(/\$\.id must be > 0, but is 0 \(api\.(json|yaml):\d+:\d+\)/)
    expect(message).toMatch(/\$\.note must be string.*, but is 4 \(api\.(json|yaml):\d+:\d+\)/)
  })

  it('rejects null elsewhere, and another media type', async () => {
    expect(await check(document, { body: { id: null, note: '' } }, { name })).toContain(
      '$.id must be integer, but is null',
    )
    expect(await check(document, { type: 'text/html', raw: '<p>' }, { name })).toContain(
      '"text/html" is not documented',
    )
  })
})

describe('schemas', () => {
  it('are followed through files that refer to each other', async () => {
    const document = openapi({ '/reels': { $ref: 'paths/reels.json' } })
    const files = {
      'paths/reels.json': { get: answers({ $ref: '../models/reel.yaml' }) },
      'models/reel.yaml': 'properties:\n  can: { $ref: "can.yaml#/Can" }\n',
      'models/can.yaml': 'Can:\n  properties:\n    size: { type: integer }\n    reel: { $ref: reel.yaml }\n',
    }
    const body = (size) => ({ can: { reel: { can: { size } } } })
    expect(await check(document, { body: body(35) }, { files })).toBe('passed')
    expect(await check(document, { body: body('big') }, { files })).toContain(
      '$.can.reel.can.size must be integer, but is "big" (models/can.yaml:3:13)',
    )
  })

  it('may be circular', async () => {
    const document = withSchemas({
      Reel: record({ id: integer, parts: { type: 'array', items: ref('Reel') } }),
    })
    expect(await check(document, { body: { id: 1, parts: [{ id: 2, parts: [] }] } })).toBe('passed')
    expect(await check(document, { body: { id: 1, parts: [{ parts: [] }] } })).toContain(
      '$.parts[0].id is missing',
    )
  })

  it('may extend the schema that lists them as its variants', async () => {
    const document = withSchemas({
      Reel: {
        ...record({ kind: text }),
        oneOf: [ref('Film'), ref('Tape')],
        discriminator: { propertyName: 'kind' },
      },
      Film: { allOf: [ref('Reel'), record({ gauge: integer })] },
      Tape: { allOf: [ref('Reel'), record({ tracks: integer })] },
    })
    expect(await check(document, { body: { kind: 'Tape', tracks: 2 } })).toBe('passed')
    expect(await check(document, { body: { kind: 'Tape' } })).toContain('$.tracks is missing')
    expect(await check(document, { body: { tracks: 2 } })).toContain('$.kind is missing')
  })

  it.each([
    ['itself', { Reel: record({ key: { ...text, writeOnly: true } }) }],
    ['a $ref', { Reel: record({ key: ref('Key') }), Key: { ...text, writeOnly: true } }],
    [
      'another part',
      {
        Reel: { allOf: [{ required: ['key'] }, ref('Base')] },
        Base: { properties: { key: { writeOnly: true } } },
      },
    ],
    [
      'a part that extends it',
      {
        Reel: { allOf: [ref('Base'), { properties: { key: { writeOnly: true } } }] },
        Base: record({ key: text }),
      },
    ],
  ])('keep a required property out of responses when it is writeOnly by %s', async (_, schemas) => {
    expect(await check(withSchemas(schemas), { body: {} })).toBe('passed')
    expect(await check(withSchemas(schemas), { body: { key: 'k' } })).toContain('$.key is writeOnly')
  })

  it('apply what stands beside a $ref from 3.1 on', async () => {
    const schemas = { Reel: { ...ref('Name'), maxLength: 2 }, Name: text }
    expect(await check(withSchemas(schemas), { body: 'long' })).toBe('passed')
    expect(await check(withSchemas(schemas, { openapi: '3.1.0' }), { body: 'long' })).toContain(
      'more than 2 characters',
    )
  })

  it('check formats, and numbers by their digits', async () => {
    const document = `{"openapi": "3.0.0", "paths": {"/reels": {"get": {"responses": {"200": {"content": {"application/json":
      {"schema": {"properties": {"id": {"maximum": 9007199254740992}, "day": {"format": "date"}}}}}}}}}}}`
    const reply = (raw) => ({ type: 'application/json', raw })
    expect(await check(document, reply('{"id": 9007199254740992, "day": "2001-02-03"}'))).toBe('passed')
    expect(await check(document, reply('{"id": 9007199254740993}'))).toContain('$.id must be <=')
    expect(await check(document, reply('{"day": "Monday"}'))).toContain('$.day must match format "date"')
  })
})

describe('statuses, headers and bodies', () => {
  it('takes a status before its range, and a range before the default', async () => {
    const responses = {
      404: json({ enum: ['exact'] }),
      '4XX': json({ enum: ['range'] }),
      default: json({ enum: ['other'] }),
    }
    for (const [status, body] of [
      [404, 'exact'],
      [409, 'range'],
      [500, 'other'],
    ]) {
      expect(await check(reels({ responses }), { status, body })).toBe('passed')
      expect(await check(reels({ responses }), { status, body: 'wrong' })).toContain(
        `must be one of ["${body}"]`,
      )
    }
  })

  it('rejects a status that is not documented, even if the script expects it', async () => {
    expect(await check(reels({ responses: { '2XX': {} } }), { status: 404 })).toContain(
      'The status 404 is not documented. Expected 2XX.',
    )
  })

  it('needs required headers, and checks the values of all', async () => {
    const headers = {
      'X-Left': { required: true, schema: integer },
      'X-Day': { schema: { ...text, format: 'date' } },
    }
    const document = reels({ responses: { 200: { headers } } })
    expect(await check(document, { headers: { 'x-left': '3' } })).toBe('passed')
    expect(await check(document)).toContain('The required header X-Left is missing')
    expect(await check(document, { headers: { 'X-Left': 'few' } })).toContain(
      'The header X-Left must be integer',
    )
    expect(await check(document, { headers: { 'X-Left': '3', 'X-Day': '3' } })).toContain(
      'The header X-Day must match format',
    )
  })

  it('takes media ranges and parameters', async () => {
    const document = reels({
      responses: { 200: { content: { 'image/*': {}, 'application/json; charset=utf-8': {} } } },
    })
    expect(await check(document, { type: 'image/png', raw: 'x' })).toBe('passed')
    expect(await check(document, { body: 1 })).toBe('passed')
    expect(await check(document, { raw: 'x' })).toContain(
      'A response without a Content-Type is not documented',
    )
  })

  it('rejects broken JSON, and a body where none is documented', async () => {
    expect(await check(reels(answers({})), { type: 'application/json', raw: '{' })).toMatch(
      /contract: .*JSON/,
    )
    expect(await check(reels({ responses: { 200: {} } }), { body: {} })).toContain(
      'documented without a body, but the response has one',
    )
  })
})

describe('finding the operation', () => {
  const operation = answers(integer)

  it.each([
    ['a server', { servers: [{ url: 'https://api.example.test/v2/' }] }],
    ['a relative server', { servers: [{ url: '/old' }, { url: '/v2' }] }],
    [
      'a server variable',
      { servers: [{ url: 'https://{host}/{version}', variables: { version: { default: 'v1' } } }] },
    ],
    [
      'basePath',
      {
        openapi: undefined,
        swagger: '2.0',
        basePath: '/v2',
        paths: { '/reels': { get: { responses: { 200: { schema: integer } } } } },
      },
    ],
  ])('goes through the path of %s', async (_, more) => {
    const call = { GET: '/v2/reels' }
    expect(await check(reels(operation, more), { body: 1 }, { call })).toBe('passed')
    expect(await check(reels(operation, more), { body: '1' }, { call })).toContain('$ must be integer')
  })

  it('goes through the path of the base URL', async () => {
    expect(await check(reels(operation), { body: 1 }, { base: '/staging' })).toBe('passed')
    expect(await check(reels(operation), { body: '1' }, { base: '/staging' })).toContain('$ must be integer')
  })

  it('prefers a fixed segment to a parameter', async () => {
    const document = openapi({ '/reels/{id}': { get: answers(text) }, '/reels/count': { get: operation } })
    expect(await check(document, { body: 1 }, { call: { GET: '/reels/count?all=1' } })).toBe('passed')
    expect(await check(document, { body: 1 }, { call: { GET: '/reels/a%2Fb' } })).toContain(
      'GET /reels/{id} breaks',
    )
  })

  it('fails a path or a method that is not documented', async () => {
    expect(await check(reels(operation), {}, { call: { GET: '/cans' } })).toContain(
      'No documented path matches /cans',
    )
    expect(await check(reels(operation), {}, { call: { PUT: '/reels' } })).toContain(
      'PUT is not documented for /reels, only GET',
    )
  })

  it('leaves out only the calls that have "openapi": false, or a template with it', async () => {
    const { url } = await serve()
    const script = [
      { name: 'outside.template', openapi: false },
      { GET: '/cans', openapi: false },
      { GET: '/cans', template: 'outside' },
      { GET: '/cans' },
    ]
    const tests = await runScript(
      script,
      { baseUrl: url, openapi: 'api.json' },
      { 'api.json': reels(operation) },
    )
    expect(statuses(tests)).toEqual(['passed', 'passed', 'failed'])
  })
})

describe('a malformed document fails the test', () => {
  it.each([
    ['broken YAML', 'openapi: 3.0.0\npaths: [', /Invalid YAML[^]*api\.yaml:2/],
    ['no version', 'paths: {}', /no "openapi" or "swagger" key/],
    ['another version', 'swagger: "1.2"', /Version 1\.2 is not supported/],
    ['a version that is a map', 'openapi: { toString: 3 }', /is not supported/],
    [
      'a $ref to nothing',
      withSchemas({}),
      /Cannot resolve the \$ref "#\/components\/schemas\/Reel"[^]*api\.yaml:\d+/,
    ],
    ['a $ref to a missing file', reels(answers({ $ref: 'gone.yaml' })), /gone\.yaml/],
    ['a loop of $refs', withSchemas({ Reel: ref('Can'), Can: ref('Reel') }), /form a loop/],
    ['a schema made of itself', withSchemas({ Reel: { allOf: [ref('Reel')] } }), /defined only by itself/],
    ['an invalid pattern', withSchemas({ Reel: { pattern: '(' } }), /invalid schema/],
  ])('with %s', async (_, document, message) => {
    expect(await check(document, { body: {} }, { name: 'api.yaml' })).toMatch(message)
  })

  it('when it is not there', async () => {
    const { url } = await serve()
    const [{ status, message }] = await runScript({ GET: '/reels' }, { baseUrl: url, openapi: 'gone.yaml' })
    expect([status, message]).toEqual(['failed', expect.stringContaining('gone.yaml')])
  })
})
