// Reads what an operation accepts and returns, in one form for every version of OpenAPI.
import { EVENT_STREAM, isJsonType, mediaType } from '../../core/http/messages.ts'
import { formatPath, type Json, type Path } from '../../core/json/value.ts'
import { type Node, objectNode } from '../../core/syntax/tree.ts'
import { formatList } from '../../core/wording.ts'
import type { OpenApiDocument } from '../document.ts'
import { contentOf, type Operation, responsesOf } from '../operations.ts'
import { literal } from './names.ts'
import { Schema } from './schema.ts'
import { SkipError, type Success } from './step.ts'

export const FORM = 'application/x-www-form-urlencoded'
export const MULTIPART = 'multipart/form-data'

export interface Parameter {
  readonly name: string
  /** The parameter's `in`, such as `query`. */
  readonly place: string
  readonly isRequired: boolean
  readonly node: Node
  readonly schema: Schema
  readonly example: Json | undefined
}

export interface RequestBody {
  readonly type: string
  readonly schema: Schema
  readonly example?: Json | undefined
  readonly encoding?: Json | undefined
}

export function parametersOf(operation: Operation): Parameter[] {
  const { document } = operation
  const written = [operation.pathItem, operation.node].flatMap((owner) => document.items('parameters', owner))
  const parameters = written.map((each): Parameter => {
    const node = document.resolve(each)
    const field = (key: string): Json | undefined => node.members?.get(key)?.value
    const holder = document.entries(node, 'content')[0]?.[1] ?? node
    // In Swagger 2.0, a parameter is its own schema.
    const schema = holder.members?.get('schema') ?? (document.version === '2.0' ? node : undefined)
    return {
      name: String(field('name')),
      place: String(field('in')),
      isRequired: field('required') === true,
      node,
      schema: new Schema(document, schema),
      example: exampleOf(document, node) ?? exampleOf(document, holder),
    }
  })
  // The operation's own parameters come last, so they override those of its path.
  return [...new Map(parameters.map((each) => [`${each.place} ${each.name}`, each])).values()]
}

/** If the body has several media types, picks the one that is easiest to write in a script. */
export function requestBodyOf(operation: Operation): RequestBody | undefined {
  const { document } = operation
  if (document.version === '2.0') return swaggerBodyOf(operation)
  const content = new Map(document.entries(operation.node, 'requestBody', 'content'))
  const type = preferred([...content.keys()])
  const media = document.get(content.get(type ?? ''))
  if (type === undefined || !media) return undefined
  return {
    type,
    schema: new Schema(document, document.schemaOf(media)),
    example: exampleOf(document, media),
    encoding: media.members?.get('encoding')?.value,
  }
}

function swaggerBodyOf(operation: Operation): RequestBody | undefined {
  const { document } = operation
  const types = document.items('consumes', operation.node, document.root).map(({ value }) => String(value))
  const parameters = parametersOf(operation)
  const body = parameters.find(({ place }) => place === 'body')
  if (body) return { ...body, type: preferred(types) ?? 'application/json' }

  const fields = parameters.filter(({ place }) => place === 'formData')
  if (fields.length === 0) return undefined
  const { at } = operation.node
  const required = fields.filter(({ isRequired }) => isRequired).map(({ name }) => name)
  const properties = objectNode(new Map(fields.map(({ name, node }) => [name, node])), at)
  const requiredNode = { value: required, at, items: required.map((value) => ({ value, at })) }
  const schema = new Schema(document, objectNode(Object.entries({ properties, required: requiredNode }), at))
  const isMultipart =
    fields.some((field) => field.schema.isFile) || (types.includes(MULTIPART) && !types.includes(FORM))
  return { type: isMultipart ? MULTIPART : FORM, schema }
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

export function successOf(operation: Operation): Success {
  const keys = [...responsesOf(operation).keys()]
  const successes = keys.filter((key) => /^2(?:\d\d|XX)$/.test(key))
  const redirects = keys.filter((key) => /^3(?:\d\d|XX)$/.test(key) && key !== '304')
  const isRedirect = successes.length === 0 && redirects.length > 0
  const statuses = (isRedirect ? redirects : successes).map((key) => Number(key) || key.replace('XX', '..'))
  // Many documents list only errors, so 2xx is assumed. A 101 or a 410 shows that there is no 2xx.
  if (statuses.length === 0 && (keys.includes('101') || keys.includes('410')))
    throw new SkipError(`No success status is documented, only ${formatList(keys)}.`)
  const response = successResponse(operation)
  const types = response ? [...contentOf(operation, response).keys()] : []
  const isStream = types.length > 0 && types.every((type) => type === EVENT_STREAM)
  return { status: statuses.length > 1 ? statuses : (statuses[0] ?? '2..'), isRedirect, isStream }
}

export function successResponse(operation: Operation): Node | undefined {
  const responses = responsesOf(operation)
  return responses.get([...responses.keys()].find((key) => key.startsWith('2')) ?? 'default')
}

/** The schema of the success response's JSON body. It is an empty schema if there is no such body. */
export function responseSchema(operation: Operation): Schema {
  const response = successResponse(operation)
  const content = response ? [...contentOf(operation, response)] : []
  return new Schema(operation.document, content.find(([type]) => isJsonType(type) || type === '*/*')?.[1])
}

/** The property names that a response may have. For a schema with variants, uses the first variant. */
export function readableNames(schema: Schema): string[] {
  const shape = schema.variants[0] ?? schema
  return shape.propertyNames.filter((name) => shape.property(name).keyword('writeOnly') !== true)
}

export function toJsonPath(path: Path): string {
  return literal(formatPath(path))
}

/** The expression that reads a path in a variable. */
export function toExpression(path: Path, variable: string): string {
  const member = (key: string | number): string =>
    /^[a-z_]\w*$/i.test(String(key))
      ? `.${key}`
      : `[${literal(JSON.stringify(key)).replaceAll('$', '{U+0024}')}]`
  return variable + path.map(member).join('')
}
