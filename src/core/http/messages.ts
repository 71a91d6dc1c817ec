import { STATUS_CODES } from 'node:http'
import { type ErrorCode, ScriptError } from '../errors.ts'
import type { Json } from '../json/value.ts'
import { brand } from '../reflect.ts'
import { quote } from '../wording.ts'
import type { Pair } from './url.ts'

export interface HttpRequest {
  readonly method: string
  readonly url: string
  readonly headers: HttpHeaders
  readonly body?: Uint8Array | undefined
}

export interface HttpResponse {
  readonly status: number
  readonly statusText: string
  /** The final URL, after any redirects. */
  readonly url: string
  /** As the server sent them, `Content-Encoding` included. */
  readonly headers: HttpHeaders
  /** The body, decompressed. */
  readonly bytes: Uint8Array
  /** Milliseconds from the first request to the last byte. */
  readonly time: number
  /** The body, decoded by its charset. */
  readonly text: () => string
  /** The parsed body. Throws if it is not JSON. */
  readonly json: () => Json
}

/** One request as it was sent, and its response if there was one. Each redirect or answer to a challenge is another hop. */
export interface Hop {
  readonly request: HttpRequest
  /** Milliseconds since 1970. */
  readonly startedAt: number
  /** When the response was complete, or the attempt failed. */
  endedAt?: number
  response?: HttpResponse
  /** What had arrived of a response that was cut off, or never ended. */
  unfinished?: HttpResponse
  readonly signer?: Signer | undefined
  /** The response only asked for credentials, and the next hop is the same request with them. */
  isChallenge?: boolean
  isHttp2?: boolean
  /** What followed, if the response was left open. */
  messages?: MessageLog
}

/** A WebSocket message, a Server-Sent Event, or a line of an open response. */
export interface Message {
  readonly bytes: Uint8Array
  /** Milliseconds since 1970. */
  readonly time: number
  readonly isSent?: boolean
  readonly isBinary?: boolean
  /** Only an event has these. */
  readonly event?: string | undefined
  readonly id?: string | undefined
}

/** How an open connection ended. */
export interface Ending {
  /** Only a WebSocket has these. */
  readonly code?: number
  readonly reason?: string
  /** Why it did not end in good order. The problem completes "because …". */
  readonly fault?: { readonly problem: string; readonly code: ErrorCode }
}

/** What a recording needs of an open connection. */
export interface MessageLog {
  readonly recorded: readonly Message[]
  /** The number of further messages, beyond the limit. */
  readonly notRecorded: number
  readonly ending: Ending | undefined
}

/** What an authentication adds to a request. It is masked in reports, and never follows a redirect to another origin. */
export interface Credentials {
  readonly headers?: Readonly<Record<string, string>>
  readonly query?: Readonly<Record<string, string>>
  /** Valid for only one request, like a ticket, so it is not sent after any redirect. */
  readonly singleUse?: boolean
}

/** What a built-in scheme or a front end may give. Plugins have only `Credentials`. */
export interface SigningCredentials extends Credentials {
  readonly signer?: Signer | undefined
}

/** Authenticates each request of one call anew. It sees only the hops on the call's own origin. */
export abstract class Signer {
  /** Gets the request when nothing else is left to add, and returns the one to send. */
  abstract sign(request: HttpRequest): HttpRequest

  /** How curl would do the same: the request without what curl adds, its flags, and the name for `--user`. */
  abstract forCurl(sent: HttpRequest): { request: HttpRequest; flags: string[]; login: string }

  /** Gets each response, and returns true to have the request signed and sent again. It must not do so for ever. */
  takeChallenge(_response: HttpResponse): boolean {
    return false
  }

  /** The reason for a final 401 or 403, if the exchange shows one. */
  explain(_sent: HttpRequest, _response: HttpResponse): string | undefined {
    return undefined
  }
}
brand(Signer, 'Signer')

export type Header = readonly [name: string, value: string]

/** Headers in their original order. Lookups ignore case. */
export class HttpHeaders implements Iterable<Header> {
  readonly #entries: readonly Header[]

  constructor(entries: Iterable<Header> = []) {
    this.#entries = [...entries]
  }

  /** The header's value. If the header is repeated, its values are joined with `, `. */
  get(name: string): string | undefined {
    const values = this.getAll(name)
    return values.length > 0 ? values.join(', ') : undefined
  }

  getAll(name: string): string[] {
    const wanted = name.toLowerCase()
    const values: string[] = []
    for (const entry of this.#entries) if (entry[0].toLowerCase() === wanted) values.push(entry[1])
    return values
  }

  [Symbol.iterator](): Iterator<Header> {
    return this.#entries.values()
  }
}

export function withoutHeaders(
  headers: Iterable<Header>,
  isDropped: (lowerCaseName: string) => boolean,
): Header[] {
  return [...headers].filter(([name]) => !isDropped(name.toLowerCase()))
}

/** For each name, the headers of the last layer that has it. */
export function layered(...layers: readonly (readonly Header[])[]): Header[] {
  return layers.reduce<Header[]>((below, layer) => {
    const names = new Set(layer.map(([name]) => name.toLowerCase()))
    return [...withoutHeaders(below, (name) => names.has(name)), ...layer]
  }, [])
}

export function withHeader(headers: HttpHeaders, name: string, value: string): HttpHeaders {
  return new HttpHeaders(layered([...headers], [[name, value]]))
}

export function headerNames(headers: HttpHeaders): string[] {
  return [...new Set([...headers].map(([name]) => name))]
}

export const EVENT_STREAM = 'text/event-stream'

/** `application/json` for `Application/JSON; charset=utf-8`. */
export function mediaType(contentType: string | undefined): string {
  return (contentType ?? '').replace(/;.*/s, '').trim().toLowerCase()
}

export function isJsonType(contentType: string | undefined): boolean {
  return /[/+]json$/.test(mediaType(contentType))
}

export function basicCredentials(login: string, password: string): string {
  return `Basic ${Buffer.from(`${login}:${password}`).toString('base64')}`
}

export function statusLine({ status, statusText }: HttpResponse): string {
  return `${status} ${statusText || (STATUS_CODES[status] ?? '')}`.trim()
}

export function checkHeader([name, value]: Pair): void {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw new ScriptError(`${quote(name)} is not a valid header name.`)
  // oxlint-disable-next-line no-control-regex -- a line break would let a value start a header of its own
  if (/[\0-\x08\n-\x1f\x7f]/.test(value)) {
    throw new ScriptError(
      `The value of the header ${name} contains a line break or another control character.`,
    )
  }
}
