import { isNumber } from '../source/exact-number.ts'
import { isContainer, isObject, type Json, jsonEqual, memberOf, type Path, valueAt } from '../source/json.ts'
import { unpaired } from './pairing.ts'
import { allOf, type Answer, anyOf, isConclusive, type ListPattern, type Pattern } from './pattern.ts'

export function fits(pattern: Pattern, actual: Json | undefined): Answer {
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
      ? allOf(pattern.members, ([key, member]) => fits(member, memberOf(actual, key)))
      : 'no'
  }
  if (!Array.isArray(actual) || !hasRightLength(pattern, actual)) return 'no'
  if (pattern.mode === 'ordered') return allOf(pattern.items, (item, index) => fits(item, actual[index]))
  const left = unmatched(pattern, actual).flatMap((index) => pattern.items[index] ?? [])
  return allOf(left, (item) => {
    const best = anyOf(actual, (element) => fits(item, element))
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
      new Uint32Array(index.shortlist(pattern).filter((at) => fits(pattern, elements[at]) === 'yes')),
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
    while (at < elements.length && fits(pattern, elements[at]) !== 'yes') at++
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
