import { afterAll, beforeAll, expect, it } from 'vitest'
import { Project, type Report, REPO } from '../support/project.ts'
import { listen } from '../support/server.ts'

const PLUGIN = `import { definePlugin, ExactNumber, type Json } from 'callsheet'

const kindOf = (value: Json | undefined): string => (value instanceof ExactNumber ? 'exact ' + value.text : typeof value + ' ' + value)
const kindsIn = (value: Json | undefined): string[] => (Array.isArray(value) ? value.map(kindOf) : [])

export default definePlugin({
  assertions: {
    async hasLength(argument, { response, expand, expect }) {
      await Promise.resolve()
      expect(response.json()).toHaveLength(Number(expand(argument)))
    },
  },
  binders: {
    lastItem(argument, { response, variables }) {
      const list = response.json()
      if (!Array.isArray(list)) throw new Error('The body is no list.')
      variables.set(String(argument), list.at(-1) ?? null)
    },
    kinds(argument, { response, variables }) {
      variables.set('seen', [argument, response.json(), variables.get('numbers')].map(kindsIn))
    },
  },
  bodies: {
    $csv(argument, { expand }) {
      const cells = expand(argument)
      if (!Array.isArray(cells)) throw new Error('A row is a list.')
      return { content: cells.join(), contentType: 'text/csv' }
    },
  },
  auth: {
    signed(argument, { request, expandText }) {
      return { headers: { 'X-Signed': expandText(String(argument)) + ' ' + request.method + ' ' + request.body?.length } }
    },
  },
  functions: {
    half(value) {
      if (typeof value !== 'number') throw new Error('Only a number has a half.')
      return value / 2
    },
    kindOf,
  },
})
`
const NUMBERS = '[5.00, 1e3, 9007199254740993]'
const KINDS = '["number 5", "number 1000", "exact 9007199254740993"]'
const ROWS: [name: string, keys: string, failure?: string][] = [
  ['an assertion holds', '"GET": "/numbers", "assert": { "hasLength": "{@three@}" }'],
  [
    'an assertion fails',
    '"GET": "/numbers", "assert": { "hasLength": 2 }',
    'to have a length of 2 but got 3',
  ],
  ['a binder binds', '"GET": "/numbers", "bind": { "lastItem": "id" }, "assert": "id == 9007199254740993"'],
  ['a binder fails', '"GET": "/echo", "bind": { "lastItem": "id" }', 'The body is no list.'],
  [
    'a body and an authentication are sent',
    '"PUT": "/echo", "body": { "$csv": ["a", "{three}"] }, "auth": { "signed": "key-{three}" }, "assert": { "json": { "body": "a,3", "type": "text/csv", "signed": "key-3 PUT 3" } }',
  ],
  ['a body fails', '"POST": "/never", "body": { "$csv": 1 }', 'A row is a list.'],
  [
    'an authentication fails',
    '"GET": "/never", "auth": { "signed": "key-{tree}" }',
    'is not bound. Did you mean "three"?',
  ],
  ['a function gives a value', '"assert": ["half(three) == 1.5", { "equal": ["{=half(8)}", 4] }]'],
  ['a function gives another value', '"assert": "half(three) == 1"', 'half(three) is 1.5'],
  ['a function fails', '"assert": "half(null) != 1"', 'Only a number has a half.'],
  [
    'handlers see plain numbers wherever a double will do',
    `"GET": "/numbers", "bind": { "kinds": ${NUMBERS} }, "assert": { "equal": ["{seen}", [${KINDS}, ${KINDS}, ${KINDS}]] }`,
  ],
  ['so do functions', `"assert": { "equal": ["{=numbers.map(n => kindOf(n))}", ${KINDS}] }`],
  ['and functions that are passed by name', `"assert": { "equal": ["{=numbers.map(kindOf)}", ${KINDS}] }`],
  ['the implied status counts as an assertion', '"GET": "/echo"'],
  ...[
    '{ "bound": "three" }',
    '{ "equal": [1, 1.05, 0.1] }',
    '{ "schema": { "type": "number" }, "value": "three" }',
  ].map((assertion): [string, string] => [
    `${assertion.split('"')[1]} counts as an assertion`,
    `"assert": ${assertion}`,
  ]),
]

let server: Awaited<ReturnType<typeof listen>>
let project: Project
let report: Report

beforeAll(async () => {
  server = await listen(({ url, body, headers }, response) =>
    url === '/numbers'
      ? response.setHeader('Content-Type', 'application/json').end(NUMBERS)
      : { body: String(body), type: headers['content-type'], signed: headers['x-signed'] },
  )
  project = new Project(
    {
      'plugin.ts': PLUGIN,
      'vitest.config.ts': `import { callsheet } from 'callsheet/vitest'
      export default {
        plugins: [callsheet({ baseUrl: '${server.url}', plugins: ['plugin.ts'] })],
        test: { expect: { requireAssertions: true } },
      }`,
      'plugin.test.json': [
        `[{ "name": "implicit.template", "if": true, "env": { "three": 3, "numbers": ${NUMBERS} } }`,
        ...ROWS.map(([name, keys]) => `{ "name": "${name}", ${keys} }`),
        '{ "name": "nothing is asserted", "env": { "a": 1 } }]',
      ].join(',\n'),
    },
    ['@types/node'],
  )
  report = await project.run('vitest')
})

afterAll(() => {
  server.close()
  project.remove()
})

it.each(ROWS.map(([name, , failure], index) => ({ name, failure, line: index + 2 })))(
  '$name',
  ({ name, failure, line }) => {
    const test = report.tests.find(({ title }) => title === name)
    expect(test?.status, test?.messages.join() ?? report.output).toBe(failure ? 'failed' : 'passed')
    if (!failure) return
    expect(test.messages[0]).toContain(failure)
    expect(test.messages[0]).toContain(`plugin.test.json:${line}:`)
  },
)

it('sends nothing after a body or an authentication failed', () => {
  expect(server.requests.map(({ url }) => url)).not.toContain('/never')
})

it('has requireAssertions in force', () => {
  expect(report.tests.at(-1)).toMatchObject({
    status: 'failed',
    messages: [expect.stringContaining('assertion')],
  })
})

it('type-checks against the published types', async () => {
  const flags = '--noEmit --strict --skipLibCheck --module preserve --target es2023 --types node'.split(' ')
  expect(await project.node([`${REPO}/node_modules/typescript/bin/tsc`, ...flags, 'plugin.ts'])).toEqual({
    exitCode: 0,
    output: '',
  })
})
