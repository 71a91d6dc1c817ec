import { isNumber } from '../json/numbers.ts'
import { isContainer, isObject, type Json, jsonEqual, memberOf, type Path, valueAt } from '../json/value.ts'
import { allOf, type Answer, anyOf, isConclusive, type ListPattern, type Pattern } from './pattern.ts'

export function matches(pattern: Pattern, actual: Json | undefined): Answer {
  if (pattern.kind === 'tests') {
    return allOf(pattern.tests, (test) =>
      actual !== undefined || test.seesAbsence ? test.run(actual) : 'missing',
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
    // An element that fits has gone to another pattern.
    return isConclusive(best) ? 'no' : best
  })
}

/** `[]` always means empty: as "contains nothing in particular" it would check nothing. */
export function allowsMore({ items, mode }: ListPattern): boolean {
  return (mode === 'contains' || mode === 'subsequence') && items.length > 0
}

export function hasRightLength(pattern: ListPattern, actual: readonly Json[]): boolean {
  return allowsMore(pattern) ? actual.length >= pattern.items.length : actual.length === pattern.items.length
}

/** Explaining a failure asks again for the same lists, and pairing long ones takes seconds. */
const lastPairing = new WeakMap<readonly Pattern[], { elements: readonly Json[]; left: number[] }>()

/** The indexes of the patterns that cannot have an element of their own. */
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

/** In order, the earliest fit is always the best. */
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

/** Finds elements by a plain value that a pattern demands, so that a long list is not searched for every pattern. */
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
 * Gives as many wants as possible one of their candidates each, and returns the wants left without. Taking the
 * first fit is not enough: `[{}, {"a": 1}]` must leave the second its only item. This is Hopcroft and Karp's way.
 */
export function unpaired(candidates: readonly ArrayLike<number>[], itemCount: number): number[] {
  const ownerOf = new Int32Array(itemCount).fill(NONE)
  /** How many swaps away from a waiting want each want is. */
  const depthOf = new Int32Array(candidates.length)
  /** How many of its candidates each want has tried in this round. */
  const tried = new Int32Array(candidates.length)
  const candidate = (want: number, index: number): number => candidates[want]?.[index] ?? NONE

  const measureDepths = (waiting: readonly number[]): void => {
    depthOf.fill(NONE)
    for (const want of waiting) depthOf[want] = 0
    const queue = [...waiting]
    for (const want of queue) {
      for (let index = 0; candidate(want, index) !== NONE; index++) {
        const owner = ownerOf[candidate(want, index)] ?? NONE
        if (owner === NONE || depthOf[owner] !== NONE) continue
        depthOf[owner] = (depthOf[want] ?? 0) + 1
        queue.push(owner)
      }
    }
  }

  /** Follows owners ever deeper to a free item, and then passes each item on the way one want back. */
  const makeRoom = (start: number): boolean => {
    const chain = [start]
    for (let want: number | undefined = start; want !== undefined; want = chain.at(-1)) {
      const item = candidate(want, tried[want] ?? 0)
      if (item === NONE) {
        chain.pop()
        continue
      }
      tried[want] = (tried[want] ?? 0) + 1
      const owner = ownerOf[item] ?? NONE
      if (owner === NONE) {
        for (const taker of chain) ownerOf[candidate(taker, (tried[taker] ?? 0) - 1)] = taker
        return true
      }
      if (depthOf[owner] === chain.length) chain.push(owner)
    }
    return false
  }

  // Serving the choosiest first usually leaves nothing for a second round.
  const choices = (want: number): number => candidates[want]?.length ?? 0
  let waiting = [...candidates.keys()].toSorted((a, b) => choices(a) - choices(b))
  for (let before = Infinity; waiting.length < before;) {
    before = waiting.length
    measureDepths(waiting)
    tried.fill(0)
    waiting = waiting.filter((want) => !makeRoom(want))
  }
  return waiting.toSorted((a, b) => a - b)
}
