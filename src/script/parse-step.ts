import { ScriptError } from '../core/errors.ts'
import { validate } from '../core/shape.ts'
import { errorAt, type Node, nodeAt, positionOf, repeatedKey } from '../core/syntax/tree.ts'
import { quote, unknownName } from '../core/wording.ts'
import {
  EXPANDED_KEYS,
  GROUP_KEYS,
  METHODS,
  type ParsedStep,
  STEP_KEYS,
  type StepKey,
  TEMPLATE_SUFFIX,
} from './keys.ts'
import { hintForKey, lintStep } from './lint/scripts.ts'
import { isTypedPlaceholder } from './placeholders/parse.ts'

const KEYS = Object.keys(STEP_KEYS).filter((key): key is StepKey => key in STEP_KEYS)
const KEYS_BY_LOWER_CASE = new Map(KEYS.map((key) => [key.toLowerCase(), key]))

/** Validates a step's keys, which may be written in any letter case, and the types of their values. */
export function parseStep(node: Node): ParsedStep {
  const keys = new Map<StepKey, Node>()
  for (const [written, member] of node.members ?? []) {
    const key = KEYS_BY_LOWER_CASE.get(written.toLowerCase())
    if (!key) throw errorAt(member, explainUnknown(written), 'UNKNOWN_KEY')
    const earlier = keys.get(key)
    if (earlier) throw repeatedKey(written, positionOf(earlier), positionOf(member))
    checkType(key, member)
    keys.set(key, member)
  }

  const [first, second] = [...keys].filter(([key]) => METHODS.some((method) => method === key))
  if (first && second) {
    const message = `A step can send only one request, but this one has both ${first[0]} and ${second[0]}. Split it into two steps.`
    throw errorAt(second[1], message)
  }
  const name = keys.get('name')?.value
  const step = { at: node.at, name: typeof name === 'string' ? name : undefined, keys }
  for (const [key, member] of keys) checkAllowed(key, member, step)
  lintStep(keys)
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
  if (isTemplate(step) && (key === 'each' || key === 'scripts'))
    throw errorAt(node, `A template cannot have ${quote(key)}. Put it in the step that uses the template.`)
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
  throw new ScriptError(`Invalid ${quote(key)}. ${message}`, { code, at: nodeAt(node, path).at })
}
