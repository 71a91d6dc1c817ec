import type * as ExpectPackage from 'expect'
import { ScriptError } from '../errors.ts'
import { formatPath, type Json, jsonEqual, type Path, roundFractions, valueAt } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { describeLookalike } from '../lookalikes.ts'
import { brand, propertyOf } from '../reflect.ts'
import { continueFirstLine } from '../wording.ts'
import { compareForDisplay, type Comparison, describeInequality, firstDifferingPath } from './diff.ts'

/** The matchers that Vitest, Jest and the `expect` package all have. The host's others are there too. */
export interface Matchers {
  readonly not: Omit<Matchers, 'not'>
  toBe(expected: unknown): void
  toEqual(expected: unknown): void
  toStrictEqual(expected: unknown): void
  toMatchObject(expected: Record<string, unknown> | Record<string, unknown>[]): void
  toContain(item: unknown): void
  toContainEqual(item: unknown): void
  toMatch(pattern: string | RegExp): void
  toHaveLength(length: number): void
  toHaveProperty(path: string | string[], value?: unknown): void
  toBeDefined(): void
  toBeUndefined(): void
  toBeNull(): void
  toBeTruthy(): void
  toBeFalsy(): void
  toBeCloseTo(expected: number, digits?: number): void
  toBeGreaterThan(bound: number): void
  toBeGreaterThanOrEqual(bound: number): void
  toBeLessThan(bound: number): void
  toBeLessThanOrEqual(bound: number): void
}

export type Expect = (actual: unknown) => Matchers

/** A check ran and failed. Any other error means that it could not run. */
export class Mismatch extends ScriptError {
  override name = 'AssertionError'
  override readonly code = 'MISMATCH'
  /** What the host's `expect` threw, for its diff. */
  hostError: unknown
  /** The value to check was missing, so the negation of the check must fail too. */
  isInconclusive = false
  /** It is inconclusive because a key or a type is nearly right, so the check itself may have the mistake. */
  isLikelySlip = false
  /** The diff is of the whole response body, so the failure need not show that again. */
  showsBody = false
  /** The part of the response body that an excerpt should keep. */
  focus: Path = []
}
brand(Mismatch, 'Mismatch')

export function isMismatch(error: unknown): boolean {
  return propertyOf(error, 'name') === 'AssertionError' || propertyOf(error, 'matcherResult') !== undefined
}

/** True on an `expect` that has no use for one more assertion. A call costs more than most of our checks. */
const NEEDS_NO_COUNT = Symbol.for('callsheet.needsNoCount')

const loadExpect = lazy<typeof ExpectPackage>('expect')

/** For a run with no test runner. Nothing counts its assertions, so the package loads only for a diff or a plugin. */
export const standaloneExpect = new Proxy<Expect>((actual) => loadExpect().expect(actual), {
  get: (_, key) => key === NEEDS_NO_COUNT || Reflect.get(loadExpect().expect, key),
})

/** For a step that runs ahead of its test. The running test gets one assertion from it, and `isCounted` says if it has. */
export function untilCounted(expect: Expect): Expect {
  if (expect === standaloneExpect) return expect
  let wasCalled = false
  return new Proxy(expect, {
    apply: (_, __, args) => ((wasCalled = true), Reflect.apply(expect, undefined, args)),
    get: (_, key) => (key === NEEDS_NO_COUNT ? wasCalled : Reflect.get(expect, key)),
  })
}

export function isCounted(expect: Expect): boolean {
  return Reflect.get(expect, NEEDS_NO_COUNT) === true
}

/** Throws a `Mismatch` unless `holds`. It also calls `expect`, so that the runner counts the assertion. */
export function expectThat(expect: Expect, holds: boolean, explain: () => string, path: Path = []): void {
  try {
    if (!isCounted(expect)) expect(holds).toBe(true)
  } catch {
    // Our message says more than "expected false to be true".
  }
  if (!holds) throw new Mismatch(explain(), { path })
}

export function expectEqual(expect: Expect, actual: Json, expected: Json, explain: () => string): void {
  if (!jsonEqual(actual, expected)) throw inequality(expect, actual, expected, explain())
  expectThat(expect, true, explain)
}

/** The first line of `message` is continued with the first place at which the values differ, which is also `focus`. */
export function inequality(expect: Expect, actual: Json, expected: Json, message: string): Mismatch {
  const focus = firstDifferingPath(actual, expected)
  const detail =
    focus.length > 0
      ? ` ${describeInequality(formatPath(focus), valueAt(actual, focus), valueAt(expected, focus)).message}`
      : describeLookalike(actual, expected)
  const text = continueFirstLine(message, detail) + doublesNote(actual, expected)
  return Object.assign(mismatchWithDiff(expect, text.trimStart(), compareForDisplay(actual, expected)), {
    focus,
  })
}

export function mismatchWithDiff(
  expect: Expect,
  message: string,
  { actual, expected, summary }: Comparison,
): Mismatch {
  const mismatch = new Mismatch(summary ? `${message}\n${summary}` : message)
  try {
    expect(actual).toEqual(expected)
  } catch (error) {
    mismatch.hostError = error
  }
  return mismatch
}

/** A line to add to a failure, if most other tools would have found these values equal. */
export function doublesNote(actual: Json, expected: Json): string {
  return jsonEqual(roundFractions(actual), roundFractions(expected))
    ? '\nThe numbers are equal as doubles, but are compared digit for digit. To allow for rounding, use $closeTo, or "equal" with an epsilon.'
    : ''
}
