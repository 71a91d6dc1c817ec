// The ways to make one part of a valid value invalid. Each is wrong by the schema, and beyond the usual coercions.
import { isNumber } from '../../core/json/numbers.ts'
import {
  formatPath,
  isObject,
  type Json,
  type JsonObject,
  type Path,
  toArray,
} from '../../core/json/value.ts'
import { pluralize } from '../../core/wording.ts'
import { literal } from './names.ts'
import { isEmail } from './scalars.ts'
import type { Schema } from './schema.ts'

const MAX_DEPTH = 4
const MAX_ITEMS = 100
/** A longer string could meet a limit on the size of a URL or a body, rather than that of the schema. */
const MAX_LENGTH = 5000
const MAX_WRITTEN_LENGTH = 20

export interface Mutation {
  /** What is wrong, in script syntax: `quantity of 0`. */
  readonly label: string
  /** The whole value, changed in one place. */
  readonly value: Json
  /** An API may accept it, but must not crash. */
  readonly isNull?: boolean
}

/** Invalid values for one field or parameter. With `isText`, a value's type is lost on its way to the API. */
export function invalidValues(
  written: Schema,
  name: string,
  valid: Json | undefined,
  isText: boolean,
): Mutation[] {
  const schema = narrowed(written)
  if (!schema || schema.isFile) return []
  const candidates = [
    ...wrongType(schema, isText),
    ...pastBounds(schema),
    ...pastLengths(schema, name),
    ...(isText ? [] : pastCounts(schema, valid)),
    ...outsideEnum(schema),
  ]
  // An empty parameter often counts as one that was left out.
  const isInvalid = ({ value }: Candidate): boolean => !(isText && value === '') && !written.accepts(value)
  return candidates
    .filter(isInvalid)
    .map(({ label, value, script = value }) => ({ label: `${literal(name)} ${label}`, value: script }))
}

/** Whether an API must reject a request without it. It may well fill in a default, or take it for null. */
export function isIndispensable(schema: Schema): boolean {
  const mayBeNull = [schema, ...schema.variants].some((each) => each.isNullable || each.type === 'null')
  return schema.keyword('default') === undefined && !mayBeNull
}

/** Every change to one field of a body. A form has only fields at its top level, and they are text. */
export function mutationsOf(written: Schema, valid: Json, isText: boolean, path: Path = []): Mutation[] {
  const schema = narrowed(written)
  if (!schema || path.length >= (isText ? 1 : MAX_DEPTH)) return []
  const nameOf = (key: string | number): string => formatPath([...path, key], '').replace(/^\./, '')
  const inside = (key: string | number, field: Schema, value: Json | undefined): Mutation[] => [
    ...invalidValues(field, nameOf(key), value, isText),
    ...(isText ? [] : [{ label: literal(nameOf(key)), value: null, isNull: true }]),
    ...(value === undefined ? [] : mutationsOf(field, value, isText, [...path, key])),
  ]
  if (Array.isArray(valid) && valid.length > 0)
    return inside(0, schema.item(0), valid[0]).map((each) => ({ ...each, value: valid.with(0, each.value) }))
  if (!isObject(valid)) return []

  const sent = Object.keys(valid).filter((key) => !key.includes('{'))
  return [...new Set([...schema.propertyNames, ...sent])].flatMap((name) => {
    const [field, key] = [schema.property(name), literal(name)]
    // An API may ignore a readOnly field, whatever its value.
    if (field.keyword('readOnly') === true || !field.identity) return []
    const value = Object.hasOwn(valid, key) ? valid[key] : undefined
    const isRequired = value !== undefined && schema.required.includes(name) && isIndispensable(field)
    return [
      ...(isRequired
        ? [{ label: `a body without ${literal(nameOf(name))}`, value: without(valid, key) }]
        : []),
      ...inside(name, field, value).map((each) => ({ ...each, value: { ...valid, [key]: each.value } })),
    ]
  })
}

function without(object: JsonObject, key: string): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([each]) => each !== key))
}

/** With a real choice of variants, what breaks one may fit another. A choice between one and null is no choice. */
function narrowed(schema: Schema): Schema | undefined {
  if (schema.variants.length === 0) return schema
  const [only, other] = schema.variants.filter(({ type }) => type !== 'null')
  return only && !other ? narrowed(only) : undefined
}

