import { isJsonType, mediaType } from '../../core/http/messages.ts'
import { percentEncode } from '../../core/http/url.ts'
import { toText } from '../../core/json/convert.ts'
import {
  isContainer,
  isObject,
  type Json,
  type JsonObject,
  memberOf,
  toArray,
  valueAt,
} from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import type { Operation } from '../operations.ts'
import { escapeStart, literal, wordsOf } from './names.ts'
import { mustBeUnique } from './scalars.ts'
import {
  FORM,
  MULTIPART,
  type Parameter,
  parametersOf,
  type RequestBody,
  requestBodyOf,
  successOf,
} from './signature.ts'
import { attempt, type Field, SkipError, type Step } from './step.ts'
import { type Override, ValueGenerator } from './values.ts'
import { userVariable } from './variables.ts'

const SEPARATORS = new Map(
  Object.entries({ ssv: ' ', spaceDelimited: ' ', tsv: '\t', pipes: '|', pipeDelimited: '|' }),
)

/** Written next to the scripts, for uploads that accept any type of file. */
export const SAMPLE_FILE = { name: 'sample.txt', text: 'A file to upload.\n' }

/** A script reads an object whose only key is one of these as a body type, and not as JSON. */
const BODY_TYPE = /^(?:json|text|binary|form|multipart|graphql|\$.*)$/s
const ACCEPTS_TEXT = /text\/(?:plain|\*)|application\/octet-stream|\*\/\*/

interface WrittenBody {
  readonly body: Json
  /** Set only when it differs from the default for the body type. */
  readonly contentType?: string | undefined
  readonly uploadsSample?: boolean
}

/** What the rest of the script gives to one request. */
interface Sources {
  readonly override: Override
  /** The value that an OpenAPI link gives a parameter. */
  readonly linked: (place: string, name: string) => string | undefined
  /** The normalized names of the properties that the server sets. */
  readonly assigned: readonly string[]
}

/** Sets a step's query, headers, body and expected status, and adds a skip reason for anything missing. */
export function fillRequest(step: Step, sources: Sources): void {
  const { operation, skipReasons } = step
  if (operation.method === 'CONNECT') skipReasons.add('A script cannot send CONNECT.')
  step.attempt(() => requireSharedServer(operation))
  step.success = step.attempt(() => successOf(operation))
  step.attempt(() => fillParameters(step, sources))

  if (/^(?:GET|HEAD|TRACE)$/.test(operation.method)) return
  const request = step.attempt(() => requestBodyOf(operation))
  const generator = new ValueGenerator(sources.override, true, sources.assigned)
  const written = request && step.attempt(() => writeBody(request, generator))
  if (!written) return
  step.body = written.body
  step.uploadsSample = written.uploadsSample
  if (written.contentType) step.headers.push(['Content-Type', written.contentType])
}

function fillParameters(step: Step, sources: Sources): void {
  const isSwagger = step.operation.document.version === '2.0'
  const cookies: string[] = []
  for (const parameter of parametersOf(step.operation)) {
    const { name, place, isRequired } = parameter
    // The body and the template already set these headers.
    const isTaken =
      place === 'header' &&
      (/^content-(?:type|length)$/i.test(name) || (/^authorization$/i.test(name) && step.template))
    if (!isRequired || isTaken || !['query', 'header', 'cookie'].includes(place)) continue
    const fields = fieldsOf(parameter, valueFor(step, parameter, sources), isSwagger)
    if (place === 'cookie') cookies.push(...fields.map(([key, value]) => `${key}=${toText(value)}`))
    else (place === 'query' ? step.query : step.headers).push(...fields)
  }
  if (cookies.length > 0) step.headers.push(['Cookie', cookies.join('; ')])
}

