import { isNumber } from '../core/json/numbers.ts'
import { type Json, jsonEqual, type JsonObject, toArray } from '../core/json/value.ts'
import { type Node, objectNode } from '../core/syntax/tree.ts'
import type { OpenApiDocument } from './document.ts'

const VALUES = new Set(
  `const enum multipleOf maximum minimum maxLength minLength pattern maxItems minItems uniqueItems maxContains
  minContains maxProperties minProperties dependentRequired`.split(/\s+/),
)
const SCHEMAS = new Set(
  'items contains additionalProperties propertyNames not if then else unevaluatedItems unevaluatedProperties'.split(
    ' ',
  ),
)
const SCHEMA_LISTS = new Set(['allOf', 'anyOf', 'oneOf', 'prefixItems'])
const SCHEMA_MAPS = new Set(['patternProperties', 'dependentSchemas'])
const TYPES = new Set(['null', 'boolean', 'number', 'integer', 'string', 'array', 'object'])

export interface ResponseSchema {
  /** Draft 2020-12, complete in itself. */
  readonly schema: JsonObject
  /** Each subschema's `$comment` is an index into this. */
  readonly origins: readonly Node[]
}

/** What a schema of any OpenAPI version asks of a response, in which a `writeOnly` property must not appear. */
export function toResponseSchema(
  document: OpenApiDocument,
  root: Node,
  isKnownFormat: (name: string) => boolean,
): ResponseSchema {
  const origins: Node[] = []
  const targets: { readonly node: Node; readonly writeOnly: string[] }[] = []
  // A schema is converted again for each set of its properties that those who extend it make writeOnly.
  const indexOf = (node: Node, writeOnly: string[]): number => {
    const index = targets.findIndex((each) => each.node === node && jsonEqual(each.writeOnly, writeOnly))
    return index === -1 ? targets.push({ node, writeOnly }) - 1 : index
  }
  const from = (node: Node, schema: JsonObject): JsonObject => ({
    ...schema,
    $comment: String(origins.push(node) - 1),
  })

  const convert = (node: Node, writeOnlyNearby: readonly string[] = []): Json => {
    const { members } = node
    if (!members) return node.value !== false
    const writeOnly = [...new Set([...writeOnlyNearby, ...writeOnlyProperties(document, node)])]
    const schema: JsonObject = {}
    const target = document.target(node)
    if (target) schema.$ref = `#/$defs/s${indexOf(target, writeOnly)}`
    // Before 3.1, what stands beside a $ref is ignored.
    for (const [key, member] of target && document.version !== '3.1' ? [] : members) {
      const { value, items } = member
      if (key === 'items' && items) schema.prefixItems = items.map((item) => convert(item))
      else if (SCHEMAS.has(key)) schema[key] = convert(member)
      else if (SCHEMA_LISTS.has(key) && items?.length)
        schema[key] = items.map((item) =>
          convert(
            key === 'allOf' ? asInherited(document, item, node) : item,
            key === 'prefixItems' ? [] : writeOnly,
          ),
        )
      else if (SCHEMA_MAPS.has(key)) schema[key] = mapMembers(member, (each) => convert(each))
      else if (key === 'properties')
        schema[key] = mapMembers(member, (each, name) =>
          writeOnly.includes(name) ? from(each, { not: {} }) : convert(each),
        )
      else if (key === 'required' && items)
        schema[key] = [...new Set(items.map((item) => String(item.value)))].filter(
          (name) => !writeOnly.includes(name),
        )
      else if (key === 'type' && toArray(value).every((type) => TYPES.has(String(type))))
        schema[key] = value ?? 'null'
      else if (key === 'format' && isKnownFormat(String(value))) schema[key] = value
      else if (VALUES.has(key) || (key.startsWith('exclusiveM') && isNumber(value))) schema[key] = value
    }
    respell(schema, members)
    const isNullable = members.get('nullable')?.value === true || members.get('x-nullable')?.value === true
    return isNullable ? { if: { type: 'null' }, else: from(node, schema) } : from(node, schema)
  }

  const schema: JsonObject = { allOf: [convert(root)] }
  const definitions: JsonObject = {}
  // Converting one target may name more, which this loop then meets.
  for (const [index, { node, writeOnly }] of targets.entries())
    definitions[`s${index}`] = convert(node, writeOnly)
  return { schema: { ...schema, $defs: definitions }, origins }
}

/** A Cat often extends a Pet that is one of Cat and Dog. Inheriting that choice too would never end. */
function asInherited(document: OpenApiDocument, part: Node, heir: Node): Node {
  const { members = new Map<string, Node>(), at } = document.resolve(part)
  const offersHeir = ([key, { items = [] }]: [string, Node]): boolean =>
    (key === 'oneOf' || key === 'anyOf') && items.some((variant) => partsOf(document, variant).includes(heir))
  const kept = [...members].filter((member) => !offersHeir(member))
  return kept.length < members.size ? objectNode(kept, at) : part
}

function respell(schema: JsonObject, members: ReadonlyMap<string, Node>): void {
  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    const limit = schema[bound]
    if (members.get(flag)?.value === true && limit !== undefined) schema[flag] = limit
  }
  // A discriminator is there because the variants overlap, so more than one may fit.
  if (members.has('discriminator') && schema.oneOf && !schema.anyOf) {
    schema.anyOf = schema.oneOf
    delete schema.oneOf
  }
}

function mapMembers(
  { members = new Map() }: Node,
  convert: (member: Node, name: string) => Json,
): JsonObject {
  return Object.fromEntries([...members].map(([name, member]) => [name, convert(member, name)]))
}

/** Those of the schema and of its `allOf` parts, since one part may require what another declares. */
function writeOnlyProperties(document: OpenApiDocument, node: Node): string[] {
  const isWriteOnly = (property: Node): boolean =>
    partsOf(document, property).some(({ members }) => members?.get('writeOnly')?.value === true)
  return partsOf(document, node).flatMap(({ members }) =>
    [...(members?.get('properties')?.members ?? [])]
      .filter(([, property]) => isWriteOnly(property))
      .map(([name]) => name),
  )
}

/** The schema, and all that apply with it through `$ref` and `allOf`. */
export function partsOf(document: OpenApiDocument, node: Node): Node[] {
  const parts = new Set([node])
  for (const part of parts) {
    for (const inner of [document.target(part) ?? [], part.members?.get('allOf')?.items ?? []].flat())
      parts.add(inner)
  }
  return [...parts]
}
