import { isNumber } from '../../core/json/numbers.ts'
import { isObject, type Json, type JsonObject, memberOf } from '../../core/json/value.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { pluralize, quote } from '../../core/wording.ts'
import { literal, normalize } from './names.ts'
import { makeUnique, mustBeUnique, relativeDate, sampleKey, sampleScalar, uniqueNumber } from './scalars.ts'
import type { Schema } from './schema.ts'
import { attempt, SkipError } from './step.ts'

/** Schemas that refer to each other, and YAML aliases, can describe more values than a request should contain. */
const MAX_VALUES = 5000
const TOO_MANY = `over ${pluralize(MAX_VALUES, 'value')}. Add a smaller example to the document.`

/** In an object with more properties than this, the API is likely to reject one of the made-up values. */
const MAX_GUESSED = 10
const COMMON_NAME = /^(?:name|title|description|email|username|password)$/i

export interface Property {
  readonly name: string
  readonly schema: Schema
  /** 1 for a top-level property of the body. */
  readonly depth: number
  /** Generates the value that the property would have without an override. */
  readonly fill: (isUnique?: boolean) => Json
}

/** Returns a placeholder for a property that the scenario has its own value for, such as a bound id. */
export type Override = (property: Property) => Json | undefined

/** Generates one value in script syntax: from the example if there is one, otherwise from the schema. */
export class ValueGenerator {
  readonly #override: Override
  /** A value that the API stores must be unique. A value that it looks up must stay as in the example. */
  readonly #isStored: boolean
  readonly #assigned: readonly string[]
  readonly #ancestors: (Node | undefined)[] = []
  #count = 0

  /** `assigned` has the normalized names of properties that the server sets. They are sent only if required. */
  constructor(override: Override, isStored: boolean, assigned: readonly string[] = []) {
    this.#assigned = assigned
    this.#override = override
    this.#isStored = isStored
  }

  property(schema: Schema, name: string, example?: Json): Json {
    const fill = (isUnique?: boolean): Json => this.value(schema, name, example, isUnique)
    return this.#override({ name, schema, depth: this.#ancestors.length, fill }) ?? fill()
  }

