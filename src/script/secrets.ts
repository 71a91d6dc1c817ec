// Which values in a script are secrets. They are found before it runs, since a title or a code frame could show them.
import { createIsNew } from '../core/collections.ts'
import { isContainer, type Json, toArray } from '../core/json/value.ts'
import { findSecretsInHeader, findSecretsInUrl } from '../core/secrets/find.ts'
import type { Secrets } from '../core/secrets/mask.ts'
import { isCredentialHeader } from '../core/secrets/names.ts'
import type { ComposedStep } from './compose.ts'
import type { Binding } from './keys.ts'
import { parsePlaceholders } from './placeholders/parse.ts'

/** The keys of `auth` whose values are not secret. */
const PUBLIC_AUTH_KEYS =
  /^(?:basic|login|user|header|query|oauth2?|cas|aws|region|clientId|scope|params|bindAccessToken|parameter|doc)$/i

/** `bindings` are the variables of the enclosing groups and data rows. */
export function findSecretsInSteps(
  steps: readonly ComposedStep[],
  bindings: readonly Binding[],
  secrets: Secrets,
): void {
  /** The variables that are used as a whole credential, whatever their names. */
  const credentialVariables = new Set<string>()
  const addCredentialVariable = (value: Json): void => {
    const name = typeof value === 'string' && /^(?:\w+ )?\{@?([\w$.-]+)@?\}$/.exec(value)?.[1]
    if (name) credentialVariables.add(name)
  }
  const search = (value: Json | undefined, isInSecret = false): void => {
    if (isContainer(value)) {
      for (const [key, member] of Object.entries(value))
        search(member, isInSecret || secrets.isSecretName(key))
    } else if (value !== undefined && isInSecret) {
      secrets.add(literalsIn(value))
      addCredentialVariable(value)
    } else if (typeof value === 'string') findSecretsInUrl(value, secrets)
  }

  // The nodes of a template are in every step that uses it.
  const isNew = createIsNew()
  for (const { name, value } of [
    ...bindings,
    ...steps.flatMap(({ env, call }) => [...env, ...(call?.query ?? [])]),
  ])
    if (isNew(value)) search(value.value, secrets.isSecretName(name))
  for (const { call, stream, assertions } of steps) {
    const expected = assertions.map(({ members }) => members?.get('json'))
    for (const { value } of [call?.url, call?.body, stream?.body, ...expected].filter(isNew)) search(value)
    for (const [key, node] of call?.auth?.members ?? [])
      if (isNew(node)) search(node.value, !PUBLIC_AUTH_KEYS.test(key))
    for (const { name, value } of call?.headers ?? []) {
      if (!isCredentialHeader(name) || !isNew(value)) continue
      toArray(value.value).forEach(addCredentialVariable)
      for (const literal of toArray(value.value).flatMap(literalsIn))
        if (literal !== null) findSecretsInHeader(name, String(literal), secrets)
    }
  }
  for (const { name, value } of steps.flatMap(({ env }) => env))
    if (credentialVariables.has(name)) secrets.add(literalsIn(value.value))
}

/** For a string with placeholders, only their fallbacks. Its other secrets are found when it is expanded. */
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
