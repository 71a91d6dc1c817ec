// Mistakes that people make, and above all those that would leave a test green.
import { lonePlaceholder, parsePlaceholders } from '../expression/placeholders.ts'
import { stringifyJson } from '../source/json-text.ts'
import { isContainer, type Json } from '../source/json.ts'
import { escapePattern } from '../source/pattern.ts'
import { nearest } from '../source/suggestions.ts'
import { errorAt, type Node } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import { IMPLICIT_TEMPLATE, METHODS, type ScriptKey } from './keys.ts'
import type { Field } from './plan.ts'
import type { Row } from './rows.ts'

/** What people write who come from other tools. */
const MISPLACED: [keys: RegExp, remedy: string][] = [
  [
    /^(?:status|statusCode|expect|expected|response|match)$/i,
    'Checks go in "assert", such as "assert": {"status": 200}.',
  ],
  [/^(?:url|uri|method|request)$/i, 'The method is the key and the URL its value, such as "GET": "/orders".'],
  [/^(?:json|form|data|payload)$/i, 'What is sent goes in "body".'],
  [/^(?:captures?|extract|save|set)$/i, 'To keep a value, write "bind": {"jsonPath": {"id": "$.id"}}.'],
  [/^(?:vars|variables)$/i, 'Variables go in "env".'],
  [/^params$/i, 'Query parameters go in "query".'],
  [/^(?:tests|steps|items)$/i, 'The scripts of a group go in "scripts".'],
]

const JSON_PATH = /^[$][.[]/

export function remedyForKey(key: string): string | undefined {
  return MISPLACED.find(([keys]) => keys.test(key))?.[1]
}

export function remedyForAssertion(key: string): string | undefined {
  if (/^(?:body|contains|includes)$/i.test(key))
    return 'To check a part of the body, write {"match": {"name": "Ada"}} or "responseBody.includes(\'Ada\')".'
  if (/^(?:responseTime|time|duration)$/i.test(key)) return 'Write the expression "responseTime < 500".'
  return JSON_PATH.test(key) ? `A path goes in "jsonPath": {"jsonPath": {${quote(key)}: …}}.` : undefined
}

export function remedyForBinder(key: string, value: Json): string | undefined {
  if (/^assert$/i.test(key)) return 'It goes beside "bind", not inside it.'
  const isPath = typeof value === 'string' && JSON_PATH.test(value)
  return isPath ? `To bind a path, write {"jsonPath": {${quote(key)}: ${quote(value)}}}.` : undefined
}

export function refuseSlips(keys: ReadonlyMap<ScriptKey, Node>): void {
  for (const [key, node] of keys) {
    if (key === 'name') refuseNearImplicit(node)
    else if (key === 'skip') refuseConditionalSkip(node)
    else if ((key === 'body' || key === 'env') && !keys.has('assert')) refuseSwallowedAssert(key, node)
    else if (METHODS.some((method) => method === key)) refuseForeignPlaceholder(node)
  }
}

function refuseNearImplicit(node: Node): void {
  const name = String(node.value)
  // A longer name, such as `implicit-2`, is another one on purpose.
  const stem = /^(im.{1,6})\.template$/i.exec(name)?.[1]
  if (stem && name !== IMPLICIT_TEMPLATE && nearest(stem, ['implicit']))
    throw errorAt(
      node,
      `Only ${quote(IMPLICIT_TEMPLATE)}, spelt just so, applies to later scripts by itself.`,
    )
}

function refuseConditionalSkip(node: Node): void {
  const { value } = node
  if (typeof value !== 'string') return
  if (value === 'false' || (/^\{[^=]/.test(value) && lonePlaceholder(parsePlaceholders(value))))
    throw errorAt(node, 'Any text in "skip" is a reason, and always skips. To decide at run time, use "if".')
}

function refuseSwallowedAssert(key: string, { members }: Node): void {
  const inner = members?.get('assert')
  if (!inner || !isContainer(inner.value)) return
  throw errorAt(
    inner,
    `This "assert" is inside ${quote(key)}, so it would not be checked. Move it out. If it is data, give the script an "assert" of its own.`,
  )
}

/** The mangled URL would get the 404 that a test may be waiting for. */
function refuseForeignPlaceholder(node: Node): void {
  const [written, doubled, dollar] =
    /\{\{([a-z_][\w.-]*)\}\}|\$\{([a-z_][\w.-]*)\}/i.exec(String(node.value)) ?? []
  if (written === undefined) return
  const [name, escape] = doubled ? [doubled, 'a brace as {U+007B}'] : [dollar, 'the $ as {U+0024}']
  throw errorAt(
    node,
    `A placeholder is {${name}}, not ${written}. If you do mean to send it, write ${escape}.`,
  )
}

/** An `env` is bound after the row, and would have every row test the same value. */
export function refuseLostColumns(rows: readonly Row[], env: readonly Field[]): void {
  for (const { name, value } of env) {
    const isColumn = rows.some(({ bindings }) => bindings.some((binding) => binding.name === name))
    if (!isColumn || new RegExp(`(?<!\\w)${escapePattern(name)}(?!\\w)`).test(stringifyJson(value.value)))
      continue
    throw errorAt(
      value,
      `This would replace the ${quote(name)} that "each" binds. Remove it, or make it a default: "{${name}|…}".`,
    )
  }
}
