import { isCredentialHeader, isSecretName } from '../http/secret-names.ts'
import { findInHeader } from '../report/find-secrets.ts'
import type { Secrets } from '../report/secrets.ts'
import { enclosing, isNode, type Plan, stepsOf } from '../script/plan.ts'
import { firstSight } from '../source/collections.ts'
import { isContainer, type Json, toList } from '../source/json.ts'
import { findSecretsInUrl, literalsIn } from './written-secrets.ts'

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
  const isNew = firstSight()

  const steps = stepsOf(plan)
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
