import { Buffer, isUtf8 } from 'node:buffer'
import { toArray } from '../json/value.ts'
import type { Deadline } from '../time.ts'
import { OPEN_BODY } from './body.ts'
import { bodyTooLarge } from './compression.ts'
import type { Connections } from './connections.ts'
import { type Header, HttpHeaders, type HttpRequest } from './messages.ts'
import { explainNetworkError } from './network-errors.ts'
import { pathOf } from './url.ts'

export interface WireResponse {
  readonly status: number
  readonly statusText: string
  readonly headers: HttpHeaders
  /** Still compressed. */
  readonly bytes: Uint8Array
}

interface TransmitOptions {
  readonly maxBodySize: number
  readonly deadline: Deadline
  readonly ownHeaders: readonly string[]
  readonly keepsHeaderCase?: boolean | undefined
  /** Called when the headers have arrived, with a function that returns the response so far. */
  readonly onHeaders: (soFar: () => WireResponse) => void
  /** May take over the body. The response is then complete with its headers. */
  readonly takeBody?: (head: Omit<WireResponse, 'bytes'>, abort: () => void) => BodySink | undefined
}

export interface BodySink {
  readonly write: (chunk: Uint8Array) => void
  /** With an error, the body was cut off. */
  readonly end: (error?: Error) => void
}

/** A way to send one request. */
export type Transport = typeof transmit

const DEFAULT_HEADERS: Header[] = [
  ['Accept', '*/*'],
  ['User-Agent', 'callsheet'],
]

/** Sends one request and reads its whole response. It never retries. */
export function transmit(
  connections: Connections,
  request: HttpRequest,
  { maxBodySize, deadline, ownHeaders, keepsHeaderCase, onHeaders, takeBody }: TransmitOptions,
): Promise<WireResponse> {
  const url = new URL(request.url)
  const dispatcher = connections.for(url)
  const options = {
    origin: url.origin,
    path: pathOf(request.url) + url.search,
    method: request.method,
    headers: toWire(request.headers, ownHeaders),
    body: request.body,
  }
  return deadline.race(
    (onExpiry) =>
      new Promise((resolve, reject) => {
        let head: Omit<WireResponse, 'bytes'> | undefined
        const body = new ByteCollector()
        let sink: BodySink | undefined
        const finish = (): void => (sink ? sink.end() : head && resolve({ bytes: body.bytes(), ...head }))
        dispatcher.dispatch(options, {
          onRequestStart: (controller) => onExpiry((reason) => controller.abort(reason)),
          onResponseStart(controller, status, headers, statusText = '') {
            if (status < 200) return
            const raw = keepsHeaderCase && controller.rawHeaders
            const own = (head = {
              status,
              statusText,
              headers: Array.isArray(raw) ? fromRawList(raw) : fromWire(headers),
            })
            onHeaders(() => ({ bytes: body.bytes(), ...own }))
            sink = takeBody?.(own, () => controller.abort(new Error('The stream was closed.')))
            if (sink) resolve({ bytes: OPEN_BODY, ...own })
          },
          onResponseData(controller, chunk) {
            if (sink) sink.write(chunk)
            else if (body.size + chunk.length > maxBodySize) controller.abort(bodyTooLarge(maxBodySize))
            else body.add(chunk)
          },
          onResponseEnd: finish,
          onResponseError(_, error) {
            // These never have a body, but undici expects one if they have a Content-Length.
            if (head?.status === 204 || head?.status === 304) finish()
            else if (sink) sink.end(error)
            else reject(explainNetworkError(error, url, head && body.size, connections.isHttp2(request.url)))
          },
        })
      }),
  )
}

/** undici treats header values as Latin-1. We send UTF-8, as curl does. */
export function toWire(headers: HttpHeaders, ownHeaders: readonly string[]): string[] {
  const words: string[] = []
  for (const [name, value] of headers)
    words.push(name, /[^ -~]/.test(value) ? Buffer.from(value).toString('latin1') : value)
  for (const [name, value] of DEFAULT_HEADERS)
    if (headers.get(name) === undefined && !ownHeaders.includes(name.toLowerCase())) words.push(name, value)
  return words
}

export function fromWire(received: Record<string, string | string[] | undefined>): HttpHeaders {
  const headers: Header[] = []
  for (const name of Object.keys(received)) {
    for (const value of toArray(received[name] ?? [])) headers.push([name, fromLatin1(value)])
  }
  return new HttpHeaders(headers)
}

/** Names and values take turns in the list. */
function fromRawList(list: readonly (Buffer | string)[]): HttpHeaders {
  const words = list.map((word) => fromLatin1(word.toString('latin1')))
  return new HttpHeaders(
    words.flatMap((name, index): Header[] => (index % 2 === 0 ? [[name, words[index + 1] ?? '']] : [])),
  )
}

function fromLatin1(value: string): string {
  const bytes = /[\x80-\xff]/.test(value) ? Buffer.from(value, 'latin1') : undefined
  return bytes && isUtf8(bytes) ? bytes.toString() : value
}

const MAX_LOOSE_CHUNKS = 1024

/** Joins chunks as they arrive. Otherwise a body that is sent a byte at a time would fill the heap with buffer objects. */
class ByteCollector {
  size = 0
  readonly #joined: Uint8Array[] = []
  #loose: Uint8Array[] = []

  add(chunk: Uint8Array): void {
    this.size += chunk.length
    if (this.#loose.push(chunk) < MAX_LOOSE_CHUNKS) return
    this.#joined.push(Buffer.concat(this.#loose))
    this.#loose = []
  }

  bytes(): Uint8Array {
    const chunks = [...this.#joined, ...this.#loose]
    return (chunks.length === 1 && chunks[0]) || Buffer.concat(chunks, this.size)
  }
}
