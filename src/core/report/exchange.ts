import { isUtf8 } from 'node:buffer'
import { decodeBody } from '../http/body.ts'
import {
  type Hop,
  type HttpHeaders,
  type HttpRequest,
  type HttpResponse,
  statusLine,
} from '../http/messages.ts'
import { countDotSegments } from '../http/url.ts'
import { asBuffer, decodeText } from '../syntax/encoding.ts'
import { pluralize, truncate } from '../wording.ts'

interface Limits {
  readonly lines: number
  readonly bytes: number
}

const IN_A_FAILURE: Limits = { lines: 20, bytes: 1500 }
const IN_DEBUG: Limits = { lines: 200, bytes: 20_000 }
const MAX_URL_LENGTH = 2000

/** One line per hop: `GET http://localhost/orders → 200 OK`. */
export function requestLines(hops: readonly Hop[]): string[] {
  const lines = hops.map(({ request, response }) => {
    return `${request.method} ${truncate(request.url, MAX_URL_LENGTH)} → ${response ? statusLine(response) : 'no response'}`
  })
  return lines.length > 5
    ? [...lines.slice(0, 3), `and ${lines.length - 4} more, then`, ...lines.slice(-1)]
    : lines
}

export function responseExcerpt({ bytes, headers }: HttpResponse): string[] {
  return bodyLines(bytes, headers, IN_A_FAILURE).map((line) => `│ ${line}`)
}

/** The requests and responses in full, in the style of `curl -v`. */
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

function bodyLines(bytes: Uint8Array, headers: HttpHeaders, limits: Limits): string[] {
  if (bytes.length === 0) return []
  const text = decodeStart(bytes, headers, limits.bytes)
  if (isBinary(text)) return [`(${pluralize(bytes.length, 'byte')} of binary data)`]
  const lines = text.trimEnd().split(/\r?\n/)
  if (bytes.length <= limits.bytes && lines.length <= limits.lines) return lines
  return `${lines.slice(0, limits.lines).join('\n')}… (${pluralize(bytes.length, 'byte')} in all)`.split('\n')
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

const MAX_BODY_LENGTH = 4000
/** Characters that would break the command's single line, or control the terminal. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}]/gu

/** A command for a POSIX shell. Text is masked before it is quoted, since quoting would disguise a secret. */
export function curlCommand(
  request: HttpRequest,
  flags: readonly string[],
  mask: (text: string) => string,
): string {
  const { method, url, headers, body } = request
  const quoted = (text: string): string => shellQuote(mask(text))
  const words = ['curl', ...flags.map(quoted)]
  // `-X POST` would also make each redirect a POST. A body implies POST without that effect.
  if (method === 'HEAD') words.push('--head')
  else if (method !== (body ? 'POST' : 'GET')) words.push('-X', quoted(method))
  if (/[[\]{}]/.test(url)) words.push('--globoff')
  if (countDotSegments(url) > 0) words.push('--path-as-is')
  words.push(quoted(url))
  for (const [name, value] of headers)
    words.push('-H', quoted(value === '' ? `${name};` : `${name}: ${value}`))
  if (!body) return words.join(' ')

  if (headers.get('content-type') === undefined) words.push('-H', quoted('Content-Type:'))
  const isShowable = body.length <= MAX_BODY_LENGTH && isUtf8(body) && !body.includes(0)
  const data = isShowable
    ? `--data-raw ${quoted(asBuffer(body).toString())}`
    : `--data-binary @body  # save the ${pluralize(body.length, 'byte')} as "body" first`
  return `${words.join(' ')} ${data}`
}

function shellQuote(text: string): string {
  if (/^[\w%+,./:=@-]+$/.test(text)) return text
  if (text.search(UNPRINTABLE) === -1) return `'${text.replaceAll("'", `'\\''`)}'`
  const escaped = text.replace(/['\\]/g, '\\$&').replace(UNPRINTABLE, (char) => {
    const bytes = [...Buffer.from(char)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`)
    return { '\n': '\\n', '\r': '\\r', '\t': '\\t' }[char] ?? bytes.join('')
  })
  return `$'${escaped}'`
}
