import { describe, expect, it } from 'vitest'
import { statuses } from '../../support/run.ts'
import type { Answer } from '../../support/server.ts'
import { get, OK, oneCase, run, sends } from './bozr-support.ts'
import { expectFailure } from '../../support/formats.ts'

const FILM = {
  id: 7,
  title: 'Dusk',
  sequel: null,
  awards: [],
  takes: [2, 5, 8],
  grid: [[1], [2, 3]],
  crew: [
    { name: 'Ada', age: 41, tags: ['sound', 'boom'], home: { city: 'Oslo', zip: '0150' } },
    { name: 'Bo', age: 29, tags: ['grip'] },
  ],
}
const SCHEMAS = {
  '/good': { required: ['id'] },
  '/bad': { $ref: 'inner' },
  '/inner': { required: ['budget'] },
}
const answer: Answer = ({ url }, response) => {
  if (url === '/gone') return response.writeHead(404).end()
  response.setHeader('X-Cut', ['first', 'second']).setHeader('X-Blank', '')
  return SCHEMAS[url] ?? FILM
}
const files = {
  'good.json': { properties: { title: { $ref: 'title.json' } } },
  'title.json': { not: { const: '{word}' } },
  'bad.json': { properties: { id: { type: 'string' } } },
}
const options = { vars: { word: 'Dusk', person: 'Bo', blank: '' } }

it('passes every kind of check that is met', async () => {
  const checks = [
    { statusCode: 200, contentType: 'application/json' },
    { headers: { 'x-cut': 'first', Date: '' } },
    { bodySchema: { required: ['id'] }, bodySchemaFile: 'good.json', bodySchemaURI: 'good' },
    { exactBody: { ...FILM, title: '{word}' } },
    { body: { takes: [2, 8], crew: [{ name: '{person}' }], awards: [], sequel: null } },
    { body: {} },
    { bodyPath: { id: 7, 'crew.1.name': '{person}', 'crew.name': 'Ada', 'crew.tags': 'grip', grid: 3 } },
    { bodyPath: { 'crew.name': ['{person}', 'Ada'], takes: [8, 2], awards: [], sequel: null } },
    { bodyPath: { crew: { name: 'Ada', home: { city: 'Oslo' }, tags: ['boom'] }, '': { sequel: null } } },
    { bodyPath: { crew: [{ age: 29 }, { age: 41 }] } },
    {
      bodyPath: {
        'crew.size()': 2,
        'takes.sizeAsString()': '3',
        'id.string()': '7',
        'crew.home.zip': '0150',
      },
    },
    { absent: ['budget', 'crew.salary', 'crew.2', 'crew.1.home', 'constructor', 'takes.length'] },
  ]
  const { tests, problems } = await run(oneCase(...checks.map((each) => get(each))), {
    answer,
    files,
    options,
  })
  expect(problems).toEqual([])
  expect(tests).toHaveLength(checks.length)
})

