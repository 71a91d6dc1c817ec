import { enclosing, type Lane, sequenceOf, type Test } from './plan.ts'

/** Why each test that a filter such as `['smoke', '!slow']` leaves out is skipped. */
export function skippedByTags(tests: readonly Test[], filter: readonly string[]): Map<Test, string> {
  const wanted = filter.filter((tag) => !tag.startsWith('!'))
  const skipped = new Map<Test, string>()
  for (const test of tests) {
    const banned = test.tags.find((tag) => filter.includes(`!${tag}`))
    if (banned !== undefined) skipped.set(test, `it is tagged ${banned}`)
  }
  if (wanted.length === 0) return skipped

  // As with a filter by name, a chosen test brings the steps before it and the clean-up after it.
  const isChosen = (test: Test): boolean =>
    !skipped.has(test) && test.tags.some((tag) => wanted.includes(tag))
  const needed = new Set<Test>()
  for (const [order, isNeeded] of [
    [tests.toReversed(), () => true],
    [tests, (test: Test) => test.isCleanup],
  ] as const) {
    const entered = new Set<Lane | undefined>()
    for (const test of order) {
      if (isChosen(test)) for (const lane of enclosing(test.lane)) entered.add(lane)
      if (isChosen(test) || (isNeeded(test) && entered.has(sequenceOf(test)))) needed.add(test)
    }
  }
  for (const test of tests)
    if (!needed.has(test) && !skipped.has(test)) skipped.set(test, `it is not tagged ${wanted.join(' or ')}`)
  return skipped
}
