import { describe, expect, it } from 'vitest'
import { check, reels, withSchemas } from '../../support/contract.ts'
import { answers, integer, json, openapi, record, ref, text } from '../../support/openapi.ts'
import { serve } from '../../support/server.ts'

describe('a discriminator', () => {
  const mapping = { card: '#/components/schemas/Card', bank: 'Bank' }
  const discriminator = { propertyName: 'kind', mapping }
  const variants = [ref('Card'), ref('Bank')]
  const plain = { Card: record({ number: text }), Bank: record({ iban: text }) }
  const extending = (parent) => ({
    Card: { allOf: [ref(parent), plain.Card] },
    Bank: { allOf: [ref(parent), plain.Bank] },
  })
  const constant = (kind, schema) => ({ allOf: [record({ kind: { enum: [kind] } }), schema] })

  describe.each([
    ['on oneOf', { Reel: { oneOf: variants, discriminator }, ...plain }],
    ['on anyOf', { Reel: { anyOf: variants, discriminator }, ...plain }],
    ['on an allOf parent', { Reel: { ...record({ kind: text }), discriminator }, ...extending('Reel') }],
    [
      'on a parent that lists its children',
      { Reel: { oneOf: variants, discriminator }, ...extending('Reel') },
    ],
    [
      'behind an alias',
      {
        Reel: ref('Payment'),
        Payment: { ...record({ kind: text }), discriminator },
        ...extending('Payment'),
      },
    ],
    [
      'with no mapping, whose variants have constants',
      {
        Reel: {
          oneOf: [constant('card', plain.Card), constant('bank', plain.Bank)],
          discriminator: { propertyName: 'kind' },
        },
      },
    ],
  ])('%s', (_, schemas) => {
    const verdict = (body) => check(withSchemas(schemas), { body })

    it('passes the schema that it selects', async () => {
      expect(await verdict({ kind: 'card', number: '4' })).toBe('passed')
      expect(await verdict({ kind: 'bank', iban: 'X', number: '4' })).toBe('passed')
    })

    it('fails a body that fits only another variant, and names only its own mistake', async () => {
      const message = await verdict({ kind: 'card', iban: 'X' })
      expect(message.split('\n')[0]).toMatch(/contract: \$\.number is missing \(api\.json:\d+:\d+\)$/)
    })

    it('fails an unknown or missing value', async () => {
      expect(await verdict({ kind: 'cash', iban: 'X' })).toMatch(/\$\.kind must be one of \["card", "bank"/)
      expect(await verdict({ iban: 'X' })).toContain('$.kind is missing')
    })
  })

  it('selects by the name of a definition in Swagger 2.0', async () => {
    const parent = { $ref: '#/definitions/Payment' }
    const document = {
      swagger: '2.0',
      paths: { '/reels': { get: { responses: { 200: { schema: parent } } } } },
      definitions: {
        Payment: { ...record({ kind: text }), discriminator: 'kind' },
        Card: { allOf: [parent, plain.Card] },
      },
    }
    expect(await check(document, { body: { kind: 'Card', number: '4' } })).toBe('passed')
    expect(await check(document, { body: { kind: 'Payment' } })).toBe('passed')
    expect(await check(document, { body: { kind: 'Card' } })).toContain('$.number is missing')
  })

  it('applies inside a nullable wrapper, but not to a child that is named directly', async () => {
    const schemas = { Payment: { ...record({ kind: text }), discriminator }, ...extending('Payment') }
    const wrapped = withSchemas({
      Reel: record({ by: { allOf: [ref('Payment')], nullable: true } }),
      ...schemas,
    })
    expect(await check(wrapped, { body: { by: null } })).toBe('passed')
    expect(await check(wrapped, { body: { by: { kind: 'bank' } } })).toContain('$.by.iban is missing')
    const child = reels(answers(ref('Card')), { components: { schemas } })
    expect(await check(child, { body: { kind: 'visa', number: '4' } })).toBe('passed')
  })

  it('may be left out of a variant that declares it as optional', async () => {
    const Bank = { ...plain.Bank, properties: { kind: text, iban: text } }
    const document = withSchemas({ Reel: { oneOf: variants, discriminator }, ...plain, Bank })
    expect(await check(document, { body: { iban: 'X' } })).toBe('passed')
    expect(await check(document, { body: { number: '4' } })).toContain('$.iban is missing')
    expect(await check(document, { body: { kind: 'cash', iban: 'X' } })).toContain('$.kind must be one of')
  })

  it('falls back to its defaultMapping', async () => {
    const Reel = { oneOf: variants, discriminator: { ...discriminator, defaultMapping: 'Bank' } }
    const document = withSchemas({ Reel, ...plain }, { openapi: '3.2.0' })
    expect(await check(document, { body: { kind: 'giro', iban: 'X' } })).toBe('passed')
    expect(await check(document, { body: { number: '4' } })).toContain('$.iban is missing')
  })

  it('follows a mapping to another file, and warns of one that leads nowhere', async () => {
    const Reel = { discriminator: { propertyName: 'kind', mapping: { 1: 'card.json', 2: 'Gone' } } }
    const options = { files: { 'card.json': plain.Card } }
    const verdict = (body, strict) => check(withSchemas({ Reel }), { body }, { ...options, strict })
    expect(await verdict({ kind: 1, number: '4' }, false)).toBe('passed')
    expect(await verdict({ kind: 1 }, false)).toContain('$.number is missing')
    expect(await verdict({ kind: 2 }, true)).toContain(
      'the discriminator names "Gone", which is not a schema',
    )
  })

  it('still needs some variant to fit where its mapping is broken', async () => {
    const Reel = { oneOf: variants, discriminator: { propertyName: 'kind', mapping: { giro: 'Gone' } } }
    const verdict = (body) => check(withSchemas({ Reel, ...plain }), { body }, { strict: false })
    expect(await verdict({ kind: 'giro', iban: 'X' })).toBe('passed')
    expect(await verdict({ kind: 'giro' })).toContain('$.iban is missing')
  })

  it('leaves a value that is not an object to the variants', async () => {
    const document = withSchemas({
      Reel: { oneOf: [...variants, { type: 'null' }], discriminator },
      ...plain,
    })
    expect(await check(document, { body: null })).toBe('passed')
    expect(await check(document, { body: 4 })).toContain('$ must be object')
    expect(await check(document, { body: { kind: 'cash' } })).toContain('breaks the OpenAPI contract')
  })
})

describe('writeOnly in variants', () => {
  const secret = { ...text, writeOnly: true }

  it.each([
    ['the property', record({ key: { anyOf: [secret, { type: 'null' }] } })],
    ['the object', { anyOf: [record({ key: secret }), { type: 'object' }] }],
  ])('of %s keeps it out of a response', async (_, Reel) => {
    expect(await check(withSchemas({ Reel }), { body: {} })).toBe('passed')
    expect(await check(withSchemas({ Reel }), { body: { key: 'k' } })).toContain('$.key is writeOnly')
  })

  it('allows a property that another variant can return', async () => {
    const Reel = { anyOf: [record({ key: secret }), record({ key: text })] }
    expect(await check(withSchemas({ Reel }), { body: { key: 'k' } })).toBe('passed')
  })
})

describe('a keyword that cannot be checked', () => {
  it.each([
    [{ type: 'int' }, '"int" is not a type'],
    [{ $dynamicRef: '#node' }, '$dynamicRef is not supported'],
    [
      { contentSchema: integer, contentMediaType: 'text/xml' },
      'contentSchema is supported only for plain JSON',
    ],
  ])('%j gives a warning, and the rest is still checked', async (odd, reason) => {
    const document = withSchemas({ Reel: record({ odd, id: integer }) }, { openapi: '3.1.0' })
    const body = { odd: 'x', id: 1 }
    expect(await check(document, { body }, { strict: false })).toBe('passed')
    expect(await check(document, { body })).toContain(
      `was not fully checked against the OpenAPI contract: ${reason}`,
    )
    expect(await check(document, { body: { odd: 1 } }, { strict: false })).toContain('$.id is missing')
  })
})

it('reads a pattern with an inline flag', async () => {
  const document = withSchemas({ Reel: { pattern: '(?i)^abc$' } })
  expect(await check(document, { body: 'ABC' })).toBe('passed')
  expect(await check(document, { body: 'ABD' })).toContain('must match pattern')
})

it('checks additionalItems', async () => {
  const document = withSchemas({ Reel: { items: [text], additionalItems: integer } })
  expect(await check(document, { body: ['a', 1] })).toBe('passed')
  expect(await check(document, { body: ['a', 'b'] })).toContain('$[1] must be integer')
})

it('fetches no $ref inside data, but follows one in a property or response of the same name', async () => {
  const asked = []
  const { url } = await serve((request, response) => (asked.push(request.url), response.end('{}')))
  const data = { $ref: `${url}/data.json` }
  const schema = {
    properties: { example: { $ref: 'number.json' } },
    example: data,
    examples: [data],
    default: data,
  }
  const files = {
    'number.json': integer,
    'response.json': json(schema, { examples: { one: { value: data } } }),
  }
  const document = openapi({ '/reels': { get: { responses: { default: { $ref: 'response.json' } } } } })
  expect(await check(document, { body: { example: 'x' } }, { files })).toContain('$.example must be integer')
  expect(asked).toEqual([])
})
