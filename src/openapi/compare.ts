// Compares one response, or one message of it, with what its operation documents.
import { hasCode, responseError } from '../core/errors.ts'
import { OPEN_BODY } from '../core/http/body.ts'
import {
  EVENT_STREAM,
  type HttpHeaders,
  type HttpResponse,
  mediaType,
  type Message,
} from '../core/http/messages.ts'
import { parseScalar, tryParseJson } from '../core/json/convert.ts'
import { formatPath, type Json, type Path } from '../core/json/value.ts'
import { Framing } from '../core/streams/framing.ts'
import { asBuffer } from '../core/syntax/encoding.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import { formatList, quote } from '../core/wording.ts'
import { typesOf } from './composition.ts'
import type { OpenApiDocument } from './document.ts'
import { findMedia, type Media, mediaOf, type Operation, responseKey, responsesOf } from './operations.ts'
import { validatorOf } from './validator.ts'

const JSON_LINES = /(?:ndjson|jsonl|json-?lines|json-seq|stream\+json)$/
const BINARY = /^(?:image|audio|video|font|multipart)\/|^application\/(?:octet-stream|pdf|g?zip)$/
const SEPARATORS: Readonly<Record<string, string>> = { ssv: ' ', tsv: '\t', pipes: '|' }

export interface Finding {
  /** `undocumented`: the document does not have it. `unchecked`: the document describes it in a way that we cannot check. */
  readonly kind: 'mismatch' | 'undocumented' | 'unchecked'
  readonly message: string
  /** In the document. */
  readonly at: Position
}

/** With a `message`, compares only that. Its response was compared when it was opened. */
export function compare(operation: Operation, response: HttpResponse, message?: Message): Finding[] {
  const responses = responsesOf(operation)
  const documented = responses.get(responseKey(responses, response.status) ?? '')
  const comparison = new Comparison(operation.document)
  if (!documented) {
    const at = positionOf(nodeAt(operation.node, ['responses']))
    const problem = notDocumented(`The status ${response.status}`, [...responses.keys()])
    return message ? [] : [{ kind: 'undocumented', message: problem, at }]
  }
  const content = mediaOf(operation, documented)
  if (message) {
    const contentType = response.headers.get('content-type')
    const media = findMedia(content, contentType)
    if (media) comparison.message(media, mediaType(contentType), message)
  } else {
    comparison.headers(documented, response.headers)
    const hasBody = operation.method !== 'HEAD' && response.status !== 204 && response.status !== 304
    if (hasBody) comparison.body(content, documented, response)
  }
  return comparison.findings
}

class Comparison {
  readonly findings: Finding[] = []
  readonly #document: OpenApiDocument

  constructor(document: OpenApiDocument) {
    this.#document = document
  }

  headers(documented: Node, headers: HttpHeaders): void {
    const document = this.#document
    for (const [name, header] of document.entries(documented, 'headers')) {
      const value = headers.get(name)
      if (value === undefined) {
        if (document.get(header, 'required')?.value === true)
          this.#add('mismatch', `The required header ${name} is missing.`, header)
      }
      // The specification says to ignore a documented Content-Type header.
      else if (!/^content-type$/i.test(name))
        this.#header(name, header, /^set-cookie$/i.test(name) ? headers.getAll(name) : value)
    }
  }

