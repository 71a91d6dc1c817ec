import { Buffer, isUtf8 } from 'node:buffer'
import { STATUS_CODES } from 'node:http'
import { type ErrorCode, ScriptError } from '../../core/errors.ts'
import { readBytes, toSourceFile } from '../../core/files.ts'
import { HttpHeaders, withHeader } from '../../core/http/messages.ts'
import { formatPath, isRecord, type Json, type Path, valueAt } from '../../core/json/value.ts'
import { isBinary } from '../../core/report/excerpt.ts'
import { FORMAT_VERSION } from '../../core/report/har.ts'
import {
  arrayOf,
  type Fields,
  integer,
  isValid,
  nonEmptyString,
  nullValue,
  number,
  objectOf,
  oneOf,
  string,
  type TypeOf,
  validate,
} from '../../core/shape.ts'
import { parseJsonTree } from '../../core/syntax/json.ts'
import type { SourceFile } from '../../core/syntax/position.ts'
import { nodeAt } from '../../core/syntax/tree.ts'

const pairs = arrayOf(openFields({ name: string, value: string }, ['name']))
const maybeString = oneOf(string, nullValue)
const postData = openFields({ mimeType: maybeString, text: maybeString, params: pairs, _encoding: string })
const content = openFields({ mimeType: maybeString, text: maybeString, encoding: maybeString, size: number })
const request = openFields(
  {
    method: nonEmptyString,
    url: nonEmptyString,
    headers: pairs,
    postData: oneOf(postData, nullValue),
    bodySize: oneOf(number, nullValue),
  },
  ['method', 'url'],
)
const response = openFields(
  { status: integer('a status code', -1, 999), statusText: maybeString, headers: pairs, content },
  ['status'],
)
const entry = openFields({ request, response, _test: string, _verdict: string }, ['request', 'response'])
const log = openFields(
  { _format: integer('a format version', 1), _script: string, _basePath: string, entries: arrayOf(entry) },
  ['entries'],
)
const har = openFields({ log }, ['log'])

type HarLog = TypeOf<typeof log>
export type HarEntry = TypeOf<typeof entry>

/** Reads a HAR file, and validates only the parts that a report uses. */
export function readHar(path: string): HarLog {
  const file = toSourceFile(path, readBytes(path))
  const value = parse(file)
  const errorAt = (place: Path, message: string, code?: ErrorCode): ScriptError =>
    new ScriptError(message, { at: nodeAt(parseJsonTree(file), place).at, code })

  // Check the version first, since a later format may have a different structure.
  const format = Number(valueAt(value, ['log', '_format']))
  if (format > FORMAT_VERSION) {
    throw errorAt(
      ['log', '_format'],
      `This recording has format ${format}, and this version of Callsheet reads up to format ${FORMAT_VERSION}. Update Callsheet, or record again.`,
    )
  }
  if (isValid(har, value)) return value.log
  const { path: place = [], message = '', code } = validate(har, value) ?? {}
  throw errorAt(place, `This is not a valid HAR file. At ${formatPath(place)}: ${message}`, code)
}

/** Recordings can be large, so positions are computed only for one that has an error. */
function parse(file: SourceFile): Json {
  try {
    return JSON.parse(file.text)
  } catch {
    return parseJsonTree(file).value
  }
}

/** Like `objectOf`, but ignores unknown keys, since each tool that writes HAR adds its own. */
function openFields<Of extends Fields, Required extends keyof Of & string = never>(
  fields: Of,
  required: Required[] = [],
): ReturnType<typeof objectOf<Of, Required>> {
  const closed = objectOf(fields, required)
  const knownPart = (value: unknown): unknown =>
    isRecord(value) ? Object.fromEntries(Object.keys(fields).map((key) => [key, value[key]])) : value
  return { ...closed, validateInside: (value) => validate(closed, knownPart(value)) }
}

type Body =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'binary' | 'unrecorded'; readonly size: number }

export interface Message {
  readonly headers: HttpHeaders
  readonly body: Body | undefined
}

/** One request and its response, whichever tool recorded them. */
export interface Exchange {
  /** A browser's recording has no tests. */
  readonly test: string | undefined
  readonly method: string
  readonly origin: string
  /** The path of the base URL, in our own recordings. */
  readonly basePath?: string | undefined
  /** The path and the query. */
  readonly target: string
  readonly status: number
  readonly statusText: string
  readonly request: Message
  readonly response: Message
}

/** `new URL` would throw when the port, or the whole base URL, is masked. */
const URL_PARTS = /^(?:([a-z]+:\/\/)(?:[^/?#]*@)?)?([^/?#]*)\/?([^#]*)/i

export function toExchange({ request, response, _test }: HarEntry): Exchange {
  const [, scheme = '', host = '', rest = ''] = URL_PARTS.exec(request.url) ?? []
  const { postData } = request
  const { content } = response
  const form = new URLSearchParams(postData?.params?.map(toPair))
  const status = Number(response.status)
  return {
    test: _test,
    method: request.method.toUpperCase(),
    origin: scheme + host,
    target: `/${rest}`,
    status,
    statusText: response.statusText || (STATUS_CODES[status] ?? ''),
    request: {
      headers: headersOf(request.headers, postData?.mimeType),
      body: bodyOf(postData?.text || form.toString(), postData?._encoding, Number(request.bodySize)),
    },
    response: {
      headers: headersOf(response.headers, content?.size ? content.mimeType : undefined),
      body: bodyOf(content?.text ?? '', content?.encoding, Number(content?.size)),
    },
  }
}

/** For code that needs a valid URL but reads only its path and query. */
export function parsableUrl({ target }: Exchange): string {
  return `http://localhost${target}`
}

export function pathOf({ target }: Exchange): string {
  return target.replace(/\?.*/s, '')
}

/** Applies `replace` to the test title, the target, the header values and the bodies. */
export function mapStrings(exchange: Exchange, replace: (text: string) => string): Exchange {
  const mapMessage = ({ headers, body }: Message): Message => ({
    headers: new HttpHeaders([...headers].map(([name, value]) => [name, replace(value)])),
    body: body?.kind === 'text' ? { kind: 'text', text: replace(body.text) } : body,
  })
  return {
    ...exchange,
    test: exchange.test && replace(exchange.test),
    target: replace(exchange.target),
    request: mapMessage(exchange.request),
    response: mapMessage(exchange.response),
  }
}

function toPair({ name, value = '' }: { name: string; value?: string }): [string, string] {
  return [name, value]
}

function headersOf(recorded: HarEntry['request']['headers'] = [], mimeType?: string | null): HttpHeaders {
  const headers = new HttpHeaders(recorded.map(toPair))
  return mimeType && !headers.get('content-type') ? withHeader(headers, 'content-type', mimeType) : headers
}

function bodyOf(recorded: string, encoding: string | null | undefined, size: number): Body | undefined {
  if (recorded === '') return size > 0 ? { kind: 'unrecorded', size } : undefined
  // Browsers use base64 for text too.
  const bytes = Buffer.from(recorded, encoding === 'base64' ? 'base64' : 'utf8')
  const text = bytes.toString()
  return isUtf8(bytes) && !isBinary(text)
    ? { kind: 'text', text }
    : { kind: 'binary', size: size > 0 ? size : bytes.length }
}
