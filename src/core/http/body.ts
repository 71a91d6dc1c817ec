import { isAscii, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { getHeapStatistics } from 'node:v8'
import { hasCode, messageOf, responseError, ScriptError } from '../errors.ts'
import { estimateJsonMemory, parseJson } from '../json/convert.ts'
import type { Json } from '../json/value.ts'
import { asBuffer, decodeText, markedEncoding } from '../syntax/encoding.ts'
import { quote } from '../wording.ts'
import { unsupportedCoding } from './compression.ts'
import { type HttpHeaders, type HttpResponse, isJsonType } from './messages.ts'

/** Stands for the body of a response that was left open. It must not pass for an empty body. */
export const OPEN_BODY: Uint8Array = new Uint8Array()

/** Adds the `text` and `json` methods, which each compute their result once. */
export function readableResponse(parts: Omit<HttpResponse, 'text' | 'json'>): HttpResponse {
  let text: string | undefined
  let json: { value: Json } | undefined
  const readText = (): string => (text ??= decodeBody(decodedBytes(parts), parts.headers))
  const { status, statusText, url, headers, bytes, time } = parts
  const readJson = (): Json => (json ??= { value: parseBody(readText(), headers) }).value
  return { status, statusText, url, headers, bytes, time, text: readText, json: readJson }
}

/** The body, unless it is still in an encoding that we cannot undo. A negative check would pass on that. */
export function decodedBytes({ bytes, headers }: Pick<HttpResponse, 'bytes' | 'headers'>): Uint8Array {
  if (bytes === OPEN_BODY)
    throw new ScriptError(
      'The response was left open, so it has no body to check. Check its messages with "receive".',
    )
  const coding = bytes.length > 0 ? unsupportedCoding(headers) : undefined
  if (coding === undefined) return bytes
  const remedy = coding === 'zstd' ? 'It needs Node 22.15 or later.' : 'Known: gzip, deflate, br, zstd.'
  throw responseError(`Cannot read a body with the Content-Encoding ${quote(coding)}. ${remedy}`)
}

export function decodeBody(bytes: Uint8Array, headers: HttpHeaders): string {
  if (bytes.length > SMALL_BODY)
    requireHeap(bytes.length * (isAscii(bytes) ? 1 : isUtf8(bytes) ? 2 : 4), 'text')
  const marked = markedEncoding(bytes)
  if (marked) return decodeText(bytes, marked)
  const charset =
    /;\s*charset\s*=\s*"?([^";,\s]+)/i.exec(headers.get('content-type') ?? '')?.[1] ?? xmlEncoding(bytes)
  if (charset === undefined) return isUtf8(bytes) ? decodeText(bytes, 'utf-8') : decodeWestern(bytes)
  const decoder = decoderFor(charset)
  const { encoding } = decoder
  if (encoding === 'windows-1252') return decodeWestern(bytes)
  return encoding === 'utf-8' ? decodeText(bytes, encoding) : decoder.decode(bytes)
}

/** The encoding that an XML declaration gives, where it makes a difference. */
function xmlEncoding(bytes: Uint8Array): string | undefined {
  const start = asBuffer(bytes).toString('latin1', 0, 256)
  if (start.startsWith('<\0?\0')) return 'utf-16le'
  if (start.startsWith('\0<\0?')) return 'utf-16be'
  const declared = /^\s*<\?xml\s[^>]*?\bencoding\s*=\s*["']([\w.:-]+)["']/.exec(start)?.[1]
  // A declaration that could be read byte by byte is not in UTF-16, though .NET often says so.
  if (declared === undefined || /^(?:utf|ucs|unicode|(?:us-)?ascii)/i.test(declared)) return undefined
  return isAscii(bytes) && !/2022/.test(declared) ? undefined : declared
}

/** Decodes in slices, since replacing characters needs many times the memory of the text. */
function decodeWestern(bytes: Uint8Array): string {
  let text = ''
  for (let start = 0; start < bytes.length; start += SMALL_BODY)
    text += decodeText(bytes.subarray(start, start + SMALL_BODY), 'windows-1252')
  return text
}

function decoderFor(charset: string): TextDecoder {
  try {
    return new TextDecoder(charset)
  } catch {
    throw responseError(
      `The body is in the unknown charset ${quote(charset)}. Check it with "binary" instead.`,
    )
  }
}

function parseBody(text: string, headers: HttpHeaders): Json {
  if (text === '') throw responseError('The response has no body, so it is not JSON.')
  requireHeapForJson(text)
  try {
    return parseJson(text)
  } catch (error) {
    // V8 quotes a few characters of the text, which could be part of a secret. The report shows the body anyway.
    const reason = messageOf(error).replace(/, (?:\.\.\.)?".*/s, '')
    if (hasCode(error, 'LIMIT_EXCEEDED'))
      throw new ScriptError(`The body cannot be read as JSON: ${reason}.`, { code: error.code })
    const type = `(Content-Type: ${headers.get('content-type') ?? 'none'})`
    if (!/^\s*<(?:!doctype html|html)/i.test(text))
      throw responseError(`The response is not JSON ${type}: ${reason}.`)
    const title = /<title[^<>]*>([^<]+)</i.exec(text)?.[1]?.trim()
    throw responseError(
      `The response is not JSON ${type}, but an HTML page${title ? ` with the title ${quote(title)}` : ''}.`,
    )
  }
}

/** The parsed body if it is JSON, and otherwise its text. A body that is declared as JSON must be JSON. */
export function bodyValue({ headers, text, json }: Pick<HttpResponse, 'headers' | 'text' | 'json'>): Json {
  return isJsonType(headers.get('content-type')) && text() !== '' ? json() : guessedValue({ text, json })
}

/** The parsed body if it looks like JSON and is valid, and otherwise its text. */
export function guessedValue({ text, json }: Pick<HttpResponse, 'text' | 'json'>, mayBeScalar = false): Json {
  if (!mayBeScalar && !/^\s*[[{]/.test(text())) return text()
  try {
    return json()
  } catch (error) {
    // A body that is over a limit must not be taken for text that is just not JSON.
    if (hasCode(error, 'LIMIT_EXCEEDED')) throw error
    return text()
  }
}

/** A body below this size needs no memory check. */
const SMALL_BODY = 2 ** 20
/** The rest is for the test runner, and for the copies that a check makes. */
const SHARE_OF_HEAP = 0.6

/** Throws before the heap is full, which would kill the worker without saying which call caused it. */
function requireHeap(bytes: number, form: string): void {
  const limit = getHeapStatistics().heap_size_limit
  if (bytes <= limit * SHARE_OF_HEAP) return
  throw new ScriptError(
    `The body is too large to read as ${form} in a heap of ${Math.round(limit / 2 ** 20)} MiB. Raise Node's --max-old-space-size, or save it with the "binary" binder.`,
    { code: 'LIMIT_EXCEEDED' },
  )
}

/** The most memory that one character of JSON can need. The worst case is an array of numbers such as `1.0`. */
const MAX_BYTES_PER_CHARACTER = 72

/** `factor` is for a parser whose values are larger than plain ones. */
export function requireHeapForJson(text: string, factor = 1): void {
  const room = text.length > SMALL_BODY ? getHeapStatistics().heap_size_limit * SHARE_OF_HEAP : Infinity
  if (text.length * MAX_BYTES_PER_CHARACTER * factor > room)
    requireHeap(estimateJsonMemory(text) * factor, 'JSON')
}