  body(content: readonly Media[], documented: Node, response: HttpResponse): void {
    const place = this.#document.get(documented, 'content') ?? documented
    const { status, headers, bytes } = response
    const contentType = headers.get('content-type')
    const media = findMedia(content, contentType)
    if (media) return this.#content(media, mediaType(contentType), response)
    if (content.length > 0) {
      const hasParameters = content.some(({ parameters }) => parameters.size > 0)
      const found =
        contentType === undefined
          ? 'A response without a Content-Type'
          : `The media type ${quote(hasParameters ? contentType : mediaType(contentType))}`
      this.#add(
        'mismatch',
        notDocumented(
          found,
          content.map(({ name }) => name),
        ),
        place,
      )
    }
    // Errors and redirects are often documented with only a description, and frameworks add a body to them.
    else if (bytes.length > 0 && status < 300)
      this.#add(
        'undocumented',
        `The status ${status} is documented without a body, but the response has one.`,
        place,
      )
  }

  message(media: Media, type: string, message: Message): void {
    const schema = this.#itemSchema(media, type)
    if (schema) this.#validate(schema, [itemOf(type, message)])
  }

  /** `value` is an array for a header whose lines must not be joined. One that fits is enough, since middleware adds cookies. */
  #header(name: string, header: Node, value: string | readonly string[]): void {
    const document = this.#document
    const [[type = '', media] = []] = document.entries(header, 'content')
    const schema = document.version === '2.0' ? header : document.schemaOf(media ?? header)
    if (!schema) return
    const subject = (path: Path): string => `The header ${formatPath(path, name)}`
    const types = typesOf(document, schema)
    const lines = typeof value === 'string' ? [value] : value
    if (/json/.test(type)) {
      this.#validate(schema, lines.map(jsonOrText), subject)
    } else if (types.has('object')) {
      this.#add('unchecked', `the header ${name} is described as an object`, schema)
    } else if (types.has('array')) {
      const separator = SEPARATORS[String(document.get(header, 'collectionFormat')?.value)] ?? ','
      const items = typeof value === 'string' ? value.split(separator).map((each) => each.trim()) : [...value]
      const list = value === '' ? [] : items
      const asText = types.has('string') ? lines : []
      this.#validate(schema, [list.map(parseScalar), list, ...asText], subject)
    } else {
      this.#validate(
        schema,
        lines.flatMap((line) => readingsOf(line, types)),
        subject,
      )
    }
  }

  #content(media: Media, type: string, response: HttpResponse): void {
    if (type === EVENT_STREAM || JSON_LINES.test(type) || media.itemSchema)
      return this.#sequence(media, type, response)
    const { schema } = media
    if (!schema || this.#acceptsAnyBytes(schema)) return
    if (response.bytes === OPEN_BODY)
      return this.#add('unchecked', `"open" does not read a body of type ${type} as a whole`, schema)
    this.#whileReadable(schema, () => {
      if (/json/.test(type)) this.#validate(schema, [response.json()])
      else this.#otherContent(schema, type, media.type === '*/*', response)
    })
  }

  #otherContent(schema: Node, type: string, isAnyType: boolean, response: HttpResponse): void {
    const types = typesOf(this.#document, schema)
    const isText = types.size === 0 || types.has('string')
    const isStructured = types.has('object') || types.has('array')
    const skip = (): void =>
      this.#add('unchecked', `a body of type ${type} is not compared with a schema`, schema)
    if (BINARY.test(type)) return isText ? undefined : skip()
    // XML or CSV has a structure of its own. Plain text has none, so it must be JSON to be an object.
    const isPlain = type === 'text/plain' || (isAnyType && !/xml|csv|ya?ml/.test(type))
    if (!isPlain && (isStructured || (!isText && /xml/.test(type)))) return skip()
    this.#validate(schema, isStructured && !isText ? [response.json()] : readingsOf(response.text(), types))
  }

  /** Server-Sent Events or lines of JSON. Each message of an open response is compared when a step receives it. */
  #sequence(media: Media, type: string, response: HttpResponse): void {
    const { schema } = media
    const itemSchema = this.#itemSchema(media, type)
    const isOpen = response.bytes === OPEN_BODY
    const types = schema && typesOf(this.#document, schema)
    const wholeSchema = types?.has('array') && !isOpen ? schema : undefined
    if (type !== EVENT_STREAM && !JSON_LINES.test(type))
      return (
        itemSchema && this.#add('unchecked', `a body of type ${type} is not split into items`, itemSchema)
      )
    if (schema && !itemSchema && !wholeSchema && types?.size && !types.has('string'))
      this.#add(
        'unchecked',
        'the schema of a stream does not say what each message is, as "itemSchema" would',
        schema,
      )
    const first = wholeSchema ?? itemSchema
    if (!first || isOpen) return
    this.#whileReadable(first, () => {
      const items = itemsOf(type, response.bytes)
      if (wholeSchema) this.#validate(wholeSchema, [items])
      if (!itemSchema || (wholeSchema && !media.itemSchema)) return
      for (const [index, item] of items.entries())
        this.#validate(itemSchema, [item], (path) => formatPath([index, ...path]))
    })
  }

  /** Before `itemSchema`, documents described lines of JSON by an array, or by the schema of one line. */
  #itemSchema({ schema, itemSchema }: Media, type: string): Node | undefined {
    if (itemSchema || !schema || !JSON_LINES.test(type)) return itemSchema
    const types = typesOf(this.#document, schema)
    if (types.has('array')) return this.#document.get(schema)?.members?.get('items')
    return types.has('string') ? undefined : schema
  }

  #acceptsAnyBytes(schema: Node): boolean {
    const keyword = (key: string): Json | undefined => this.#document.get(schema, key)?.value
    return keyword('type') === 'file' || keyword('format') === 'binary'
  }

  /** Text can be read in more than one way, such as `1` and `"1"`. If none fits, the first is reported. */
  #validate(schema: Node, readings: readonly Json[], subject: (path: Path) => string = formatPath): void {
    const validator = validatorOf(this.#document)
    const results = readings.map((value) => validator.violations(schema, value))
    if (results.every(({ length }) => length > 0))
      for (const { path, message, at } of results[0] ?? [])
        this.findings.push({ kind: 'mismatch', message: `${subject(path)} ${message}`, at })
    for (const [at, message] of validator.unchecked(schema))
      this.findings.push({ kind: 'unchecked', message, at })
  }

  /** A body that cannot be read breaks the contract. An error in the document is thrown as it is. */
  #whileReadable(schema: Node, check: () => void): void {
    try {
      check()
    } catch (error) {
      if (!hasCode(error, 'UNEXPECTED_RESPONSE')) throw error
      this.#add('mismatch', error.message, schema)
    }
  }

  #add(kind: Finding['kind'], message: string, node: Node): void {
    this.findings.push({ kind, message, at: positionOf(node) })
  }
}