/** A made-up id would select nothing, so the user supplies it, as they do a value that cannot be sampled. */
function valueFor(step: Step, parameter: Parameter, { override, linked }: Sources): Json {
  const { name, place, schema, example = schema.knownValue } = parameter
  const isId = wordsOf(name).at(-1) === 'id' && !mustBeUnique(schema, name) && example === undefined
  const ask = (): string => `{${userVariable(step, name)}}`
  const generator = new ValueGenerator(
    (property) => override(property) ?? (isId && property.depth === 0 ? ask() : undefined),
    place === 'header',
  )
  const value = linked(place, name) ?? attempt(() => generator.property(schema, name, example))
  return value === undefined ? ask() : value
}

function requireSharedServer({ document, node, pathItem }: Operation): void {
  const [own = [], shared = [], general = []] = [node, pathItem, document.root].map((owner) =>
    document.items('servers', owner).map(({ value }) => String(memberOf(value, 'url'))),
  )
  const urls = own.length > 0 ? own : shared
  const trim = (url: string): string => url.replace(/^https?:|\/$/g, '')
  const isShared = urls.some((url) => general.map(trim).includes(trim(url)))
  if (urls[0] && general.length > 0 && !isShared)
    throw new SkipError(`The operation has its own server, ${urls[0]}, which is not the base URL.`)
}

/** Returns the entries of `query` or `headers` that send one parameter. */
function fieldsOf({ name, place, node }: Parameter, value: Json, isSwagger: boolean): Field[] {
  if (node.members?.has('content')) return [[literal(name), toText(value)]]
  const style = memberOf(node.value, isSwagger ? 'collectionFormat' : 'style')
  const isExploded = isSwagger
    ? style === 'multi'
    : (memberOf(node.value, 'explode') ?? (place !== 'header' && (style ?? 'form') === 'form')) === true
  if (style === 'deepObject') return deepObjectFields(literal(name), value)
  if (place === 'header' || !isExploded) {
    const separator = SEPARATORS.get(String(style)) ?? ','
    return [[literal(name), isContainer(value) ? piecesOf(value, isExploded).join(separator) : (value ?? '')]]
  }
  if (place === 'cookie' && Array.isArray(value)) return value.map((item) => [literal(name), item])
  return isObject(value)
    ? Object.entries(value).map(([key, item]) => [key, toFieldValue(item)])
    : [[literal(name), toFieldValue(value)]]
}

/** Serializes a path parameter for the URL, if the document has a value for it. */
export function pathSegmentOf(parameter: Parameter): string | undefined {
  const { node, schema, example = schema.knownValue } = parameter
  if (example === undefined || example === '') return undefined
  if (node.members?.has('content')) return percentEncode(toText(example))
  const style = memberOf(node.value, 'style') ?? memberOf(node.value, 'collectionFormat')
  const isExploded = memberOf(node.value, 'explode') === true
  const pieces = piecesOf(example, isExploded, percentEncode)
  if (!isExploded || (style !== 'label' && style !== 'matrix'))
    return pathPrefixOf(parameter) + pieces.join(encodeURI(SEPARATORS.get(String(style)) ?? ','))
  const prefix = style === 'matrix' && isObject(example) ? ';' : pathPrefixOf(parameter)
  return pieces.map((piece) => prefix + piece).join('')
}

/** What the parameter's style puts before its value in a path. */
export function pathPrefixOf({ name, node }: Parameter): string {
  const style = memberOf(node.value, 'style')
  return style === 'label' ? '.' : style === 'matrix' ? `;${percentEncode(name)}=` : ''
}

/** Serializes a value in the `deepObject` style: `filter[size]=2`. */
function deepObjectFields(name: string, value: Json): Field[] {
  if (!isContainer(value)) return [[name, value]]
  return Object.entries(value).flatMap(([key, item]) => deepObjectFields(`${name}[${key}]`, item))
}

/** A field can contain only scalars, so nested values are sent as JSON strings. */
function toFieldValue(value: Json): Json {
  const scalar = (each: Json): Json => (isContainer(each) ? toText(each) : (each ?? ''))
  return Array.isArray(value) ? value.map(scalar) : scalar(value)
}

