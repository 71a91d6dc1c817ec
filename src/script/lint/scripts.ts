// Mistakes that people make, and above all those that would leave a test green.
import { stringifyJson } from '../../core/json/convert.ts'
import { isContainer, type Json } from '../../core/json/value.ts'
import { escapeRegex } from '../../core/regex.ts'
import { errorAt, type Node } from '../../core/syntax/tree.ts'
import { nearest, quote } from '../../core/wording.ts'
import {
  type Field,
  IMPLICIT_TEMPLATE,
  METHODS,
  type Script,
  type ScriptKey,
  TEMPLATE_SUFFIX,
} from '../keys.ts'
import { lonePlaceholder, parsePlaceholders } from '../placeholders/parse.ts'
import type { Row } from '../rows.ts'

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

export function lintScript(keys: ReadonlyMap<ScriptKey, Node>): void {
  for (const [key, node] of keys) {
    if (key === 'name') rejectMisspeltImplicit(node)
    else if (key === 'skip') rejectConditionalSkip(node)
    else if ((key === 'body' || key === 'env') && !keys.has('assert')) rejectNestedAssert(key, node)
    else if (METHODS.some((method) => method === key)) rejectForeignPlaceholder(node)
  }
}

function rejectMisspeltImplicit(node: Node): void {
  const name = String(node.value)
  // A longer name, such as `implicit-2`, is another one on purpose.
  const stem = /^(im.{1,6})\.template$/i.exec(name)?.[1]
  if (stem && name !== IMPLICIT_TEMPLATE && nearest(stem, ['implicit']))
    throw errorAt(
      node,
      `Only ${quote(IMPLICIT_TEMPLATE)}, spelt just so, applies to later scripts by itself.`,
    )
}

function rejectConditionalSkip(node: Node): void {
  const { value } = node
  if (typeof value !== 'string') return
  if (value === 'false' || (/^\{[^=]/.test(value) && lonePlaceholder(parsePlaceholders(value))))
    throw errorAt(node, 'Any text in "skip" is a reason, and always skips. To decide at run time, use "if".')
}

function rejectNestedAssert(key: string, { members }: Node): void {
  const inner = members?.get('assert')
  if (!inner || !isContainer(inner.value)) return
  throw errorAt(
    inner,
    `This "assert" is inside ${quote(key)}, so it would not be checked. Move it out. If it is data, give the script an "assert" of its own.`,
  )
}

/** The mangled URL would get the 404 that a test may be waiting for. */
function rejectForeignPlaceholder(node: Node): void {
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
export function rejectLostColumns(rows: readonly Row[], env: readonly Field[]): void {
  for (const { name, value } of env) {
    const isColumn = rows.some(({ bindings }) => bindings.some((binding) => binding.name === name))
    if (!isColumn || new RegExp(`(?<!\\w)${escapeRegex(name)}(?!\\w)`).test(stringifyJson(value.value)))
      continue
    throw errorAt(
      value,
      `This would replace the ${quote(name)} that "each" binds. Remove it, or make it a default: "{${name}|…}".`,
    )
  }
}

const REQUEST_KEYS: ScriptKey[] = ['headers', 'query', 'body', 'timeout', 'redirects', 'retry']

/** A script with a body and no URL would pass without having sent anything. */
export function requireCall({ keys }: Script): void {
  const [key, node] = [...keys].find(([name]) => REQUEST_KEYS.includes(name)) ?? []
  if (key && node)
    throw errorAt(node, `This script has ${quote(key)} but makes no call. Add one, such as "POST": "/path".`)
}

/** Keys such as `name`, `body` and `env` are as common in data as in scripts, so they do not count. */
const TELLING_KEYS = new Set(['assert', 'bind', 'preconditions', 'each'])

/** Whether a file that did not load was meant as a script at all. */
export function looksLikeScript({ value, members = new Map<string, Node>() }: Node): boolean {
  if (typeof value === 'string') return value.startsWith('@')
  if (['scripts', 'tests'].some((key) => members.get(key)?.items?.some(looksLikeScript))) return true
  return [...members].some(([key, member]) => isTelling(key.toLowerCase(), member))
}

function isTelling(key: string, { value }: Node): boolean {
  if (TELLING_KEYS.has(key)) return true
  if (typeof value !== 'string') return false
  return key === 'name' ? value.endsWith(TEMPLATE_SUFFIX) : METHODS.some((name) => name.toLowerCase() === key)
}
