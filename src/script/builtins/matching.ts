// Shared by the assertions that take a pattern.
import { atKey, ScriptError } from '../../core/errors.ts'
import { formatPath, isContainer, isObject, type Json } from '../../core/json/value.ts'
import { compileMatch, operatorsIn } from '../../core/match/compile.ts'
import { type Difference, differences } from '../../core/match/differences.ts'
import { matches } from '../../core/match/match.ts'
import { ARRAY_MODES, type ArrayMode, isConclusive, type Pattern } from '../../core/match/pattern.ts'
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
  /** The prefix of the paths in the diff. */
  readonly root: string
  readonly value: Json | undefined
  /** See `matches`. */
  readonly hasGap?: boolean
  readonly explain: () => string
}

/** Fails with a diff of only the places that differ. */
export function expectMatch(
  pattern: Pattern,
  { root, value, hasGap, explain }: Subject,
  { expect }: StepContext,
): void {
  rejectEmptyPattern(pattern)
  const answer = matches(pattern, value, hasGap)
  if (answer === 'yes') return expectThat(expect, true, explain)

  const shown: Difference[] = []
  for (const difference of differences(pattern, value, [], hasGap))
    if (shown.push(difference) > MAX_DIFFERENCES) break
  const more =
    shown.splice(MAX_DIFFERENCES).length > 0
      ? [`  Only the first ${MAX_DIFFERENCES} differences are shown.`]
      : []
  const remarks = shown.flatMap(({ path, remark }) =>
    remark ? [`  ${formatPath(path, root)} ${remark}`] : [],
  )
  const side = (pick: (difference: Difference) => Json | undefined): unknown =>
    Object.fromEntries(
      shown.flatMap((each) =>
        pick(each) === undefined ? [] : [[formatPath(each.path, root), new Verbatim(preview(pick(each)))]],
      ),
    )
  const sides = { actual: side(({ actual }) => actual), expected: side(({ expected }) => expected) }
  const mismatch = mismatchWithDiff(expect, [explain(), ...remarks, ...more].join('\n'), sides)
  mismatch.isInconclusive = !isConclusive(answer)
  throw mismatch
}
