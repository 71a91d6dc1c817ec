// Converts a schema of any OpenAPI version to plain JSON Schema, as it applies to a response.
import { isNumber } from '../core/json/numbers.ts'
import { type Json, type JsonObject, toArray } from '../core/json/value.ts'
import { FORMAT_NAMES } from '../core/schema/formats.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, positionOf } from '../core/syntax/tree.ts'
import { preview } from '../core/wording.ts'
import {
  alternativesOf,
  type Discriminator,
  discriminatorOf,
  partsOf,
  variantsKey,
  variantsOf,
} from './composition.ts'
import type { OpenApiDocument } from './document.ts'

const VALUE_KEYWORDS = new Set(
  `const enum multipleOf maximum minimum maxLength minLength pattern maxItems minItems uniqueItems maxContains
  minContains maxProperties minProperties dependentRequired`.split(/\s+/),
)
const SCHEMA_KEYWORDS = new Set(
  `items contains additionalProperties propertyNames not if then else unevaluatedItems
  unevaluatedProperties`.split(/\s+/),
)
const SCHEMA_MAPS = new Set(['patternProperties', 'dependentSchemas'])
const UNSUPPORTED_KEYWORDS = new Set(['$dynamicRef', '$recursiveRef', 'dependencies'])
const TYPES = new Set(['null', 'boolean', 'number', 'integer', 'string', 'array', 'object'])

/** What the schemas around one schema, which apply to the same value, have already settled. */
interface Context {
  /** The properties that must not be in a response. */
  readonly writeOnly: readonly string[]
  /** The schemas whose variant is known. A Cat extends a Pet that is one of Cat and Dog, which would recurse forever. */
  readonly decided: readonly Node[]
}

const NEW_VALUE: Context = { writeOnly: [], decided: [] }

export class ResponseSchema {
  /** Self-contained, in draft 2020-12. */
  readonly schema: JsonObject
  /** Each subschema's `$comment` is an index into this. */
  readonly origins: Node[] = []
  /** The keywords that were left out, each with the reason. */
  readonly unchecked = new Map<Position, string>()
  readonly #document: OpenApiDocument
  readonly #targets: { readonly node: Node; readonly context: Context }[] = []

