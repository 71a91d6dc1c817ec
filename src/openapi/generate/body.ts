import { isJsonType, mediaType } from '../../core/http/messages.ts'
import { toText } from '../../core/json/convert.ts'
import { isObject, type Json, type JsonObject, memberOf, toArray, valueAt } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import type { Filler } from './filler.ts'
import { Gap } from './gap.ts'
import { FORM, MULTIPART, type RequestBody } from './inputs.ts'
import { escapeStart, literal } from './literal.ts'
import { bracketed, type Field, flat } from './parameters.ts'

/** Written beside the scripts, for the uploads that take any kind of file. */
export const SAMPLE_FILE = { name: 'sample.txt', text: 'A file to upload.\n' }

/** An object whose only key is one of these would be taken for a form of body. */
const BODY_FORM = /^(?:json|text|binary|form|multipart|graphql|\$.*)$/s
const TAKES_TEXT = /text\/(?:plain|\*)|application\/octet-stream|\*\/\*/

interface WrittenBody {
  readonly body: Json
  /** Only where the form of the body would not set it. */
  readonly contentType?: string | undefined
  readonly uploadsSample?: boolean
}

export function writeBody(request: RequestBody, filler: Filler): WrittenBody {
  const { schema, example = schema.given } = request
  const type = mediaType(request.type)
  const own = (implied: string): string | undefined =>
    type === implied || type.includes('*') ? undefined : literal(request.type)
  const fill = (given = example): Json => filler.value(schema, 'the body', given)

  if (isJsonType(type) || (type.includes('*') && !schema.isFile && /^(?:\*|application)\//.test(type))) {
    const isBlank =
      example === undefined &&
      schema.type === undefined &&
      schema.variants.length + schema.required.length === 0
    return { body: asJson(isBlank ? {} : fill()), contentType: own('application/json') }
  }
  if (type === FORM && typeof example === 'string') return { body: asText(example), contentType: FORM }
  if (type === FORM || type === MULTIPART) {
    const fields = fill()
    if (!isObject(fields)) throw new Gap(`The document names no fields for the ${type} body.`)
    return type === FORM ? { body: { form: formOf(fields, request) } } : multipartOf(fields, request)
  }
  if (typeof example === 'string') return { body: asText(example), contentType: own('text/plain') }
  if (type === 'text/plain' && !schema.isFile) return { body: { text: toText(fill()) } }
  if (TAKES_TEXT.test(type))
    return {
      body: { binary: `@${SAMPLE_FILE.name}` },
      contentType: own('application/octet-stream'),
      uploadsSample: true,
    }
  throw new Gap(`The body is ${type}, and the document has no example of it as text.`)
}

function asJson(value: Json): Json {
  if (typeof value === 'string') return { json: escapeStart(value) }
  const [key = '', other] = isObject(value) ? Object.keys(value) : []
  const isPlain = Array.isArray(value) || (isObject(value) && (other !== undefined || !BODY_FORM.test(key)))
  return isPlain ? value : { json: value }
}

function asText(example: string): Json {
  return { text: example.startsWith('@') ? escapeStart(literal(example)) : literal(example) }
}

function formOf(fields: JsonObject, { encoding }: RequestBody): JsonObject {
  const pairs = Object.entries(fields).flatMap(([name, value]): Field[] =>
    valueAt(encoding, [name, 'style']) === 'deepObject' ? bracketed(name, value) : [[name, flat(value)]],
  )
  return Object.fromEntries(pairs)
}

function multipartOf(fields: JsonObject, { schema, encoding }: RequestBody): WrittenBody {
  let uploadsSample = false
  const parts = Object.entries(fields).map(([name, value]): Field => {
    const property = schema.property(name)
    const file = [property, property.item(0)].find(({ isFile }) => isFile)
    // An object with a `file` member would make the script read that path.
    if (!file)
      return [name, toArray(value).some((each) => memberOf(each, 'file') !== undefined) ? flat(value) : value]
    const wanted = toText(
      valueAt(encoding, [name, 'contentType']) ?? file.keyword('contentMediaType') ?? '*/*',
    )
    if (!TAKES_TEXT.test(wanted))
      throw new Gap(`The field ${quote(name)} needs a file of the type ${wanted}.`)
    uploadsSample = true
    return [name, { file: SAMPLE_FILE.name }]
  })
  if (parts.length === 0) throw new Gap(`The document names no fields for the ${MULTIPART} body.`)
  return { body: { multipart: Object.fromEntries(parts) }, uploadsSample }
}
