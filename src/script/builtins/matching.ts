// Shared by the assertions that take a pattern.
import { atKey, ScriptError } from '../../core/errors.ts'
import { formatPath, isContainer, isObject, type Json, type Path } from '../../core/json/value.ts'
import { compileMatch, operatorsIn } from '../../core/match/compile.ts'
import { type Difference, differences } from '../../core/match/differences.ts'
import { matches } from '../../core/match/match.ts'
import {
  ARRAY_MODES,
  type ArrayMode,
  isConclusive,
  isTypeProblem,
  type Pattern,
} from '../../core/match/pattern.ts'
import type { Context, StepContext } from '../../core/plugin.ts'
import { expectThat, mismatchWithDiff } from '../../core/report/expect.ts'
import { described, literal, validate } from '../../core/shape.ts'
import { preview, Verbatim } from '../../core/wording.ts'
import { rejectEmptyPattern } from '../lint/arguments.ts'
import { expandRegex } from '../placeholders/embed.ts'
import { isTypedPlaceholder } from '../placeholders/parse.ts'
import { loneVariable } from './content.ts'
import { companion } from './key.ts'

const MAX_DIFFERENCES = 20

export const arrays = described(
  'How arrays are matched: in order (the default), in any order, or with extra elements allowed.',
  literal(...ARRAY_MODES),
)

export function arrayMode(context: Context): ArrayMode {
  return companion(context, 'arrays', arrays) ?? 'ordered'
}

export function readPattern(written: Json, context: Context): Pattern {
  return compileMatch(written, arrayMode(context), {
    expand: context.expand,
    beforeText: (each) => loneVariable(each, context)?.value,
    expandText: context.expandText,
    expandRegex: (source) => expandRegex(source, context),
  })
}

export function validatePattern(written: Json): void {
  if (!isContainer(written)) return
  const operators = isObject(written) ? operatorsIn(written) : []
  for (const [name, { schema }, operand] of operators) {
    const problem = validate(schema, operand, isTypedPlaceholder)
    if (problem)
      throw new ScriptError(`Invalid "${name}". ${problem.message}`, { path: [name, ...problem.path] })
  }
  for (const [key, part] of Array.isArray(written) ? written.entries() : Object.entries(written)) {
    if (key !== '$eq' && key !== '$in') atKey(key, () => validatePattern(part))
  }
}

interface Subject {
  /** The prefix of the paths in the failure. */
  readonly root: string
  readonly value: Json | undefined
  /** See `matches`. */
  readonly hasGap?: boolean
  /** Where the value is in the response body. For an array that a path collected, where each element is. */
  readonly locate?: (path: Path) => Path | undefined
  /** There is no value, but there is one under a similar name. */
  readonly isLikelyTypo?: boolean | undefined
  /** Starts the failure's first line, or is all of it if there is no value. */
  readonly explain?: () => string
  /** Further lines for the failure. */
  readonly hints?: () => readonly string[]
}

const MODE_HINTS: Partial<Record<ArrayMode, string>> = {
  unordered: ' If the order does not matter, add "arrays": "unordered" beside the assertion.',
  contains: ' To allow other elements, add "arrays": "contains" beside the assertion.',
}

/** Fails with the first difference, and a diff of only the places that differ. */
export function expectMatch(pattern: Pattern, subject: Subject, context: StepContext | Context): void {
  const { root, value, hasGap, locate, explain, hints } = subject
  rejectEmptyPattern(pattern)
  const answer = matches(pattern, value, hasGap)
  if (answer === 'yes') return expectThat(context.expect, true, () => '')

  const format = (path: Path): string => {
    const location = locate?.(path)
    return location ? formatPath(location) : formatPath(path, root)
  }
  const shown: Difference[] = []
  for (const difference of differences(pattern, value, format, hasGap))
    if (shown.push(difference) > MAX_DIFFERENCES) break
  const hasMore = shown.splice(MAX_DIFFERENCES).length > 0

  // Only Callsheet's own scripts have companions such as "arrays".
  const describe = ({ message, matchesAs }: Difference): string =>
    message + ((matchesAs && 'companions' in context && MODE_HINTS[matchesAs]) || '')
  const [first, ...others] = shown
  const lead = explain?.() ?? ''
  const lines = [
    first && (value !== undefined || !lead) ? `${lead} ${describe(first)}`.trimStart() : lead,
    ...others.filter(({ addsToDiff }) => addsToDiff).map(describe),
    ...(hasMore ? [`Only the first ${MAX_DIFFERENCES} differences are shown.`] : []),
    ...(hints?.() ?? []),
  ]
  const side = (key: 'actual' | 'expected'): unknown =>
    Object.fromEntries(
      shown.flatMap((each) =>
        each[key] === undefined ? [] : [[format(each.path), new Verbatim(preview(each[key]))]],
      ),
    )
  const mismatch = mismatchWithDiff(context.expect, lines.join('\n'), {
    actual: side('actual'),
    expected: side('expected'),
  })
  mismatch.isInconclusive = !isConclusive(answer)
  mismatch.isLikelySlip =
    isTypeProblem(answer) ||
    (mismatch.isInconclusive && [subject, ...shown].some((each) => each.isLikelyTypo))
  mismatch.path = first?.patternPath ?? []
  mismatch.focus = (first && (locate?.(first.path) ?? first.path)) ?? []
  throw mismatch
}
