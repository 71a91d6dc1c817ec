import { expect, it, onTestFinished, vi } from 'vitest'
import { runFile } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { call } from './okapi-support.ts'

const BODY = {
  name: 'Ada',
  none: null,
  user: { id: 1 },
  empty: [],
  items: [{ price: null }, { price: 'n/a' }],
}

const okapi = (endpoint: string) => ['a.test.json', { tests: [call('a', { endpoint })] }]
const restTest = (body: object, more = {}, url = 'a') => [
  'a.yml',
  { name: 's', cases: [{ desc: 'd', request: { url }, response: { body } }], ...more },
]
const validator = (expression: string, value: unknown) => restTest({ validators: [{ [expression]: value }] })
const restTests = (condition: object) => ['a-test.json', { request: { url: '/' }, condition }]

async function run([name, source], strict: boolean) {
  const { url } = await serve(() => BODY)
  return (await runFile(name, { [name]: source }, { baseUrl: url, strict }))[0]
}

it.each([
  ['empty-path-segment', okapi('/users/${env:OKAPI_UNSET}'), okapi('/users${env:OKAPI_UNSET}')],
  [
    'empty-path-segment',
    restTest({}, { environment: { ID: '$UNSET' } }, 'users/${ID}'),
    restTest({}, { environment: { ID: '$UNSET' } }, 'users${ID}'),
  ],
  ['depends-without-plan', restTest({}, { depends: ['x'] }), restTest({})],
  ['unchecked-length', restTest({ length: 0 }), restTest({ length: 5 })],
  [
    'ignored-script-result',
    restTest({ script: 'body.name === "Bob"' }),
    restTest({ script: 'if (body.name !== "Ada") throw 1' }),
  ],
  [
    'unchecked-path',
    validator('len($.items[?(@.pirce == 1)])', 0),
    validator('len($.items[?(@.deleted == true)])', 0),
  ],
  [
    'unchecked-path',
    validator('len($.items[?(@.price > 100)])', 0),
    validator('len($.items[?(@.price != null && @.price != "n/a" && @.price > 100)])', 0),
  ],
  [
    'unchecked-path',
    validator('contain(1, $.items[*].pirce)', false),
    validator('len($.items[?(contain("pirce", @))])', 0),
  ],
  [
    'unchecked-path',
    restTests({ 'body.nmae': { 'not eq': 'Ada' } }),
    restTests({ 'body.nmae': { or: [{ empty: '' }, { 'not eq': 'Ada' }] }, 'header.X': { 'not eq': 1 } }),
  ],
  [
    'unchecked-path',
    restTests({ not: { or: [{ status: { eq: 500 } }, { 'body.nmae': { contains: 'A' } }] } }),
    restTests({ not: { or: [{ status: { eq: 500 } }, { 'body.name': { contains: 'B' } }] } }),
  ],
  [
    'unchecked-path',
    restTests({ 'body.usr.password': { empty: '' } }),
    restTests({
      'body.user.password': { empty: '' },
      or: [{ 'body.usr': { empty: '' } }, { 'body.usr.password': { empty: '' } }],
    }),
  ],
  [
    'unchecked-path',
    restTests({ 'body.erors.*.size': { eq: 0 } }),
    restTests({ 'body.empty.*.size': { eq: 0 }, 'body.gone.size': { eq: 0 } }),
  ],
  [
    'not-a-number',
    restTests({ 'body.none': { 'not gt': 5 } }),
    restTests({ 'body.user.id': { 'not gt': 5 } }),
  ],
])(
  '%s, case %#: a warning, a failure under strict, and silence when written plainly',
  async (code, trap, plain) => {
    const spies = [
      vi.spyOn(console, 'log'),
      vi.spyOn(process.stdout, 'write'),
      vi.spyOn(process.stderr, 'write'),
    ]
    for (const spy of spies) spy.mockImplementation(() => true)
    onTestFinished(() => spies.forEach((spy) => spy.mockRestore()))

    expect(await run(trap, false)).toMatchObject({ status: 'passed' })
    expect(spies.flatMap((spy) => spy.mock.calls).join('\n')).toContain(`Warning [${code}] ${trap[0]}:`)
    expect(await run(trap, true)).toMatchObject({
      status: 'failed',
      message: expect.stringContaining(`[${code}]`),
    })
    expect(await run(plain, true)).toMatchObject({ status: 'passed', message: '' })
  },
)
