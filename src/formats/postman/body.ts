// Encodes a request's body as Newman does, with the Content-Type that goes with it.
import type * as Jsonc from 'jsonc-parser'
import { basename } from 'node:path'
import {
  encodeMultipart,
  groupBy,
  isJsonType,
  lazy,
  mediaType,
  mediaTypeOfFile,
  type Part,
  propertyAt,
  quote,
  ScriptError,
  strictEncode,
  toArray,
} from '../kit.ts'
import { type BodyJson, enabled, type Entry, type FormField, textOf } from './libraries.ts'

export interface EncodedBody {
  readonly content: string | Uint8Array
  /** It replaces the request's own header. */
  readonly contentType?: string | undefined
}

export type ReadFile = (path: string) => Uint8Array

const loadJsonc = lazy<typeof Jsonc>('jsonc-parser')

const URL_ENCODED = 'application/x-www-form-urlencoded'
const LANGUAGE_TYPES = new Map<unknown, string>([
  ['json', 'application/json'],
  ['javascript', 'application/javascript'],
  ['xml', 'application/xml'],
  ['html', 'text/html'],
])

/** `type` is the Content-Type that the request has itself. Returns `undefined` for an empty body. */
export function encodeBody(
  body: BodyJson,
  type: string | undefined,
  read: ReadFile,
): EncodedBody | undefined {
  switch (body.mode) {
    case undefined:
      return undefined
    case 'raw':
      return raw(body, type)
    case 'urlencoded':
      return urlEncoded(enabled(body.urlencoded), type)
    case 'formdata':
      return formData(enabled(body.formdata), type, read)
    case 'file':
      return file(body, type, read)
    case 'graphql':
      return body.graphql && { content: graphql(body.graphql), contentType: type ?? 'application/json' }
    default:
      throw new ScriptError(`The body mode ${quote(body.mode)} is not supported.`)
  }
}

function raw({ raw: written, options }: BodyJson, type: string | undefined): EncodedBody | undefined {
  if (!written) return undefined
  const text = typeof written === 'string' ? written : JSON.stringify(written)
  const language = propertyAt(options, 'raw', 'language')
  const mayHaveComments = (language ? language === 'json' : isJsonType(type)) && /\/[/*]/.test(text)
  return {
    content: mayHaveComments ? loadJsonc().stripComments(text) : text,
    contentType: type ?? LANGUAGE_TYPES.get(language) ?? 'text/plain',
  }
}

function urlEncoded(fields: readonly Entry[], type: string | undefined): EncodedBody | undefined {
  if (fields.length === 0) return undefined
  const content = [...groupBy(fields, ({ key }) => textOf(key))]
    .flatMap(([key, same]) => same.map(({ value }) => `${strictEncode(key)}=${strictEncode(textOf(value))}`))
    .join('&')
  return { content, contentType: mediaType(type) === URL_ENCODED ? type : URL_ENCODED }
}

function formData(
  fields: readonly FormField[],
  type: string | undefined,
  read: ReadFile,
): EncodedBody | undefined {
  if (fields.length === 0) return undefined
  const boundary = /^multipart\/.*\bboundary="?([^";\s]+)/i.exec(type ?? '')?.[1]
  const body = encodeMultipart(
    fields.flatMap((field) => partsOf(field, read)),
    boundary,
  )
  return boundary ? { ...body, contentType: type } : body
}

function partsOf({ key, value, type: kind, src, contentType, fileName }: FormField, read: ReadFile): Part[] {
  const [name, type] = [textOf(key), textOf(contentType) || undefined]
  if (kind !== 'file')
    return [{ name, type, content: typeof value === 'string' ? value : JSON.stringify(value ?? '') }]
  const paths = toArray(src || []).map(textOf)
  // No file has been chosen, and a browser too would send an empty part.
  if (paths.length === 0) return [{ name, type: type ?? mediaTypeOfFile(''), content: '', filename: '' }]
  return paths.map((path) => ({
    name,
    content: read(path),
    type: type ?? mediaTypeOfFile(path),
    filename: typeof fileName === 'string' ? fileName : basename(path),
  }))
}

function file(
  { file: { src, content } = {} }: BodyJson,
  type: string | undefined,
  read: ReadFile,
): EncodedBody | undefined {
  if (src) return { content: read(textOf(src)), contentType: type ?? mediaTypeOfFile(textOf(src)) }
  return content ? { content: Buffer.from(textOf(content), 'base64'), contentType: type } : undefined
}

/** The variables are usually JSON text, which is sent as it is written. */
function graphql({ query, operationName, variables }: Readonly<Record<string, unknown>>): string {
  if (typeof variables !== 'string') return JSON.stringify({ query, operationName, variables })
  const members = Object.entries({ query, operationName })
    .filter(([, value]) => typeof value === 'string')
    .map(([name, value]) => `"${name}":${JSON.stringify(value)}`)
  return `{${[...members, ...(variables ? [`"variables":${variables}`] : [])].join(',')}}`
}
