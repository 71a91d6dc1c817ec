import { isObject, type Json, memberOf, type Path } from '../json/value.ts'
import { describeInequality } from '../report/diff.ts'
import { describeContents, editDistance, nearest, pluralize, preview } from '../wording.ts'
import { allowsMore, hasRightLength, matches, unmatched } from './match.ts'
import type { Answer, ArrayMode, ListPattern, Pattern, Test } from './pattern.ts'

export interface Difference {
  /** Where it is in the value. */
  readonly path: Path
  /** Where it is in the pattern. */
  readonly patternPath: Path
  /** The two sides of the diff. A difference with neither is about the ones that follow it. */
  readonly expected?: Json | undefined
  readonly actual?: Json | undefined
  /** A sentence that makes sense alone. */
  readonly message: string
  /** The message says something that the diff does not. */
  readonly addsToDiff?: boolean
  /** A property is missing beside one with a similar name. */
  readonly isLikelyTypo?: boolean
  /** The array would match in this other mode. */
  readonly matchesAs?: ArrayMode | undefined
}

interface Place extends Pick<Difference, 'path' | 'patternPath'> {
  /** Writes a path as the user would look it up. */
  readonly format: (path: Path) => string
}

/** The innermost places at which a value does not match. Lazy, since a report shows only the first few. */
export function differences(
  pattern: Pattern,
  actual: Json | undefined,
  format: Place['format'],
  hasGap = false,
): Generator<Difference> {
  return differencesAt({ path: [], patternPath: [], format }, pattern, actual, hasGap)
}

function inside({ path, patternPath, format }: Place, inValue: Path, inPattern = inValue): Place {
  return { path: [...path, ...inValue], patternPath: [...patternPath, ...inPattern], format }
}

function* differencesAt(
  place: Place,
  pattern: Pattern,
  actual: Json | undefined,
  hasGap = false,
): Generator<Difference> {
  if (matches(pattern, actual, hasGap) === 'yes') return
  const name = place.format(place.path)
  if (pattern.kind === 'object' && isObject(actual)) {
    for (const [key, member] of pattern.members) {
      const [inner, value] = [inside(place, [key]), memberOf(actual, key)]
      if (value !== undefined) yield* differencesAt(inner, member, value)
      else if (matches(member, value) !== 'yes') {
        const message = `${place.format(inner.path)} is missing: ${describeContents(name, actual, key)}`
        yield {
          ...inner,
          expected: member.shown,
          message,
          addsToDiff: true,
          isLikelyTypo: nearest(key, Object.keys(actual)) !== undefined,
        }
      }
    }
  } else if (pattern.kind === 'list' && Array.isArray(actual)) {
    yield* listDifferences(place, pattern, actual)
  } else if (pattern.kind === 'tests' && actual !== undefined) {
    const failed = pattern.tests.filter(({ run }) => run(actual, hasGap) !== 'yes')
    yield* operatorDifferences(place, pattern, failed, actual, hasGap)
  } else {
    yield { ...place, expected: pattern.shown, actual, ...describeInequality(name, actual, pattern.shown) }
  }
}

function* operatorDifferences(
  place: Place,
  pattern: Pattern,
  failed: readonly Test[],
  actual: Json,
  hasGap: boolean,
): Generator<Difference> {
  const [{ name: operator = '', element, someElement } = {}, other] = failed
  const onlyFailed = inside(place, [], [operator])
  if (!other && Array.isArray(actual) && (actual.length > 0 || hasGap)) {
    if (someElement) return yield* missingElement(onlyFailed, someElement, actual, [...actual.keys()])
    if (element) {
      for (const [index, each] of actual.entries())
        yield* differencesAt(inside(onlyFailed, [index], []), element, each)
      if (hasGap) yield* differencesAt(onlyFailed, element, undefined)
      return
    }
  }
  const name = place.format(place.path)
  const expected = Object.fromEntries(
    failed.map((test) => [test.name, memberOf(pattern.shown, test.name) ?? null]),
  )
  if (operator === '$eq' && !other)
    return yield { ...onlyFailed, expected, actual, ...describeInequality(name, actual, expected.$eq) }
  const remark = remarkOn(Object.keys(expected), actual, matches(pattern, actual, hasGap))
  const message = `Expected ${name} to match ${preview(expected)}, but ${remark ? `it ${remark}` : `got ${preview(actual)}.`}`
  yield { ...onlyFailed, expected, actual, message, addsToDiff: remark !== undefined }
}

function remarkOn(operators: readonly string[], actual: Json, answer: Answer): string | undefined {
  if (answer === 'mistyped')
    return 'has that value, though not as a string. Write "{@name@}" to keep the type of a variable.'
  if (answer === 'incomparable')
    return `is ${preview(actual)}, which cannot be compared with its bound. Both must be numbers, decimal strings, times or other strings.`
  if (operators.includes('$each') && Array.isArray(actual) && actual.length === 0)
    return 'is empty, so $each has nothing to check.'
  if (operators.includes('$length') && Array.isArray(actual))
    return `has ${pluralize(actual.length, 'element')}.`
  return answer === 'missing' ? 'lacks a property that the pattern checks.' : undefined
}

