import { isContainer, type Json, memberOf, tryParseJson } from '../kit.ts'

/** The member with this very key, or else one whose key differs only in letter case. */
export function memberInAnyCase(value: Json | undefined, key: string | number): Json | undefined {
  const exact = memberOf(value, key)
  if (exact !== undefined || typeof key === 'number' || !isContainer(value)) return exact
  return Object.entries(value).find(([other]) => other.toLowerCase() === key.toLowerCase())?.[1]
}

/** The object or list that a text spells, if it does. */
export function parseContainer(content: string): Json | undefined {
  const value = tryParseJson(content)
  return isContainer(value) ? value : undefined
}
