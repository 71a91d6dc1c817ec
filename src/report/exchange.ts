import { STATUS_CODES } from 'node:http'
import { decodeBody } from '../http/body.ts'
import type { HttpHeaders } from '../http/headers.ts'
import type { Hop, HttpResponse } from '../http/messages.ts'
import { decodeText } from '../source/decode.ts'
import { counted, truncate } from '../source/wording.ts'

interface Room {
  readonly lines: number
  readonly bytes: number
}

const IN_A_FAILURE: Room = { lines: 20, bytes: 1500 }
const IN_DEBUG: Room = { lines: 200, bytes: 20_000 }
const LONGEST_URL = 2000

export function statusLine({ status, statusText }: HttpResponse): string {
  return `${status} ${statusText || (STATUS_CODES[status] ?? '')}`.trim()
}

/** One line a hop: `GET http://localhost/orders → 200 OK`. */
export function requestLines(hops: readonly Hop[]): string[] {
  const lines = hops.map(({ request, response }) => {
    return `${request.method} ${truncate(request.url, LONGEST_URL)} → ${response ? statusLine(response) : 'no response'}`
  })
  return lines.length > 5
    ? [...lines.slice(0, 3), `and ${lines.length - 4} more, then`, ...lines.slice(-1)]
    : lines
}

export function responseExcerpt({ bytes, headers }: HttpResponse): string[] {
  return bodyLines(bytes, headers, IN_A_FAILURE).map((line) => `│ ${line}`)
}

/** Everything that went each way, marked as `curl -v` marks it. */
export function transcript(hops: readonly Hop[]): string {
  const message = (
    mark: string,
    head: string,
    headers: HttpHeaders,
    body: Uint8Array | undefined,
  ): string[] => {
    const content = body?.length ? ['', ...bodyLines(body, headers, IN_DEBUG)] : []
    const lines = [head, ...[...headers].map(([name, value]) => `${name}: ${value}`), ...content]
    return lines.map((line) => `${mark} ${line}`.trimEnd())
  }
  const lines = hops.flatMap(({ request, response }) => [
    ...message('>', `${request.method} ${request.url}`, request.headers, request.body),
    ...(response
      ? message('<', `${statusLine(response)} (${response.time} ms)`, response.headers, response.bytes)
      : ['< no response']),
  ])
  return lines.join('\n')
}

function bodyLines(bytes: Uint8Array, headers: HttpHeaders, room: Room): string[] {
  if (bytes.length === 0) return []
  const text = decodeStart(bytes, headers, room.bytes)
  if (isBinary(text)) return [`(${counted(bytes.length, 'byte')} of binary data)`]
  const lines = text.trimEnd().split(/\r?\n/)
  if (bytes.length <= room.bytes && lines.length <= room.lines) return lines
  return `${lines.slice(0, room.lines).join('\n')}… (${counted(bytes.length, 'byte')} in all)`.split('\n')
}

export function isBinary(text: string): boolean {
  // oxlint-disable-next-line no-control-regex -- these are what marks data as binary
  return /[\0-\x08\x0e-\x1a]/.test(text)
}

function decodeStart(bytes: Uint8Array, headers: HttpHeaders, length: number): string {
  // Cutting inside a character would make valid UTF-8 look like another encoding.
  let end = Math.min(length, bytes.length)
  while (end > length - 3 && ((bytes[end] ?? 0) & 0xc0) === 0x80) end--
  try {
    return decodeBody(bytes.subarray(0, end), headers)
  } catch {
    return decodeText(bytes.subarray(0, end), 'utf-8')
  }
}
