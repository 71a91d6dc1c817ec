import type { Json } from '../json/value.ts'

/**
 * The last three fail like `no`, but stay failures under negation. A misspelled key must not make `$not` pass. Neither
 * must `"{id}"` when the value is that id as a number, or `{"$gt": 5}` when the value is `"10"`.
 */
export type Answer = 'yes' | 'no' | 'missing' | 'mistyped' | 'incomparable'

export const ARRAY_MODES = ['ordered', 'unordered', 'contains'] as const
/** Only other tools' files use `subsequence`: in order, with other elements allowed in between. */
export type ArrayMode = (typeof ARRAY_MODES)[number] | 'subsequence'

export interface Test {
  /** The operator's name. */
  readonly name: string
  /** It is called with `undefined` only if `seesAbsence` is set. For `hasGap`, see `matches`. */
  readonly run: (actual: Json | undefined, hasGap?: boolean) => Answer
  readonly seesAbsence?: boolean
  /** For `$each`, whose failure is best shown element by element. */
  readonly element?: Pattern
  /** For `$contains`, whose failure is best shown on the closest element. */
  readonly someElement?: Pattern
  /** For `$not`. */
  readonly negated?: Pattern
}

/** `shown` is the pattern as JSON, with its placeholders filled. */
export type Pattern = { readonly shown: Json } & (
  | { readonly kind: 'value'; readonly beforeText?: Json | undefined }
  | { readonly kind: 'object'; readonly members: readonly (readonly [string, Pattern])[] }
  | { readonly kind: 'list'; readonly items: readonly Pattern[]; readonly mode: ArrayMode }
  | { readonly kind: 'tests'; readonly tests: readonly Test[] }
)

export type ListPattern = Pattern & { readonly kind: 'list' }

export function isConclusive(given: Answer): boolean {
  return given === 'yes' || given === 'no'
}

export function isTypeProblem(given: Answer): boolean {
  return given === 'mistyped' || given === 'incomparable'
}

export function answer(holds: boolean): Answer {
  return holds ? 'yes' : 'no'
}

/** All must match. One `no` decides the answer, even if something else is missing. */
export function allOf<Item>(items: readonly Item[], ask: (item: Item, index: number) => Answer): Answer {
  let result: Answer = 'yes'
  let index = 0
  for (const item of items) {
    const each = ask(item, index++)
    if (each === 'no') return 'no'
    if (each !== 'yes' && !isTypeProblem(result)) result = each
  }
  return result
}

/** One must match. The answer is `missing` if no item has the property that is checked. */
export function anyOf<Item>(items: readonly Item[], ask: (item: Item) => Answer): Answer {
  let result: Answer = items.length > 0 ? 'missing' : 'no'
  for (const item of items) {
    const each = ask(item)
    if (each === 'yes') return 'yes'
    if (each !== 'missing' && !isTypeProblem(result)) result = each
  }
  return result
}

export function hasTest(pattern: Pattern, ...names: string[]): boolean {
  return pattern.kind === 'tests' && pattern.tests.some(({ name }) => names.includes(name))
}

/** Like `hasTest`, but also looks inside `$not`. */
export function usesTest(pattern: Pattern, ...names: string[]): boolean {
  return (
    pattern.kind === 'tests' &&
    pattern.tests.some(
      ({ name, negated }) => names.includes(name) || (negated && usesTest(negated, ...names)),
    )
  )
}
