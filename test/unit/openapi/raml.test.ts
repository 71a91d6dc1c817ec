import { describe, expect, it } from 'vitest'
import createApp from '../../../fixtures/demo/api/app.ts'
import { describePosition } from '../../../src/core/report/render.ts'
import { generateScripts } from '../../../src/openapi/generate/index.ts'
import { validatorOf } from '../../../src/openapi/validator.ts'
import { generate, notPassed, readDocument, runGenerated } from '../../support/openapi.ts'
import { createProject, REPO } from '../../support/project.ts'
import { serve } from '../../support/server.ts'

const shop = (version, file = 'api.raml') => `${REPO}fixtures/raml/shop-${version}/${file}`
const raml = (rest) => `#%RAML 1.0\ntitle: Reels\nmediaType: application/json\n${rest}\n`
const answering = (type) =>
  `/reels:\n  get:\n    responses:\n      200:\n        body:\n          type: ${type}`

describe('RAML', { tags: ['slow'] }, () => {
  it.each([
    ['1.0', 7, ['api.raml', 'order.json', 'shop.raml']],
    ['0.8', 2, ['api.raml', 'product.json']],
  ])('%s generates scripts that pass on the demo, under its contract', async (version, operations, files) => {
    const document = await readDocument(shop(version))
    expect(document.locations.toSorted()).toEqual(files.map((file) => shop(version, file)))
    const generated = generateScripts(document)
    expect(generated).toMatchObject({ operations, skipped: 0 })
    const tests = await runGenerated(generated, { app: createApp(), openapi: shop(version) })
    expect(tests.length).toBeGreaterThanOrEqual(operations)
    expect(notPassed(tests)).toEqual([])
  })

  it.each([
    ['1.0', '/A7', /priceCents must be >= 0.*shop\.raml:19:36/],
    ['1.0', '/gone', /status 410 is not documented.*api\.raml:23:5/],
    ['0.8', '/A7', /priceCents must be >= 0.*product\.json:7:41/],
    ['0.8', '', /total must be integer.*api\.raml:24:18/],
  ])('%s fails a bad response to /v1/products%s, at its place', async (version, path, expected) => {
    const server = await serve(({ url }, response) => {
      if (url.endsWith('gone')) response.statusCode = 410
      return { sku: 'A7', priceCents: -1, total: 'many' }
    })
    const script = [{ GET: `/v1/products${path}`, assert: { status: path === '/gone' ? 410 : 200 } }]
    const files = new Map([['a.test.json', JSON.stringify(script)]])
    const tests = await runGenerated({ files }, { baseUrl: server.url, openapi: shop(version) })
    expect(notPassed(tests)).toEqual([expect.stringMatching(expected)])
  })

  it('keeps what each kind of type demands', async () => {
    const rows = [
      ['Pet', { kind: 'Cat', claws: 1 }, { kind: 'Cat', claws: 'sharp' }],
      ['Pet', { kind: 'dog' }, { kind: 'Fish' }],
      ['Cat', { kind: 'Cat', claws: 1 }, { kind: 'dog', claws: 1 }],
      ['Pet[]', [{ kind: 'Pet', pal: { kind: 'dog' } }], [{ kind: 'Pet', pal: { kind: 'Cat' } }]],
      ['Counts', { name: '', n1: 1 }, { name: '', n1: '' }],
      ['Byte', 127, 128],
      ['string | nil', null, 1],
      ['time-only', '12:30:00', '12:30:00Z'],
      ['datetime-only', '2030-01-01T12:30:00', '2030-01-01'],
      ['!include a pair.json', ['a'], ['a', 1]],
    ]
    const project = createProject({
      'my api 100%/a pair.json':
        '{ "type": "array", "items": [{ "type": "string" }], "additionalItems": false }',
      'my api 100%/api.raml': raml(`types:
  Pet: { discriminator: kind, properties: { kind: string, pal?: Pet } }
  Cat: { type: Pet, properties: { claws: integer } }
  Dog: { type: Pet, discriminatorValue: dog }
  Counts: { properties: { name: string, /^n/: integer } }
  Byte: { type: integer, format: int8 }
${rows.map(([type], index) => answering(type).replace('reels', index)).join('\n')}`),
    })
    const document = await readDocument(project.path('my api 100%/api.raml'))
    for (const [index, [type, good, bad]] of rows.entries()) {
      const content = document.get(document.root, 'paths', `/${index}`, 'get', 'responses', '200', 'content')
      const schema = document.schemaOf(document.get(content, 'application/json'))
      expect(validatorOf(document).violations(schema, good), type).toEqual([])
      expect(validatorOf(document).violations(schema, bad), type).not.toEqual([])
    }
  })

  it('sends the JSON example of a body that has no type as JSON', async () => {
    const { scripts } = await generate(raml(`/reels:\n  post:\n    body:\n      example: '{ "feet": 400 }'`))
    expect(scripts.reels[0].body).toEqual({ feet: 400 })
  })

  it('converts each kind of security scheme', async () => {
    const project = createProject({
      'api.raml': raml(`securitySchemes:
  basic: { type: Basic Authentication }
  key: { type: Pass Through, describedBy: { headers: { X-Key: string } } }
  old: { type: x-handshake }
/reels:
  get:
    securedBy: [basic, key, old, null]`),
    })
    const { value } = (await readDocument(project.path('api.raml'))).root
    expect(value.paths['/reels'].get.security).toEqual([{ basic: [] }, { key: [] }, { old: [] }, {}])
    expect(value.components.securitySchemes).toEqual({
      basic: { type: 'http', scheme: 'basic' },
      key: { type: 'apiKey', in: 'header', name: 'X-Key' },
      old: { type: 'http', scheme: 'x-handshake' },
    })
  })

  it.each([
    ['an unknown type', raml('uses:\n  lib: lib.raml'), /^Invalid RAML: .*Nothing.*\(lib\.raml:3:9\)$/],
    [
      'a missing include',
      raml(answering('!include no.json')),
      /^Cannot read .*no\.json.*\(api\.raml:9:\d+\)$/,
    ],
    [
      'a keyword that would be lost',
      raml(answering(`'{ "type": "number", "divisibleBy": 2 }'`)),
      /ignore "divisibleBy".*"multipleOf".*\(api\.raml:9:38\)$/,
    ],
    ['another version', '#%RAML 2.0\n', /^Expected "#%RAML 0.8" or "#%RAML 1.0"/],
    ['a fragment', '#%RAML 1.0 Library\n', /^This is a RAML Library, not an API/],
  ])('refuses %s', async (_, text, expected) => {
    const project = createProject({
      'api.raml': text,
      'lib.raml': '#%RAML 1.0 Library\ntypes:\n  Reel: Nothing\n',
    })
    const error = await readDocument(project.path('api.raml')).catch((thrown) => thrown)
    expect(`${error.message} (${describePosition(error.at, project.root)})`).toMatch(expected)
  })

  it('reads a URL and its includes, but lets no URL include a local file', async () => {
    const pages = {
      '/spec/api': raml(answering('!include reel.json')),
      '/spec/reel.json': '{ "type": "object" }',
    }
    const server = await serve(({ url }, response) =>
      response.writeHead(pages[url] ? 200 : 404).end(pages[url]),
    )
    const { locations } = await readDocument(`${server.url}/spec/api`)
    expect(locations).toEqual([`${server.url}/spec/api`, `${server.url}/spec/reel.json`])

    const project = createProject({
      'api.raml': raml(`uses:\n  lib: ${server.url}/lib.raml`),
      'local.json': '{ "type": "object" }',
    })
    const api = project.path('api.raml')
    const library = (file) => `#%RAML 1.0 Library\ntypes:\n  Reel: !include ${file}\n`
    pages['/lib.raml'] = library('spec/reel.json')
    expect((await readDocument(api)).locations).toHaveLength(3)
    for (const reference of [`file://${project.path('local.json')}`, '/local.json', 'local.json']) {
      const refusal = /^Cannot (?:include|read http)/
      pages['/spec/api'] = raml(answering(`!include ${reference}`))
      await expect(readDocument(`${server.url}/spec/api`), reference).rejects.toThrow(refusal)
      pages['/link.json'] = JSON.stringify({ properties: { a: { $ref: reference } } })
      for (const [name, text] of [
        ['lib.raml', library(reference)],
        ['link.json', library('link.json')],
      ]) {
        pages['/lib.raml'] = text
        await expect(readDocument(api), `${reference} in ${name}`).rejects.toThrow(refusal)
      }
      pages['/lib.raml'] = library('part.raml')
      pages['/part.raml'] = `properties:\n  a: !include ${reference}\n`
      await expect(readDocument(api), `${reference} in part.raml`).rejects.toThrow(refusal)
    }
  })
})
