import { compareNumbers, ExactNumber, fitsDouble, isNumber } from './numbers.ts'

export type Json = null | boolean | number | string | ExactNumber | Json[] | JsonObject

export interface JsonObject {
  [key: string]: Json
}

/** The keys and indexes that lead from a value to one inside it. */
export type Path = readonly (string | number)[]

export const MAX_NESTING = 512

/** True for a plain object from any realm. It does not check the properties. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

export function isObject(value: Json | undefined): value is JsonObject {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber)
  )
}

export function isContainer(value: Json | undefined): value is Json[] | JsonObject {
  return Array.isArray(value) || isObject(value)
}

export function isJson(value: unknown, depth = 0): value is Json {
  if (depth > MAX_NESTING) return false
  if (Array.isArray(value)) return Array.from(value).every((item) => isJson(item, depth + 1))
  if (isRecord(value)) return Object.values(value).every((member) => isJson(member, depth + 1))
  if (typeof value === 'number') return Number.isFinite(value)
  return value === null || typeof value === 'string' || typeof value === 'boolean' || isNumber(value)
}

/** An own property or an element. Inherited names, such as `constructor`, count as missing. */
export function memberOf(value: Json | undefined, key: string | number): Json | undefined {
  if (Array.isArray(value)) return typeof key === 'number' ? value[key] : undefined
  return isObject(value) && Object.hasOwn(value, key) ? value[key] : undefined
}

export function valueAt(value: Json | undefined, path: Path): Json | undefined {
  return path.reduce(memberOf, value)
}

export function toArray<Item>(value: Item | Item[]): Item[] {
  return Array.isArray(value) ? value : [value]
}

export function jsonEqual(left: Json | undefined, right: Json | undefined): boolean {
  if (left === right) return true
  if (isNumber(left)) return isNumber(right) && compareNumbers(left, right) === 0
  if (Array.isArray(left)) {
    return (
      Array.isArray(right) &&
      left.length === right.length &&
      left.every((item, index) => jsonEqual(item, right[index]))
    )
  }
  if (!isObject(left) || !isObject(right)) return false
  const keys = Object.keys(left)
  return (
    keys.length === Object.keys(right).length &&
    keys.every((key) => jsonEqual(left[key], memberOf(right, key)))
  )
}

/** Replaces each scalar. A part in which nothing changes is shared, not copied. */
export function mapScalars(value: Json, replace: (scalar: Json) => Json): Json {
  if (Array.isArray(value)) {
    const items = value.map((item) => mapScalars(item, replace))
    return items.every((item, index) => item === value[index]) ? value : items
  }
  if (!isObject(value)) return replace(value)
  const entries = Object.entries(value).map(([key, member]) => [key, mapScalars(member, replace)] as const)
  return entries.every(([key, member]) => member === value[key]) ? value : Object.fromEntries(entries)
}

/** Turns `5.00` into `5`, and keeps `ExactNumber` only for the numbers that a double cannot represent. */
export function plainNumbers(value: Json): Json {
  return mapScalars(value, (scalar) => (isNumber(scalar) && fitsDouble(scalar) ? Number(scalar) : scalar))
}

export function formatPath(path: Path, root = '$'): string {
  return path.reduce<string>((text, key) => {
    if (typeof key === 'number') return `${text}[${key}]`
    if (!/^[A-Za-z_$][\w$]*$/.test(key)) return `${text}[${JSON.stringify(key)}]`
    return text === '' ? key : `${text}.${key}`
  }, root)
}

/** Writes a key as one part of a JSON Pointer. */
export function escapeToken(key: string | number): string {
  return String(key).replaceAll('~', '~0').replaceAll('/', '~1')
}

export function unescapeToken(token: string): string {
  return token.replaceAll('~1', '/').replaceAll('~0', '~')
}

/** Rounds each decimal fraction that has more digits than a double. Long integers stay exact. */
export function roundFractions(value: Json): Json {
  return mapScalars(value, (scalar) =>
    scalar instanceof ExactNumber &&
    /[.eE]/.test(scalar.text) &&
    !fitsDouble(scalar) &&
    Number.isFinite(Number(scalar))
      ? Number(scalar)
      : scalar,
  )
}