interface Candidate {
  readonly label: string
  readonly value: Json
  /** How a script writes the value, if that differs. */
  readonly script?: Json
}

/** Many frameworks turn 1 into "1", "1" into 1 and a value into an array of it, but none converts these. */
function wrongType(schema: Schema, isText: boolean): Candidate[] {
  const { type } = schema
  const types = toArray(schema.keyword('type') ?? []).filter((each) => each !== 'null')
  if (types.length !== 1) return []
  if (type === 'integer' || type === 'number') return [{ label: 'as text', value: 'text' }]
  // In a query or a form, any text is a string, and often a boolean too.
  if (isText) return []
  if (type === 'boolean') return [{ label: 'as an object', value: {} }]
  if (type === 'object') return [{ label: 'as text', value: 'text' }]
  if (type === 'string') return [{ label: 'as an object', value: {} }]
  const isOfObjects = !/^(?:string|number|integer|boolean)$/.test(schema.item(0).type ?? '')
  if (type !== 'array') return []
  return [isOfObjects ? { label: 'as text', value: 'text' } : { label: 'as an object', value: { a: 1 } }]
}

function pastBounds(schema: Schema): Candidate[] {
  const step = limitOf(schema, 'multipleOf') ?? 1
  const past = (key: string, exclusiveKey: string, direction: number): Candidate[] => {
    const bound = limitOf(schema, key)
    const isExclusive = schema.keyword(exclusiveKey) === true
    const value =
      limitOf(schema, exclusiveKey) ?? (bound === undefined || isExclusive ? bound : bound + direction * step)
    if (value === undefined || Math.abs(value) > Number.MAX_SAFE_INTEGER) return []
    const rounded = Number.isInteger(value) ? value : Number(value.toPrecision(15))
    return [{ label: `of ${rounded} (too ${direction < 0 ? 'low' : 'high'})`, value: rounded }]
  }
  return [...past('minimum', 'exclusiveMinimum', -1), ...past('maximum', 'exclusiveMaximum', 1)]
}

function pastLengths(schema: Schema, name: string): Candidate[] {
  return pastLimits(schema, 'Length', MAX_LENGTH).map(([length, problem]) => {
    // Otherwise the format alone would get it rejected.
    const end = isEmail(schema, name) && length > '@example.com'.length ? '@example.com' : ''
    const count = length - end.length
    const value = 'a'.repeat(count) + end
    return {
      label: `of ${pluralize(length, 'character')} (too ${problem === 'few' ? 'short' : 'long'})`,
      value,
      script: count > MAX_WRITTEN_LENGTH ? `{='a'.repeat(${count})}${end}` : value,
    }
  })
}

function pastCounts(schema: Schema, valid: Json | undefined): Candidate[] {
  const items = Array.isArray(valid) ? valid : []
  return pastLimits(schema, 'Items', MAX_ITEMS + 1)
    .filter(([length]) => length === 0 || items.length > 0)
    .map(([length, problem]) => ({
      label: `with ${pluralize(length, 'item')} (too ${problem})`,
      value: Array.from({ length }, (_, index) => items[index % items.length] ?? null),
    }))
}

function pastLimits(schema: Schema, measure: string, ceiling: number): [number, 'few' | 'many'][] {
  const limits: [number, 'few' | 'many'][] = [
    [(limitOf(schema, `min${measure}`) ?? 0) - 1, 'few'],
    [(limitOf(schema, `max${measure}`) ?? Infinity) + 1, 'many'],
  ]
  return limits.filter(([size]) => Number.isInteger(size) && size >= 0 && size <= ceiling)
}

function outsideEnum(schema: Schema): Candidate[] {
  const choices = toArray(schema.keyword('enum') ?? schema.keyword('const') ?? []).filter(
    (each) => each !== null,
  )
  if (choices.length === 0 || choices.some((each) => typeof each === 'boolean')) return []
  const value = choices.every(isNumber) ? Math.max(...choices.map(Number)) + 1 : 'not-a-choice'
  return [{ label: 'outside its enum', value }]
}

function limitOf(schema: Schema, keyword: string): number | undefined {
  const limit = schema.keyword(keyword)
  return isNumber(limit) ? Number(limit) : undefined
}
