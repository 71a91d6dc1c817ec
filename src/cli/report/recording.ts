import { Buffer } from 'node:buffer'
import { basename } from 'node:path'
import { readableResponse } from '../../core/http/body.ts'
import { type Header, type Hop, HttpHeaders } from '../../core/http/messages.ts'
import { escapeRegex } from '../../core/regex.ts'
import { findSecretsInHop } from '../../core/secrets/find.ts'
import { Secrets } from '../../core/secrets/mask.ts'
import {
  type Exchange,
  type HarEntry,
  mapStrings,
  type Message,
  parsableUrl,
  readHar,
  toExchange,
} from './har.ts'

/** These headers describe the connection, the client or the time, and not the API. */
const NOISE_HEADERS = new Set(
  `accept-encoding accept-language age alt-svc connection content-encoding content-length date dnt etag expires
  host keep-alive last-modified nel origin pragma priority referer report-to server server-timing te traceparent
  tracestate transfer-encoding upgrade-insecure-requests user-agent vary via x-correlation-id x-powered-by
  x-request-id x-response-time x-runtime`.split(/\s+/),
)
const NOISE_PREFIX = /^(?::|sec-|cf-|proxy-|x-amzn-|x-forwarded-)/
const LOOPBACK = /^https?:\/\/((?:localhost|127(?:\.\d+){3}|\[::1\])(?::[\d*]+)?)$/i

export interface Recording {
  /** The script's path, or else the file's name, without its extension. */
  readonly name: string
  /** The exchanges to publish: those of passing tests that got a response, masked and without noise. */
  readonly exchanges: readonly Exchange[]
  /** The number of exchanges from tests that failed or were skipped. */
  readonly notPassed: number
}

export function readRecording(path: string): Recording {
  const { _format, _script, _basePath, entries } = readHar(path)
  const isOurs = _format !== undefined
  const passed = entries.filter(
    ({ _verdict }) => _verdict === 'passed' || (!isOurs && _verdict === undefined),
  )
  const exchanges = passed
    .filter(hasHttpResponse)
    .map((entry) => ({ ...toExchange(entry), basePath: _basePath }))
  return {
    name: (_script ?? basename(path)).replace(/(?:\.test)?\.(?:jsonc?|har)$/i, ''),
    exchanges: withoutNoise(isOurs ? exchanges : masked(exchanges)),
    notPassed: entries.length - passed.length,
  }
}

/** Browsers also record blocked requests, with status 0, and `data:` and `ws:` URLs. */
function hasHttpResponse({ request, response }: HarEntry): boolean {
  return Number(response.status) > 0 && !/^(?!https?:)[a-z][a-z\d+.-]*:/i.test(request.url)
}

/** Our own recordings are masked as they are written. A browser's recording contains live cookies and tokens. */
function masked(exchanges: readonly Exchange[]): Exchange[] {
  const secrets = new Secrets()
  for (const exchange of exchanges) findSecretsInHop(toHop(exchange), secrets)
  return exchanges.map((exchange) => mapStrings(exchange, (text) => secrets.mask(text)))
}

function toHop(exchange: Exchange): Hop {
  const { method, status, statusText, request, response } = exchange
  const url = parsableUrl(exchange)
  const bytesOf = ({ body }: Message): Buffer => Buffer.from(body?.kind === 'text' ? body.text : '')
  const parts = { url, status, statusText, headers: response.headers, bytes: bytesOf(response), time: 0 }
  return {
    startedAt: 0,
    request: { method, url, headers: request.headers, body: bytesOf(request) },
    response: readableResponse(parts),
  }
}

/** Removes values that change between runs of the same API: ports, multipart boundaries and some headers. */
function withoutNoise(exchanges: readonly Exchange[]): Exchange[] {
  const hosts = new Set(exchanges.flatMap(({ origin }) => LOOPBACK.exec(origin)?.[1] ?? []))
  return exchanges.map((exchange) => {
    const contentType = exchange.request.headers.get('content-type') ?? ''
    const boundary = /;\s*boundary="?([^";]{16,})/i.exec(contentType)?.[1]
    const stable = mapStrings(exchange, (text) =>
      [...hosts].reduce(withoutHost, boundary ? text.replaceAll(boundary, 'boundary') : text),
    )
    return {
      ...stable,
      origin: LOOPBACK.test(exchange.origin) ? '' : exchange.origin,
      request: withoutNoiseHeaders(stable.request),
      response: withoutNoiseHeaders(stable.response),
    }
  })
}

/** Makes links to the host relative. Anywhere else, such as in a query, only the port is removed. */
function withoutHost(text: string, host: string): string {
  const source = `${escapeRegex(host).replace(/:(?=\d+$)/, '(?::|%3A)')}(?![\\w:-])`
  // Some servers write each slash in JSON as `\/`.
  const link = new RegExp(`https?:(?:\\\\?/){2}${source}(?=\\\\?/)`, 'gi')
  return text.replace(link, '').replace(new RegExp(source, 'gi'), host.replace(/:\d+$/, ''))
}

function withoutNoiseHeaders({ headers, body }: Message): Message {
  return { headers: new HttpHeaders([...headers].filter((header) => !isNoise(header))), body }
}

function isNoise([written, value]: Header): boolean {
  const name = written.toLowerCase()
  return NOISE_HEADERS.has(name) || NOISE_PREFIX.test(name) || (name === 'accept' && value === '*/*')
}
