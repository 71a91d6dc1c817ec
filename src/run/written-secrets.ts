import { unescape } from 'node:querystring'
import { parsePlaceholders } from '../expression/placeholders.ts'
import type { Pair } from '../http/query.ts'
import { isCredentialHeader } from '../http/secret-names.ts'
import { findInHeader, findInPairs, unescapeJson } from '../report/find-secrets.ts'
import type { Secrets } from '../report/secrets.ts'
import { isContainer, type Json } from '../source/json.ts'

/** A value with placeholders gives only their fallbacks: the rest is found when it is expanded. */
export function literalsIn(value: Json): Json[] {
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
