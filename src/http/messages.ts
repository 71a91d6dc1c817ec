import type { Json } from '../source/json.ts'
import type { HttpHeaders } from './headers.ts'

export interface HttpRequest {
  readonly method: string
  readonly url: string
  readonly headers: HttpHeaders
  readonly body?: Uint8Array | undefined
}

export interface HttpResponse {
  readonly status: number
  readonly statusText: string
  /** Where it came from, after any redirects. */
  readonly url: string
  /** As the server sent them, `Content-Encoding` included. */
  readonly headers: HttpHeaders
  /** The body, decompressed. */
  readonly bytes: Uint8Array
  /** Milliseconds from the first request to the last byte. */
  readonly time: number
  /** The body, decoded by its charset. */
  readonly text: () => string
  /** The body parsed. Throws if it is not JSON. */
  readonly json: () => Json
}

/** One request as it went out, and its answer if one came. A redirect makes another. */
export interface Hop {
  readonly request: HttpRequest
  /** Milliseconds since 1970. */
  readonly startedAt: number
  /** When the answer was complete, or the attempt failed. */
  endedAt?: number
  response?: HttpResponse
}