it.for<[object, string | RegExp, string]>([
  [{ statusCode: 201 }, 'Expected status 201, but got 200', '"statusCode"'],
  [{ contentType: 'text/xml' }, 'content type "text/xml", but got "application/json"', '"contentType"'],
  [{ headers: { Date: '', 'X-Cut': 'second' } }, 'X-Cut to be "second", but got "first"', '"X-Cut"'],
  [{ headers: { 'X-Cut': '{blank}' } }, 'X-Cut to be "", but got "first"', '"X-Cut"'],
  [{ headers: { 'X-Blank': '' } }, 'X-Blank to have a value', '"X-Blank"'],
  [{ headers: { 'X-None': '' } }, 'no X-None header', '"X-None"'],
  [{ bodySchema: { required: ['budget'] } }, '$.budget is missing', '"bodySchema"'],
  [{ bodySchema: { title: 'x' } }, 'would accept anything', '"bodySchema"'],
  [{ bodySchemaFile: 'bad.json' }, '$.id must be string, but is 7', '"bodySchemaFile"'],
  [{ bodySchemaURI: '/bad' }, '$.budget is missing', '"bodySchemaURI"'],
  [{ bodySchemaURI: '/gone' }, 'the response was 404', '"bodySchemaURI"'],
  [{ exactBody: { id: 7 } }, 'Response body does not equal "exactBody"', '"exactBody"'],
  [{ exactBody: { ...FILM, takes: [8, 5, 2] } }, 'Response body does not equal "exactBody"', '"exactBody"'],
  [{ body: { title: 'dusk' } }, 'to be "dusk", but got "Dusk"', '"dusk"'],
  [{ body: { takes: [8, 2] } }, 'in that order', ' 2\n'],
  [{ body: { takes: [] } }, 'to have 0 elements', '"takes"'],
  [{ body: { id: { $gt: 1 } } }, 'Expected $.id to be {"$gt": 1}', '"id"'],
  [{ bodyPath: { title: 'Dusk', id: '7' } }, 'the string "7" at "id", but found the number 7', '"id"'],
  [{ bodyPath: { 'crew.name': 'Cy' } }, 'found the values ["Ada", "Bo"]', '"crew.name"'],
  [{ bodyPath: { 'crew.name': ['Bo', 'Cy'] } }, 'Missing elements: ["Cy"]', '"crew.name"'],
  [{ bodyPath: { 'crew.nmae': 'Bo' } }, 'Did you mean "name"?', '"crew.nmae"'],
  [{ bodyPath: { crew: { name: 'Ada', age: 29 } } }, 'Expected the object', '"crew"'],
  [{ bodyPath: { crew: { home: { city: 'Rome' } } } }, 'Expected the object', '"crew"'],
  [
    { bodyPath: { 'crew.size()': 3 } },
    'the number 3 at "crew.size()", but found the number 2',
    '"crew.size()"',
  ],
  [{ bodyPath: { 'crew.sizeAsString()': 2 } }, 'found the string "2"', '"crew.sizeAs'],
  [{ bodyPath: { 'id.string()': '8' } }, 'found the string "7"', '"id.string()"'],
  [{ bodyPath: { 'title.size()': 4 } }, 'Only an array has a size', '"title.size()"'],
  [
    { bodyPath: { 'crew.tags.size()': 2 } },
    'Expected one value at "crew.tags.size()", but found 2',
    '"crew.tags',
  ],
  [{ absent: ['budget', 'crew.age'] }, 'nothing at "crew.age", but found the number 41', '"crew.age"'],
  [{ absent: ['sequel'] }, 'but found null', '"sequel"'],
  [{ absent: ['awards'] }, 'but found an empty array', '"awards"'],
  // bozr passes these.
  [{ bodyPath: { takes: [] } }, 'Expected an empty array at "takes"', '"takes"'],
  [{ bodyPath: { budget: [] } }, 'but found nothing', '"budget"'],
  [{ bodyPath: { crew: { name: 'Bo', home: null } } }, 'Expected the object', '"crew"'],
])('fails %j on its own line', async ([check, message, marker]) => {
  const { tests, source } = await run(oneCase(get(check)), { answer, files, options })
  expectFailure(tests[0], message, source, marker)
})

it.for<[object, string]>([
  [{ headers: { kept: 'X-None' } }, 'no X-None header'],
  [{ bodyPath: { kept: 'budget' } }, '"budget", but found nothing'],
  [{ bodyPath: { kept: 'crew.name' } }, 'Expected one value at "crew.name"'],
])('fails to remember %j, and stops the case', async ([remember, message]) => {
  const { tests, source } = await run(oneCase(get(OK, '/', { remember }), get(OK, '/{kept}')), { answer })
  expectFailure(tests[0], message, source, '"kept"')
  expect(statuses(tests)).toEqual(['failed', 'skipped'])
})

it('remembers only once the checks pass', async () => {
  const call = get({ bodyPath: { id: 8 } }, '/', { remember: { headers: { kept: 'X-None' } } })
  const { problems } = await run(oneCase(call, get(OK, '/{kept}')), { answer })
  expect(problems[0]).toContain('Expected the number 8')
  expect(problems[0]).not.toContain('no X-None header')
})

