import { literal } from './literal.ts'
import { plainName } from './names.ts'
import type { Schema } from './schema.ts'

/** Each with a text of the kind that it gives, to try the schema with. */
const UUID = { placeholder: '{=uuid()}', standIn: '3f2b8c1e-7a4d-4e9b-b6c5-0d1e2f3a4b5c' }
const SUFFIXES = [
  { placeholder: '{=unique()}', standIn: '3f2b8c1e7a4d' },
  { placeholder: '{=unique().slice(0, 6)}', standIn: '3f2b8c' },
]

/** Small enough for a 32-bit id, and too large to be that of a record made by hand. */
const NUMBER = {
  placeholder: '{=1000000 + Math.floor(Math.random() * 1e9)}',
  standIns: [1_000_001, 1_000_999_999],
}

export function uniqueNumber(schema: Schema): string | undefined {
  return NUMBER.standIns.every((each) => schema.accepts(each)) ? NUMBER.placeholder : undefined
}

export function isEmail(schema: Schema, name: string): boolean {
  return schema.keyword('format') === 'email' || /email(?:address)?$/.test(plainName(name))
}

export function isPassword(name: string): boolean {
  return /^(?:user)?pass(?:word|wd|phrase)?$/.test(plainName(name))
}

/** Whether an API is likely to refuse a value that it has seen before. */
export function mustDiffer(schema: Schema, name: string): boolean {
  return (
    isEmail(schema, name) ||
    /^(?:username|login|slug|handle)$|(?:idempotencykey|requestid)$/.test(plainName(name))
  )
}

/** Script text for a value like `text` that is new on every call, or for `text` if the schema allows no such value. */
export function madeUnique(text: string, schema: Schema): string {
  if (schema.keyword('format') === 'uuid' && schema.accepts(UUID.standIn)) return UUID.placeholder
  const at = text.includes('@') ? text.lastIndexOf('@') : text.length
  const [start, end] = [text.slice(0, at), text.slice(at)]
  for (const { placeholder, standIn } of SUFFIXES) {
    const stem = [`${start}-`, start, start.slice(0, 1)].find((each) => schema.accepts(each + standIn + end))
    if (stem !== undefined) return literal(stem) + placeholder + literal(end)
  }
  return literal(text)
}
