import { Buffer, isUtf8 } from 'node:buffer'
import { version } from '../../../package.json'
import { decodeBody } from '../http/body.ts'
import { parseCookies } from '../http/cookies.ts'
import {
  type Hop,
  HttpHeaders,
  type HttpRequest,
  type HttpResponse,
  type MessageLog,
} from '../http/messages.ts'
import type { JsonObject } from '../json/value.ts'
import { findSecretsInEnding, findSecretsInStreamed, MAX_BYTES_SEARCHED } from '../secrets/find.ts'
import { MASK, type Secrets } from '../secrets/mask.ts'
import { asBuffer } from '../syntax/encoding.ts'
import { isBinary } from './excerpt.ts'

type Mask = (text: string) => string

/** The version of our own fields, which HAR marks with `_`. Readers must keep accepting every earlier version. */
export const FORMAT_VERSION = 2

/** The parts of a message that stay in memory until the file ends. Parsed bodies and oversized bodies are dropped. */
interface Kept {
  readonly headers: HttpHeaders
  readonly size: number
  readonly bytes: Uint8Array | undefined
}

interface Entry {
  readonly test: string
  readonly verdict: string
  readonly startedAt: number
  readonly time: number
  readonly request: Kept & Pick<HttpRequest, 'method' | 'url'>
  readonly response: Kept & Pick<HttpResponse, 'status' | 'statusText'>
  readonly httpVersion: string
  /** It goes on growing until the connection closes. */
  readonly messages: MessageLog | undefined
}

function keep(headers = new HttpHeaders(), bytes: Uint8Array = new Uint8Array()): Kept {
  return { headers, size: bytes.length, bytes: bytes.length > MAX_BYTES_SEARCHED ? undefined : bytes }
}

/** One file's exchanges, for writing as HAR 1.2. */
export class Recording {
  readonly #entries: Entry[] = []

  add(test: string, verdict: string, hops: readonly Hop[]): void {
    for (const { request, response, startedAt, endedAt, isHttp2, messages } of hops) {
      // HAR has no way to say that there was no response, so browsers write status 0.
      const { status = 0, statusText = '', headers, bytes } = response ?? {}
      this.#entries.push({
        test,
        verdict,
        startedAt,
        httpVersion: isHttp2 ? 'HTTP/2' : 'HTTP/1.1',
        messages,
        time: endedAt === undefined ? (response?.time ?? 0) : Math.round(endedAt - startedAt),
        request: { method: request.method, url: request.url, ...keep(request.headers, request.body) },
        response: { status, statusText, ...keep(headers, bytes) },
      })
    }
  }

  /** Masking happens only here, at the end, when every secret of the file is known. */
  toHar(script: string, basePath: string, secrets: Secrets): JsonObject {
    const mask: Mask = (text) => secrets.maskWhole(text)
    for (const { messages } of this.#entries) {
      for (const message of messages?.recorded ?? []) findSecretsInStreamed(message, secrets)
      findSecretsInEnding(messages?.ending, secrets)
    }
    const entries = this.#entries.map(
      ({ test, verdict, startedAt, time, httpVersion, request, response, messages }) => ({
        startedDateTime: new Date(startedAt).toISOString(),
        time,
        request: { httpVersion, ...harRequest(request, mask) },
        response: { httpVersion, ...harResponse(response, mask) },
        cache: {},
        timings: { send: 0, wait: time, receive: 0 },
        _test: mask(test),
        _verdict: verdict,
        ...(messages && harMessages(messages, mask)),
      }),
    )
    const creator = { name: 'callsheet', version }
    const own = { _format: FORMAT_VERSION, _script: script, ...(basePath && { _basePath: mask(basePath) }) }
    return { log: { version: '1.2', creator, ...own, entries } }
  }
}

function harMessages({ recorded, notRecorded, ending }: MessageLog, mask: Mask): JsonObject {
  const messages = recorded.map(({ bytes, time, isSent, event, id }) => {
    const { text, encoding } = harContent(keep(undefined, bytes), mask)
    return {
      type: isSent ? 'send' : 'receive',
      time: new Date(time).toISOString(),
      text,
      ...(encoding && { encoding }),
      ...(event !== undefined && { event: mask(event) }),
      ...(id !== undefined && { id: mask(id) }),
    }
  })
  return {
    _messages: messages,
    ...(notRecorded > 0 && { _messagesLeftOut: notRecorded }),
    ...(ending?.code !== undefined && { _close: { code: ending.code, reason: mask(ending.reason ?? '') } }),
  }
}

function harRequest(request: Entry['request'], mask: Mask): JsonObject {
  const { method, url, headers, size } = request
  const content = size > 0 ? harContent(request, mask) : undefined
  return {
    method,
    url: strictUri(mask(url)),
    ...common(headers, headers.getAll('cookie').flatMap(parseCookies), mask),
    queryString: namedValues(new URL(url).searchParams, mask),
    bodySize: size,
    ...(content && {
      postData: {
        mimeType: content.mimeType,
        text: content.text,
        ...(content.comment && { comment: content.comment }),
        ...(content.encoding && { _encoding: content.encoding }),
      },
    }),
  }
}

/** A URL may be sent with characters, as in `?ids[]=1`, that HAR's schema does not allow in one. */
function strictUri(url: string): string {
  const path = url.indexOf('/', url.indexOf('//') + 2)
  return url.slice(0, path) + url.slice(path).replace(/[[\]{}|\\^`]|%(?![\da-f]{2})/gi, encodeURIComponent)
}

function harResponse(response: Entry['response'], mask: Mask): JsonObject {
  const { status, statusText, headers, size } = response
  const cookies = headers.getAll('set-cookie').flatMap((line) => parseCookies(line).slice(0, 1))
  return {
    status,
    statusText: mask(statusText),
    ...common(headers, cookies, mask),
    content: { size, ...harContent(response, mask) },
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
    headers: namedValues(headers, mask),
    cookies: cookies.map(([name]) => ({ name: mask(name), value: MASK })),
    headersSize: -1,
  }
}

function namedValues(pairs: Iterable<readonly [string, string]>, mask: Mask): JsonObject[] {
  return [...pairs].map(([name, value]) => ({ name: mask(name), value: mask(value) }))
}

function harContent(
  { bytes, headers }: Kept,
  mask: Mask,
): { mimeType: string; text: string; encoding?: string; comment?: string } {
  const mimeType = mask(headers.get('content-type') ?? '')
  if (!bytes) return { mimeType, text: '', comment: 'Left out: larger than 16 MiB.' }
  const text = isUtf8(bytes) || /charset=/i.test(mimeType) ? tryDecoding(bytes, headers) : undefined
  if (text !== undefined && !isBinary(text)) return { mimeType, text: mask(text) }
  // Binary data, such as a multipart body, may still contain a secret as text.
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
