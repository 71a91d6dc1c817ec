import { stringifyJson } from '../../core/json/convert.ts'
import { isContainer, isObject, type Json } from '../../core/json/value.ts'

const WIDTH = 100

/** JSON as a person writes it: whatever fits on its line stays there. `taken` is the width of its key. */
export function layOut(value: Json, margin = '', taken = 0): string {
  const line = onOneLine(value)
  const isShort = margin !== '' && margin.length + taken + line.length < WIDTH
  if (isShort || !isContainer(value) || line.length === 2) return line
  const inner = `${margin}  `
  const parts = Array.isArray(value)
    ? value.map((item) => layOut(item, inner))
    : Object.entries(value).map(([key, member]) => label(key) + layOut(member, inner, label(key).length))
  const [open, close] = Array.isArray(value) ? '[]' : '{}'
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${margin}${close}`
}

function onOneLine(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(onOneLine).join(', ')}]`
  if (!isObject(value)) return stringifyJson(value)
  const members = Object.entries(value).map(([key, member]) => label(key) + onOneLine(member))
  return members.length === 0 ? '{}' : `{ ${members.join(', ')} }`
}

function label(key: string): string {
  return `${JSON.stringify(key)}: `
}
