// How each built-in key reads its argument. For a key that is not listed, only the placeholders are inspected.
import { pathToFileURL } from 'node:url'
import { ScriptError, withPosition } from '../../core/errors.ts'
import { parseTree, readScriptFile } from '../../core/files.ts'
import type { Json } from '../../core/json/value.ts'
import { compileMatch } from '../../core/match/compile.ts'
import type { Pattern } from '../../core/match/pattern.ts'
import { isUrl } from '../../core/paths.ts'
import { compileXPath } from '../../core/query/xpath.ts'
import { compileRegex } from '../../core/regex.ts'
import { compileSchema } from '../../core/schema/compile.ts'
import { itemsOf, type Node, positionOf } from '../../core/syntax/tree.ts'
import { isTypedText } from '../builtins/bodies/multipart.ts'
import { validatePattern } from '../builtins/matching.ts'
import { stringsIn } from '../compose.ts'
import { rejectEmptyPattern } from '../lint/arguments.ts'
import { parsePlaceholders } from '../placeholders/parse.ts'
import { type Inspector, isFileReference } from './inspector.ts'

export type Inspect = (argument: Node, inspector: Inspector) => void
export type Inspections = Readonly<Record<string, Inspect>>

const content: Inspect = (argument, inspector) => inspector.content(argument)
const code: Inspect = (argument, inspector) => inspector.code(argument)
const nothing: Inspect = () => undefined

function eachMember(inspect: (member: Node, inspector: Inspector, key: string) => void): Inspect {
  return ({ members }, inspector) => members?.forEach((member, key) => inspect(member, inspector, key))
}

const variables: Inspect = (argument, inspector) => {
  for (const item of itemsOf(argument))
    if (isLiteral(item.value)) inspector.variable(String(item.value), item)
    else inspector.value(item)
}

const pathsToPatterns = eachMember((member, inspector, path) => {
  inspector.text(path, member, 'fail')
  inspector.value(member)
  pattern(member, inspector)
})

export const ASSERTIONS: Inspections = {
  status: (argument, inspector) => itemsOf(argument).forEach((item) => regex(item, inspector)),
  json: (argument, inspector) => void inspector.json(argument),
  text: content,
  binary: content,
  cookies: pathsToPatterns,
  bound: variables,
  schema,
  match(argument, inspector) {
    const tree = inspector.json(argument)
    if (tree && tree !== argument) inspector.attempt(tree, () => validatePattern(tree.value))
    if (tree) pattern(tree, inspector)
  },
  jsonPath: pathsToPatterns,
  xpath: pathsToPatterns,
  snapshot: nothing,
  javascript: code,
  groovy: code,
}

const linkSelectors = eachMember(eachMember(regex))

export const BINDERS: Inspections = {
  headers: eachMember(({ items: [, source] = [] }, inspector) => source && regex(source, inspector)),
  pattern({ items: [subject, source] = [] }, inspector) {
    if (subject) inspector.value(subject)
    if (source) regex(source, inspector)
  },
  javascript: eachMember(codeThatBinds),
  groovy: eachMember(codeThatBinds),
  jsonPath: eachMember((path, inspector) => inspector.value(path, 'fail')),
  xpath: eachMember((path, inspector) => {
    inspector.value(path, 'fail')
    if (isLiteral(path.value)) inspector.attempt(path, () => compileXPath(String(path.value)))
  }),
  links: linkSelectors,
  link: linkSelectors,
  hrefs: linkSelectors,
  href: linkSelectors,
}

export const BODIES: Inspections = {
  json: (argument, inspector) => inspector.namedJson(argument),
  text: content,
  binary: content,
  form: (argument, inspector) =>
    isFileReference(argument) ? inspector.content(argument) : inspector.namedJson(argument),
  multipart(argument, inspector) {
    inspector.value(argument)
    for (const { value, members } of [...(argument.members?.values() ?? [])].flatMap(itemsOf)) {
      const [file, text] = [members?.get('file'), members?.get('text')]
      if (file) inspector.file(file)
      else if (text && isTypedText(value) && isFileReference(text)) inspector.content(text)
    }
  },
  graphql: eachMember((member, inspector, key) => {
    if (key !== 'query') inspector.value(member)
    else if (isFileReference(member)) inspector.file(member)
  }),
}

export const COMPANIONS: Inspections = {
  from: (argument, inspector) => inspector.source(argument),
  values: variables,
  value: variables,
  doc: nothing,
  ignore: nothing,
}

/** The next expression can use this one's variable. */
function codeThatBinds(source: Node, inspector: Inspector, name: string): void {
  inspector.code(source)
  inspector.optional(name)
}

/** Whether the value is the same in every run. */
function isLiteral(value: Json): boolean {
  try {
    return stringsIn(value).every((text) => parsePlaceholders(text).join('') === text)
  } catch {
    return false
  }
}

function regex(node: Node, inspector: Inspector): void {
  const { value } = node
  if (typeof value === 'string' && isLiteral(value))
    inspector.attempt(node, () => compileRegex(value, 'whole'))
  else inspector.value(node)
}

function compileLiteral(written: Json): Pattern {
  const same = <Value>(value: Value): Value => value
  return compileMatch(written, 'ordered', {
    expand: same,
    expandText: same,
    expandRegex: same,
    beforeText: () => undefined,
  })
}

/** Loading has validated the operands' types. These two have a language of their own. */
function pattern(node: Node, inspector: Inspector, isWhole = true): void {
  if (isWhole && node.members?.size === 0)
    inspector.attempt(node, () => rejectEmptyPattern(compileLiteral({})))
  for (const item of node.items ?? []) pattern(item, inspector, false)
  for (const [key, member] of node.members ?? []) {
    const { value } = member
    if ((key === '$regex' || key === '$format') && typeof value === 'string' && isLiteral(value))
      inspector.attempt(node, () => compileLiteral({ [key]: value }))
    else if (key !== '$eq' && key !== '$in') pattern(member, inspector, false)
  }
}

function schema(argument: Node, inspector: Inspector): void {
  const isFile = isFileReference(argument)
  if (!isFile) inspector.namedJson(argument)
  const tree = isFile ? inspector.tree(argument) : argument
  if (!tree?.members || !isLiteral(tree.value)) return

  const { finder, report, warn, waitFor } = inspector.surroundings
  const at = positionOf(argument)
  let isComplete = true
  const load = async (location: string): Promise<Json> => {
    const value = isUrl(location)
      ? undefined
      : parseTree(readScriptFile(finder.find(location, at.file.location))).value
    if (value !== undefined && isLiteral(value)) return value
    isComplete = false
    throw new ScriptError('Only a run can read this schema.')
  }
  const document = { schema: tree.value, ...(isFile && { url: pathToFileURL(tree.at.file.location).href }) }
  const compiling = compileSchema(document, load, { warn: (code, message) => warn({ code, message, at }) })
  waitFor(
    compiling.then(
      () => undefined,
      (error: unknown) => (isComplete ? report(withPosition(error, at)) : undefined),
    ),
  )
}