function readingsOf(text: string, types: ReadonlySet<string>): Json[] {
  if (!types.has('string')) return [parseScalar(text.trim())]
  const hasOthers = ['integer', 'number', 'boolean', 'object', 'array'].some((type) => types.has(type))
  return hasOthers ? [text, jsonOrText(text)] : [text]
}

function jsonOrText(text: string): Json {
  const value = tryParseJson(text)
  return value === undefined ? text : value
}

function itemsOf(type: string, bytes: Uint8Array): Json[] {
  const messages: Message[] = []
  const framing = new Framing(type, (message) => messages.push(message))
  const { fault } = framing.write(bytes) ?? framing.end() ?? {}
  if (fault) throw responseError(`The body cannot be read, because ${fault.problem}.`)
  return messages.map((message) => itemOf(type, message))
}

/** An event is an object of its fields, with `data` as text, as OpenAPI 3.2 defines it. */
function itemOf(type: string, { bytes, event, id }: Message): Json {
  const data = asBuffer(bytes).toString()
  if (type !== EVENT_STREAM) return jsonOrText(data)
  return { data, ...(event !== undefined && { event }), ...(id !== undefined && { id }) }
}

function notDocumented(subject: string, documented: readonly string[]): string {
  const expected = formatList(documented, 'or')
  return `${subject} is not documented. ${expected ? `Expected ${expected}` : 'The operation has no responses'}.`
}
