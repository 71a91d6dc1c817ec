import { isNumber } from '../json/numbers.ts'
import { isContainer, isObject, type Json, jsonEqual, memberOf, type Path, valueAt } from '../json/value.ts'
import { allOf, type Answer, anyOf, isConclusive, type ListPattern, type Pattern } from './pattern.ts'

/** `hasGap` says that `actual` is an array that a path collected, and that an element had no value to put in it. */
export function matches(pattern: Pattern, actual: Json | undefined, hasGap = false): Answer {
  if (pattern.kind === 'tests') {
    return allOf(pattern.tests, (test) =>
      actual !== undefined || test.seesAbsence ? test.run(actual, hasGap) : 'missing',
    )
  }
  if (actual === undefined) return 'missing'
  if (pattern.kind === 'value')
    return jsonEqual(actual, pattern.shown)
      ? 'yes'
      : jsonEqual(actual, pattern.beforeText)
        ? 'mistyped'
        : 'no'
  if (pattern.kind === 'object') {
    return isObject(actual)
      ? allOf(pattern.members, ([key, member]) => matches(member, memberOf(actual, key)))
      : 'no'
  }
  if (!Array.isArray(actual) || !hasRightLength(pattern, actual)) return 'no'
  if (pattern.mode === 'ordered') return allOf(pattern.items, (item, index) => matches(item, actual[index]))
  const left = unmatched(pattern, actual).flatMap((index) => pattern.items[index] ?? [])
  return allOf(left, (item) => {
    const best = anyOf(actual, (element) => matches(item, element))
    // If an element matches, it has been paired with another pattern.
    return isConclusive(best) ? 'no' : best
  })
}

/** `[]` always means an empty array. If it allowed more elements, it would check nothing. */
export function allowsMore({ items, mode }: ListPattern): boolean {
  return (mode === 'contains' || mode === 'subsequence') && items.length > 0
}

export function hasRightLength(pattern: ListPattern, actual: readonly Json[]): boolean {
  return allowsMore(pattern) ? actual.length >= pattern.items.length : actual.length === pattern.items.length
}

/** A cache: explaining a failure pairs the same arrays again, which takes seconds for long ones. */
const lastPairing = new WeakMap<readonly Pattern[], { elements: readonly Json[]; left: number[] }>()

/** The indexes of the patterns that are left when each element is paired with at most one pattern. */
export function unmatched({ items: patterns, mode }: ListPattern, elements: readonly Json[]): number[] {
  if (mode === 'subsequence') return outOfSequence(patterns, elements)
  const last = lastPairing.get(patterns)
  if (last?.elements === elements) return last.left
  const index = new ElementIndex(elements)
  const candidates = patterns.map(
    (pattern) =>
      new Uint32Array(index.shortlist(pattern).filter((at) => matches(pattern, elements[at]) === 'yes')),
  )
  const left = unpaired(candidates, elements.length)
  lastPairing.set(patterns, { elements, left })
  return left
}

/** When the order matters, taking the earliest match is always optimal. */
function outOfSequence(patterns: readonly Pattern[], elements: readonly Json[]): number[] {
  let next = 0
  return patterns.flatMap((pattern, index) => {
    let at = next
    while (at < elements.length && matches(pattern, elements[at]) !== 'yes') at++
    if (at === elements.length) return [index]
    next = at + 1
    return []
  })
}

/** Finds elements by a literal value in a pattern, so that a long array is not searched once per pattern. */
class ElementIndex {
  readonly #elements: readonly Json[]
  readonly #all: number[]
  readonly #byPath = new Map<string, Map<unknown, number[]>>()

  constructor(elements: readonly Json[]) {
    this.#elements = elements
    this.#all = [...elements.keys()]
  }

  shortlist(pattern: Pattern, path: Path = []): number[] {
    if (pattern.kind === 'value') return this.#at(path).get(hashOf(pattern.shown)) ?? []
    const inner =
      pattern.kind === 'object'
        ? pattern.members
        : pattern.kind === 'list' && pattern.mode === 'ordered'
          ? [...pattern.items.entries()]
          : []
    let shortest = this.#all
    for (const [key, member] of inner) {
      const list = shortest.length > 1 ? this.shortlist(member, [...path, key]) : shortest
      if (list.length < shortest.length) shortest = list
    }
    return shortest
  }

  #at(path: Path): Map<unknown, number[]> {
    const key = JSON.stringify(path)
    let byValue = this.#byPath.get(key)
    if (!byValue) {
      this.#byPath.set(key, (byValue = new Map()))
      for (const [at, element] of this.#elements.entries()) {
        const hash = hashOf(valueAt(element, path))
        const list = byValue.get(hash)
        if (list) list.push(at)
        else byValue.set(hash, [at])
      }
    }
    return byValue
  }
}

/** The same for equal values. */
function hashOf(value: Json | undefined): unknown {
  return isNumber(value) ? Number(value) : isContainer(value) ? undefined : value
}

const NONE = -1

/**
 * Maximum bipartite matching (Hopcroft-Karp). `candidates` has the matching items for each pattern, and the result is
 * the unpaired patterns. A greedy choice is not enough: in `[{}, {"a": 1}]`, `{}` must not take the other's only item.
 */
export function unpaired(candidates: readonly ArrayLike<number>[], itemCount: number): number[] {
  const ownerOf = new Int32Array(itemCount).fill(NONE)
  /** Each pattern's distance from an unpaired pattern, along alternating paths. */
  const depthOf = new Int32Array(candidates.length)
  /** How many of its candidates each pattern has tried in this round. */
  const tried = new Int32Array(candidates.length)
  const candidate = (pattern: number, index: number): number => candidates[pattern]?.[index] ?? NONE

  const measureDepths = (free: readonly number[]): void => {
    depthOf.fill(NONE)
    for (const pattern of free) depthOf[pattern] = 0
    const queue = [...free]
    for (const pattern of queue) {
      for (let index = 0; candidate(pattern, index) !== NONE; index++) {
        const owner = ownerOf[candidate(pattern, index)] ?? NONE
        if (owner === NONE || depthOf[owner] !== NONE) continue
        depthOf[owner] = (depthOf[pattern] ?? 0) + 1
        queue.push(owner)
      }
    }
  }

  /** Finds an augmenting path to a free item, and flips the pairs along it. */
  const augment = (start: number): boolean => {
    const chain = [start]
    for (let pattern: number | undefined = start; pattern !== undefined; pattern = chain.at(-1)) {
      const item = candidate(pattern, tried[pattern] ?? 0)
      if (item === NONE) {
        chain.pop()
        continue
      }
      tried[pattern] = (tried[pattern] ?? 0) + 1
      const owner = ownerOf[item] ?? NONE
      if (owner === NONE) {
        for (const taker of chain) ownerOf[candidate(taker, (tried[taker] ?? 0) - 1)] = taker
        return true
      }
      if (depthOf[owner] === chain.length) chain.push(owner)
    }
    return false
  }

  // Starting with the patterns that have the fewest candidates usually makes a second round unnecessary.
  const choices = (pattern: number): number => candidates[pattern]?.length ?? 0
  let free = [...candidates.keys()].toSorted((a, b) => choices(a) - choices(b))
  for (let before = Infinity; free.length < before;) {
    before = free.length
    measureDepths(free)
    tried.fill(0)
    free = free.filter((pattern) => !augment(pattern))
  }
  return free.toSorted((a, b) => a - b)
}
