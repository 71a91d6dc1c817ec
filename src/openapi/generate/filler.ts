import { isNumber } from '../../core/json/numbers.ts'
import { isObject, type Json, type JsonObject, memberOf } from '../../core/json/value.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { pluralize, quote } from '../../core/wording.ts'
import { attempt, Gap } from './gap.ts'
import { literal } from './literal.ts'
import { plainName } from './names.ts'
import { sampleScalar } from './scalars.ts'
import type { Schema } from './schema.ts'
import { madeUnique, mustDiffer, uniqueNumber } from './unique.ts'

/** Schemas that refer to each other, and YAML's aliases, can describe more values than any request should hold. */
const MAX_VALUES = 5000

/** Of more optional properties than this, a made-up value for one is likely to be refused. */
const MAX_GUESSED = 10
const USUAL_NAME = /^(?:name|title|description|email|username|password)$/i

export interface Slot {
  readonly name: string
  readonly schema: Schema
  /** 1 for a member of the body. */
  readonly depth: number
  /** What it would hold otherwise. */
  readonly fill: (isUnique?: boolean) => Json
}

/** Gives script text for a member that the scenario has its own value for, such as a bound id. */
export type Supply = (slot: Slot) => Json | undefined

/** Makes one value, as a script writes it: from the example if there is one, else from the schema. */
export class Filler {
  readonly #supply: Supply
  /** A value that is looked up must stay as the example has it, while one that is stored must not collide. */
  readonly #isStored: boolean
  readonly #assigned: readonly string[]
  readonly #trail: (Node | undefined)[] = []
  #count = 0

  /** `assigned` has the plain names of members that the server fills, which are sampled only if required. */
  constructor(supply: Supply, isStored: boolean, assigned: readonly string[] = []) {
    this.#assigned = assigned
    this.#supply = supply
    this.#isStored = isStored
  }

  member(schema: Schema, name: string, example?: Json): Json {
    const fill = (isUnique?: boolean): Json => this.value(schema, name, example, isUnique)
    return this.#supply({ name, schema, depth: this.#trail.length, fill }) ?? fill()
  }

  value(schema: Schema, name: string, example = schema.given, isUnique?: boolean): Json {
    if (++this.#count > MAX_VALUES)
      throw new Gap(
        `The request would hold over ${pluralize(MAX_VALUES, 'value')}. Give it a smaller example.`,
      )
    if (example === undefined && schema.identity && this.#trail.includes(schema.identity)) {
      if (schema.isNullable) return null
      throw new Gap(`${quote(name)} must contain itself, so no sample of it ends.`)
    }
    if (example === undefined && schema.variants.length > 0) return this.#variant(schema, name)
    const isRecord = schema.type === 'object' || (schema.type === undefined && schema.required.length > 0)
    if (example === undefined ? isRecord : isObject(example))
      return this.#inside(schema, () =>
        isObject(example) ? this.#copy(schema, example) : discriminated(this.#object(schema), schema),
      )
    if (Array.isArray(example))
      return example.map((item, index) => this.value(schema.item(index), name, item))
    if (example === undefined && schema.type === 'array') return this.#list(schema, name)

    const scalar = example === undefined ? sampleScalar(schema, name) : example
    if (isUnique && isNumber(scalar)) return uniqueNumber(schema) ?? scalar
    if (typeof scalar !== 'string') return scalar
    const mayCollide = mustDiffer(schema, name) || (example === undefined && name === 'name')
    return (isUnique ?? (this.#isStored && mayCollide)) ? madeUnique(scalar, schema) : literal(scalar)
  }

  #inside(schema: Schema, fill: () => Json): Json {
    this.#trail.push(schema.identity)
    try {
      return fill()
    } finally {
      this.#trail.pop()
    }
  }

  /** One example often serves both the request and the response, so it may have readOnly members. */
  #copy(schema: Schema, example: JsonObject): JsonObject {
    const owners = [schema, ...schema.variants]
    const members = Object.entries(example).flatMap(([name, value]) => {
      const property = (owners.find((owner) => owner.propertyNames.includes(name)) ?? schema).property(name)
      return isReadOnly(property) ? [] : [[literal(name), this.member(property, name, value)]]
    })
    return Object.fromEntries(members)
  }

