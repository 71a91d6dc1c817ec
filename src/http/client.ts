import { ScriptError } from '../source/errors.ts'
import { readableResponse } from './body.ts'
import { now } from './clock.ts'
import type { CookieJar } from './cookies.ts'
import { type Credentials, withCredentials, withoutCredentials } from './credentials.ts'
import { Deadline } from './deadline.ts'
import { decompress } from './decompress.ts'
import { type ConnectionSettings, Dispatchers } from './dispatchers.ts'
import type { Hop, HttpRequest, HttpResponse } from './messages.ts'
import { MAX_REDIRECTS, moveLocation, redirectOf } from './redirects.ts'
import { awaitTurn } from './throttle.ts'
import { transmit } from './wire.ts'

export interface HttpSettings extends ConnectionSettings {
  readonly root: string
  readonly maxBodySize: number
  readonly throttle?: number | undefined
}

export interface SendOptions {
  readonly timeout?: number | undefined
  readonly followRedirects?: boolean | undefined
  readonly credentials?: Credentials | undefined
  /** In lower case. These get no default, so that a script can leave one out. */
  readonly ownHeaders?: readonly string[]
  readonly jar?: CookieJar | undefined
  /** The origin that `Location` headers are moved onto. */
  readonly locationOrigin?: string | undefined
  readonly signal?: AbortSignal | undefined
  /** Told of each hop as it starts, so that a failure can show how far it got. */
  readonly onHop?: (hop: Hop) => void
}

export class HttpClient {
  readonly #settings: HttpSettings
  readonly #dispatchers: Dispatchers

  constructor(settings: HttpSettings) {
    this.#settings = settings
    this.#dispatchers = new Dispatchers(settings)
  }

  /** One whole exchange, redirects included, under one deadline. */
  async send(first: HttpRequest, options: SendOptions = {}): Promise<HttpResponse> {
    const { timeout = this.#settings.timeout, followRedirects = true, credentials = {}, jar } = options
    const { origin, href } = new URL(first.url)
    if (this.#settings.throttle) await this.#awaitFirstTurn(options.signal)
    const deadline = new Deadline(
      timeout,
      `${origin} did not finish answering within ${timeout} ms. A "timeout" in the script or the options gives it longer.`,
      options.signal,
    )
    const startedAt = now()
    try {
      let request = withCredentials({ ...first, url: href }, {})
      for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
        const isTrusted = redirects === 0 || new URL(request.url).origin === origin
        const fresh = redirects > 0 && credentials.singleUse ? {} : credentials
        const authorized = isTrusted ? withCredentials(request, fresh) : withoutCredentials(request)
        const hop: Hop = { request: jar?.addTo(authorized) ?? authorized, startedAt: now() }
        options.onHop?.(hop)
        try {
          hop.response = await this.#exchange(hop.request, deadline, startedAt, options)
        } finally {
          hop.endedAt = now()
        }
        jar?.store(hop.response)

        const next = followRedirects && redirectOf(request, hop.response)
        if (!next) return hop.response
        request = next
        await deadline.race(() => this.#awaitTurn())
      }
      throw new ScriptError(
        `Gave up at the limit of ${MAX_REDIRECTS} redirects. To check one, add "redirects": false.`,
      )
    } finally {
      deadline.end()
    }
  }

  close(): Promise<void> {
    return this.#dispatchers.close()
  }

  async #exchange(
    request: HttpRequest,
    deadline: Deadline,
    startedAt: number,
    { locationOrigin, ownHeaders = [] }: SendOptions,
  ): Promise<HttpResponse> {
    const { maxBodySize } = this.#settings
    const wire = await transmit(this.#dispatchers, request, { maxBodySize, deadline, ownHeaders })
    const time = Math.round(now() - startedAt)
    const coding = wire.headers.get('content-encoding')
    const bytes = coding ? await deadline.race(() => decompress(wire.bytes, coding, maxBodySize)) : wire.bytes
    const headers = locationOrigin ? moveLocation(wire.headers, locationOrigin) : wire.headers
    return readableResponse({
      status: wire.status,
      statusText: wire.statusText,
      url: request.url,
      headers,
      bytes,
      time,
    })
  }

  /** Time in the queue is not the server's, so only cancelling the run ends it. */
  async #awaitFirstTurn(signal: AbortSignal | undefined): Promise<void> {
    const wait = new Deadline(Infinity, 'The throttle option never gave this request a turn.', signal)
    await wait.race(() => this.#awaitTurn()).finally(() => wait.end())
  }

  async #awaitTurn(): Promise<void> {
    const { root, throttle } = this.#settings
    if (throttle) await awaitTurn(root, throttle)
  }
}
