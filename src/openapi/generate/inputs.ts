import { isJsonType, mediaType } from '../../core/http/messages.ts'
import type { Json } from '../../core/json/value.ts'
import { type Node, objectNode } from '../../core/syntax/tree.ts'
import type { OpenApiDocument } from '../document.ts'
import type { Operation } from '../operations.ts'
import type { Schema, Schemas } from './schema.ts'

// What an operation takes, in one form for every version of OpenAPI.

export const FORM = 'application/x-www-form-urlencoded'
export const MULTIPART = 'multipart/form-data'

export interface Parameter {
  readonly name: string
  readonly place: string
  readonly isRequired: boolean
  readonly node: Node
  readonly schema: Schema
  readonly example: Json | undefined
}

export interface RequestBody {
  readonly type: string
  readonly isRequired: boolean
  readonly schema: Schema
  readonly example: Json | undefined
  readonly encoding?: Json | undefined
}

export function parametersOf(schemas: Schemas, operation: Operation): Parameter[] {
  const { document } = schemas
  const written = [operation.pathItem, operation.node].flatMap(
    (owner) => document.get(owner, 'parameters')?.items ?? [],
  )
  const parameters = written.map((each): Parameter => {
    const node = document.resolve(each)
    const field = (key: string): Json | undefined => node.members?.get(key)?.value
    const holder = document.entries(node, 'content')[0]?.[1] ?? node
    return {
      name: String(field('name')),
      place: String(field('in')),
      isRequired: field('required') === true,
      node,
      // In Swagger 2.0, a parameter is its own schema.
      schema: schemas.of(holder.members?.get('schema') ?? (document.version === '2.0' ? node : undefined)),
      example: exampleOf(document, node) ?? exampleOf(document, holder),
    }
  })
  // The operation's own come last, and so replace those of its path.
  return [...new Map(parameters.map((each) => [`${each.place} ${each.name}`, each])).values()]
}

/** Of several media types, the one that a script writes best. */
export function requestBodyOf(schemas: Schemas, operation: Operation): RequestBody | undefined {
  const { document } = schemas
  if (document.version === '2.0') return swaggerBodyOf(schemas, operation)
  const content = new Map(document.entries(operation.node, 'requestBody', 'content'))
  const type = preferred([...content.keys()])
  const media = document.get(content.get(type ?? ''))
  if (type === undefined || !media) return undefined
  return {
    type,
    isRequired: document.get(operation.node, 'requestBody', 'required')?.value === true,
    schema: schemas.of(media.members?.get('schema')),
    example: exampleOf(document, media),
    encoding: media.members?.get('encoding')?.value,
  }
}

function swaggerBodyOf(schemas: Schemas, operation: Operation): RequestBody | undefined {
  const { document } = schemas
  const consumes = document.get(operation.node, 'consumes') ?? document.get(document.root, 'consumes')
  const types = (consumes?.items ?? []).map(({ value }) => String(value))
  const parameters = parametersOf(schemas, operation)
  const body = parameters.find(({ place }) => place === 'body')
  if (body) return { ...body, type: preferred(types) ?? 'application/json' }

  const fields = parameters.filter(({ place }) => place === 'formData')
  if (fields.length === 0) return undefined
  const { at } = operation.node
  const required = fields.filter(({ isRequired }) => isRequired).map(({ name }) => name)
  const schema = objectNode(
    [
      [
        'properties',
        objectNode(
          fields.map(({ name, node }) => [name, node]),
          at,
        ),
      ],
      ['required', { value: required, at, items: required.map((value) => ({ value, at })) }],
    ],
    at,
  )
  const isMultipart =
    fields.some((field) => field.schema.isFile) || (types.includes(MULTIPART) && !types.includes(FORM))
  return {
    type: isMultipart ? MULTIPART : FORM,
    isRequired: required.length > 0,
    schema: schemas.of(schema),
    example: undefined,
  }
}

function preferred(types: readonly string[]): string | undefined {
  const exactly = (wanted: string): string | undefined => types.find((type) => mediaType(type) === wanted)
  return (
    exactly('application/json') ?? types.find(isJsonType) ?? exactly(FORM) ?? exactly(MULTIPART) ?? types[0]
  )
}

function exampleOf(document: OpenApiDocument, owner: Node): Json | undefined {
  const named = document
    .entries(owner, 'examples')
    .map(([, example]) => document.get(example)?.members?.get('value')?.value)
  const own = ['example', 'x-example'].map((key) => owner.members?.get(key)?.value)
  return [...own, ...named].find((value) => value !== undefined && value !== null)
}
