import type * as DeepObjectDiff from 'deep-object-diff'
import { ExactNumber, fitsDouble, toDecimal } from '../json/numbers.ts'
import {
  formatPath,
  isContainer,
  isObject,
  isRecord,
  type Json,
  jsonEqual,
  memberOf,
  type Path,
  valueAt,
} from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { describeLookalike } from '../lookalikes.ts'
import { describeValue, pluralize, preview, truncate, Verbatim } from '../wording.ts'

const loadDeepObjectDiff = lazy<typeof DeepObjectDiff>('deep-object-diff')

/** Two unequal values, reduced to what a person can read in the host's diff. */
export interface Comparison {
  readonly actual: unknown
  readonly expected: unknown
  readonly summary?: string
}

/** `Expected $.id to be 7, but got 8.` It adds to a diff if it names a difference that cannot be seen. */
export function describeInequality(
  name: string,
  actual: Json | undefined,
  expected: Json | undefined,
): { message: string; addsToDiff: boolean } {
  const show = (value: Json | undefined, other: Json | undefined): string => {
    if (typeof value === 'string' && typeof other === 'string')
      return preview(excerpt(value, firstDifference(value, other), SHORT_TEXT_LENGTH), Infinity)
    const isOtherType = value === undefined || typeof value === 'string' || typeof other === 'string'
    return isOtherType ? describeValue(value) : preview(value)
  }
  const lookalike = describeLookalike(actual, expected)
  const wanted = expected === undefined ? 'absent' : show(expected, actual)
  return {
    message: `Expected ${name} to be ${wanted}, but got ${show(actual, expected)}.${lookalike}`,
    addsToDiff: lookalike !== '',
  }
}

/** The path to the first place, in the order of `expected`, at which two unequal values differ. */
export function firstDifferingPath(actual: Json | undefined, expected: Json | undefined): Path {
  const isSameKind = Array.isArray(actual) ? Array.isArray(expected) : isObject(actual) && isObject(expected)
  if (!isSameKind || !isContainer(actual) || !isContainer(expected)) return []
  for (const side of [expected, actual]) {
    for (const key of Array.isArray(side) ? side.keys() : Object.keys(side)) {
      const [left, right] = [memberOf(actual, key), memberOf(expected, key)]
      if (!jsonEqual(left, right)) return [key, ...firstDifferingPath(left, right)]
    }
  }
  return []
}

const MAX_LINES = 60
const MAX_PATHS = 10
const MAX_TEXT_LENGTH = 400
const SHORT_TEXT_LENGTH = 80

export function compareForDisplay(actual: Json, expected: Json): Comparison {
  if (fitsIn(actual, MAX_LINES) && fitsIn(expected, MAX_LINES)) {
    return { actual: displayable(actual, expected), expected: displayable(expected) }
  }
  if (typeof actual === 'string' && typeof expected === 'string')
    return aroundFirstDifference(actual, expected)

  const paths = differingPaths(actual, expected)
  const shown = paths.slice(0, MAX_PATHS)
  const cutDown = (value: Json, other: Json): unknown =>
    Object.fromEntries(
      shown.flatMap((path) => {
        const part = valueAt(value, path)
        return part === undefined ? [] : [[formatPath(path), shorten(part, valueAt(other, path))]]
      }),
    )
  const lines = shown.map((path) => {
    const kind =
      valueAt(actual, path) === undefined
        ? 'missing'
        : valueAt(expected, path) === undefined
          ? 'not expected'
          : 'differs'
    return `  ${truncate(formatPath(path), MAX_TEXT_LENGTH)} (${kind})`
  })
  if (paths.length > shown.length) lines.push(`  and ${pluralize(paths.length - shown.length, 'more path')}`)
  return { actual: cutDown(actual, expected), expected: cutDown(expected, actual), summary: lines.join('\n') }
}

/** Stops counting as soon as the value is too long. */
function fitsIn(value: Json, lines: number): boolean {
  let left = lines
  const fits = (part: Json): boolean => {
    if (typeof part === 'string')
      return part.length <= MAX_TEXT_LENGTH * 2 && (left -= part.split('\n').length) >= 0
    return (
      --left >= 0 && (!isContainer(part) || (Array.isArray(part) ? part : Object.values(part)).every(fits))
    )
  }
  return fits(value)
}

function shorten(value: Json, other: Json | undefined): unknown {
  if (fitsIn(value, MAX_LINES / MAX_PATHS)) return displayable(value)
  if (typeof value === 'string' && typeof other === 'string')
    return excerpt(value, firstDifference(value, other))
  return new Verbatim(preview(value))
}

/** A part that equals its counterpart is written like it, so that the diff does not show `5.00` against `5`. */
function displayable(value: Json, counterpart?: Json): unknown {
  if (counterpart !== undefined && jsonEqual(value, counterpart)) return displayable(counterpart)
  if (value instanceof ExactNumber) return new Verbatim(value.text)
  if (Array.isArray(value)) return value.map((item, index) => displayable(item, memberOf(counterpart, index)))
  if (!isObject(value)) return value
  const members = Object.entries(value).map(([key, member]) => [
    key,
    displayable(member, memberOf(counterpart, key)),
  ])
  return Object.fromEntries(members)
}

function differingPaths(actual: Json, expected: Json): Path[] {
  const paths: Path[] = []
  const collect = (changes: unknown, left: Json | undefined, right: Json | undefined, path: Path): void => {
    const isSameKind = Array.isArray(left) ? Array.isArray(right) : isObject(left) && isObject(right)
    if (!isSameKind || !isRecord(changes)) return void paths.push(path)
    for (const name of Object.keys(changes)) {
      const key = Array.isArray(left) ? Number(name) : name.slice(1)
      collect(changes[name], memberOf(left, key), memberOf(right, key), [...path, key])
    }
  }
  collect(loadDeepObjectDiff().diff([comparable(expected)], [comparable(actual)]), [actual], [expected], [])
  return paths.map((path) => path.slice(1))
}

/** deep-object-diff sees no difference between `[]` and `{}`, and knows nothing of exact numbers. */
function comparable(value: Json): unknown {
  if (value instanceof ExactNumber)
    return fitsDouble(value) ? Number(value) : `\0${toDecimal(value).toString()}`
  if (Array.isArray(value)) return value.length === 0 ? '\0[]' : value.map(comparable)
  if (!isObject(value)) return value
  const members = Object.entries(value).map(([key, member]) => [`.${key}`, comparable(member)])
  return members.length === 0 ? '\0{}' : Object.fromEntries(members)
}

function aroundFirstDifference(actual: string, expected: string): Comparison {
  const index = firstDifference(actual, expected)
  const lines = expected.slice(0, index).split('\n')
  const place = `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`
  return {
    actual: excerpt(actual, index),
    expected: excerpt(expected, index),
    summary: `  The first difference is at ${place}.`,
  }
}

export function firstDifference(left: ArrayLike<unknown>, right: ArrayLike<unknown>): number {
  let index = 0
  while (index < left.length && left[index] === right[index]) index++
  return index
}

/** The part of a text around an index. */
function excerpt(text: string, index: number, length = MAX_TEXT_LENGTH / 2): string {
  const start = text.length <= length ? 0 : Math.max(0, index - length / 2)
  return (start > 0 ? '…' : '') + truncate(text.slice(start, start + 2 * length), length)
}
