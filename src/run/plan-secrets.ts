import { unescape } from 'node:querystring'
import { parsePlaceholders } from '../expression/placeholders.ts'
import { isCredentialHeader, isSecretName } from '../http/credentials.ts'
import { addCredential, findInHeader, findInPairs } from '../report/find-secrets.ts'
import type { Secrets } from '../report/secrets.ts'
import { enclosing, type Field, type Plan, type Step, testsIn } from '../script/plan.ts'
import { isContainer, type Json, toList } from '../source/json.ts'

/** The keys of `auth` whose values are no secret. */
const OPEN_AUTH_KEYS =
  /^(?:basic|login|user|header|query|oauth2|cas|clientId|scope|bindAccessToken|parameter|doc)$/i

/** Adds the secrets that are written out in a script, since a title or a code frame may show them before they are used. */
export function findSecretsInPlan(plan: Plan, secrets: Secrets, names: readonly string[]): void {
  const isSecret = (name: string): boolean => isSecretName(name) || names.includes(name)
  const search = (value: Json | undefined, isInSecret = false): void => {
    if (isContainer(value))
      for (const [key, member] of Object.entries(value)) search(member, isInSecret || isSecret(key))
    else if (value !== undefined && isInSecret) secrets.add(literalsIn(value))
    else if (typeof value === 'string') findSecretsInUrl(value, secrets)
  }
  const searchFields = (fields: readonly Field[]): void =>
    fields.forEach(({ name, value }) => search(value.value, isSecret(name)))

  const steps = [...testsIn(plan.root), ...plan.fragments].filter(
    (test): test is Step => test.kind === 'step',
  )
  for (const lane of new Set(testsIn(plan.root).flatMap((test) => enclosing(test.lane))))
    searchFields(lane?.env ?? [])
  for (const { env, call } of steps) {
    searchFields([...env, ...(call?.query ?? [])])
    search(call?.url.value)
    search(call?.body?.value)
    for (const [key, { value }] of call?.auth?.members ?? []) search(value, !OPEN_AUTH_KEYS.test(key))
    for (const { name, value } of call?.headers ?? []) {
      for (const literal of toList(value.value).flatMap(literalsIn))
        findInHeader(name, String(literal), secrets)
    }
  }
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
  const password = /:\/\/[^/:@]*:([^/@{]+)@/.exec(url)?.[1]
  if (password) secrets.add([password, unescape(password)])
  const pairs = [...url.matchAll(/(?:^|[?&])([\w.-]+)=([^&#{\s]+)(?![^&#])/g)]
  findInPairs(
    pairs.map(([, name = '', value = '']) => [name, value]),
    secrets,
  )
}

/** For a file that did not load, so that there is no plan to go by. It errs on the side of masking. */
export function findSecretsInText(text: string, secrets: Secrets, names: readonly string[]): void {
  for (const [, name = '', value = ''] of text.matchAll(
    /["']?([\w.-]{1,64})["']?\s*:\s*["']((?:[^"\\\n]|\\.){1,8192})["']/g,
  )) {
    const isSecret = isCredentialHeader(name) || names.includes(name) || /^bearer$/i.test(name)
    if (isSecret && !/^[{$@]/.test(value)) addCredential(value, secrets)
    findSecretsInUrl(value, secrets)
  }
}
