import { Buffer, isUtf8 } from 'node:buffer'
import { STATUS_CODES } from 'node:http'
import { HttpHeaders, withHeader } from '../../core/http/messages.ts'
import { isBinary } from '../../core/report/exchange.ts'
import type { HarEntry } from './har-file.ts'

type Body =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'binary' | 'unrecorded'; readonly size: number }

export interface Message {
  readonly headers: HttpHeaders
  readonly body: Body | undefined
}

/** One request and its answer, whichever tool recorded them. */
export interface Exchange {
  /** A browser's recording has no tests. */
  readonly test: string | undefined
  readonly method: string
  readonly origin: string
  /** The path and the query. */
  readonly target: string
  readonly status: number
  readonly statusText: string
  readonly request: Message
  readonly response: Message
}

/** Not `new URL`: a mask may stand for the port, or for the whole base URL. */
const URL_PARTS = /^(?:([a-z]+:\/\/)(?:[^/?#]*@)?)?([^/?#]*)\/?([^#]*)/i

export function toExchange({ request, response, _test }: HarEntry): Exchange {
  const [, scheme = '', host = '', rest = ''] = URL_PARTS.exec(request.url) ?? []
  const { postData } = request
  const { content } = response
  const form = new URLSearchParams(
    postData?.params?.map(({ name, value = '' }): [string, string] => [name, value]),
  )
  const status = Number(response.status)
  return {
    test: _test,
    method: request.method.toUpperCase(),
    origin: scheme + host,
    target: `/${rest}`,
    status,
    statusText: response.statusText || (STATUS_CODES[status] ?? ''),
    request: {
      headers: headersOf(request.headers, postData?.mimeType),
      body: bodyOf(postData?.text || form.toString(), postData?._encoding, Number(request.bodySize)),
    },
    response: {
      headers: headersOf(response.headers, content?.size ? content.mimeType : undefined),
      body: bodyOf(content?.text ?? '', content?.encoding, Number(content?.size)),
    },
  }
}

/** For code that wants a URL and reads only its path and query. */
export function parsableUrl({ target }: Exchange): string {
  return `http://localhost${target}`
}

export function pathOf({ target }: Exchange): string {
  return target.replace(/\?.*/s, '')
}

/** The exchange with each of its texts replaced. */
export function mapTexts(exchange: Exchange, replace: (text: string) => string): Exchange {
  const mapMessage = ({ headers, body }: Message): Message => ({
    headers: new HttpHeaders([...headers].map(([name, value]) => [name, replace(value)])),
    body: body?.kind === 'text' ? { kind: 'text', text: replace(body.text) } : body,
  })
  return {
    ...exchange,
    test: exchange.test && replace(exchange.test),
    target: replace(exchange.target),
    request: mapMessage(exchange.request),
    response: mapMessage(exchange.response),
  }
}

function headersOf(pairs: HarEntry['request']['headers'] = [], mimeType?: string | null): HttpHeaders {
  const headers = new HttpHeaders(pairs.map(({ name, value = '' }) => [name, value]))
  return mimeType && !headers.get('content-type') ? withHeader(headers, 'content-type', mimeType) : headers
}

function bodyOf(recorded: string, encoding: string | null | undefined, size: number): Body | undefined {
  if (recorded === '') return size > 0 ? { kind: 'unrecorded', size } : undefined
  // Browsers use base64 for text too.
  const bytes = Buffer.from(recorded, encoding === 'base64' ? 'base64' : 'utf8')
  const text = bytes.toString()
  return isUtf8(bytes) && !isBinary(text)
    ? { kind: 'text', text }
    : { kind: 'binary', size: size > 0 ? size : bytes.length }
}
