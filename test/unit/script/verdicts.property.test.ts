import fc from 'fast-check'
import { expect, it } from 'vitest'
import { Variables } from '../../../src/core/engine/variables.ts'
import { ScriptError } from '../../../src/core/errors.ts'
import { pathOf, resolveUrl } from '../../../src/core/http/url.ts'
import { expandUrl } from '../../../src/script/placeholders/embed.ts'
import { capturePrinted } from '../../support/network/outcome.ts'
import { runScript } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

const seed = 20_261_224
const key = fc.constantFrom('a', 'b')
const scalar = fc.constantFrom(1, 2.5, 'x', '1', '', true, null)
const { value, pattern, assertion } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    scalar,
    fc.array(tie('value'), { maxLength: 2 }),
    fc.dictionary(key, tie('value')),
  ),
  pattern: fc.oneof(
    { maxDepth: 2 },
    tie('value'),
    fc.dictionary(key, tie('pattern'), { minKeys: 1 }),
    fc
      .tuple(fc.constantFrom('$not', '$each', '$contains', '$length'), tie('pattern'))
      .map(([name, inner]) => ({ [name]: inner })),
    fc.constantFrom({ $gt: 1 }, { $lt: '2' }, { $absent: true }, { $type: 'string' }, { $regex: '^x' }),
  ),
  assertion: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      fc.record({ json: tie('value') }),
      fc.record({ match: tie('pattern') }),
      fc
        .tuple(fc.constantFrom('$', '$.a', '$[*]', '$..b', '$[?@.a == 1]'), tie('pattern'))
        .map(([path, each]) => ({ jsonPath: { [path]: each } })),
      fc.constantFrom(
        { status: 200 },
        { status: '4..' },
        { text: '1' },
        { binary: { size: 1 } },
        { bound: 'responseBody.a' },
        { headers: { 'Content-Type': '.*json' } },
        { cookies: { sid: { secure: true } } },
        { xpath: { '/a': 'x' } },
        { schema: { type: 'object', required: ['a'] } },
        { equal: ['{responseBody.a}', 1] },
        'responseBody.a == 1',
        'responseBody.length > 0',
      ),
    ),
    fc.record({ not: tie('assertion') }),
    fc.record({ anyOf: fc.array(tie('assertion'), { minLength: 1, maxLength: 2 }) }),
  ),
}))
const json = value.map((each) => ['application/json', JSON.stringify(each)])
const response = fc.oneof(
  { weight: 5, arbitrary: json },
  fc.constantFrom(['text/xml', '<a>x</a>'], ['text/html', 'Oops'], ['application/json', '[{"a"']),
)

/** The status of each assertion, and of its negation, against its response. */
async function bothWays(pairs: [unknown, string[]][]) {
  capturePrinted()
  const server = await serve(({ url }, answer) => {
    const [type, body] = pairs[Number(url.slice(1))][1]
    return answer.writeHead(200, { 'Content-Type': type, 'Set-Cookie': 'sid=7; Secure' }).end(body)
  })
  const script = pairs.flatMap(([each], n) =>
    [each, { not: each }].map((assert) => ({ if: true, GET: `/${n}`, assert })),
  )
  const tests = await runScript(script, { baseUrl: server.url })
  expect(tests).toHaveLength(script.length)
  return pairs.map((pair, n) => ({ pair, statuses: `${tests[2 * n].status} ${tests[2 * n + 1].status}` }))
}

it('an assertion and its negation never both pass', { tags: 'slow' }, async () => {
  const results = await bothWays(fc.sample(fc.tuple(assertion, response), { seed, numRuns: 400 }))
  expect(new Set(results.map(({ statuses }) => statuses))).toEqual(
    new Set(['passed failed', 'failed passed', 'failed failed']),
  )
})

it('an assertion that cannot be evaluated fails both ways, wherever it is nested', async () => {
  const unusable = fc.oneof(
    fc.constantFrom(
      'typo == 1',
      { json: '@missing.json' },
      { headers: { 'Content-Type': '\\Aa' } },
      { status: '(' },
      { schema: { $ref: 'missing.json' } },
      { equal: ['{typo}', 1] },
      { match: { $regex: '(' } },
      { jsonPath: { '$[{typo}]': 1 } },
    ),
    pattern.map((each) => ({ match: each, arrays: '{@typo@}' })),
  )
  const nested = fc
    .tuple(unusable, fc.array(fc.boolean(), { maxLength: 2 }))
    .map(([inner, layers]) =>
      layers.reduce((each, isNot) => (isNot ? { not: each } : { anyOf: ['false', each] }), inner),
    )
  const results = await bothWays(fc.sample(fc.tuple(nested, response), { seed, numRuns: 100 }))
  expect(results.filter(({ statuses }) => statuses !== 'failed failed')).toEqual([])
})

it('no value in a path changes the segments around it, or starts a query', () => {
  const piece = fc.constantFrom('.', '..', '/', '\\', '?', '#', '%', '2e', '%2E', ' ', '\t', '\n', 'a', '=')
  const text = fc.array(piece, { maxLength: 5 }).map((pieces) => pieces.join(''))
  const around = fc.constantFrom('', 'ord-', '.', '%')
  let sent = 0
  const staysInPlace = (id, prefix, suffix, tail) => {
    const scope = { variables: new Variables([['id', id]]) }
    let url
    try {
      url = resolveUrl(expandUrl(`/before/${prefix}{id}${suffix}${tail}`, scope), 'http://127.0.0.1/base')
    } catch (error) {
      expect(error).toBeInstanceOf(ScriptError)
      return
    }
    sent++
    expect(url).not.toMatch(/[?#]/)
    // A server resolves dot segments as `URL` does, so there must be none.
    expect(new URL(url).pathname).toBe(pathOf(url))
    expect(pathOf(url)).toMatch(new RegExp(`^/base/before/.+${tail}$`))
  }
  fc.assert(
    fc.property(
      fc.oneof(text, fc.constant(null)),
      around,
      around,
      fc.constantFrom('', '/after'),
      staysInPlace,
    ),
    { seed, numRuns: 3000 },
  )
  expect(sent).toBeGreaterThan(1000)
})