/** Longer arrays are not searched for a hint, which would take longer than the check did. */
const MAX_ELEMENTS_SEARCHED = 2000

function* listDifferences(place: Place, pattern: ListPattern, actual: Json[]): Generator<Difference> {
  const { items, mode } = pattern
  const name = place.format(place.path)
  const looser = actual.length === items.length ? 'unordered' : 'contains'
  const mayMatchLoosely = !allowsMore(pattern) && mode !== looser && actual.length <= MAX_ELEMENTS_SEARCHED
  const matchesAs =
    mayMatchLoosely && matches({ ...pattern, mode: looser }, actual) === 'yes' ? looser : undefined

  if (!hasRightLength(pattern, actual)) {
    const wanted = `${allowsMore(pattern) ? 'at least ' : ''}${pluralize(items.length, 'element')}`
    const message = `Expected ${name} to have ${wanted}, but it has ${actual.length}.`
    const sides = { expected: items.length, actual: actual.length }
    yield { ...inside(place, ['length'], []), ...sides, message, addsToDiff: true, matchesAs }
  } else if (matchesAs) {
    yield {
      ...place,
      message: `${name} has the expected elements, but in another order.`,
      addsToDiff: true,
      matchesAs,
    }
  }
  if (mode === 'ordered') {
    for (const [index, item] of items.slice(0, actual.length).entries())
      yield* differencesAt(inside(place, [index]), item, actual[index])
    return
  }

  const spare = [...actual.keys()]
    .slice(0, MAX_ELEMENTS_SEARCHED)
    .filter((index) => !items.some((item) => matches(item, actual[index]) === 'yes'))
  for (const index of unmatched(pattern, actual)) {
    const [item, inner] = [items[index], inside(place, [], [index])]
    if (!item) continue
    if (!actual.some((element) => matches(item, element) === 'yes')) {
      yield* missingElement(inner, item, actual, spare)
      continue
    }
    const problem = mode === 'subsequence' ? 'not in that order' : 'too few times'
    const message = `${name} has an element that matches ${preview(item.shown)}, but ${problem}.`
    yield { ...inner, expected: pattern.shown, actual, message, addsToDiff: true }
  }
}

/** An element that is further from the pattern than this has too little in common with it to be worth showing. */
const MAX_DISTANCE = 0.6

/** No element matches `wanted`. If one of those at the indexes in `candidates` nearly does, shows how it differs. */
function* missingElement(
  place: Place,
  wanted: Pattern,
  elements: Json[],
  candidates: readonly number[],
): Generator<Difference> {
  const lead = `No element of ${place.format(place.path)} matches ${preview(wanted.shown)}.`
  const [closest] = candidates
    .slice(0, MAX_ELEMENTS_SEARCHED)
    .map((index) => ({ index, distance: distanceFrom(wanted, elements[index]) }))
    .filter(({ distance }) => distance <= MAX_DISTANCE || elements.length === 1)
    .toSorted((a, b) => a.distance - b.distance)
  if (!closest) {
    const message = `${lead} It has ${pluralize(elements.length, 'element')}.`
    return yield { ...place, expected: [wanted.shown], actual: elements, message, addsToDiff: true }
  }
  const inner = inside(place, [closest.index], [])
  let isFirst = true
  for (const difference of differencesAt(inner, wanted, elements[closest.index])) {
    const message = `${lead} The closest is ${place.format(inner.path)}. ${difference.message}`
    yield isFirst ? { ...difference, message, addsToDiff: true } : difference
    isFirst = false
  }
}

const MAX_COMPARED_LENGTH = 100
/** The distance of a string that differs at all. */
const NEAR_MISS = 0.25

/** From 0 for a match, to 1 for a value that has nothing in common with the pattern. */
function distanceFrom(pattern: Pattern, value: Json | undefined): number {
  if (matches(pattern, value) === 'yes') return 0
  if (pattern.kind === 'object' && isObject(value)) {
    // A long value, such as an address, says more about which element is meant than a short one does.
    let [sum, total] = [0, 0]
    for (const [key, member] of pattern.members) {
      const weight = preview(member.shown).length
      sum += weight * distanceFrom(member, memberOf(value, key))
      total += weight
    }
    return sum / total
  }
  const { shown } = pattern
  if (pattern.kind === 'tests' || typeof shown !== 'string') return 1
  // A number that is expected as a string is as close as a value can be.
  const [from = '', to = ''] = [shown, typeof value === 'string' ? value : preview(value)].map((text) =>
    text.slice(0, MAX_COMPARED_LENGTH),
  )
  return NEAR_MISS + ((1 - NEAR_MISS) * editDistance(from, to)) / Math.max(from.length, to.length, 1)
}
