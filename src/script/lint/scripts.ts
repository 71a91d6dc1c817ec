// Rejects steps that are valid but would pass without checking what their author meant, and suggests fixes for
// common unknown keys.
import { ScriptError } from '../../core/errors.ts'
import { stringifyJson } from '../../core/json/convert.ts'
import { isContainer, type Json } from '../../core/json/value.ts'
import { escapeRegex } from '../../core/regex.ts'
import type { Position } from '../../core/syntax/position.ts'
import { errorAt, type Node } from '../../core/syntax/tree.ts'
import { nearest, quote } from '../../core/wording.ts'
import { type ComposedStep, getsMessage } from '../compose.ts'
import {
  type Field,
  IMPLICIT_TEMPLATE,
  METHODS,
  type ParsedStep,
  type StepKey,
  TEMPLATE_SUFFIX,
} from '../keys.ts'
import { lonePlaceholder, parsePlaceholders } from '../placeholders/parse.ts'

/** Keys that people know from other tools. */
const MISPLACED: [keys: RegExp, hint: string][] = [
  [
    /^(?:status|statusCode|expect|expected|response|match)$/i,
    'Assertions go in "assert", such as "assert": {"status": 200}.',
  ],
  [/^(?:url|uri|method|request)$/i, 'Write the method as the key: "GET": "/users".'],
  [/^(?:json|form|data|payload)$/i, 'The request body goes in "body".'],
  [/^(?:captures?|extract|save|set)$/i, 'To save a value, write "bind": {"jsonPath": {"id": "$.id"}}.'],
  [/^(?:vars|variables)$/i, 'Variables go in "env".'],
  [/^params$/i, 'Query parameters go in "query".'],
  [/^(?:tests|steps|items)$/i, 'The steps of a group go in "scripts".'],
]

