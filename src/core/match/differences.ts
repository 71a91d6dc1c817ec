import { isObject, type Json, memberOf, type Path } from '../json/value.ts'
import { describeContents, pluralize, preview } from '../wording.ts'
import { allowsMore, hasRightLength, matches, unmatched } from './match.ts'
import type { Answer, ListPattern, Pattern } from './pattern.ts'

export interface Difference {
  readonly path: Path
  readonly expected: Json
  readonly actual: Json | undefined
  /** What the diff alone would not make clear. It is printed after the path. */
  readonly remark?: string | undefined
}

/** The innermost paths at which a value does not match. Lazy, since a report shows only the first few. */
export function* differences(
  pattern: Pattern,
  actual: Json | undefined,
  path: Path = [],
  hasGap = false,
): Generator<Difference> {
  if (matches(pattern, actual, hasGap) === 'yes') return
  const here = { path, expected: pattern.shown, actual }

  if (pattern.kind === 'object' && isObject(actual)) {
    for (const [key, member] of pattern.members) {
      const value = memberOf(actual, key)
      if (value !== undefined) yield* differences(member, value, [...path, key])
      else if (matches(member, value) !== 'yes') {
        yield {
          path: [...path, key],
          expected: member.shown,
          actual: value,
          remark: `is missing: ${describeContents('the object', actual, key)}`,
        }
      }
    }
  } else if (pattern.kind === 'list' && Array.isArray(actual)) {
    yield* listDifferences(pattern, actual, path)
  } else if (pattern.kind === 'tests' && actual !== undefined) {
    const failed = pattern.tests.filter(({ run }) => run(actual, hasGap) !== 'yes')
    const [{ element } = {}, other] = failed
    if (element && !other && Array.isArray(actual) && (actual.length > 0 || hasGap)) {
      for (const [index, each] of actual.entries()) yield* differences(element, each, [...path, index])
      if (hasGap) yield* differences(element, undefined, path)
    } else {
      const expected = Object.fromEntries(
        failed.map(({ name }) => [name, memberOf(pattern.shown, name) ?? null]),
      )
      yield {
        ...here,
        expected,
        remark: remarkOn(
          failed.map(({ name }) => name),
          actual,
          matches(pattern, actual, hasGap),
        ),
      }
    }
  } else {
    yield here
  }
}

function* listDifferences(pattern: ListPattern, actual: Json[], path: Path): Generator<Difference> {
  const { items, mode } = pattern
  if (!hasRightLength(pattern, actual)) {
    const wanted = `${allowsMore(pattern) ? 'at least ' : ''}${items.length}`
    yield {
      path: [...path, 'length'],
      expected: items.length,
      actual: actual.length,
      remark: `is ${actual.length}, and must be ${wanted}.`,
    }
  }
  if (mode === 'ordered') {
    for (const [index, item] of items.slice(0, actual.length).entries())
      yield* differences(item, actual[index], [...path, index])
    return
  }
  for (const index of unmatched(pattern, actual)) {
    const expected = items[index]?.shown ?? null
    yield {
      path: [...path, index],
      expected,
      actual: undefined,
      remark: `of the pattern matches no remaining element${mode === 'subsequence' ? ', in that order,' : ''} of ${preview(actual)}.`,
    }
  }
}

function remarkOn(operators: readonly string[], actual: Json, answer: Answer): string | undefined {
  if (answer === 'mistyped')
    return 'has that value, but not as a string. Write "{@name@}" to keep the type of a variable.'
  if (answer === 'incomparable')
    return 'cannot be compared with its bound. Both must be numbers, decimal strings, times or other strings.'
  if (operators.includes('$each') && Array.isArray(actual) && actual.length === 0)
    return 'is empty, so $each has nothing to check.'
  if (operators.includes('$length') && Array.isArray(actual))
    return `has ${pluralize(actual.length, 'element')}.`
  return answer === 'missing' ? 'lacks a property that the pattern checks.' : undefined
}
