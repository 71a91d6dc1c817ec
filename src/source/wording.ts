import { isNumber } from './exact-number.ts'
import { isRecord } from './json.ts'

export const PREVIEW_LENGTH = 120
const MOST_LISTED = 12

export function truncate(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text
}

export function quote(text: string): string {
  return preview(text)
}

/** A value on one line, cut off early so that a huge one costs nothing. */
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
      text += JSON.stringify(part.slice(0, length + 1))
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

/** A value with its type, to follow "but found". */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return `the text ${preview(value)}`
  if (isNumber(value)) return `the number ${preview(value)}`
  if (Array.isArray(value)) return value.length === 0 ? 'an empty list' : `the list ${preview(value)}`
  if (isRecord(value))
    return Object.keys(value).length === 0 ? 'an empty object' : `the object ${preview(value)}`
  return value === undefined ? 'nothing' : preview(value)
}

export function listed(items: readonly string[], conjunction = 'and'): string {
  if (items.length > MOST_LISTED) {
    return `${items.slice(0, MOST_LISTED).join(', ')} ${conjunction} ${items.length - MOST_LISTED} more`
  }
  return items.length > 1 ? `${items.slice(0, -1).join(', ')} ${conjunction} ${items.at(-1)}` : items.join('')
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`
}
