import { describe, expect, it } from 'vitest'
import { runFile, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { expectFailure } from '../../support/formats.ts'

/** `/echo` answers with the request's body, `/created` with 201, `/text` with words, and the rest with `json`. */
async function run(source: string, { json = '{}', files = {}, ...options } = {}) {
  const server = await serve(({ url, body }, response) => {
    if (url === '/text') return response.end('all well')
    response.writeHead(url === '/created' ? 201 : 200, { 'Content-Type': 'application/json' })
    return response.end(url.startsWith('/echo') ? body : json)
  })
  const tests = await runFile('a.yaml', { 'a.yaml': source, ...files }, { baseUrl: server.url, ...options })
  return { ...server, tests, bodies: server.requests.map(({ body }) => String(body)) }
}

/** One test, from the lines of its steps. */
const steps = (...lines: string[]) => `one:\n  steps:\n${lines.map((line) => `    ${line}\n`).join('')}`
const expecting = (...lines: string[]) =>
  steps('- uri: /a', '  expected_response:', ...lines.map((line) => `    ${line}`))

async function expectLoadError(source: string, message: string | RegExp, marker: string, options = {}) {
  const { tests, requests } = await run(source, options)
  expect(tests).toHaveLength(1)
  expectFailure(tests[0], message, source, marker)
  expect(requests).toEqual([])
}

describe('requests', () => {
  it('fills the method, the URL and the payload, but no key, and adds the options', async () => {
    const source = steps(
      '- uri: /plain',
      '- uri: "{{baseUrl}}/echo?q={{word}}"',
      '  method: "{{verb}}"',
      '  payload: { "{{word}}": ["{{n}}", "{{{mark}}} {{mark}}", "{n}"], id: 12345678901234567890, price: 5.00 }',
    )
    const vars = { verb: 'put', word: 'fern', n: 7, mark: `<&'>` }
    const { tests, calls, bodies, requests } = await run(source, { vars, headers: { 'X-Crew': '{word}' } })
    expect(statuses(tests)).toEqual(['passed', 'passed'])
    expect(calls()).toEqual(['GET /plain', 'PUT /echo?q=fern'])
    expect(bodies).toEqual([
      '',
      `{"{{word}}":["7","<&'> <&'>","{n}"],"id":12345678901234567890,"price":5.00}`,
    ])
    expect(requests.map(({ headers }) => headers['content-type'])).toEqual([undefined, 'application/json'])
    expect(requests[0].headers['x-crew']).toBe('fern')
  })

  it('gives every step a slot in payloads and responses', async () => {
    const source = steps(
      '- uri: /text',
      '- { uri: /echo, method: POST, payload: { id: 12345678901234567890 } }',
      '- uri: /{{payloads.length}}/{{payloads.[1].id}}/{{responses.[1].id}}/{{responses.[0].length}}',
    )
    expect((await run(source)).calls()[2]).toBe('GET /2/12345678901234567890/12345678901234567890/8')
  })

  it('keeps what a server sent as text', async () => {
    const source = steps(
      '- uri: /a',
      '- uri: /echo',
      '  method: POST',
      '  payload: { a: "{{responses.[0].a}}" }',
      '  expected_response: { a: "{{this_payload.a}}" }',
    )
    const json = '{"a":"{{word}} {word} #{_}"}'
    const { tests, bodies } = await run(source, { json, vars: { word: 'fern' } })
    expect(statuses(tests)).toEqual(['passed', 'passed'])
    expect(bodies[1]).toBe(json)
  })

  it('stops a test at its first failure, and shares nothing with the next', async () => {
    const source = `${steps('- uri: /a', '- uri: /created', '- uri: /never')}two:\n  steps:\n    - uri: /{{responses.[0]}}\nthree:\n  steps: [{ uri: /c }]`
    const { tests, calls } = await run(source)
    expect(statuses(tests)).toEqual(['passed', 'failed', 'skipped', 'failed', 'passed'])
    expectFailure(tests[1], /Expected status 200, but got 201.*"expected_status"/, source, '/created')
    expectFailure(tests[3], 'responses is an array of 0 elements', source, '{{responses')
    expect(calls()).toEqual(['GET /a', 'GET /created', 'GET /c'])
  })

  it.each([
    [['crud'], ['GET /a', 'GET /b']],
    [['crud', '!slow'], ['GET /a']],
    [['!crud'], ['GET /c']],
  ])('chooses tests by the tags %j', async (tags, expected) => {
    const source =
      'a: { tags: crud, steps: [{ uri: /a }] }\nb: { tags: [crud, slow], steps: [{ uri: /b }] }\nc: { steps: [{ uri: /c }] }'
    expect((await run(source, { tags })).calls()).toEqual(expected)
  })

  it('takes a login from a setup file', async () => {
    const files = {
      'setup.test.yaml':
        'GET: /login\nbind: { jsonPath: { token: $.token, shelf: $.shelf } }\nheaders: { Authorization: null }',
    }
    const json = '{"token":"t-123456","shelf":4}'
    const { requests } = await run(steps('- uri: /shelves/{{shelf}}'), {
      json,
      files,
      headers: { Authorization: 'Bearer {token}' },
    })
    expect(requests[1]).toMatchObject({ url: '/shelves/4', headers: { authorization: 'Bearer t-123456' } })
  })
})

describe('templates', () => {
  const merging = (base: string, own: string) =>
    `base:\n  uri: /echo\n  method: POST\n  payload: ${base}\n${steps('- template: base', `  payload: ${own}`, '- template: base')}`

  it.each([
    ['{"a":{"b":1,"c":2}}', '{"a":{"c":3,"d":4}}', '{"a":{"b":1,"c":3,"d":4}}'],
    ['[4,5,6]', '[9]', '[9,5,6]'],
    ['[{"a":1}]', '[{"b":2},3]', '[{"a":1,"b":2},3]'],
    ['[4,5,6]', '[null,7]', '[7,6]'],
    ['{"a":[1],"b":null}', '{"a":null,"b":{"c":1}}', '{"a":null,"b":{"c":1}}'],
    ['{"a":"$& fern"}', '{"a":"tall #{_} #{_}"}', '{"a":"tall $& fern #{_}"}'],
    ['[1,{"a":true},3]', '["#{_}","#{_}",4]', '[1,{"a":true},4]'],
    ['{"a":1}', '{"b":"#{_}"}', '{"a":1,"b":"#{_}"}'],
    ['{"a":1}', 'null', ''],
  ])('merges %s and %s, and leaves the template as it was', async (base, own, merged) => {
    expect((await run(merging(base, own))).bodies).toEqual([merged, base])
  })

  it.each([
    ['{ a: [1] }', '{ a: 2 }'],
    ['{ a: 1 }', '{ a: [2] }'],
    ['{ a: [1] }', '{ a: { b: 2 } }'],
  ])('rejects to merge %s and %s', (base, own) => expectLoadError(merging(base, own), 'Cannot merge', own))

  it('lets a step override the URL, the method and the status', async () => {
    const base = 'base: { uri: /a, method: POST, expected_status: 201 }\n'
    const { tests, calls } = await run(
      base + steps('- { template: base, uri: "#{_}/b", method: PUT, expected_status: 200 }'),
    )
    expect([statuses(tests), calls()]).toEqual([['passed'], ['PUT /a/b']])
  })

  const LAYERED = `base:
  uri: /a
  expected_status: 200
  expected_response:
    pot:
      litres: 3
    leaves:
      - shape: oval
${steps('- template: base', '  expected_response:', '    pot:', '      colour: red', '    leaves:', '      - count: 9')}`

  it.each([
    ['litres', { pot: { litres: 4, colour: 'red' }, leaves: [{ shape: 'oval', count: 9 }] }],
    ['colour', { pot: { litres: 3, colour: 'tan' }, leaves: [{ shape: 'oval', count: 9 }] }],
    ['litres', { pot: { colour: 'red' }, leaves: [{ shape: 'oval', count: 9 }] }],
    ['shape', { pot: { litres: 3, colour: 'red' }, leaves: [{ shape: 'round', count: 9 }] }],
    ['count', { pot: { litres: 3, colour: 'red' }, leaves: [{ shape: 'oval', count: 8 }] }],
  ])('points at the line of %s, wherever it came from', async (key, body) => {
    const { tests } = await run(LAYERED, { json: JSON.stringify(body) })
    expectFailure(tests[0], new RegExp(`^.*\\.${key}\\b`), LAYERED, `${key}:`)
  })

  it('reports each property that differs', async () => {
    const { tests } = await run(LAYERED, {
      json: '{"pot":{"litres":4,"colour":"tan"},"leaves":[{"shape":"oval","count":9}]}',
    })
    expect(tests[0].message).toMatch(/a\.yaml:6:7[^]*a\.yaml:14:11/)
  })

  it('looks in its own file first and then in the shared ones, where a failure points', async () => {
    const shared = 'near: { uri: /shared }\nfar:\n  uri: /far\n  expected_status: 202\n'
    const source = `near: { uri: /own }\n${steps('- template: near', '- template: far')}`
    const { tests, calls } = await run(source, {
      files: { 'lib/t.yml': shared },
      formats: { restest: { templates: ['lib/*.yml'] } },
    })
    expect(calls()).toEqual(['GET /own', 'GET /far'])
    expectFailure(tests[1], 'Expected status 202, but got 200', shared, '202')
    expect(tests[1].message).toMatch(/lib\/t\.yml:4:3[^]*a\.yaml:5:7/)
  })

  it('allows an entry that only has an anchor', async () => {
    const { bodies } = await run(
      `fern: &fern { height: 2 }\n${steps('- { uri: /a, method: POST, payload: { <<: *fern, age: 1 } }')}`,
    )
    expect(bodies).toEqual(['{"height":2,"age":1}'])
  })
})

describe('expected_response', () => {
  const vars = { n: 7, pot: { litres: 3 } }

  it.each([
    ['{ a: { b: 1 } }', '{"a":{"b":1.0,"c":2},"d":3}'],
    ['[[2, 1], [3]]', '[[3],[1,2]]'],
    ['[{ a: 1 }, { a: 1, b: 2 }]', '[{"a":1,"b":2},{"a":1}]'],
    ['{ a: null, b: {}, $gt: 1 }', '{"a":null,"b":{"c":1},"$gt":1}'],
    ['{}', '{"a":1}'],
    [
      '{ a: "{{n}}", b: "{{n}}", c: "no. {{n}}", d: "{{pot}}" }',
      '{"a":7,"b":"7","c":"no. 7","d":{"litres":3}}',
    ],
    ['null', 'null'],
  ])('%s matches %s', async (expected, json) => {
    expect((await run(expecting(expected), { json, vars })).tests).toMatchObject([{ status: 'passed' }])
  })

  it.each([
    ['a: fern', '{"a":"Fern"}', /- +"\$\.a": "fern"[^]*\+ +"\$\.a": "Fern"/],
    ['a: 7', '{"a":"7"}', /"\$\.a": 7[^]*"\$\.a": "7"/],
    ['a: 12345678901234567890', '{"a":12345678901234567891}', '12345678901234567891'],
    ['a: null', '{"b":1}', '$.a is missing'],
    ['a: {}', '{"a":[]}', 'Expected $.a to be an object, but got an empty array'],
    ['a: { b: 1 }', '{"a":5}', '"$.a": 5'],
    ['a: "{{n}}"', '{"a":8}', '[7, "7"]'],
    ['a: "{{pot}}"', '{"a":{"litres":4}}', '"$.a.litres": 4'],
    ['a: [1]', '{"a":[1,2]}', /to have 1 element, but it has 2[^]*extraElements/],
    ['a: [1, 1]', '{"a":[1,2]}', 'matches 1, but too few times'],
    [
      'a: [{ b: 1, c: 2 }]',
      '{"a":[{"b":1,"c":3}]}',
      'The closest is $.a[0]. Expected $.a[0].c to be 2, but got 3.',
    ],
    ['a: "{{nn}}"', '{"a":""}', 'The variable "nn" is not bound.'],
    ['a: "{{this_payload.a}}"', '{"a":""}', 'a step with a "payload"'],
    ['a: "{{responses.[0].a}}"', '{"a":1}', 'responses is an array of 0 elements'],
  ])('%s fails on %s', async (expected, json, message) => {
    const source = expecting(expected)
    expectFailure((await run(source, { json, vars })).tests[0], message, source, expected)
  })

  it('points at the element that has no partner', async () => {
    const source = expecting('- fern', '- moss', '- ivy')
    expectFailure(
      (await run(source, { json: '["ivy","oak","fern"]' })).tests[0],
      'No element of $ matches "moss"',
      source,
      'moss',
    )
  })

  it.each([
    ['[2]', 'passed'],
    ['[2, 2]', 'failed'],
    ['[]', 'failed'],
  ])('with extraElements, %s has %s', async (expected, status) => {
    const { tests } = await run(expecting(expected), {
      json: '[1,2,3]',
      formats: { restest: { extraElements: true } },
    })
    expect(statuses(tests)).toEqual([status])
  })

  it('takes a body that is not JSON as text, which matches no structure', async () => {
    const source = steps(
      '- { uri: /text, expected_response: all well }',
      '- uri: /text',
      '  expected_response: {}',
    )
    const { tests } = await run(source)
    expect(tests[0].status).toBe('passed')
    expectFailure(tests[1], 'The response is not JSON', source, '{}')
  })
})

describe('a body that is declared as JSON, and is not', () => {
  it('fails only the step that reads it', async () => {
    const source = steps('- uri: /a', '- uri: /b', '- uri: /c{{#if responses.[0].error}}d{{/if}}')
    const { tests } = await run(source, { json: '{"error":1' })
    expect(statuses(tests)).toEqual(['passed', 'passed', 'failed'])
    expectFailure(tests[2], 'Cannot read responses.[0]. The response is not JSON', source, '/c')
  })

  it('can be expected as text', async () => {
    const source = steps('- { uri: /a, expected_response: OK }', '- { uri: /a, expected_response: fine }')
    const { tests } = await run(source, { json: 'OK' })
    expect(tests[0].status).toBe('passed')
    expectFailure(tests[1], 'The response is not JSON', source, 'fine')
  })
})

describe('a request that would go astray is not sent', () => {
  it.each([
    ['uri: /plants/{{responses.[0].di}}', 'responses[0] has the keys'],
    ['uri: /plants/{{responses.[0].none}}', `is null, which would change the URL's path`],
    ['uri: /plants/{{responses.[0].empty}}', `is "", which would change the URL's path`],
    ['uri: /plants/{{responses.[0].up}}', `is "..", which would change the URL's path`],
    ['uri: /plants/{{name}}', 'The variable "name" is not bound. Set it in the vars option.'],
    ['uri: /plants/{{status}}', '"status" is not bound'],
    ['uri: /plants/{{respones.[0].id}}', 'Did you mean "responses"?'],
    ['uri: /plants/{{responses.[0].constructor}}', 'is missing'],
    ['uri: /plants/{{#each plants}}{{this}}{{/each}}', '"plants" is not bound'],
    ['uri: /plants/{{#with plant}}{{id}}{{/with}}', '"plant" is not bound'],
    ['uri: /plants/{{lookup responses 3}}', 'is an array of 1 element'],
    ['payload: { a: "{{responses.[0]}}" }', 'Cannot insert responses.0 into a string'],
    ['payload: { a: "{{this_payload.b}}", b: 1 }', 'only in the "expected_response"'],
    ['method: "{{responses.[0].up}}"', 'Expected a method'],
  ])('%s', async (line, message) => {
    const source = `base: { uri: /b }\n${steps('- uri: /a', '- template: base', `  ${line}`)}`
    const { tests, calls } = await run(source, { json: '{"id":1,"none":null,"empty":"","up":".."}' })
    expectFailure(tests[1], message, source, line)
    expect(calls()).toEqual(['GET /a'])
  })
})

describe('a malformed file', () => {
  it.each([
    [steps('- uri: /a', '  expected_respones: { a: 1 }'), 'Did you mean "expected_response"?', 'respones'],
    [`${steps('- uri: /a')}two:\n  stpes:\n    - uri: /b`, 'Did you mean "steps"?', 'stpes'],
    [`${steps('- uri: /a')}two:\n  calls:\n    - uri: /b`, 'Unknown key "calls"', 'calls'],
    [`${steps('- uri: /a')}base:\n  uri: /b\n  template: other`, 'Unknown key "template"', 'template'],
    [`${steps('- { uri: /a, template: base }')}base:\n  status: 201`, 'Unknown key "status"', 'status'],
    ['one:\n  tags: [a]\n  steps: []', 'Expected an array of at least one step', 'steps'],
    [steps('- uri: /a', '- /b'), 'Expected a step, with "uri" or "template"', '/b'],
    [steps('- uri: /a', '- method: POST'), 'This step has no "uri"', 'POST'],
    [steps('- uri: /a', '  method: GET it'), 'Expected a method', 'GET it'],
    [steps('- uri: /a', '  expected_status: ok'), 'Expected a status code', 'ok'],
    [
      `base: { uri: /a }\n${steps('- template: bsae')}`,
      'Unknown template "bsae". Did you mean "base"?',
      'bsae',
    ],
    [steps('- template: one'), 'is a test and not a template', 'template'],
    ['base:\n  uri: /a', 'No entry of this restest file has "steps"', 'base'],
    [steps('- uri: /a', '- uri: /{{id'), /Invalid Handlebars: Expecting/, '{{id'],
    [steps('- uri: /a', '- uri: /{{#if a}}{{/each}}'), "if doesn't match each", '#if'],
    [expecting('a: "{{upper a}}"'), 'Unknown helper "upper"', 'upper'],
    [expecting('a: "{{log a}}"'), 'Unknown helper "log"', 'log'],
    [expecting('a: "{{#if}}x{{/if}}"'), '"if" takes 1 argument, but got 0', '#if'],
    [expecting('a: "{{> part}}"'), 'partials and decorators are not supported', 'part'],
    [expecting('a: {{id}}'), 'put it in quotes', '{{id'],
    [steps('- uri: {{shop}}/a'), /Invalid YAML.*in quotes/, '{{shop'],
  ])('is rejected at its line: case %#', (source, message, marker) =>
    expectLoadError(source, message, marker),
  )

  it('says when the templates option matches nothing', () =>
    expectLoadError(steps('- template: far'), 'No file matches "lib/*.yaml"', 'far', {
      formats: { restest: { templates: 'lib/*.yaml' } },
    }))
})

it('masks literal secrets in titles, diffs and code frames', async () => {
  const source = steps(
    '- uri: /echo?api_key=key-4711-abc',
    '  method: POST',
    '  payload: { password: hunter-2-ferns }',
    '  expected_response: { password: other-secret-1 }',
    '- { uri: /later, payload: { token: never-sent-99 } }',
  )
  const { tests } = await run(source)
  const shown = tests.map(({ name, message }) => name + message).join()
  expect(shown).toContain('password: ***')
  expect(shown).not.toMatch(/key-4711|hunter-2|other-secret|never-sent/)
})
