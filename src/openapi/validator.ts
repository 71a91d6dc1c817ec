import { ScriptError } from '../core/errors.ts'
import { isNumber } from '../core/json/numbers.ts'
import { type Json, jsonEqual, type JsonObject, toArray } from '../core/json/value.ts'
import { propertyOf } from '../core/reflect.ts'
import { FORMAT_NAMES } from '../core/schema/formats.ts'
import { compileValidator, type ErrorsOf } from '../core/schema/validator.ts'
import { toViolation, type Violation } from '../core/schema/violations.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, nodeAt, objectNode, positionOf } from '../core/syntax/tree.ts'
import type { OpenApiDocument } from './document.ts'

interface LocatedViolation extends Violation {
  /** The position of the keyword in the document. */
  readonly at: Position
}

const validators = new WeakMap<OpenApiDocument, Validator>()

export function validatorOf(document: OpenApiDocument): Validator {
  const validator = validators.get(document) ?? new Validator(document)
  validators.set(document, validator)
  return validator
}

/** Validates values against a document's schemas, and compiles each schema when it is first needed. */
class Validator {
  readonly #document: OpenApiDocument
  readonly #compiled = new Map<Node, ResponseSchema & { errorsOf: ErrorsOf }>()

  constructor(document: OpenApiDocument) {
    this.#document = document
  }

