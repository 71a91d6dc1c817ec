import { Buffer, isUtf8 } from 'node:buffer'
import { toList } from '../source/json.ts'
import { ByteCollector } from './byte-collector.ts'
import type { Deadline } from './deadline.ts'
import { bodyTooLarge } from './decompress.ts'
import type { Dispatchers } from './dispatchers.ts'
import { type Header, HttpHeaders } from './headers.ts'
import type { HttpRequest } from './messages.ts'
import { explainNetworkError } from './network-errors.ts'

interface WireResponse {
  readonly status: number
  readonly statusText: string
  readonly headers: HttpHeaders
  /** Still compressed. */
  readonly bytes: Uint8Array
}

interface Terms {
  readonly maxBodySize: number
  readonly deadline: Deadline
  readonly ownHeaders: readonly string[]
}

const DEFAULT_HEADERS: Header[] = [
  ['Accept', '*/*'],
  ['User-Agent', 'callsheet'],
]

/** One request and its whole answer. Nothing here ever sends it a second time. */
export function transmit(
  dispatchers: Dispatchers,
  request: HttpRequest,
  { maxBodySize, deadline, ownHeaders }: Terms,
): Promise<WireResponse> {
  const url = new URL(request.url)
  const dispatcher = dispatchers.for(url)
  const options = {
    origin: url.origin,
    path: url.pathname + url.search,
    method: request.method,
    headers: toWire(request.headers, ownHeaders),
    body: request.body,
  }
  return deadline.race(
    (onExpiry) =>
      new Promise((resolve, reject) => {
        let head: Omit<WireResponse, 'bytes'> | undefined
        const body = new ByteCollector()
        const finish = (): void => head && resolve({ ...head, bytes: body.bytes() })
        dispatcher.dispatch(options, {
          onRequestStart: (controller) => onExpiry((reason) => controller.abort(reason)),
          onResponseStart(_, status, headers, statusText = '') {
            if (status >= 200) head = { status, statusText, headers: fromWire(headers) }
          },
          onResponseData(controller, chunk) {
            if (body.size + chunk.length > maxBodySize) controller.abort(bodyTooLarge(maxBodySize))
            else body.add(chunk)
          },
          onResponseEnd: finish,
          onResponseError(_, error) {
            // These never have a body, but undici misses one when they state the length that it would have.
            if (head?.status === 204 || head?.status === 304) finish()
            else reject(explainNetworkError(error, url, head && body.size))
          },
        })
      }),
  )
}

/** undici writes and reads header values a byte a character; we mean UTF-8, as curl does. */
function toWire(headers: HttpHeaders, ownHeaders: readonly string[]): string[] {
  const words: string[] = []
  for (const [name, value] of headers)
    words.push(name, /[^ -~]/.test(value) ? Buffer.from(value).toString('latin1') : value)
  for (const [name, value] of DEFAULT_HEADERS)
    if (headers.get(name) === undefined && !ownHeaders.includes(name.toLowerCase())) words.push(name, value)
  return words
}

function fromWire(received: Record<string, string | string[] | undefined>): HttpHeaders {
  const headers: Header[] = []
  for (const name of Object.keys(received)) {
    for (const value of toList(received[name] ?? [])) {
      const bytes = /[\x80-\xff]/.test(value) ? Buffer.from(value, 'latin1') : undefined
      headers.push([name, bytes && isUtf8(bytes) ? bytes.toString() : value])
    }
  }
  return new HttpHeaders(headers)
}
