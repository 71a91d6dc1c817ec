import { ScriptError, truncate } from '../kit.ts'

/** JSON as it was written: keys keep their order and their repeats, and numbers their spelling. */
export type Value = { readonly offset: number } & (
  | { readonly kind: 'object'; readonly entries: readonly Entry[] }
  | { readonly kind: 'list'; readonly items: readonly Value[] }
  | { readonly kind: 'string' | 'literal'; readonly text: string }
)

export interface Entry {
  readonly key: string
  /** Of the key. */
  readonly offset: number
  readonly value: Value
}

/** A fault at an offset in the filled text, which is still to be traced to its file. */
export class OffsetError extends ScriptError {
  readonly offset: number

  constructor(message: string, { offset }: { readonly offset: number }) {
    super(message)
    this.offset = offset
  }
}

export function compact(value: Value): string {
  if (value.kind === 'list') return `[${value.items.map(compact).join(',')}]`
  if (value.kind !== 'object') return value.kind === 'string' ? JSON.stringify(value.text) : value.text
  return `{${value.entries.map((entry) => `${JSON.stringify(entry.key)}:${compact(entry.value)}`).join(',')}}`
}

/** Of a key that is repeated, the first. */
export function entryOf(entries: readonly Entry[], key: string): Entry | undefined {
  return entries.find((entry) => entry.key === key)
}

export function entriesOf(value: Value, what: string): readonly Entry[] {
  if (value.kind === 'object') return value.entries
  throw unexpected(value, `an object for ${what}`)
}

export function listOf(value: Value, what: string): readonly Value[] {
  if (value.kind === 'list') return value.items
  throw unexpected(value, `a list for ${what}`)
}

/** Null is the empty text. */
export function scalarOf(value: Value, what: string): string {
  if (value.kind === 'object' || value.kind === 'list')
    throw unexpected(value, `text, a number, true, false or null for ${what}`)
  return value.kind === 'literal' && value.text === 'null' ? '' : value.text
}

function unexpected(value: Value, expected: string): OffsetError {
  return new OffsetError(`Expected ${expected}, but found ${truncate(compact(value), 60)}.`, value)
}