const JSON_PATH = /^[$][.[]/

export function hintForKey(key: string): string | undefined {
  return MISPLACED.find(([keys]) => keys.test(key))?.[1]
}

export function hintForAssertion(key: string): string | undefined {
  if (/^(?:body|contains|includes)$/i.test(key))
    return 'To check part of the body, write {"match": {"name": "Ada"}} or "responseBody.includes(\'Ada\')".'
  if (/^(?:responseTime|time|duration)$/i.test(key)) return 'Write the expression "responseTime < 500".'
  return JSON_PATH.test(key) ? `A JSONPath goes in "jsonPath": {"jsonPath": {${quote(key)}: …}}.` : undefined
}

export function hintForBinder(key: string, value: Json): string | undefined {
  if (/^assert$/i.test(key)) return 'It goes next to "bind", not inside it.'
  const isPath = typeof value === 'string' && JSON_PATH.test(value)
  return isPath
    ? `To bind the result of a JSONPath, write {"jsonPath": {${quote(key)}: ${quote(value)}}}.`
    : undefined
}

export function lintStep(keys: ReadonlyMap<StepKey, Node>): void {
  for (const [key, node] of keys) {
    if (key === 'name') rejectMisspelledImplicit(node)
    else if (key === 'skip') rejectConditionalSkip(node)
    else if ((key === 'body' || key === 'env') && !keys.has('assert')) rejectNestedAssert(key, node)
    else if ([...METHODS, 'request', 'WS'].includes(key)) rejectForeignPlaceholder(node)
  }
}

function rejectMisspelledImplicit(node: Node): void {
  const name = String(node.value)
  // A longer name, such as `implicit-2`, is deliberately different.
  const stem = /^(im.{1,6})\.template$/i.exec(name)?.[1]
  if (stem && name !== IMPLICIT_TEMPLATE && nearest(stem, ['implicit']))
    throw mistakeAt(
      node,
      `Did you mean ${quote(IMPLICIT_TEMPLATE)}? Only that exact name is applied automatically.`,
    )
}

function rejectConditionalSkip(node: Node): void {
  const { value } = node
  if (typeof value !== 'string') return
  if (value === 'false' || (/^\{[^=]/.test(value) && lonePlaceholder(parsePlaceholders(value))))
    throw mistakeAt(
      node,
      'A string in "skip" is a reason, so it always skips. To decide at run time, use "if".',
    )
}

function rejectNestedAssert(key: string, { members }: Node): void {
  const inner = members?.get('assert')
  if (!inner || !isContainer(inner.value)) return
  throw mistakeAt(
    inner,
    `This "assert" is inside ${quote(key)}, so it would not be checked. Move it out. If it is data, give the step an "assert" of its own.`,
  )
}

/** The server would answer the mangled URL with a 404, which may be just what the test expects. */
function rejectForeignPlaceholder(node: Node): void {
  const [written, doubled, dollar] =
    /\{\{([a-z_][\w.-]*)\}\}|\$\{([a-z_][\w.-]*)\}/i.exec(String(node.value)) ?? []
  if (written === undefined) return
  const [name, escape] = doubled ? [doubled, 'a brace as {U+007B}'] : [dollar, 'the $ as {U+0024}']
  throw mistakeAt(
    node,
    `Write the placeholder as {${name}}, not ${written}. To send it literally, write ${escape}.`,
  )
}

export function requireRows(rows: readonly Node[], at: Position): void {
  if (rows.length === 0)
    throw new ScriptError('"each" has no rows, so nothing would be checked.', { at, code: 'LIKELY_MISTAKE' })
}

/** `env` is bound after the row, so a variable with a column's name would make every row test the same value. */
export function rejectOverwrittenColumns(
  rows: readonly { bindings: readonly Field[] }[],
  env: readonly Field[],
): void {
  for (const { name, value } of env) {
    const isColumn = rows.some(({ bindings }) => bindings.some((binding) => binding.name === name))
    if (!isColumn || new RegExp(`(?<!\\w)${escapeRegex(name)}(?!\\w)`).test(stringifyJson(value.value)))
      continue
    throw mistakeAt(
      value,
      `This would overwrite the ${quote(name)} that "each" binds. Remove it, or make it a default: "{${name}|…}".`,
    )
  }
}

/** For each key that does nothing by itself, what it needs: a `call`, or one of these other keys. */
const NEEDS: Partial<Record<StepKey, readonly string[]>> = {
  headers: ['call', 'WS'],
  query: ['call', 'WS'],
  redirects: ['call', 'WS'],
  retry: ['call', 'WS'],
  open: ['call', 'WS'],
  protocols: ['WS'],
  body: ['call', 'send'],
  timeout: ['call', 'WS', 'receive', 'closed', 'send', 'close'],
  where: ['receive', 'none'],
  none: ['none'],
  closed: ['closed'],
}

/** A step with a body and no URL would pass without having sent anything, and so on for each key that would be ignored. */
export function rejectIgnoredKeys({ keys }: ParsedStep, { call, stream }: ComposedStep): void {
  const mode = stream?.none ? 'none' : stream?.closed ? 'closed' : stream?.kind
  const action = mode ?? (call && (call.protocols ? 'WS' : 'call'))
  for (const [key, node] of keys) {
    const isForResponse = key === 'assert' || key === 'bind'
    const isIgnored =
      NEEDS[key]?.includes(action ?? '') === false ||
      (stream !== undefined &&
        (key === 'auth' || key === 'cookies' || (isForResponse && !getsMessage(stream))))
    if (!isIgnored) continue
    const owner = key === 'protocols' ? 'WS' : /^(?:where|none|closed)$/.test(key) ? 'receive' : undefined
    if (owner && !(owner === 'receive' && stream?.kind === owner))
      throw mistakeAt(node, `${quote(key)} can only be used next to ${quote(owner)}.`)
    if (!action)
      throw mistakeAt(
        node,
        `This step has ${quote(key)} but sends no request. Add one, such as "POST": "/path".`,
      )
    throw mistakeAt(
      node,
      `${quote(key)} cannot be used next to ${quote(action)}. ${INSTEAD[key] ?? 'Remove it.'}`,
    )
  }
  if (stream?.kind === 'send' && (stream.body?.value ?? null) === null)
    throw new ScriptError('"send" needs the message in "body".', { at: stream.at, code: 'MISSING_KEY' })
}

const ON_OPENING = 'Put it in the step that opens the connection.'
const IN_RECEIVE = 'Put it in a step that receives a message.'
const INSTEAD: Partial<Record<StepKey, string>> = {
  headers: ON_OPENING,
  query: ON_OPENING,
  auth: ON_OPENING,
  cookies: ON_OPENING,
  assert: IN_RECEIVE,
  bind: IN_RECEIVE,
  where: IN_RECEIVE,
  retry: 'To wait for a certain message, use "where".',
  body: 'A message goes in a step with "send".',
}

function mistakeAt(node: Node, message: string): ScriptError {
  return errorAt(node, message, 'LIKELY_MISTAKE')
}

/** Keys such as `name`, `body` and `env` are as common in data as in scripts, so they do not count. */
const DISTINCTIVE_KEYS = new Set(['assert', 'bind', 'preconditions', 'each'])

/** Whether a file that did not load was meant as a script at all. */
export function looksLikeScript({ value, members = new Map<string, Node>() }: Node): boolean {
  if (typeof value === 'string') return value.startsWith('@')
  if (['scripts', 'tests', 'steps'].some((key) => members.get(key)?.items?.some(looksLikeScript))) return true
  return [...members].some(([key, member]) => isDistinctive(key.toLowerCase(), member))
}

function isDistinctive(key: string, { value }: Node): boolean {
  if (DISTINCTIVE_KEYS.has(key) || nearest(key, ['assert'])) return true
  if (typeof value !== 'string') return false
  // A misspelt method, or the keys that other tools have for a request.
  if (nearest(key, [...METHODS, 'url', 'request']) && /^(?:[A-Z]+ )?(?:\/|https?:|\{)/.test(value))
    return true
  return key === 'name'
    ? value.endsWith(TEMPLATE_SUFFIX)
    : [...METHODS, 'WS', 'receive'].some((name) => name.toLowerCase() === key)
}
