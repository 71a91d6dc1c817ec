import { createHash } from 'node:crypto'
import { mkdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { unescape } from 'node:querystring'
import { hasCode, responseError, ScriptError } from '../errors.ts'
import { createIfAbsent } from '../files.ts'
import { mayBeCredentialHeader } from '../secrets/names.ts'
import { asBuffer } from '../syntax/encoding.ts'
import { Deadline, realNow, sleep, withDeadline } from '../time.ts'
import { pluralize, quote } from '../wording.ts'
import { readableResponse } from './body.ts'
import { decompress } from './compression.ts'
import { Connections, type ConnectionSettings } from './connections.ts'
import type { CookieJar } from './cookies.ts'
import {
  basicCredentials,
  type Credentials,
  type Header,
  type Hop,
  HttpHeaders,
  type HttpRequest,
  type HttpResponse,
  mediaType,
  type SigningCredentials,
  statusLine,
  withHeader,
  withoutHeaders,
} from './messages.ts'
import { appendQuery, editUrl } from './url.ts'
import { transmit, type Transport, type WireResponse } from './wire.ts'

export interface HttpSettings extends ConnectionSettings {
  readonly root: string
  readonly maxBodySize: number
  readonly throttle?: number | undefined
}

/** How redirects are followed. */
export interface RedirectRules {
  readonly limit: number
  /** Returns the request for the URL that the response names. */
  readonly follow: (request: HttpRequest, status: number, url: string) => HttpRequest
  /** Says how to keep a redirect from being followed. It completes "To check it instead, …". */
  readonly howToStop: string
}

export interface SendOptions {
  readonly timeout?: number | undefined
  readonly followRedirects?: boolean | undefined
  /** The default is the rules of browsers. */
  readonly redirects?: RedirectRules | undefined
  /** Gives the response's header names as the server wrote them, instead of in lower case. */
  readonly keepsHeaderCase?: boolean | undefined
  readonly credentials?: SigningCredentials | undefined
  /** The lower-case names of the headers that the step sets or removes. They get no default value. */
  readonly ownHeaders?: readonly string[]
  readonly jar?: CookieJar | undefined
  /** Replaces the origin in `Location` headers. */
  readonly locationOrigin?: string | undefined
  /** Whether a header or a body has a secret in it, which must not go to another origin. */
  readonly hasSecret?: (text: string) => boolean
  readonly signal?: AbortSignal | undefined
  /** Takes the place of `transmit`, for a response that stays open. */
  readonly transport?: Transport | undefined
  /** Called as each request starts, so that a failure can show how far it got. */
  readonly onHop?: (hop: Hop) => void
}

export class HttpClient {
  readonly #settings: HttpSettings
  readonly #connections: Connections

  constructor(settings: HttpSettings) {
    this.#settings = settings
    this.#connections = new Connections(settings)
  }

  /** Sends a request, answers its challenges and follows its redirects, all within one timeout. */
  async send(first: HttpRequest, options: SendOptions = {}): Promise<HttpResponse> {
    const { timeout = this.#settings.timeout, followRedirects = true, credentials = {}, jar } = options
    const { redirects: rules = BROWSER_REDIRECTS } = options
    const { origin } = new URL(first.url)
    if (this.#settings.throttle) await this.#awaitFirstTurn(options.signal)
    const deadline = new Deadline(
      timeout,
      `${origin} did not respond within ${timeout} ms. ${WAIT_LONGER}`,
      options.signal,
    )
    const startedAt = realNow()
    try {
      let request = withCredentials({ ...first, url: editUrl(first.url) }, {})
      for (let redirects = 0; redirects <= rules.limit;) {
        const isTrusted = redirects === 0 || new URL(request.url).origin === origin
        const fresh = redirects > 0 && credentials.singleUse ? {} : credentials
        const authorized = isTrusted
          ? withCredentials(request, fresh)
          : withoutSecrets(request, options, rules)
        const complete = jar?.addTo(authorized) ?? authorized
        const signer = isTrusted ? credentials.signer : undefined
        const hop: Hop = { request: signer?.sign(complete) ?? complete, signer, startedAt: realNow() }
        options.onHop?.(hop)
        try {
          hop.response = await this.#exchange(hop, deadline, startedAt, options)
        } finally {
          hop.endedAt = realNow()
        }
        jar?.store(hop.response)

        hop.isChallenge = signer?.takeChallenge(hop.response) ?? false
        if (!hop.isChallenge) {
          const next = followRedirects && redirectOf(request, hop.response, rules)
          if (!next) return hop.response
          request = next
          redirects++
        }
        await deadline.race(() => this.#awaitTurn())
      }
      throw new ScriptError(
        `Too many redirects (the limit is ${rules.limit}). To check a redirect itself, ${rules.howToStop}.`,
        { code: 'LIMIT_EXCEEDED' },
      )
    } finally {
      deadline.end()
    }
  }

  close(): Promise<void> {
    return this.#connections.close()
  }

  async #exchange(
    hop: Hop,
    deadline: Deadline,
    startedAt: number,
    options: SendOptions,
  ): Promise<HttpResponse> {
    const { locationOrigin, ownHeaders = [], keepsHeaderCase, transport = transmit } = options
    const { timeout = this.#settings.timeout } = options
    const { request } = hop
    const { maxBodySize } = this.#settings
    const toResponse = (
      { status, statusText, headers }: WireResponse,
      bytes: Uint8Array,
      endedAt: number,
    ): HttpResponse =>
      readableResponse({
        status,
        statusText,
        url: request.url,
        headers: locationOrigin ? moveLocation(headers, locationOrigin) : headers,
        bytes,
        time: Math.round(endedAt - startedAt),
      })

    let soFar: (() => WireResponse) | undefined
    try {
      const onHeaders = (read: () => WireResponse): void => void (soFar = read)
      const wire = await transport(this.#connections, request, {
        maxBodySize,
        deadline,
        ownHeaders,
        keepsHeaderCase,
        onHeaders,
      })
      const endedAt = realNow()
      if (this.#settings.http2 && wire.status !== 101) hop.isHttp2 = this.#connections.isHttp2(request.url)
      const isEncoded = wire.headers.get('content-encoding') !== undefined
      const bytes = isEncoded
        ? await deadline.race(() => decompress(wire.bytes, wire.headers, maxBodySize))
        : wire.bytes
      return toResponse(wire, bytes, endedAt)
    } catch (error) {
      const wire = soFar?.()
      if (wire) hop.unfinished = toResponse(wire, wire.bytes, realNow())
      throw hop.unfinished && hasCode(error, 'TIMEOUT') ? neverEnded(hop.unfinished, timeout) : error
    }
  }

  /** Waiting for the throttle is not the server's fault, so it does not count toward the timeout. */
  async #awaitFirstTurn(signal: AbortSignal | undefined): Promise<void> {
    await withDeadline(
      Infinity,
      'The throttle option never gave this request a turn.',
      () => this.#awaitTurn(),
      signal,
    )
  }

  async #awaitTurn(): Promise<void> {
    const { root, throttle } = this.#settings
    if (throttle) await awaitTurn(root, throttle)
  }
}

const WAIT_LONGER = 'To wait longer, set "timeout" in the step or the options.'

function neverEnded(response: HttpResponse, timeout: number): ScriptError {
  const type = mediaType(response.headers.get('content-type'))
  const received = `${pluralize(response.bytes.length, 'byte')}${type && ` of ${type}`}`
  const advice =
    response.status < 300
      ? ` If it is a stream, add "open": "<name>" to the step, and check its messages with "receive".`
      : ''
  return new ScriptError(
    `The response began with ${statusLine(response)}, but did not end within ${timeout} ms (${received} so far).${advice} ${WAIT_LONGER}`,
    { code: 'TIMEOUT' },
  )
}

const REDIRECTS = new Set([301, 302, 303, 307, 308])

const BROWSER_REDIRECTS: RedirectRules = {
  limit: 20,
  follow(request, status, url) {
    const becomesGet = status === 303 ? request.method !== 'HEAD' : status <= 302 && request.method === 'POST'
    return becomesGet ? { method: 'GET', url, headers: withoutBodyHeaders(request) } : { ...request, url }
  },
  howToStop: 'add "redirects": false',
}

export function withoutBodyHeaders({ headers }: HttpRequest): HttpHeaders {
  return new HttpHeaders(withoutHeaders(headers, (name) => name.startsWith('content-')))
}

/** The next request, if the response is a redirect. */
function redirectOf(
  request: HttpRequest,
  { status, headers }: HttpResponse,
  { follow, howToStop }: RedirectRules,
): HttpRequest | undefined {
  if (!REDIRECTS.has(status)) return undefined
  const [location] = headers.getAll('location')
  if (location === undefined) return undefined
  const url = URL.canParse(location, request.url) ? new URL(location, request.url) : undefined
  if (!url || !/^https?:$/.test(url.protocol))
    throw responseError(
      `Cannot follow the redirect to ${quote(location)}. To check it instead, ${howToStop}.`,
    )
  return follow(request, status, url.href)
}

/** For an API behind a gateway, which puts its internal address in `Location`. */
function moveLocation(headers: HttpHeaders, origin: string): HttpHeaders {
  return new HttpHeaders(
    [...headers].map(([name, value]) => [
      name,
      /^location$/i.test(name) ? value.replace(/^(?:https?:)?\/\/[^/?#]*/i, () => origin) : value,
    ]),
  )
}

function withCredentials(request: HttpRequest, credentials: Credentials): HttpRequest {
  if (!credentials.headers && !credentials.query && !request.url.includes('@')) return request
  const url = new URL(request.url)
  let { headers } = request
  if ((url.username || url.password) && headers.get('authorization') === undefined) {
    headers = withHeader(
      headers,
      'Authorization',
      basicCredentials(unescape(url.username), unescape(url.password)),
    )
  }
  for (const [name, value] of Object.entries(credentials.headers ?? {}))
    headers = withHeader(headers, name, value)
  const absent = Object.entries(credentials.query ?? {}).filter(([name]) => !url.searchParams.has(name))
  const bare = editUrl(request.url, (parsed) => (parsed.username = parsed.password = ''))
  return { ...request, url: appendQuery(bare, absent), headers }
}

/** For a redirect to another origin. A header can be left out, but a request without its body would be another request. */
function withoutSecrets(
  request: HttpRequest,
  { hasSecret }: SendOptions,
  { howToStop }: RedirectRules,
): HttpRequest {
  if (request.body && hasSecret?.(asBuffer(request.body).toString())) {
    throw new ScriptError(
      `Did not follow the redirect to ${new URL(request.url).origin}, since the request body has a secret in it. Call that URL directly or, to check the redirect, ${howToStop}.`,
    )
  }
  const isKept = ([name, value]: Header): boolean =>
    /^(?:content-type|accept)$/i.test(name) ||
    !(/^host$/i.test(name) || mayBeCredentialHeader(name) || hasSecret?.(value))
  return { ...request, headers: new HttpHeaders([...request.headers].filter(isKept)) }
}

/**
 * Waits for this request's turn. Time is divided into slots, and a slot belongs to whoever creates its file,
 * so that the rate applies across all of a project's workers, whether they are threads or processes.
 */
async function awaitTurn(root: string, perSecond: number): Promise<void> {
  const project = createHash('sha256').update(`${root} ${perSecond}`).digest('hex').slice(0, 16)
  const folder = join(tmpdir(), `callsheet-throttle-${project}`)
  mkdirSync(folder, { recursive: true })
  const interval = 1000 / perSecond
  let slot = Math.floor(realNow() / interval) + 1
  while (!createIfAbsent(join(folder, String(slot)))) slot++
  while (realNow() <= slot * interval) await sleep(slot * interval - realNow())
  rmSync(join(folder, String(slot)), { force: true })
}
