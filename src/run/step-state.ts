import { Buffer } from 'node:buffer'
import type { Scope } from '../expression/scope.ts'
import type { SendOptions } from '../http/client.ts'
import { HttpHeaders } from '../http/headers.ts'
import type { Hop, HttpRequest, HttpResponse } from '../http/messages.ts'
import type { Expect } from '../report/expectations.ts'
import { addCredential, findSecrets } from '../report/find-secrets.ts'
import type { SideRequest } from '../script/plugin.ts'
import type { Position } from '../source/position.ts'
import { didYouMean } from '../source/suggestions.ts'
import type { Site } from './resources.ts'
import type { Session } from './session.ts'
import { resolveUrl } from './url.ts'

/** What a test runner lends to a running test. */
export interface Host {
  readonly expect: Expect
  readonly print: (text: string) => void
  /** Throws if the text is not the running test's snapshot. Left out where there are no snapshots. */
  readonly matchSnapshot?: ((text: string) => void) | undefined
  /** Aborts when the run is cancelled. */
  readonly signal?: AbortSignal | undefined
}

/** What one step has done so far. */
export class StepState {
  readonly session: Session
  readonly host: Host
  readonly scope: Scope
  /** Things that are fine in themselves, but may explain a failure. */
  readonly notes = new Set<string>()
  /** The step's own call. */
  readonly hops: Hop[] = []
  /** Requests that handlers made, as for a token. */
  readonly sideHops: Hop[] = []
  /** Held until the step ends, when the secrets that it binds are known. */
  readonly printouts: string[] = []
  request: HttpRequest | undefined
  response: HttpResponse | undefined
  isRetried = false
  /** How many assertions are under way around the running one. */
  nesting = 0

  constructor(session: Session, scope: Scope, host: Host, at: Position) {
    session.runningFile = at.file.location
    this.session = session
    this.host = host
    this.scope = {
      ...scope,
      onUnbound: (placeholder) => {
        const suggestion = didYouMean(placeholder.slice(1, -1), scope.variables.names())
        this.notes.add(`${placeholder} stayed as written, since no such variable is bound.${suggestion}`)
      },
    }
  }

  /** Before another attempt. The earlier ones stay in recordings and debug output. */
  startAgain(): void {
    this.sideHops.push(...this.hops.splice(0))
    this.request = this.response = undefined
  }

  async send(request: HttpRequest, options: SendOptions, hops = this.hops): Promise<HttpResponse> {
    const earlier = hops.length
    const { headers, query } = options.credentials ?? {}
    for (const value of Object.values({ ...headers, ...query })) addCredential(value, this.session.secrets)
    try {
      return await this.session.client.send(request, {
        ...options,
        signal: this.host.signal,
        onHop: (hop) => hops.push(hop),
      })
    } finally {
      for (const hop of hops.slice(earlier)) findSecrets(hop, this.session.secrets)
    }
  }

  sendAside({
    method = 'GET',
    url,
    headers = {},
    body,
    credentials,
    timeout,
  }: SideRequest): Promise<HttpResponse> {
    const request = {
      method,
      url: resolveUrl(url, this.scope, false),
      headers: new HttpHeaders(Object.entries(headers)),
      body: typeof body === 'string' ? Buffer.from(body) : body,
    }
    return this.send(request, { credentials, timeout }, this.sideHops)
  }

  siteAt(at: Position, scope = this.scope): Site {
    return { session: this.session, scope, at, download: (url) => this.sendAside({ url }) }
  }
}
