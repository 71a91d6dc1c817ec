import { type Report, reporting, ScriptError } from '../core/errors.ts'
import { validate } from '../core/shape.ts'
import { errorAt, type Node, nodeAt, positionOf, repeatedKey } from '../core/syntax/tree.ts'
import { nearest, quote, unknownName } from '../core/wording.ts'
import {
  ACTIONS,
  EXPANDED_KEYS,
  GROUP_KEYS,
  type ParsedStep,
  STEP_KEYS,
  type StepKey,
  STREAM_ACTIONS,
  TEMPLATE_SUFFIX,
} from './keys.ts'
import { hintForKey, lintStep } from './lint/scripts.ts'
import { isTypedPlaceholder } from './placeholders/parse.ts'

const KEYS = Object.keys(STEP_KEYS).filter((key): key is StepKey => key in STEP_KEYS)
const KEYS_BY_LOWER_CASE = new Map(KEYS.map((key) => [key.toLowerCase(), key]))

/** Validates a step's keys, which may be written in any letter case, and the types of their values. */
export function parseStep(node: Node, report: Report): ParsedStep {
  const keys = new Map<StepKey, Node>()
  for (const [written, member] of node.members ?? []) {
    const known = KEYS_BY_LOWER_CASE.get(written.toLowerCase())
    if (!known) report(errorAt(member, explainUnknown(written), 'UNKNOWN_KEY'))
    // Going on with the key that was meant keeps one typo from causing further errors.
    const key = known ?? KEYS.find((each) => !hintForKey(written) && each === nearest(written, KEYS))
    if (!key) continue
    reporting(known ? report : () => undefined, () => {
      const earlier = keys.get(key)
      if (earlier) throw repeatedKey(written, positionOf(earlier), positionOf(member))
      checkType(key, member)
      keys.set(key, member)
    })
  }

  const [first, second] = [...keys].filter(([key]) => ACTIONS.some((action) => action === key))
  if (first && second) {
    const isStream = [first, second].some(([key]) => STREAM_ACTIONS.some((action) => action === key))
    const message = `A step can ${isStream ? 'do only one thing' : 'send only one request'}, but this one has both ${first[0]} and ${second[0]}. Split it into two steps.`
    report(errorAt(second[1], message))
  }
  const name = keys.get('name')?.value
  const isIncomplete = keys.size < (node.members?.size ?? 0)
  const step = { at: node.at, name: typeof name === 'string' ? name : undefined, keys, isIncomplete }
  for (const [key, member] of keys) reporting(report, () => checkAllowed(key, member, step))
  reporting(report, () => lintStep(keys))
  return step
}

export function isTemplate(step: ParsedStep): step is ParsedStep & { name: string } {
  return step.name?.endsWith(TEMPLATE_SUFFIX) ?? false
}

function explainUnknown(key: string): string {
  const hint = hintForKey(key)
  return hint ? `Unknown key ${quote(key)}. ${hint}` : unknownName('key', key, KEYS)
}

function checkAllowed(key: StepKey, node: Node, step: ParsedStep): void {
  if (isTemplate(step) && ['each', 'scripts', 'concurrent'].includes(key))
    throw errorAt(node, `A template cannot have ${quote(key)}. Put it in the step that uses the template.`)
  if (key === 'concurrent' && !step.keys.has('each') && !step.keys.has('scripts') && !step.isIncomplete)
    throw errorAt(node, '"concurrent" needs "each" beside it, or a group with groups in its "scripts".')
  if (step.keys.has('scripts') && !GROUP_KEYS.includes(key))
    throw errorAt(
      node,
      `A group cannot have ${quote(key)}. To apply it to every step, put it in an "implicit.template" at the start of the group.`,
    )
}

function checkType(key: StepKey, node: Node): void {
  const wildcard = EXPANDED_KEYS.has(key) ? isTypedPlaceholder : undefined
  const problem = validate(STEP_KEYS[key], node.value, wildcard)
  if (!problem) return
  const { code, message, path } = problem
  const hint = key === 'request' && node.members ? ` ${hintForKey(key)}` : ''
  throw new ScriptError(`Invalid ${quote(key)}. ${message}${hint}`, { code, at: nodeAt(node, path).at })
}