  /** What is required or has an example. A schema that requires nothing says little, so then it is more. */
  #object(schema: Schema): JsonObject {
    const required = schema.required.filter((name) => !isReadOnly(schema.property(name)))
    const most = Number(schema.keyword('maxProperties') ?? Infinity)
    let room = most - required.length
    const optional = (name: string): Json | undefined => {
      const property = schema.property(name)
      const isOutermost = this.#trail.length === 1
      if (isOutermost && this.#assigned.includes(plainName(name))) return undefined
      const isPlain = isOutermost || (property.type !== 'object' && property.type !== 'array')
      const isLikely = isPlain && (schema.propertyNames.length <= MAX_GUESSED || USUAL_NAME.test(name))
      const isWanted =
        property.example !== undefined || property.isFile || (required.length === 0 && isLikely)
      if (!isWanted || isReadOnly(property) || property.keyword('deprecated') === true || room-- <= 0)
        return undefined
      return this.member(property, name)
    }
    const members = [...new Set([...schema.propertyNames, ...required])].flatMap((name) => {
      const value = required.includes(name)
        ? this.member(schema.property(name), name)
        : attempt(() => optional(name))
      return value === undefined ? [] : [[literal(name), value]]
    })
    return Object.fromEntries(members)
  }

  #list(schema: Schema, name: string): Json {
    const least = Number(schema.keyword('minItems') ?? 0)
    const positional = schema.keyword('prefixItems') ?? schema.keyword('items')
    const wanted = Math.max(least, Array.isArray(positional) ? positional.length : 1)
    const length = Math.min(wanted, Number(schema.keyword('maxItems') ?? Infinity))
    if (length > MAX_VALUES) throw new Gap(`${quote(name)} needs over ${pluralize(MAX_VALUES, 'item')}.`)
    const item = (index: number): Json => {
      const itemSchema = schema.item(index)
      if (index === 0 || schema.keyword('uniqueItems') !== true) return this.value(itemSchema, name)
      const choice = memberOf(itemSchema.keyword('enum'), index)
      if (choice !== undefined) return this.value(itemSchema, name, choice)
      if (/string|integer|number/.test(itemSchema.type ?? ''))
        return this.value(itemSchema, name, undefined, true)
      throw new Gap(`${quote(name)} needs ${length} different items. Give it an example.`)
    }
    const fill = (): Json => this.#inside(schema, () => Array.from({ length }, (_, index) => item(index)))
    return least > 0 ? fill() : (attempt(fill) ?? [])
  }

  /** The first alternative that can be filled, with null only as a last resort. */
  #variant(schema: Schema, name: string): Json {
    const gaps: string[] = []
    for (const variant of schema.variants) {
      const value = attempt(() => this.value(variant, name), gaps)
      if (value !== undefined && value !== null) return value
    }
    if (gaps.length < schema.variants.length) return null
    throw new Gap(gaps[0] ?? '')
  }
}

function isReadOnly(schema: Schema): boolean {
  return schema.keyword('readOnly') === true
}

/** Names the variant in the discriminator's property, unless the variant fixes that itself. */
function discriminated(value: JsonObject, schema: Schema): JsonObject {
  const { reference } = schema
  const discriminator = schema.keyword('discriminator')
  const [property, mapping] = [memberOf(discriminator, 'propertyName'), memberOf(discriminator, 'mapping')]
  if (typeof property !== 'string' || typeof reference !== 'string') return value
  const mapped = Object.entries(isObject(mapping) ? mapping : {}).find(
    ([, target]) => target === reference,
  )?.[0]
  if (mapped === undefined && schema.property(property).given !== undefined) return value
  return { ...value, [literal(property)]: literal(mapped ?? reference.replace(/.*\//, '')) }
}