  value(schema: Schema, name: string, example = schema.knownValue, isUnique?: boolean): Json {
    if (++this.#count > MAX_VALUES) throw new SkipError(`The request would have ${TOO_MANY}`)
    if (example === undefined && schema.identity && this.#ancestors.includes(schema.identity)) {
      if (schema.isNullable) return null
      throw new SkipError(`${quote(name)} must contain itself, so a sample of it would be infinite.`)
    }
    if (example === undefined && schema.variants.length > 0) return this.#variant(schema, name)
    const isRecord = schema.type === 'object' || (schema.type === undefined && schema.required.length > 0)
    if (example === undefined ? isRecord : isObject(example))
      return this.#inside(schema, () =>
        isObject(example) ? this.#copy(schema, example) : withDiscriminator(this.#object(schema), schema),
      )
    if (Array.isArray(example))
      return example.map((item, index) => this.value(schema.item(index), name, item))
    if (example === undefined && schema.type === 'array') return this.#array(schema, name)

    const date = example === undefined ? relativeDate(schema, name, this.#isStored) : undefined
    if (date !== undefined) return date
    const scalar = example === undefined ? sampleScalar(schema, name) : example
    if (isUnique && isNumber(scalar)) return uniqueNumber(schema) ?? scalar
    if (typeof scalar !== 'string') return scalar
    const isRecordName = example === undefined && name === 'name' && this.#ancestors.length <= 2
    const mayCollide = mustBeUnique(schema, name) || isRecordName
    return (isUnique ?? (this.#isStored && mayCollide)) ? makeUnique(scalar, schema) : literal(scalar)
  }

  #inside(schema: Schema, fill: () => Json): Json {
    this.#ancestors.push(schema.identity)
    try {
      return fill()
    } finally {
      this.#ancestors.pop()
    }
  }

  /** One example often serves both the request and the response, so it may have readOnly properties. */
  #copy(schema: Schema, example: JsonObject): JsonObject {
    const owners = [schema, ...schema.variants]
    const entries = Object.entries(example).flatMap(([name, value]) => {
      const property = (owners.find((owner) => owner.propertyNames.includes(name)) ?? schema).property(name)
      return isReadOnly(property) ? [] : [[literal(name), this.property(property, name, value)]]
    })
    return Object.fromEntries(entries)
  }

  /** Fills the properties that are required or have an example. If none is required, it guesses at others. */
  #object(schema: Schema): JsonObject {
    const required = schema.required.filter((name) => !isReadOnly(schema.property(name)))
    let room = Number(schema.keyword('maxProperties') ?? Infinity) - required.length
    const optional = (name: string): Json | undefined => {
      const property = schema.property(name)
      const isOutermost = this.#ancestors.length === 1
      if (isOutermost && this.#assigned.includes(normalize(name))) return undefined
      const isPlain = isOutermost || (property.type !== 'object' && property.type !== 'array')
      const isLikely = isPlain && (schema.propertyNames.length <= MAX_GUESSED || COMMON_NAME.test(name))
      const isWanted =
        property.example !== undefined || property.isFile || (required.length === 0 && isLikely)
      if (!isWanted || isReadOnly(property) || property.keyword('deprecated') === true || room-- <= 0)
        return undefined
      return this.property(property, name)
    }
    const entries = [...new Set([...schema.propertyNames, ...required])].flatMap((name) => {
      const value = required.includes(name)
        ? this.property(schema.property(name), name)
        : attempt(() => optional(name))
      return value === undefined ? [] : [[literal(name), value]]
    })
    return Object.fromEntries([...entries, ...this.#mapEntries(schema, entries.length)])
  }

  /** A map such as `labels` gets an entry, since an API seldom has a use for an empty one. */
  #mapEntries(schema: Schema, count: number): [string, Json][] {
    const [pattern, patterned] = schema.patternProperty ?? []
    const values = patterned ?? schema.property('')
    const isMap = schema.propertyNames.length === 0 && values.identity !== undefined
    const least = Math.max(Number(schema.keyword('minProperties')) || 0, isMap ? 1 : 0)
    const missing = Math.min(least, Number(schema.keyword('maxProperties') ?? MAX_VALUES)) - count
    if (!(missing > 0) || (!patterned && schema.keyword('additionalProperties') === false)) return []
    const entry = (index: number): [string, Json] => {
      const key = sampleKey(schema.keys, pattern, index)
      return [literal(key), this.value(values, key)]
    }
    return attempt(() => Array.from({ length: missing }, (_, index) => entry(index))) ?? []
  }

  #array(schema: Schema, name: string): Json {
    const minItems = Number(schema.keyword('minItems') ?? 0)
    const positional = schema.keyword('prefixItems') ?? schema.keyword('items')
    const wanted = Math.max(minItems, Array.isArray(positional) ? positional.length : 1)
    const length = Math.min(wanted, Number(schema.keyword('maxItems') ?? Infinity))
    if (length > MAX_VALUES) throw new SkipError(`${quote(name)} needs ${TOO_MANY}`)
    const item = (index: number): Json => {
      const itemSchema = schema.item(index)
      if (index === 0 || schema.keyword('uniqueItems') !== true) return this.value(itemSchema, name)
      const choice = memberOf(itemSchema.keyword('enum'), index)
      if (choice !== undefined) return this.value(itemSchema, name, choice)
      if (/string|integer|number/.test(itemSchema.type ?? ''))
        return this.value(itemSchema, name, undefined, true)
      throw new SkipError(`${quote(name)} needs ${length} different items. Add an example to the document.`)
    }
    const fill = (): Json => this.#inside(schema, () => Array.from({ length }, (_, index) => item(index)))
    return minItems > 0 ? fill() : (attempt(fill) ?? [])
  }

  /** Uses the first variant that can be generated, and null only as a last resort. */
  #variant(schema: Schema, name: string): Json {
    const reasons: string[] = []
    for (const variant of schema.variants) {
      const generate = (): Json => this.value(variant, name)
      const value = attempt(generate, (reason) => reasons.push(reason))
      if (value !== undefined && value !== null) return value
    }
    if (reasons.length < schema.variants.length) return null
    throw new SkipError(reasons[0] ?? '')
  }
}

function isReadOnly(schema: Schema): boolean {
  return schema.keyword('readOnly') === true
}

/** Sets the discriminator property to the variant's name, unless the variant has its own value for it. */
function withDiscriminator(value: JsonObject, schema: Schema): JsonObject {
  const { reference } = schema
  const discriminator = schema.keyword('discriminator')
  const [property, mapping] = [memberOf(discriminator, 'propertyName'), memberOf(discriminator, 'mapping')]
  if (typeof property !== 'string' || typeof reference !== 'string') return value
  const names = isObject(mapping) ? Object.keys(mapping) : []
  const mapped = names.find((name) => memberOf(mapping, name) === reference)
  if (mapped === undefined && schema.property(property).knownValue !== undefined) return value
  return { ...value, [literal(property)]: literal(mapped ?? reference.replace(/.*\//, '')) }
}
