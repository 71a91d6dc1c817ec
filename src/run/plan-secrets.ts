import { unescape } from 'node:querystring'
import { parsePlaceholders } from '../expression/placeholders.ts'
import { isCredentialHeader, isSecretName } from '../http/credentials.ts'
import type { Pair } from '../http/query.ts'
import { findInHeader, findInPairs, unescapeJson } from '../report/find-secrets.ts'
import type { Secrets } from '../report/secrets.ts'
import { enclosing, isNode, type Plan, type Step, testsIn } from '../script/plan.ts'
import { isContainer, type Json, toList } from '../source/json.ts'
import type { Node } from '../source/tree.ts'

/** The keys of `auth` whose values are no secret. */
const OPEN_AUTH_KEYS =
  /^(?:basic|login|user|header|query|oauth2?|cas|clientId|scope|bindAccessToken|parameter|doc)$/i

/** Adds the secrets that are written out in a script, since a title or a code frame may show them before they are used. */
export function findSecretsInPlan(plan: Plan, secrets: Secrets, names: readonly string[]): void {
  const isSecret = (name: string): boolean => isSecretName(name) || names.includes(name)
  /** The variables that stand for a whole credential, whatever they are called. */
  const carriers = new Set<string>()
  const noteCarrier = (value: Json): void => {
    const name = typeof value === 'string' && /^(?:\w+ )?\{@?([\w$.-]+)@?\}$/.exec(value)?.[1]
    if (name) carriers.add(name)
  }
  const search = (value: Json | undefined, isInSecret = false): void => {
    if (isContainer(value)) {
      for (const [key, member] of Object.entries(value)) search(member, isInSecret || isSecret(key))
    } else if (value !== undefined && isInSecret) {
      secrets.add(literalsIn(value))
      noteCarrier(value)
    } else if (typeof value === 'string') findSecretsInUrl(value, secrets)
  }
  // Every step holds the nodes of its templates.
  const seen = new Set<Node>()
  const isNew = (node: Node | undefined): node is Node =>
    node !== undefined && !seen.has(node) && Boolean(seen.add(node))

  const steps = [...testsIn(plan.root), ...plan.fragments].filter(
    (test): test is Step => test.kind === 'step',
  )
  for (const { lane, env, call, assertions } of steps) {
    const ofRows = enclosing(lane).flatMap((each) => each?.env ?? [])
    for (const { name, value } of [...ofRows, ...env, ...(call?.query ?? [])])
      if (isNew(value)) search(value.value, isSecret(name))
    const expected = assertions.filter(isNode).map(({ members }) => members?.get('json'))
    for (const { value } of [call?.computed ? undefined : call?.url, call?.body, ...expected].filter(isNew))
      search(value)
    for (const [key, node] of call?.auth?.members ?? [])
      if (isNew(node)) search(node.value, !OPEN_AUTH_KEYS.test(key))
    for (const { name, value } of call?.headers ?? []) {
      if (!isCredentialHeader(name) || !isNew(value)) continue
      toList(value.value).forEach(noteCarrier)
      for (const literal of toList(value.value).flatMap(literalsIn))
        if (literal !== null) findInHeader(name, String(literal), secrets)
    }
  }
  for (const { name, value } of steps.flatMap(({ env }) => env))
    if (carriers.has(name)) secrets.add(literalsIn(value.value))
}

/** A value with placeholders gives only their fallbacks: the rest is found when it is expanded. */
function literalsIn(value: Json): Json[] {
  if (typeof value !== 'string' || !value.includes('{')) return [value]
  try {
    const parts = parsePlaceholders(value)
    if (parts.every((part) => typeof part === 'string')) return [value]
    return parts
      .flatMap((part) => (typeof part === 'object' && 'fallback' in part ? (part.fallback ?? []) : []))
      .filter((part) => typeof part === 'string')
  } catch {
    return [value]
  }
}

export function findSecretsInUrl(url: string, secrets: Secrets): void {
  const password = /:\/\/[^/:@]*:([^/?#{\s]+)@/.exec(url)?.[1]
  if (password) secrets.add([password, unescape(password)])
  if (!url.includes('=')) return
  const pairs = url.split(/[?&#]/).flatMap((part): Pair[] => {
    const [, name, value] = /^([\w.-]+)=([^{\s]+)$/.exec(part) ?? []
    return name && value ? [value, unescape(value)].map((spelling) => [name, spelling]) : []
  })
  findInPairs(pairs, secrets)
}

/** A key in any quotes or none, and what leads to its value. */
const KEY = /(?<![\w.-])([\w.-]{1,64})(?:["'”’]\s*[:=]?|\s*:)\s*(?:\[\s*)?/g
/** A value whose closing quote is missing runs to the end of its line. */
const VALUE = /"((?:[^"\\\r\n]|\\.){1,8192})|['“”‘]([^'”’\r\n]{1,8192})|([^\s"',{}[\]]{1,8192})/y

/** For a part of a foreign file. A value with braces may hold a placeholder, whose syntax is not known here. */
export function findSecretsInTree(
  value: Json | undefined,
  secrets: Secrets,
  names: readonly string[],
  key = '',
): void {
  if (isContainer(value)) {
    for (const [name, member] of Object.entries(value))
      findSecretsInTree(member, secrets, names, Array.isArray(value) ? key : name)
  } else if (typeof value === 'string') {
    findSecretsInText(value, secrets, names)
    findSecretsInUrl(value, secrets)
    if (/\{.*\}/.test(value)) return
    if (names.includes(key)) secrets.add(value)
    else findInHeader(key, value, secrets)
  }
}

/** For a file that did not load, so that there is no plan to go by. It errs on the side of masking. */
export function findSecretsInText(text: string, secrets: Secrets, names: readonly string[]): void {
  for (const { 0: lead, 1: name = '', index } of text.matchAll(KEY)) {
    VALUE.lastIndex = index + lead.length
    const [, quoted, misquoted, bare] = VALUE.exec(text) ?? []
    const written = quoted ?? misquoted ?? bare ?? ''
    findSecretsInUrl(written, secrets)
    const isSecret = isCredentialHeader(name) || names.includes(name) || /^bearer$/i.test(name)
    // A JSONPath says where a secret will be found.
    if (!isSecret || /^\$[.[]/.test(written)) continue
    const values = [written, unescapeJson(written), written.replace(/(?<![\s,}\]])[\s,}\]]+$/, '')]
    for (const literal of (/\{.*\}/.test(written) ? [written] : values).flatMap(literalsIn))
      findInHeader(/cookie$/i.test(name) ? name : 'Authorization', String(literal), secrets)
  }
}