  constructor(document: OpenApiDocument, root: Node) {
    this.#document = document
    const allOf = [this.#convert(root)]
    const definitions: JsonObject = {}
    // Converting one target may add more targets, which this loop then visits too.
    for (const [index, { node, context }] of this.#targets.entries())
      definitions[`s${index}`] = this.#convert(node, context)
    this.schema = { allOf, $defs: definitions }
  }

  #convert(node: Node, outer = NEW_VALUE): Json {
    const { members } = node
    if (!members) return node.value !== false
    const document = this.#document
    const context = contextOf(document, node, outer)
    const target = document.target(node)
    const schema: JsonObject = target ? this.#reference(target, context) : {}
    // Before 3.1, keywords next to a $ref are ignored.
    if (!target || document.version === '3.1') {
      const isDecided = context.decided.includes(node)
      const discriminator = isDecided ? undefined : this.#discriminatorOf(node)
      for (const [key, child] of members)
        if (key !== variantsKey(node) || !(isDecided || discriminator))
          Object.assign(schema, this.#keyword(key, child, members, context))
      const extra = [
        ...(discriminator ? [this.#select(discriminator, node, context)] : []),
        ...this.#hiddenByVariants(node),
      ]
      if (extra.length > 0) schema.allOf = [...toArray(schema.allOf ?? []), ...extra]
    }
    const isNullable = members.get('nullable')?.value === true || members.get('x-nullable')?.value === true
    return isNullable ? { if: { type: 'null' }, else: this.#from(node, schema) } : this.#from(node, schema)
  }

  #keyword(key: string, child: Node, siblings: ReadonlyMap<string, Node>, context: Context): JsonObject {
    const { value, items } = child
    const convert = (each: Node): Json => this.#convert(each)
    if (VALUE_KEYWORDS.has(key)) return { [key]: value }
    if (SCHEMA_KEYWORDS.has(key) && !items) return { [key]: convert(child) }
    if (SCHEMA_MAPS.has(key)) return { [key]: mapProperties(child, convert) }
    if (UNSUPPORTED_KEYWORDS.has(key)) return this.#leaveOut(child, `${key} is not supported`)
    switch (key) {
      case 'allOf':
      case 'anyOf':
      case 'oneOf':
        return items?.length ? { [key]: items.map((item) => this.#convert(item, context)) } : {}
      case 'items':
      case 'prefixItems':
        return items?.length ? { prefixItems: items.map(convert) } : {}
      case 'additionalItems':
        return siblings.get('items')?.items ? { items: convert(child) } : {}
      case 'properties':
        return {
          properties: mapProperties(child, (each, name) =>
            context.writeOnly.includes(name) ? this.#forbid(each) : convert(each),
          ),
        }
      case 'required': {
        const names = new Set(items?.map((item) => String(item.value)))
        return { required: [...names].filter((name) => !context.writeOnly.includes(name)) }
      }
      case 'type':
        return toArray(value ?? 'null').every((type) => TYPES.has(String(type)))
          ? { type: value ?? 'null' }
          : this.#leaveOut(child, `${preview(value)} is not a type`)
      case 'format':
        return FORMAT_NAMES.includes(String(value)) ? { format: value } : {}
      case 'exclusiveMinimum':
      case 'exclusiveMaximum': {
        // Before 3.1 it is a flag on the plain bound.
        const bound = value === true ? siblings.get(key.replace('exclusiveM', 'm'))?.value : value
        return isNumber(bound) ? { [key]: bound } : {}
      }
      case 'contentSchema':
        return /json/.test(String(siblings.get('contentMediaType')?.value)) &&
          !siblings.has('contentEncoding')
          ? { $jsonContent: convert(child) }
          : this.#leaveOut(child, 'contentSchema is supported only for plain JSON text')
      default:
        return {}
    }
  }

  #discriminatorOf(node: Node): Discriminator | undefined {
    const discriminator = discriminatorOf(this.#document, node)
    for (const entry of discriminator?.broken ?? [])
      this.#leaveOut(entry, `the discriminator names ${preview(entry.value)}, which is not a schema`)
    return discriminator
  }

  /** An object must fit the schema that its property selects. Any other value must fit some variant. */
  #select({ property, choices, fallbacks, optional }: Discriminator, node: Node, outer: Context): JsonObject {
    const context = { ...outer, decided: [...outer.decided, node] }
    const anyOf = (schemas: readonly Node[]): Json => {
      const references = schemas.map((each) => this.#reference(each, context))
      return references.length > 1 ? this.#from(node, { anyOf: references }) : (references[0] ?? true)
    }
    const origin = node.members?.get('discriminator') ?? node
    const hasOneOf = (values: Json[]): JsonObject =>
      this.#from(origin, {
        required: [property],
        properties: { [property]: this.#from(origin, { enum: values }) },
      })
    const isKnown = hasOneOf(choices.map(({ value }) => value))
    const ifUnknown = fallbacks.length > 0 ? anyOf(fallbacks) : isKnown
    const ifMissing = optional.length > 0 ? anyOf([...optional, ...fallbacks]) : ifUnknown
    const allOf: Json[] = [
      { if: isKnown, else: { if: { required: [property] }, then: ifUnknown, else: ifMissing } },
      // A broken entry of the mapping selects nothing, but some variant must still fit.
      ...choices.map(({ value, schemas }) => ({
        if: hasOneOf([value]),
        then: anyOf(schemas.length > 0 ? schemas : variantsOf(node)),
      })),
    ]
    return { if: { type: 'object' }, then: { allOf }, else: anyOf(variantsOf(node)) }
  }

  /** Without this, a `writeOnly` property of one variant would pass as an extra property of another. */
  #hiddenByVariants(node: Node): JsonObject[] {
    if (variantsOf(node).length === 0) return []
    const declared = alternativesOf(this.#document, node).flatMap(propertiesOf)
    const secret = declared.filter(([, property]) => isWriteOnly(this.#document, property))
    const readable = new Set(declared.filter((each) => !secret.includes(each)).map(([name]) => name))
    return secret
      .filter(([name]) => !readable.has(name))
      .map(([name, property]) => ({ properties: { [name]: this.#forbid(property) } }))
  }

  #forbid(property: Node): JsonObject {
    return this.#from(property, { not: {} })
  }

  /** A schema is converted once for each context that it is used in. */
  #reference(node: Node, context: Context): JsonObject {
    const isSame = <Item>(a: readonly Item[], b: readonly Item[]): boolean =>
      a.length === b.length && a.every((item) => b.includes(item))
    const index = this.#targets.findIndex(
      (each) =>
        each.node === node &&
        isSame(each.context.writeOnly, context.writeOnly) &&
        isSame(each.context.decided, context.decided),
    )
    return { $ref: `#/$defs/s${index === -1 ? this.#targets.push({ node, context }) - 1 : index}` }
  }

  #from(origin: Node, schema: JsonObject): JsonObject {
    return { ...schema, $comment: String(this.origins.push(origin) - 1) }
  }

  #leaveOut(keyword: Node, reason: string): JsonObject {
    this.unchecked.set(positionOf(keyword), reason)
    return {}
  }
}

function contextOf(document: OpenApiDocument, node: Node, outer: Context): Context {
  const parts = partsOf(document, node)
  // One part may require a property that another declares.
  const writeOnly = parts
    .flatMap(propertiesOf)
    .filter(([, property]) => isWriteOnly(document, property))
    .map(([name]) => name)
  const listsNode = (parent: Node): boolean =>
    [
      ...variantsOf(parent),
      ...(discriminatorOf(document, parent)?.choices ?? []).flatMap(({ schemas }) => schemas),
    ]
      .map((variant) => (variant.members?.size === 1 ? document.resolve(variant) : variant))
      .some((variant) => partsOf(document, variant).includes(node))
  const decided = parts.filter((part) => part !== node && listsNode(part))
  return {
    writeOnly: [...new Set([...outer.writeOnly, ...writeOnly])],
    decided: [...new Set([...outer.decided, ...decided])],
  }
}

function propertiesOf({ members }: Node): [string, Node][] {
  return [...(members?.get('properties')?.members ?? [])]
}

/** An optional secret is often written as `anyOf` a `writeOnly` string and null. */
function isWriteOnly(document: OpenApiDocument, property: Node): boolean {
  const isMarked = (schema: Node): boolean =>
    partsOf(document, schema).some(({ members }) => members?.get('writeOnly')?.value === true)
  const variants = partsOf(document, property)
    .flatMap(variantsOf)
    .filter(({ members }) => members?.get('type')?.value !== 'null')
  return isMarked(property) || (variants.length > 0 && variants.every(isMarked))
}

function mapProperties({ members }: Node, convert: (property: Node, name: string) => Json): JsonObject {
  return Object.fromEntries([...(members ?? [])].map(([name, property]) => [name, convert(property, name)]))
}
