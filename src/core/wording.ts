import { isNumber } from './json/numbers.ts'
import { formatPath, isRecord, type Path } from './json/value.ts'
import { describeLookalike, revealInvisible } from './lookalikes.ts'
import { brand } from './reflect.ts'

const PREVIEW_LENGTH = 120
const MAX_LISTED = 12

export function truncate(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text
}

/** An editor shows only the first line of a failure, so that is where its cause belongs. */
export function continueFirstLine(message: string, more: string): string {
  return message.replace(/(?=\n|$)/, () => more)
}

export function quote(text: string): string {
  return preview(text)
}

/** Formats a value on one line. It stops at `length`, so a huge value takes no longer than a small one. */
export function preview(value: unknown, length = PREVIEW_LENGTH): string {
  let text = ''
  const writeAll = <Item>(items: Iterable<Item>, writeOne: (item: Item) => void): void => {
    let separator = ''
    for (const item of items) {
      if (text.length > length) return
      text += separator
      separator = ', '
      writeOne(item)
    }
  }
  const write = (part: unknown): void => {
    if (typeof part === 'string') {
      text += revealInvisible(JSON.stringify(part.slice(0, length + 1)))
    } else if (Array.isArray(part)) {
      text += '['
      writeAll(part, write)
      text += ']'
    } else if (isRecord(part)) {
      text += '{'
      writeAll(Object.keys(part), (key) => {
        write(key)
        text += ': '
        write(part[key])
      })
      text += '}'
    } else {
      text += part === undefined ? 'missing' : typeof part === 'function' ? 'a function' : String(part)
    }
  }
  write(value)
  return truncate(text, length)
}

/** Describes a value with its type, to follow "but found" in a message. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return `the string ${preview(value)}`
  if (isNumber(value)) return `the number ${preview(value)}`
  if (Array.isArray(value)) return value.length === 0 ? 'an empty array' : `the array ${preview(value)}`
  if (isRecord(value))
    return Object.keys(value).length === 0 ? 'an empty object' : `the object ${preview(value)}`
  return value === undefined ? 'nothing' : preview(value)
}

export function formatList(items: readonly string[], conjunction = 'and'): string {
  if (items.length > MAX_LISTED) {
    return `${items.slice(0, MAX_LISTED).join(', ')} ${conjunction} ${items.length - MAX_LISTED} more`
  }
  return items.length > 1 ? `${items.slice(0, -1).join(', ')} ${conjunction} ${items.at(-1)}` : items.join('')
}

export function pluralize(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`
}

/** Describes what a value contains, after `key` was not found in it. */
export function describeContents(name: string, value: unknown, key: string | number): string {
  const keys = isRecord(value) ? Object.keys(value) : []
  const suggestion = didYouMean(String(key), keys) || didYouMeanPath(name, value, key)
  if (Array.isArray(value))
    return `${name} is an array of ${pluralize(value.length, 'element')}.${suggestion}`
  if (keys.length === 0) return `${name} is ${describeValue(value)}.`
  return `${name} has the key${keys.length === 1 ? '' : 's'} ${formatList(keys.map(quote))}.${suggestion}`
}

/** Returns a sentence with a leading space, or an empty string if no candidate is similar. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const match = nearest(name, candidates)
  return match === undefined ? '' : ` Did you mean ${quote(match)}?${describeLookalike(name, match)}`
}

const MAX_VALUES_SEARCHED = 10_000

/** Like `didYouMean`, for the nearest property inside `value` that has this key, in any naming style. */
export function didYouMeanPath(name: string, value: unknown, key: string | number): string {
  if (typeof key === 'number') return ''
  const plain = (text: string): string => text.toLowerCase().replace(/[_-]/g, '')
  const wanted = plain(key)
  const queue: [Path, unknown][] = [[[], value]]
  for (const [path, part] of queue) {
    const members = Array.isArray(part) ? part.entries() : isRecord(part) ? Object.entries(part) : []
    for (const [inner, member] of members) {
      if (typeof inner === 'string' && plain(inner) === wanted)
        return ` Did you mean ${formatPath([...path, inner], name)}?`
      if (queue.push([[...path, inner], member]) > MAX_VALUES_SEARCHED) break
    }
    queue.length = Math.min(queue.length, MAX_VALUES_SEARCHED)
  }
  return ''
}

/** `Unknown key "asert". Did you mean "assert"?`, or a list of the valid names if none is similar. */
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

/** Counts two swapped letters as one edit, since that is the most common typo. */
export function editDistance(from: string, to: string): number {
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

/** Text that a diff shows without quotes. It poses as an asymmetric matcher, which both runners print that way. */
export class Verbatim {
  readonly $$typeof = Symbol.for('jest.asymmetricMatcher')
  readonly text: string

  constructor(text: string) {
    this.text = text
  }

  asymmetricMatch(): boolean {
    return false
  }

  toAsymmetricMatcher(): string {
    return this.text
  }

  toString(): string {
    return 'Verbatim'
  }
}
brand(Verbatim, 'Verbatim')
