import {
  anyJson,
  arrayOf,
  describeValue,
  errorAt,
  integer,
  itemsOf,
  named,
  nearest,
  type Node,
  nonEmptyString,
  number,
  objectOf,
  oneOf,
  readNode,
  ScriptError,
} from '../kit.ts'

const TEMPLATE_FIELDS = {
  uri: named('a URL', nonEmptyString),
  method: named('a method such as POST', nonEmptyString),
  payload: anyJson,
  expected_status: integer('a status code, from 100 to 599', 100, 599),
  expected_response: anyJson,
}
const label = oneOf(nonEmptyString, number)

export const TEMPLATE = objectOf(TEMPLATE_FIELDS)
const STEP = named('a step, with "uri" or "template"', objectOf({ template: label, ...TEMPLATE_FIELDS }))
const TEST = objectOf({
  tags: named('a list of tags', oneOf(label, arrayOf(label))),
  steps: named('a list of at least one step', arrayOf(STEP, 1)),
})

interface TestEntry {
  readonly name: string
  readonly node: Node
  readonly tags: readonly string[]
  readonly steps: readonly Node[]
}

export interface Entries {
  readonly tests: readonly TestEntry[]
  readonly templates: ReadonlyMap<string, Node>
}

export function readEntries(tree: Node): Entries {
  if (!tree.members) {
    const found = describeValue(tree.value)
    throw new ScriptError(`Expected a map of tests and templates by name, but found ${found}.`, tree)
  }
  const tests: TestEntry[] = []
  const templates = new Map<string, Node>()
  for (const [name, node] of tree.members) {
    if (isTest(node)) {
      readNode(TEST, node)
      if (name.trim() === '') throw errorAt(node, 'A test needs a name.')
      const tags = itemsOf(node.members?.get('tags')).map(({ value }) => String(value))
      tests.push({ name, node, tags, steps: itemsOf(node.members?.get('steps')) })
    } else {
      // Any other entry may be there only to hold an anchor, so it is checked once a step names it.
      if (node.members?.has('uri')) readNode(TEMPLATE, node)
      templates.set(name, node)
    }
  }
  return { tests, templates }
}

/** One whose `steps` is misspelt counts too, or it would pass for a template and never run. */
function isTest({ members = new Map<string, Node>() }: Node): boolean {
  if (members.has('steps')) return true
  return [...members].some(
    ([key, { items }]) =>
      items &&
      !Object.hasOwn(TEMPLATE_FIELDS, key) &&
      (nearest(key, ['steps']) ||
        items.some((item) => item.members?.has('uri') || item.members?.has('template'))),
  )
}
