import fc from 'fast-check'
import { expect, it } from 'vitest'
import { compileMatch } from '../../../src/core/match/compile.ts'
import { differences } from '../../../src/core/match/differences.ts'
import { matches } from '../../../src/core/match/match.ts'
import { unpaired } from '../../../src/core/match/match.ts'

const SEEDED = { seed: 20261221, numRuns: 3000 }
const asWritten = { expand: (value) => value, expandText: (text) => text, expandRegex: (text) => text }
const holds = (pattern, value, mode) => matches(compileMatch(pattern, mode, asWritten), value) === 'yes'
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value)

/** Tries every way of giving each want an item of its own. */
function canPair(wants, items, accepts) {
  const [want, ...rest] = wants
  return (
    wants.length === 0 ||
    items.some((item, index) => accepts(want, item) && canPair(rest, items.toSpliced(index, 1), accepts))
  )
}

function bruteForce(pattern, value, mode) {
  const inner = (part, actual) => bruteForce(part, actual, mode)
  if (isObject(pattern) && '$absent' in pattern) return (value === undefined) === pattern.$absent
  if (value === undefined) return false
  if (Array.isArray(pattern)) {
    if (!Array.isArray(value)) return false
    if ((mode !== 'contains' || pattern.length === 0) && value.length !== pattern.length) return false
    return mode === 'ordered'
      ? pattern.every((item, index) => inner(item, value[index]))
      : canPair(pattern, value, inner)
  }
  if (!isObject(pattern)) return pattern === value
  if ('$gt' in pattern) return typeof value === 'number' && value > pattern.$gt
  if ('$not' in pattern) return value !== pattern.$not
  if ('$each' in pattern)
    return Array.isArray(value) && value.length > 0 && value.every((item) => inner(pattern.$each, item))
  if ('$contains' in pattern)
    return Array.isArray(value) && value.some((item) => inner(pattern.$contains, item))
  return isObject(value) && Object.entries(pattern).every(([key, member]) => inner(member, value[key]))
}

const scalar = fc.constantFrom(0, 1, 2, null, true)
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    scalar,
    fc.array(tie('json'), { maxLength: 5 }),
    fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('json'), { noNullPrototype: true }),
  ),
}))
const modes = fc.constantFrom('ordered', 'unordered', 'contains')

/** A pattern near the value, since one picked at random would hardly ever fit. */
function patternNear(value) {
  const wild = fc.oneof(
    scalar,
    fc.record({ $gt: fc.nat(2) }),
    fc.record({ $not: scalar }),
    fc.record({ $absent: fc.boolean() }),
  )
  let close = fc.constant(value)
  if (Array.isArray(value) && value.length > 0) {
    const items = fc.tuple(...value.map(patternNear))
    const first = patternNear(value[0])
    close = fc.oneof(
      items,
      items.chain((all) => fc.shuffledSubarray(all)),
      items.map((all) => all.toReversed()),
      fc.record({ $each: first }),
      fc.record({ $contains: first }),
    )
  } else if (isObject(value)) {
    close = fc.record(
      Object.fromEntries(Object.entries(value).map(([key, member]) => [key, patternNear(member)])),
      { requiredKeys: [] },
    )
  }
  return fc.oneof({ arbitrary: close, weight: 6 }, { arbitrary: wild, weight: 1 })
}

it(
  'gives the verdict of a matcher that tries everything, and a difference for each failure',
  { tags: 'slow' },
  () => {
    const verdicts = { true: 0, false: 0 }
    const cases = json.chain((value) => fc.tuple(fc.constant(value), patternNear(value), modes))
    fc.assert(
      fc.property(cases, ([value, pattern, mode]) => {
        const expected = bruteForce(pattern, value, mode)
        verdicts[expected]++
        expect(holds(pattern, value, mode)).toBe(expected)
        expect([...differences(compileMatch(pattern, mode, asWritten), value, String)].length === 0).toBe(
          expected,
        )
      }),
      SEEDED,
    )
    expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(500)
  },
)

it('pairs every want whenever some pairing does', () => {
  const items = [0, 1, 2, 3, 4, 5]
  fc.assert(
    fc.property(fc.array(fc.shuffledSubarray(items, { maxLength: 3 }), { maxLength: 6 }), (wants) => {
      const left = unpaired(wants, items.length)
      const accepts = (want, item) => want.includes(item)
      expect(left.length === 0).toBe(canPair(wants, items, accepts))
      expect(
        canPair(
          wants.filter((_, index) => !left.includes(index)),
          items,
          accepts,
        ),
      ).toBe(true)
    }),
    SEEDED,
  )
})
