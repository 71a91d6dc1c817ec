// Reads the headers in which a server says how to authenticate (RFC 9110, section 11).
import type { HttpHeaders } from './messages.ts'

/** The names are in lower case, and the values have no quotes. */
export type AuthParameters = ReadonlyMap<string, string>

export interface Challenge {
  readonly scheme: string
  readonly parameters: AuthParameters
}

/** A word, with the comma before it and its value, if it has them. */
const ELEMENT = /(,\s*)?([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g

/** Commas separate challenges as well as parameters, so a new challenge starts at a word that has no value. */
export function challengesIn(headers: HttpHeaders): Challenge[] {
  const challenges: { scheme: string; parameters: Map<string, string> }[] = []
  for (const { startsItem, name, value } of elementsOf(headers.get('www-authenticate'))) {
    if (value !== undefined) challenges.at(-1)?.parameters.set(name.toLowerCase(), value)
    else if (startsItem && /^[a-z][\w-]*$/i.test(name))
      challenges.push({ scheme: name, parameters: new Map() })
  }
  return challenges
}

export function schemesAskedFor(headers: HttpHeaders): string[] {
  return [...new Set(challengesIn(headers).map(({ scheme }) => scheme))]
}

/** What a server tells a client whose credentials it has accepted. */
export function authenticationInfo(headers: HttpHeaders): AuthParameters {
  return new Map(
    elementsOf(headers.get('authentication-info')).map(({ name, value = '' }) => [name.toLowerCase(), value]),
  )
}

function elementsOf(header = ''): { startsItem: boolean; name: string; value: string | undefined }[] {
  return [...`,${header}`.matchAll(ELEMENT)].map(([, separator, name = '', quoted, bare]) => ({
    startsItem: separator !== undefined,
    name,
    value: quoted?.replace(/\\(.)/g, '$1') ?? bare,
  }))
}
