import { describe, expect, it } from 'vitest'
import { runFile, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { expectFailure } from '../../support/formats.ts'

describe('in process', () => {
  async function run(source: string, files = {}) {
    const server = await serve(({ body }, response) =>
      response.setHeader('Content-Type', 'application/json').end(body.length > 0 ? body : '{"id":7}'),
    )
    const tests = await runFile('a.test.yaml', { 'a.test.yaml': source, ...files }, { baseUrl: server.url })
    return { ...server, tests, bodies: server.requests.map(({ body }) => String(body)) }
  }

  it('passes, and fails on the line of the check', async () => {
    const source = `- GET: /a
  bind: { json: first }
- POST: /b/{first.id}
  body:
    id: '{@first.id@}'
    note: |
      two
      lines
  assert:
    match:
      id: { $gt: 6 }
      note: one line
`
    const { tests, calls, bodies } = await run(source)
    expect(tests[0].status).toBe('passed')
    expect([calls()[1], bodies[1]]).toEqual(['POST /b/7', '{"id":7,"note":"two\\nlines\\n"}'])
    expectFailure(tests[1], 'Expected $.note to be "one line"', source, 'note: one line')
  })

  it('includes YAML from JSON and JSON from YAML, and fails in the included file', async () => {
    const inner = '- GET: /inner\n  assert:\n    status: 404\n'
    const { tests, calls } = await run(`- '@middle.json'`, {
      'middle.json': [{ GET: '/middle' }, '@inner.yml'],
      'inner.yml': inner,
    })
    expect(calls()).toEqual(['GET /middle', 'GET /inner'])
    expectFailure(tests[1], 'Expected status 404', inner, 'status')
    expect(tests[1].message).toMatch(/inner\.yml:3:5[^]*a\.test\.yaml:1:3/)
  })

  it('reads rows, bodies, patterns and schemas from YAML files', async () => {
    const source = `each: '@rows.yaml'
POST: /plants
body: '@plant.yaml'
assert:
  - json: '@plant.yaml'
  - schema: '@schema.yaml'
  - match: '@pattern.yaml'
`
    const { tests, bodies } = await run(source, {
      'rows.yaml': '- { kind: fern, height: 2 }\n- { kind: oak, height: 30 }\n',
      'plant.yaml': "kind: a {kind}\nheight: '{@height@}'\n",
      'schema.yaml': 'required: [kind]\n',
      'pattern.yaml': 'height: { $lt: 10 }\n',
    })
    expect(bodies).toEqual(['{"kind":"a fern","height":2}', '{"kind":"a oak","height":30}'])
    expect(statuses(tests)).toEqual(['passed', 'failed'])
    expectFailure(tests[1], '"$.height": 30', 'height:', 'height:')
    expect(tests[1].message).toContain('pattern.yaml:1:11')
    expect(tests[1].message).toContain('rows.yaml:2:3')
  })

  it('runs setup.test.yaml before and teardown.test.yml after', async () => {
    const files = {
      'setup.test.yaml': 'GET: /up\nbind: { json: made }',
      'teardown.test.yml': 'DELETE: /down/{made.id}',
    }
    expect((await run('GET: /a/{made.id}', files)).calls()).toEqual(['GET /up', 'GET /a/7', 'DELETE /down/7'])
  })

  it('keeps the digits of a number, however YAML spells it', async () => {
    const { bodies } = await run(
      'POST: /a\nbody: [12345678901234567890, 5.00, 1e400, +12345678901234567891, -.50, 007, 5., 0xFFFFFFFFFFFFFFFF, no, 2024-01-02]',
    )
    expect(bodies).toEqual([
      '[12345678901234567890,5.00,1e400,12345678901234567891,-0.50,7,5,18446744073709551615,"no","2024-01-02"]',
    ])
  })

  it('tells long numbers apart', async () => {
    const source = 'POST: /a\nbody: [12345678901234567890]\nassert:\n  json: [12345678901234567891]'
    expectFailure((await run(source)).tests[0], '12345678901234567891', source, 'json')
  })

  it('follows anchors and merge keys, and fails where the check was written', async () => {
    const source = `- &first
  POST: /a
  body: &plant { kind: fern, height: 2 }
  assert:
    - responseBody.height == 2
- *first
- <<: *first
  body: { height: 3, <<: [{ kind: oak }, *plant] }
`
    const { tests, bodies } = await run(source)
    expect(statuses(tests)).toEqual(['passed', 'passed', 'failed'])
    expect(bodies[2]).toBe('{"kind":"oak","height":3}')
    expectFailure(tests[2], 'responseBody.height', source, '== 2')
    expect(tests[2].message).toContain('a.test.yaml:7:3')
  })

  const multiplied = Array.from({ length: 30 }, (_, level) => `&a${level + 1} [*a${level}, *a${level}]`).join(
    ', ',
  )

  it.each([
    ['assert: [a, b}', 'Invalid YAML'],
    ['\tname: tabbed', 'Invalid YAML'],
    ['GET: /again', /"GET".*line 1/],
    ['body: *absent', 'no complete &absent comes before this alias'],
    ['body: { <<: plant }', '"<<" merges maps, but found the string "plant"'],
    [`body: [&a0 x, ${multiplied}]`, 'The aliases repeat more than the limit'],
    ['---', 'a second document starts here'],
    ['body: {id}', 'YAML reads {id} as an object. To make it a placeholder, put it in quotes.'],
    ['body: {env:HOME}', 'YAML reads {env:HOME} as an object'],
    ['name: {base}/a', /Invalid YAML.*Put a value that has a placeholder, or starts with @, in quotes/],
    ['body: {@id@}', /Invalid YAML.*in quotes/],
    ['body: @plant.yaml', /Invalid YAML.*in quotes/],
    ['assert: ! responseBody.failed', 'YAML reads ! as a tag'],
    ['asert: x', 'Did you mean "assert"?'],
  ])('refuses a mistake at its line: case %#', async (line, message) => {
    const source = `GET: /a\n${line}\n`
    const { tests, requests } = await run(source)
    expectFailure(tests[0], message, source, line)
    expect(requests).toEqual([])
  })
})
