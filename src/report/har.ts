import { Buffer, isUtf8 } from 'node:buffer'
import { decodeBody } from '../http/body.ts'
import { parseCookies } from '../http/cookies.ts'
import { HttpHeaders } from '../http/headers.ts'
import type { Hop, HttpRequest, HttpResponse } from '../http/messages.ts'
import { asBuffer } from '../source/decode.ts'
import type { JsonObject } from '../source/json.ts'
import { isBinary } from './exchange.ts'
import { MASK, type Secrets } from './secrets.ts'

type Mask = (text: string) => string

/** The layout of our own fields, which HAR marks with `_`. A reader must go on accepting each earlier one. */
export const FORMAT_VERSION = 1
const LARGEST_BODY = 16 * 2 ** 20

/** One file's exchanges, for writing as HAR 1.2. */
export class Recording {
  readonly #entries: { test: string; verdict: string; hop: Hop }[] = []

  add(test: string, verdict: string, hops: readonly Hop[]): void {
    for (const hop of hops) this.#entries.push({ test, verdict, hop })
  }

  /** Masks last of all, when every secret of the file is known. */
  toHar(script: string, version: string, secrets: Secrets): JsonObject {
    const mask: Mask = (text) => secrets.mask(text)
    const entries = this.#entries.map(({ test, verdict, hop: { request, response, startedAt } }) => ({
      startedDateTime: new Date(startedAt).toISOString(),
      time: response?.time ?? 0,
      request: harRequest(request, mask),
      response: harResponse(response, mask),
      cache: {},
      timings: { send: 0, wait: response?.time ?? 0, receive: 0 },
      _test: mask(test),
      _verdict: verdict,
    }))
    const creator = { name: 'callsheet', version }
    return { log: { version: '1.2', creator, _format: FORMAT_VERSION, _script: script, entries } }
  }
}

function harRequest({ method, url, headers, body }: HttpRequest, mask: Mask): JsonObject {
  const content = body && harContent(body, headers, mask)
  return {
    method,
    url: mask(url),
    ...common(headers, headers.getAll('cookie').flatMap(parseCookies), mask),
    queryString: namedValues(new URL(url).searchParams, mask),
    bodySize: body?.length ?? 0,
    ...(content && {
      postData: {
        mimeType: content.mimeType,
        text: content.text,
        ...(content.encoding && { _encoding: content.encoding }),
      },
    }),
  }
}

/** HAR has no way to say that nothing came, so browsers write status 0. */
function harResponse(response: HttpResponse | undefined, mask: Mask): JsonObject {
  const {
    status = 0,
    statusText = '',
    headers = new HttpHeaders(),
    bytes = new Uint8Array(),
  } = response ?? {}
  const cookies = headers.getAll('set-cookie').flatMap((line) => parseCookies(line).slice(0, 1))
  return {
    status,
    statusText: mask(statusText),
    ...common(headers, cookies, mask),
    content: { size: bytes.length, ...harContent(bytes, headers, mask) },
    redirectURL: mask(headers.get('location') ?? ''),
    bodySize: -1,
  }
}

function common(
  headers: HttpHeaders,
  cookies: readonly (readonly [string, string])[],
  mask: Mask,
): JsonObject {
  return {
    httpVersion: 'HTTP/1.1',
    headers: namedValues(headers, mask),
    cookies: cookies.map(([name]) => ({ name: mask(name), value: MASK })),
    headersSize: -1,
  }
}

function namedValues(pairs: Iterable<readonly [string, string]>, mask: Mask): JsonObject[] {
  return [...pairs].map(([name, value]) => ({ name: mask(name), value: mask(value) }))
}

function harContent(
  bytes: Uint8Array,
  headers: HttpHeaders,
  mask: Mask,
): { mimeType: string; text: string; encoding?: string; comment?: string } {
  const mimeType = mask(headers.get('content-type') ?? '')
  if (bytes.length > LARGEST_BODY) return { mimeType, text: '', comment: 'Left out: larger than 16 MiB.' }
  const text = isUtf8(bytes) || /charset=/i.test(mimeType) ? tryDecoding(bytes, headers) : undefined
  if (text !== undefined && !isBinary(text)) return { mimeType, text: mask(text) }
  // Binary data, such as a multipart body, may still hold a secret as text.
  const masked = Buffer.from(mask(asBuffer(bytes).toString('latin1')), 'latin1')
  return { mimeType, text: masked.toString('base64'), encoding: 'base64' }
}

function tryDecoding(bytes: Uint8Array, headers: HttpHeaders): string | undefined {
  try {
    return decodeBody(bytes, headers)
  } catch {
    return undefined
  }
}
