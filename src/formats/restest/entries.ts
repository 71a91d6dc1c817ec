import type FastGlob from 'fast-glob'
import { resolve } from 'node:path'
import {
  anyJson,
  arrayOf,
  atPosition,
  describeValue,
  errorAt,
  type FormatContext,
  integer,
  isContainer,
  isFile,
  lazy,
  named,
  nearest,
  type Node,
  nonEmptyString,
  number,
  objectNode,
  objectOf,
  oneOf,
  parseTree,
  type Position,
  positionOf,
  quote,
  readNode,
  readScriptFile,
  referredFrom,
  ScriptError,
  toArray,
  toText,
  unknownName,
} from '../kit.ts'

const loadFastGlob = lazy<typeof FastGlob>('fast-glob')

const TEMPLATE_KEYS = {
  uri: named('a URL', nonEmptyString),
  method: named('a method such as POST', nonEmptyString),
  payload: anyJson,
  expected_status: integer('a status code, from 100 to 599', 100, 599),
  expected_response: anyJson,
}
const LABEL = oneOf(nonEmptyString, number)
const TEMPLATE = objectOf(TEMPLATE_KEYS)
const STEP = named('a step, with "uri" or "template"', objectOf({ template: LABEL, ...TEMPLATE_KEYS }))
const TEST = objectOf({
  tags: named('an array of tags', oneOf(LABEL, arrayOf(LABEL))),
  steps: named('an array of at least one step', arrayOf(STEP, 1)),
})

/** In a step, this stands for the template's value. */
const INHERITED = '#{_}'

/** The top-level entries of a file, by name. A template is a partial step that other steps build on. */
type Entries = Record<'tests' | 'templates', Map<string, Node>>

export function readEntries({ members, value, at }: Node): Entries {
  if (!members) {
    const message = `Expected an object that maps names to tests and templates, but found ${describeValue(value)}.`
    throw new ScriptError(message, { at, code: 'INVALID_VALUE' })
  }
  const entries: Entries = { tests: new Map(), templates: new Map() }
  for (const [name, node] of members) {
    if (isTest(node)) {
      readNode(TEST, node)
      if (name.trim() === '') throw errorAt(node, 'A test needs a name.', 'INVALID_VALUE')
      entries.tests.set(name, node)
    } else {
      // An entry without `uri` may exist only for its YAML anchor, so it is not validated until a step uses it.
      if (node.members?.has('uri')) readNode(TEMPLATE, node)
      entries.templates.set(name, node)
    }
  }
  return entries
}

/** An entry with a misspelled `steps` is a test too. Otherwise it would be taken for a template and never run. */
function isTest({ members }: Node): boolean {
  return [...(members ?? [])].some(([key, { items }]) => {
    if (key === 'steps') return true
    if (!items || Object.hasOwn(TEMPLATE_KEYS, key)) return false
    return (
      nearest(key, ['steps']) ||
      items.some((item) => item.members?.has('uri') || item.members?.has('template'))
    )
  })
}

/** Returns a function that finds a template in the file itself, or else in the shared template files. */
export function createTemplateFinder(own: Entries, format: FormatContext): (reference: Node) => Node {
  let cache: [string, Node][] | undefined
  return (reference) => {
    const [name, at] = [String(reference.value), positionOf(reference)]
    const shared = (): [string, Node][] => (cache ??= readSharedTemplates(at, format))
    const template = own.templates.get(name) ?? shared().find(([key]) => key === name)?.[1]
    if (template) {
      referredFrom(at, () => readNode(TEMPLATE, template))
      return template
    }
    if (own.tests.has(name))
      throw errorAt(reference, `${quote(name)} has "steps", so it is a test and not a template.`)
    const known = [...own.templates, ...shared()].map(([key]) => key)
    const advice = 'If it is in another file, add that file to the option formats.restest.templates.'
    throw errorAt(reference, `${unknownName('template', name, known)}\n${advice}`)
  }
}

function readSharedTemplates(at: Position, format: FormatContext): [string, Node][] {
  return sharedTemplateFiles(at, format).flatMap((path) => {
    format.finder.lookedAt.add(path)
    const file = atPosition(at, () => readScriptFile(path))
    const tree = referredFrom(at, () => parseTree(file))
    format.findSecrets(tree)
    return [...referredFrom(at, () => readEntries(tree)).templates]
  })
}

/** Returns the files of the `templates` option, in its order. The matches of each glob are sorted. */
export function sharedTemplateFiles(at: Position, { finder, options }: FormatContext): string[] {
  const paths = toArray(options.restest?.templates ?? []).flatMap((glob) => {
    const path = resolve(finder.root, glob)
    if (isFile(path)) return [path]
    const found = loadFastGlob().sync(glob, { cwd: finder.root, ignore: ['**/node_modules/**'] })
    if (found.length > 0) return found.toSorted().map((each) => resolve(finder.root, each))
    finder.lookedAt.add(path)
    const message = `No file matches ${quote(glob)}, from the option formats.restest.templates.`
    throw new ScriptError(message, { at, code: 'FILE_NOT_FOUND' })
  })
  return [...new Set(paths)]
}

/** Merges a step's keys into those of its template. Every value keeps the position where it was written. */
export function applyTemplate(step: Node, findTemplate: (reference: Node) => Node): Map<string, Node> {
  const reference = step.members?.get('template')
  const fields = new Map(reference && findTemplate(reference).members)
  for (const [key, node] of step.members ?? []) {
    const inherited = fields.get(key)
    // `null` removes a key, so that a step can reuse a request but expect a different response.
    if (inherited && node.value === null) fields.delete(key)
    else fields.set(key, merge(inherited, node))
  }
  return fields
}

/** Merges by the rules of the underscore-deep-extend package, without changing either node. */
function merge(base: Node | undefined, own: Node): Node {
  if (base === undefined || own.value === null) return own
  if (own.value === INHERITED) return base
  if (base.members && own.members) {
    const merged = new Map(base.members)
    for (const [key, node] of own.members) merged.set(key, merge(base.members.get(key), node))
    return { ...own, ...objectNode(merged, own.at) }
  }
  if (base.items && own.items) {
    const items = own.items
      .flatMap((item, index) => (item.value === null ? [] : merge(base.items?.[index], item)))
      .concat(base.items.slice(own.items.length))
    return { ...own, items, value: items.map(({ value }) => value) }
  }
  if (isContainer(base.value) || (isContainer(own.value) && base.value !== null)) {
    const problem = `Cannot merge ${describeValue(own.value)} into the template's value, which is ${describeValue(base.value)}.`
    const error = errorAt(own, `${problem} An object merges only with an object, and an array with an array.`)
    error.via.push(positionOf(base))
    throw error
  }
  if (typeof own.value !== 'string') return own
  // The replacement is a function, so that a `$&` in the inherited string is not expanded.
  return { ...own, value: own.value.replace(INHERITED, () => toText(base.value)) }
}