function piecesOf(value: Json, isExploded: boolean, encode = (text: string): string => text): string[] {
  if (!isObject(value)) return toArray(value).map((item) => encode(toText(item)))
  const pairs = Object.entries(value).map(([key, item]) => [encode(key), encode(toText(item))])
  return isExploded ? pairs.map((pair) => pair.join('=')) : pairs.flat()
}

function writeBody(request: RequestBody, generator: ValueGenerator): WrittenBody {
  const { schema, example = schema.knownValue } = request
  const type = mediaType(request.type)
  const unlessDefault = (implied: string): string | undefined =>
    type === implied || type.includes('*') ? undefined : literal(request.type)
  const fill = (): Json => generator.value(schema, 'the body', example)

  if (isJsonType(type) || (type.includes('*') && !schema.isFile && /^(?:\*|application)\//.test(type))) {
    const isUntyped = schema.type === undefined && schema.variants.length + schema.required.length === 0
    const value = example === undefined && isUntyped ? {} : fill()
    return { body: asJson(value), contentType: unlessDefault('application/json') }
  }
  if (type === FORM && typeof example === 'string') return { body: asText(example), contentType: FORM }
  if (type === FORM || type === MULTIPART) {
    const fields = fill()
    if (!isObject(fields)) throw new SkipError(`The document lists no fields for the ${type} body.`)
    return type === FORM ? { body: { form: formOf(fields, request) } } : multipartOf(fields, request)
  }
  if (typeof example === 'string') return { body: asText(example), contentType: unlessDefault('text/plain') }
  if (type === 'text/plain' && !schema.isFile) return { body: { text: toText(fill()) } }
  if (!ACCEPTS_TEXT.test(type))
    throw new SkipError(`The body is ${type}, and the document has no string example of it.`)
  const contentType = unlessDefault('application/octet-stream')
  return { body: { binary: `@${SAMPLE_FILE.name}` }, contentType, uploadsSample: true }
}

export function asJson(value: Json): Json {
  if (typeof value === 'string') return { json: escapeStart(value) }
  const [key = '', other] = isObject(value) ? Object.keys(value) : []
  const isPlain = Array.isArray(value) || (isObject(value) && (other !== undefined || !BODY_TYPE.test(key)))
  return isPlain ? value : { json: value }
}

function asText(example: string): Json {
  return { text: example.startsWith('@') ? escapeStart(literal(example)) : literal(example) }
}

function formOf(fields: JsonObject, { encoding }: RequestBody): JsonObject {
  const pairs = Object.entries(fields).flatMap(([name, value]): Field[] => {
    const isDeep = valueAt(encoding, [name, 'style']) === 'deepObject'
    return isDeep ? deepObjectFields(name, value) : [[name, toFieldValue(value)]]
  })
  return Object.fromEntries(pairs)
}

function multipartOf(fields: JsonObject, { schema, encoding }: RequestBody): WrittenBody {
  let uploadsSample = false
  const parts = Object.entries(fields).map(([name, value]): Field => {
    const property = schema.property(name)
    const file = [property, property.item(0)].find(({ isFile }) => isFile)
    // An object with a `file` property would make the script read that path.
    const looksLikeFile = toArray(value).some((each) => memberOf(each, 'file') !== undefined)
    if (!file) return [name, looksLikeFile ? toFieldValue(value) : value]
    const type = toText(valueAt(encoding, [name, 'contentType']) ?? file.keyword('contentMediaType') ?? '*/*')
    if (!ACCEPTS_TEXT.test(type)) throw new SkipError(`${quote(name)} needs a file of type ${type}.`)
    uploadsSample = true
    return [name, { file: SAMPLE_FILE.name }]
  })
  if (parts.length === 0) throw new SkipError(`The document lists no fields for the ${MULTIPART} body.`)
  return { body: { multipart: Object.fromEntries(parts) }, uploadsSample }
}
