import { isUtf8 } from 'node:buffer'
import { type Hop, type HttpHeaders, type HttpRequest, statusLine } from '../http/messages.ts'
import { countDotSegments } from '../http/url.ts'
import { asBuffer } from '../syntax/encoding.ts'
import { pluralize, truncate } from '../wording.ts'
import { IN_DEBUG, startOfBody } from './excerpt.ts'

const MAX_URL_LENGTH = 2000

/** One line per hop: `GET http://localhost/orders → 200 OK`. */
export function requestLines(hops: readonly Hop[]): string[] {
  const lines = hops.map(
    (hop) => `${hop.request.method} ${truncate(hop.request.url, MAX_URL_LENGTH)} → ${outcomeOf(hop)}`,
  )
  return lines.length > 5
    ? [...lines.slice(0, 3), `and ${lines.length - 4} more, then`, ...lines.slice(-1)]
    : lines
}

function outcomeOf({ response, unfinished }: Hop): string {
  if (response) return statusLine(response)
  return unfinished ? `${statusLine(unfinished)}, unfinished` : 'no response'
}

/** The requests and responses in full, in the style of `curl -v`. */
export function transcript(hops: readonly Hop[]): string {
  const message = (
    mark: string,
    head: string,
    headers: HttpHeaders,
    body: Uint8Array | undefined,
  ): string[] => {
    const content = body?.length ? ['', ...startOfBody(body, headers, IN_DEBUG).lines] : []
    const lines = [head, ...[...headers].map(([name, value]) => `${name}: ${value}`), ...content]
    return lines.map((line) => `${mark} ${line}`.trimEnd())
  }
  const lines = hops.flatMap((hop) => {
    const { request, response = hop.unfinished } = hop
    return [
      ...message('>', `${request.method} ${request.url}`, request.headers, request.body),
      ...(response
        ? message('<', `${outcomeOf(hop)} (${response.time} ms)`, response.headers, response.bytes)
        : ['< no response']),
    ]
  })
  return lines.join('\n')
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
