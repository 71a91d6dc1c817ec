// How a document's schemas combine: `$ref`, `allOf`, variants and discriminators.
import { parseScalar } from '../core/json/convert.ts'
import { isNumber } from '../core/json/numbers.ts'
import { isContainer, type Json, jsonEqual, toArray } from '../core/json/value.ts'
import type { Node } from '../core/syntax/tree.ts'
import type { OpenApiDocument } from './document.ts'

/** Returns the schema and every schema that it includes through `$ref` and `allOf`. */
export function partsOf(document: OpenApiDocument, node: Node): Node[] {
  const parts = new Set([node])
  for (const part of parts) {
    for (const inner of [document.target(part) ?? [], part.members?.get('allOf')?.items ?? []].flat())
      parts.add(inner)
  }
  return [...parts]
}

export function variantsKey({ members }: Node): 'oneOf' | 'anyOf' {
  return members?.has('oneOf') ? 'oneOf' : 'anyOf'
}

export function variantsOf(node: Node): readonly Node[] {
  return node.members?.get(variantsKey(node))?.items ?? []
}

/** Returns every schema that may apply to the same value: the parts, their variants, and so on. */
export function alternativesOf(document: OpenApiDocument, node: Node): Node[] {
  const found = new Set([node])
  for (const each of found)
    for (const inner of [...partsOf(document, each), ...variantsOf(each)]) found.add(inner)
  return [...found]
}

/** The JSON types that a schema names, or that its keywords imply. */
export function typesOf(document: OpenApiDocument, node: Node): Set<string> {
  return new Set(
    alternativesOf(document, node).flatMap(({ members }) => {
      const type = members?.get('type')
      if (type) return toArray(type.value).map(String)
      if (members?.has('properties') || members?.get('required')?.items) return ['object']
      if (members?.has('items')) return ['array']
      const limitsText = ['pattern', 'minLength', 'maxLength'].some((key) => members?.has(key))
      return limitsText ? ['string'] : constantsOf(members).map(typeOf)
    }),
  )
}

function typeOf(value: Json): string {
  if (isNumber(value)) return 'number'
  return value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value
}

function constantsOf(members: Node['members']): Json[] {
  const constant = members?.get('const')
  return constant ? [constant.value] : [...toArray(members?.get('enum')?.value ?? [])]
}

export interface Discriminator {
  readonly property: string
  /** A value selects more than one schema only if several variants list it in an `enum`. */
  readonly choices: readonly { readonly value: Json; readonly schemas: Node[] }[]
  /** For any other value: the `defaultMapping`, or else the variants that no value selects. */
  readonly fallbacks: readonly Node[]
  /** The variants that declare the property as optional, and so may leave it out. */
  readonly optional: readonly Node[]
  /** The entries of the mapping that name no schema. */
  readonly broken: readonly Node[]
}

const discriminators = new WeakMap<Node, Discriminator | undefined>()

/** `undefined` if the schema has no discriminator, or nothing to select. */
export function discriminatorOf(document: OpenApiDocument, node: Node): Discriminator | undefined {
  if (!node.members?.has('discriminator')) return undefined
  if (!discriminators.has(node)) discriminators.set(node, readDiscriminator(document, node))
  return discriminators.get(node)
}

function readDiscriminator(document: OpenApiDocument, node: Node): Discriminator | undefined {
  const written = node.members?.get('discriminator')
  // In Swagger 2.0 it is only the name of the property.
  const property = written?.members?.get('propertyName')?.value ?? written?.value
  if (typeof property !== 'string') return undefined
  const named = new Map(
    document.entries(
      document.root,
      ...(document.version === '2.0' ? ['definitions'] : ['components', 'schemas']),
    ),
  )
  const broken: Node[] = []
  const lookUp = (entry: Node | undefined): Node[] => {
    const schema = entry && (named.get(String(entry.value)) ?? document.find(entry))
    if (entry && !schema) broken.push(entry)
    return schema ? [schema] : []
  }
  const mapped = document.entries(written, 'mapping').flatMap(([key, entry]) => {
    const schemas = lookUp(entry)
    return [...new Set([key, parseScalar(key)])].map((value) => ({ value, schemas }))
  })

  const variants = variantsOf(node)
  const candidates =
    variants.length > 0
      ? variants.map((schema) => ({ schema, name: nameOf(schema) }))
      : familyOf(document, node, named)
  if (mapped.length === 0 && variants.length === 0 && candidates.length <= 1) return undefined

  const choices = [...mapped]
  const unselected: Node[] = []
  for (const { schema, name } of candidates) {
    const own = ownValues(document, schema, node, property)
    const values = own.length > 0 ? own : toArray(name ?? [])
    const isMapped = mapped.some(({ schemas }) =>
      schemas.some((each) => partsOf(document, schema).includes(each)),
    )
    if (values.length === 0 && !isMapped) unselected.push(schema)
    for (const value of values) {
      const choice = choices.find((each) => jsonEqual(each.value, value))
      if (!choice) choices.push({ value, schemas: [schema] })
      else if (!mapped.includes(choice)) choice.schemas.push(schema)
    }
  }
  const byDefault = lookUp(written?.members?.get('defaultMapping'))
  const optional = variants.filter((variant) => isOptionalIn(partsOf(document, variant), property))
  return { property, choices, fallbacks: byDefault.length > 0 ? byDefault : unselected, optional, broken }
}

function isOptionalIn(parts: readonly Node[], property: string): boolean {
  return (
    parts.some(({ members }) => members?.get('properties')?.members?.has(property)) &&
    !parts.some(({ members }) => members?.get('required')?.items?.some(({ value }) => value === property))
  )
}

/** The last part of a `$ref`, without the extension of a file. */
function nameOf({ members }: Node): string | undefined {
  const reference = members?.get('$ref')?.value
  return typeof reference === 'string' ? reference.replace(/^.*[/#]|\.(?:json|ya?ml)$/g, '') : undefined
}

/** The named schemas that extend `parent` through `allOf`, and the parent itself. */
function familyOf(
  document: OpenApiDocument,
  parent: Node,
  named: ReadonlyMap<string, Node>,
): { schema: Node; name: string }[] {
  const isInFamily = (schema: Node): boolean => {
    try {
      const resolved = schema.members?.has('properties') ? schema : document.resolve(schema)
      return partsOf(document, resolved).includes(parent)
    } catch {
      // A broken schema is an error only for the operations that use it.
      return false
    }
  }
  return [...named].flatMap(([name, schema]) => (isInFamily(schema) ? [{ schema, name }] : []))
}

/** The values that a variant itself allows for the property. An `enum` that several share says nothing about one. */
function ownValues(document: OpenApiDocument, variant: Node, parent: Node, property: string): Json[] {
  const inherited = partsOf(document, parent)
  const own = partsOf(document, variant)
    .filter((part) => !inherited.includes(part))
    .flatMap(({ members }) => members?.get('properties')?.members?.get(property) ?? [])
  const lists = own.flatMap((each) => partsOf(document, each)).map(({ members }) => constantsOf(members))
  const [shortest = []] = lists.filter(({ length }) => length > 0).toSorted((a, b) => a.length - b.length)
  const name = nameOf(variant)
  return name !== undefined && shortest.includes(name)
    ? [name]
    : shortest.filter((each) => !isContainer(each))
}