  violations(written: Node, value: Json): LocatedViolation[] {
    // Many responses are a bare $ref to one model, which is then compiled once.
    const node = (written.members?.size === 1 && this.#document.target(written)) || written
    let compiled = this.#compiled.get(node)
    if (!compiled) {
      const converted = toResponseSchema(this.#document, node)
      const invalid = (reason: string): ScriptError =>
        new ScriptError(`The OpenAPI document has an invalid schema: ${reason}.`, node)
      compiled = { ...converted, errorsOf: compileValidator(converted.schema, invalid) }
      this.#compiled.set(node, compiled)
    }
    const { errorsOf, origins } = compiled
    return errorsOf(value).map((error) => {
      const origin = origins[Number(propertyOf(error.parentSchema, '$comment'))] ?? node
      const isWriteOnly = error.keyword === 'not' && !origin.members?.has('not')
      const at = positionOf(nodeAt(origin, [isWriteOnly ? 'writeOnly' : error.keyword]))
      const { path, message } = toViolation(error, value)
      return { path, at, message: isWriteOnly ? 'is writeOnly, so it must not be in a response' : message }
    })
  }
}

const VALUE_KEYWORDS = new Set(
  `const enum multipleOf maximum minimum maxLength minLength pattern maxItems minItems uniqueItems maxContains
  minContains maxProperties minProperties dependentRequired`.split(/\s+/),
)
const SCHEMA_KEYWORDS = new Set(
  `items contains additionalProperties propertyNames not if then else unevaluatedItems
  unevaluatedProperties`.split(/\s+/),
)
const SCHEMA_ARRAYS = new Set(['anyOf', 'oneOf', 'prefixItems'])
const SCHEMA_MAPS = new Set(['patternProperties', 'dependentSchemas'])
const TYPES = new Set(['null', 'boolean', 'number', 'integer', 'string', 'array', 'object'])

interface ResponseSchema {
  /** A self-contained JSON Schema, in draft 2020-12. */
  readonly schema: JsonObject
  /** Each subschema's `$comment` is an index into this. */
  readonly origins: readonly Node[]
}

/** Converts a schema of any OpenAPI version to one for responses, which must not have `writeOnly` properties. */
function toResponseSchema(document: OpenApiDocument, root: Node): ResponseSchema {
  const origins: Node[] = []
  const targets: { readonly node: Node; readonly writeOnly: string[] }[] = []
  // A schema that extends another can make its properties writeOnly, so each such set needs its own conversion.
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
    // Before 3.1, keywords next to a $ref are ignored.
    for (const [key, child] of target && document.version !== '3.1' ? [] : members) {
      const { value, items } = child
      if (key === 'items' && items) schema.prefixItems = items.map((item) => convert(item))
      else if (SCHEMA_KEYWORDS.has(key)) schema[key] = convert(child)
      else if (key === 'allOf' && items?.length)
        schema[key] = items.map((item) => convert(asInherited(document, item, node), writeOnly))
      else if (SCHEMA_ARRAYS.has(key) && items?.length)
        schema[key] = items.map((item) => convert(item, key === 'prefixItems' ? [] : writeOnly))
      else if (SCHEMA_MAPS.has(key)) schema[key] = mapProperties(child, (each) => convert(each))
      else if (key === 'properties')
        schema[key] = mapProperties(child, (each, name) =>
          writeOnly.includes(name) ? from(each, { not: {} }) : convert(each),
        )
      else if (key === 'required' && items)
        schema[key] = [...new Set(items.map((item) => String(item.value)))].filter(
          (name) => !writeOnly.includes(name),
        )
      else if (key === 'type' && toArray(value).every((type) => TYPES.has(String(type))))
        schema[key] = value ?? 'null'
      else if (key === 'format' && FORMAT_NAMES.includes(String(value))) schema[key] = value
      else if (VALUE_KEYWORDS.has(key) || (key.startsWith('exclusiveM') && isNumber(value)))
        schema[key] = value
    }
    upgradeKeywords(schema, members)
    const isNullable = members.get('nullable')?.value === true || members.get('x-nullable')?.value === true
    return isNullable ? { if: { type: 'null' }, else: from(node, schema) } : from(node, schema)
  }

  const allOf = [convert(root)]
  const definitions: JsonObject = {}
  // Converting one target may add more targets, which this loop then visits too.
  for (const [index, { node, writeOnly }] of targets.entries())
    definitions[`s${index}`] = convert(node, writeOnly)
  return { schema: { allOf, $defs: definitions }, origins }
}

/** A Cat often extends a Pet that is `oneOf` Cat and Dog. Drops that `oneOf`, which would recurse forever. */
function asInherited(document: OpenApiDocument, part: Node, child: Node): Node {
  const { members = new Map<string, Node>(), at } = document.resolve(part)
  const listsChild = ([key, { items = [] }]: [string, Node]): boolean =>
    (key === 'oneOf' || key === 'anyOf') &&
    items.some((variant) => partsOf(document, variant).includes(child))
  const kept = [...members].filter((entry) => !listsChild(entry))
  return kept.length < members.size ? objectNode(kept, at) : part
}

/** Rewrites the keywords that mean something different in OpenAPI than in draft 2020-12. */
function upgradeKeywords(schema: JsonObject, members: ReadonlyMap<string, Node>): void {
  for (const [flag, bound] of Object.entries({ exclusiveMinimum: 'minimum', exclusiveMaximum: 'maximum' })) {
    const limit = schema[bound]
    if (members.get(flag)?.value === true && limit !== undefined) schema[flag] = limit
  }
  // A discriminator is there because the variants overlap, so more than one may match.
  if (members.has('discriminator') && schema.oneOf && !schema.anyOf) {
    schema.anyOf = schema.oneOf
    delete schema.oneOf
  }
}

function mapProperties({ members }: Node, convert: (property: Node, name: string) => Json): JsonObject {
  return Object.fromEntries([...(members ?? [])].map(([name, property]) => [name, convert(property, name)]))
}

/** Includes the schema's `allOf` parts, since one part may require a property that another declares. */
function writeOnlyProperties(document: OpenApiDocument, node: Node): string[] {
  const isWriteOnly = (property: Node): boolean =>
    partsOf(document, property).some(({ members }) => members?.get('writeOnly')?.value === true)
  return partsOf(document, node).flatMap(({ members }) =>
    [...(members?.get('properties')?.members ?? [])]
      .filter(([, property]) => isWriteOnly(property))
      .map(([name]) => name),
  )
}

/** Returns the schema and every schema that it includes through `$ref` and `allOf`. */
export function partsOf(document: OpenApiDocument, node: Node): Node[] {
  const parts = new Set([node])
  for (const part of parts) {
    for (const inner of [document.target(part) ?? [], part.members?.get('allOf')?.items ?? []].flat())
      parts.add(inner)
  }
  return [...parts]
}
