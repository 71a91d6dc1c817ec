import { type Header, HttpHeaders } from '../../core/http/messages.ts'
import { escapeRegex } from '../../core/regex.ts'
import { type Exchange, mapTexts, type Message } from './exchange.ts'

/** These describe the connection, the client or the moment, and not the API. */
const NOISE_HEADERS = new Set(
  `accept-encoding accept-language age alt-svc connection content-encoding content-length date dnt etag expires
  host keep-alive last-modified nel origin pragma priority referer report-to server server-timing te traceparent
  tracestate transfer-encoding upgrade-insecure-requests user-agent vary via x-correlation-id x-powered-by
  x-request-id x-response-time x-runtime`.split(/\s+/),
)
const NOISE_PREFIX = /^(?::|sec-|cf-|proxy-|x-amzn-|x-forwarded-)/
const LOOPBACK = /^https?:\/\/((?:localhost|127(?:\.\d+){3}|\[::1\])(?::[\d*]+)?)$/i

/** Takes out what differs from run to run although the API does not. */
export function withoutNoise(exchanges: readonly Exchange[]): Exchange[] {
  const hosts = new Set(exchanges.flatMap(({ origin }) => LOOPBACK.exec(origin)?.[1] ?? []))
  return exchanges.map((exchange) => {
    const boundary = /;\s*boundary="?([^";]{16,})/i.exec(
      exchange.request.headers.get('content-type') ?? '',
    )?.[1]
    const steady = mapTexts(exchange, (text) =>
      [...hosts].reduce(withoutHost, boundary ? text.replaceAll(boundary, 'boundary') : text),
    )
    return {
      ...steady,
      origin: LOOPBACK.test(exchange.origin) ? '' : exchange.origin,
      request: withoutNoiseHeaders(steady.request),
      response: withoutNoiseHeaders(steady.response),
    }
  })
}

/** A link becomes relative. Any other mention, as in a query, loses only its port. */
function withoutHost(text: string, host: string): string {
  const pattern = `${escapeRegex(host).replace(/:(?=\d+$)/, '(?::|%3A)')}(?![\\w:-])`
  // Some servers write each slash in JSON as `\/`.
  const link = new RegExp(`https?:(?:\\\\?/){2}${pattern}(?=\\\\?/)`, 'gi')
  return text.replace(link, '').replace(new RegExp(pattern, 'gi'), host.replace(/:\d+$/, ''))
}

function withoutNoiseHeaders({ headers, body }: Message): Message {
  return { headers: new HttpHeaders([...headers].filter((header) => !isNoise(header))), body }
}

function isNoise([written, value]: Header): boolean {
  const name = written.toLowerCase()
  return NOISE_HEADERS.has(name) || NOISE_PREFIX.test(name) || (name === 'accept' && value === '*/*')
}
