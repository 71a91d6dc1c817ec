import { isRecord } from './json.ts'
import { counted, describeValue, listed, PREVIEW_LENGTH, quote } from './wording.ts'

/** Says what a value holds, after `key` was looked for in it and not found. */
export function describeContents(name: string, value: unknown, key: string | number): string {
  if (Array.isArray(value)) return `${name} is a list of ${counted(value.length, 'item')}.`
  const keys = isRecord(value) ? Object.keys(value) : []
  if (keys.length === 0) return `${name} is ${describeValue(value)}.`
  return `${name} has the key${keys.length === 1 ? '' : 's'} ${listed(keys.map(quote))}.${didYouMean(String(key), keys)}`
}

/** A sentence with a leading space, or nothing when no candidate is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const match = nearest(name, candidates)
  return match === undefined ? '' : ` Did you mean ${quote(match)}?`
}

/** `Unknown key "asert". Did you mean "assert"?`, or the valid names when none is near. */
export function unknownName(noun: string, name: string, candidates: Iterable<string>): string {
  const known = [...new Set(candidates)]
  const all = known.length > 0 ? ` Expected ${known.length > 1 ? 'one of ' : ''}${known.join(', ')}.` : ''
  return `Unknown ${noun} ${quote(name)}.${didYouMean(name, known) || all}`
}

export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined
  let limit = Math.min(3, Math.max(1, Math.floor(name.length / 3)))
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - name.length) > limit || name.length > PREVIEW_LENGTH) continue
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase())
    if (distance <= limit && distance < name.length) [best, limit] = [candidate, distance - 1]
  }
  return best
}

/** Counts two swapped letters as one edit, since that is the commonest slip. */
function editDistance(from: string, to: string): number {
  let older: number[] = []
  let previous = Array.from({ length: to.length + 1 }, (_, index) => index)
  for (let i = 1; i <= from.length; i++) {
    const row = [i]
    for (let j = 1; j <= to.length; j++) {
      const isSwap = from[i - 1] === to[j - 2] && from[i - 2] === to[j - 1]
      row[j] = Math.min(
        (previous[j] ?? 0) + 1,
        (row[j - 1] ?? 0) + 1,
        (previous[j - 1] ?? 0) + (from[i - 1] === to[j - 1] ? 0 : 1),
        isSwap ? (older[j - 2] ?? 0) + 1 : Infinity,
      )
    }
    ;[older, previous] = [previous, row]
  }
  return previous[to.length] ?? 0
}