describe('bodies', () => {
  const xml = `<?xml version="1.0"?>
    <f:film xmlns:f="urn:film" xmlns="urn:x" f:id="7"><title lang="en"> Dusk </title><note/>
      <crew><name>Ada</name><name><![CDATA[B&o]]></name></crew><cast><name>Cy</name></cast></f:film>`
  const film = {
    '-id': '7',
    title: { '-lang': 'en', '#text': 'Dusk' },
    note: '',
    crew: { name: ['Ada', 'B&o'] },
    cast: { name: 'Cy' },
  }

  it.for<[string, string, object]>([
    ['text/xml', xml, { exactBody: { film } }],
    [
      'application/xml',
      xml,
      { bodyPath: { 'film.-id': '7', 'film.crew.name.size()': 2 }, absent: ['title'] },
    ],
    [
      'text/html',
      '<!DOCTYPE html><html><body><p id=a>Hi<br></p></body></html>',
      { bodyPath: { 'html.body.p.-id': 'a' } },
    ],
    [
      'Application/Problem+JSON; charset=utf-8',
      '[1]',
      { contentType: 'application/problem+json', bodyPath: { 'size()': 1 } },
    ],
  ])('reads %s', async ([type, body, check]) => {
    const { tests, problems } = await run(oneCase(get(check)), { answer: sends(type, body) })
    expect(statuses(tests), problems.join()).toEqual(['passed'])
  })

  it.for<[string, string, object, string, string]>([
    ['text/xml', xml, { bodyPath: { 'film.-id': 7 } }, 'found the string "7"', '"film.-id"'],
    ['text/xml', xml, { bodySchema: { type: 'object' } }, 'needs a JSON body', '"bodySchema"'],
    ['text/xml', '<a><b></a>', { absent: ['x'] }, 'not well-formed XML', '"absent"'],
    ['text/plain', '{}', { absent: ['x'] }, 'its Content-Type is text/plain', '"absent"'],
    ['application/json', '{', { absent: ['x'] }, 'is not JSON', '"absent"'],
    ['application/json', '[]', { body: {} }, 'Expected an object', '"body"'],
    [
      'application/json',
      '{"n":9007199254740993}',
      { bodyPath: { n: 2 ** 53 } },
      'the number 9007199254740993',
      '"n"',
    ],
  ])('fails on %s, case %#', async ([type, body, check, message, marker]) => {
    const { tests, source } = await run(oneCase(get(check)), { answer: sends(type, body) })
    expectFailure(tests[0], message, source, marker)
  })
})

describe('older files', () => {
  it.for<object>([{ body: { kept: 'crew.0.name' } }, { kept: '~crew.0.name' }])(
    'reads body as paths beside the remember %j',
    async (remember) => {
      const calls = [get({ body: { takes: 5 } }, '/', { remember, args: { spare: 1 } }), get(OK, '/{kept}')]
      const { problems, server } = await run(oneCase(...calls), { answer })
      expect(problems).toEqual([])
      expect(server.calls()).toEqual(['GET /', 'GET /Ada'])
    },
  )

  it('titles a case without a name, and lets it have an unused variable', async () => {
    const { tests } = await run([{ calls: [get(OK, '/a', { args: { spare: 1 } })] }])
    expect(tests).toMatchObject([{ name: expect.stringContaining('GET /a'), status: 'passed' }])
  })

  it('takes one reading, which the option can choose', async () => {
    const outcome = async (check: object, version?: string) => {
      const setting = { answer: () => ({ 'a.b': 1, list: [5] }), options: { formats: { bozr: { version } } } }
      return (await run(oneCase(get(check)), setting)).tests[0].status
    }
    expect(await outcome({ body: { 'a.b': 1 } }, 'old')).toBe('failed')
    expect(await outcome({ body: { 'a.b': 1 } }, 'current')).toBe('passed')
    expect(await outcome({ body: { 'a.b': 1 }, bodyPath: { list: 5 } })).toBe('passed')
    expect(await outcome({ body: { list: 5 } })).toBe('failed')
    expect(await outcome({ body: { list: 5 } }, 'old')).toBe('passed')
  })
})
