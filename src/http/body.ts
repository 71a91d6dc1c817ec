import { isAscii, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { decodeText, markedEncoding } from '../source/decode.ts'
import { messageOf, ScriptError } from '../source/errors.ts'
import { parseJson } from '../source/json-text.ts'
import type { Json } from '../source/json.ts'
import { quote } from '../source/wording.ts'
import { type HttpHeaders, isJsonType } from './headers.ts'
import { LimitError, requireHeap, requireHeapForJson, SMALL_BODY } from './heap.ts'
import type { HttpResponse } from './messages.ts'

/** Adds the ways to read the body, each computed once. */
export function readableResponse(parts: Omit<HttpResponse, 'text' | 'json'>): HttpResponse {
  let text: string | undefined
  let json: { value: Json } | undefined
  const readText = (): string => (text ??= decodeBody(parts.bytes, parts.headers))
  return {
    ...parts,
    text: readText,
    json: () => (json ??= { value: parseBody(readText(), parts.headers) }).value,
  }
}

export function decodeBody(bytes: Uint8Array, headers: HttpHeaders): string {
  if (bytes.length > SMALL_BODY)
    requireHeap(bytes.length * (isAscii(bytes) ? 1 : isUtf8(bytes) ? 2 : 4), 'text')
  const marked = markedEncoding(bytes)
  if (marked) return decodeText(bytes, marked)
  const charset = /;\s*charset\s*=\s*"?([^";,\s]+)/i.exec(headers.get('content-type') ?? '')?.[1]
  if (charset === undefined) return isUtf8(bytes) ? decodeText(bytes, 'utf-8') : decodeWestern(bytes)
  const decoder = decoderFor(charset)
  const { encoding } = decoder
  if (encoding === 'windows-1252') return decodeWestern(bytes)
  return encoding === 'utf-8' ? decodeText(bytes, encoding) : decoder.decode(bytes)
}

/** In slices, since replacing characters takes many times the room of the text. */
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
    throw new ScriptError(
      `The body is in the unknown charset ${quote(charset)}. Check it with "binary" instead.`,
    )
  }
}

function parseBody(text: string, headers: HttpHeaders): Json {
  if (text === '') throw new ScriptError('The response has no body, so it is not JSON.')
  requireHeapForJson(text)
  try {
    return parseJson(text)
  } catch (error) {
    // V8 quotes a few characters of the text, which could be part of a secret. The report shows the body anyway.
    const reason = messageOf(error).replace(/, (?:\.\.\.)?".*/s, '')
    if (reason.startsWith('it nests')) throw new LimitError(`The body cannot be read as JSON: ${reason}.`)
    throw new ScriptError(
      `The response is not JSON (Content-Type: ${headers.get('content-type') ?? 'none'}): ${reason}.`,
    )
  }
}

/** Parsed when it is JSON, else text. */
export function bodyValue({ headers, text, json }: Pick<HttpResponse, 'headers' | 'text' | 'json'>): Json {
  if (!isJsonType(headers.get('content-type')) && !/^\s*[[{]/.test(text())) return text()
  try {
    return json()
  } catch (error) {
    if (error instanceof LimitError) throw error
    return text()
  }
}
