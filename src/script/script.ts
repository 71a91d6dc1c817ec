import { ScriptError } from '../core/errors.ts'
import { validate } from '../core/shape.ts'
import { errorAt, type Node, nodeAt, positionOf, repeatedKey } from '../core/syntax/tree.ts'
import { quote, unknownName } from '../core/wording.ts'
import {
  EXPANDED_KEYS,
  GROUP_KEYS,
  METHODS,
  type Script,
  SCRIPT_KEYS,
  type ScriptKey,
  TEMPLATE_SUFFIX,
} from './keys.ts'
import { lintScript, remedyForKey } from './lint/scripts.ts'
import { isTypedPlaceholder } from './placeholders/parse.ts'

const KEYS = Object.keys(SCRIPT_KEYS).filter((key): key is ScriptKey => key in SCRIPT_KEYS)
const KEYS_BY_LOWER_CASE = new Map(KEYS.map((key) => [key.toLowerCase(), key]))

export function readScript(node: Node): Script {
  const keys = new Map<ScriptKey, Node>()
  for (const [written, member] of node.members ?? []) {
    const key = KEYS_BY_LOWER_CASE.get(written.toLowerCase())
    if (!key) throw errorAt(member, explainUnknown(written))
    const earlier = keys.get(key)
    if (earlier) throw repeatedKey(written, positionOf(earlier), positionOf(member))
    checkType(key, member)
    keys.set(key, member)
  }

  const [first, second] = [...keys].filter(([key]) => METHODS.some((method) => method === key))
  if (first && second) {
    const message = `A script makes one call, but this has ${first[0]} and ${second[0]}. Give each its own script.`
    throw errorAt(second[1], message)
  }
  const name = keys.get('name')?.value
  const script = { at: node.at, name: typeof name === 'string' ? name : undefined, keys }
  for (const [key, member] of keys) checkPlace(key, member, script)
  lintScript(keys)
  return script
}

function explainUnknown(key: string): string {
  const remedy = remedyForKey(key)
  return remedy ? `Unknown key ${quote(key)}. ${remedy}` : unknownName('key', key, KEYS)
}

function checkPlace(key: ScriptKey, node: Node, script: Script): void {
  const at = positionOf(node)
  if (isTemplate(script) && (key === 'each' || key === 'scripts')) {
    throw new ScriptError(
      `A template cannot have ${quote(key)}. Put it in the script that uses the template.`,
      { at },
    )
  }
  if (script.keys.has('scripts') && !GROUP_KEYS.includes(key)) {
    throw new ScriptError(
      `A group cannot have ${quote(key)}. To give it to all its scripts, make an "implicit.template" the first of them.`,
      { at },
    )
  }
}

function checkType(key: ScriptKey, node: Node): void {
  const problem = validate(
    SCRIPT_KEYS[key],
    node.value,
    EXPANDED_KEYS.has(key) ? isTypedPlaceholder : undefined,
  )
  if (problem)
    throw new ScriptError(`Invalid ${quote(key)}. ${problem.message}`, { at: nodeAt(node, problem.path).at })
}

export function isTemplate(script: Script): script is Script & { name: string } {
  return script.name?.endsWith(TEMPLATE_SUFFIX) ?? false
}
