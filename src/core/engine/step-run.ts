import { type Warning, withPosition } from '../errors.ts'
import { bodyValue, guessedValue, readableResponse } from '../http/body.ts'
import type { SendOptions } from '../http/client.ts'
import type { CookieJar } from '../http/cookies.ts'
import {
  headerNames,
  type Hop,
  HttpHeaders,
  type HttpRequest,
  type HttpResponse,
  isJsonType,
  type Message,
  withoutHeaders,
} from '../http/messages.ts'
import { resolveUrl } from '../http/url.ts'
import type { Json, JsonObject } from '../json/value.ts'
import type { SideRequest } from '../plugin.ts'
import { type Expect, standaloneExpect } from '../report/expect.ts'
import { addCredential, findSecretsInHop } from '../secrets/find.ts'
import type { Position } from '../syntax/position.ts'
import type { Session } from './session.ts'
import type { OpenConnection, Source, Variables } from './variables.ts'

/** What a test runner provides to a running test. */
export interface Host {
  readonly expect: Expect
  readonly print: (text: string) => void
  /** Throws if the text differs from the running test's snapshot. A host without snapshots leaves it out. */
  readonly matchSnapshot?: ((text: string, run: StepRun, at: Position) => void) | undefined
  /** Puts off work until the tests before this one have been reported. Without it, they have been. */
  readonly inOrder?: ((work: () => void) => void) | undefined
  /** Aborts when the run is cancelled. */
  readonly signal?: AbortSignal | undefined
}

/** For `runScripts`, and for setup and teardown files, which belong to no test. */
export function hostWithoutRunner(): Host {
  return { expect: standaloneExpect, print: (text) => console.log(text) }
}

/** The variables that describe the latest call. */
export const CALL_VARIABLES = [
  'responseStatus',
  'responseBody',
  'responseHeaders',
  'responseTime',
  'requestBody',
] as const

/** The variables that only a message of a stream provides, if its protocol has such a thing. */
export const MESSAGE_VARIABLES = ['responseEvent', 'responseEventId', 'responseCloseCode'] as const

export type MessageDetails = Partial<Record<(typeof MESSAGE_VARIABLES)[number], Json | undefined>>

/** How a request is sent. */
export interface RequestOptions extends Omit<
  SendOptions,
  'jar' | 'locationOrigin' | 'hasSecret' | 'signal' | 'onHop'
> {
  readonly usesCookies?: boolean | undefined
}

interface CallOptions extends RequestOptions {
  /** Where a network error or a contract violation is reported. */
  readonly at: Position
  readonly checksContract: boolean
}

/** What the steps of one branch share. */
export type BranchData = Pick<Session, 'variables' | 'jar'>

/** One step while it runs: what it can use, and what it has done so far. */
export class StepRun {
  readonly session: Session
  readonly host: Host
  /** Those of the step's branch. */
  readonly variables: Variables
  readonly jar: CookieJar
  readonly at: Position
  /** Observations that are not errors, but may explain a failure. */
  readonly notes = new Set<string>()
  /** The likely reason for a wrong status, if the front end has found one. */
  cause: string | undefined
  /** The step's own request, its challenges and its redirects. */
  readonly hops: Hop[] = []
  /** Other requests, such as for a token, and those of earlier attempts. */
  readonly sideHops: Hop[] = []
  /** Printed when the step ends, since the secrets that it binds are known by then. */
  readonly output: string[] = []
  readonly warnings: Warning[] = []
  /** What `defer` was given. */
  readonly deferred: (() => unknown)[] = []
  request: HttpRequest | undefined
  response: HttpResponse | undefined
  /** The connection that the step uses, in place of a call. */
  connection: OpenConnection | undefined
  /** The message that the step has received from it. */
  message: Message | undefined
  /** The position of the call, if its responses must satisfy the contract. */
  contractAt: Position | undefined
  isRetried = false
  /** The number of assertions, such as `not`, around the running one. */
  nesting = 0

  constructor(session: Session, host: Host, { variables, jar }: BranchData, at: Position) {
    this.session = session
    this.host = host
    this.variables = variables
    this.jar = jar
    this.at = at
  }

  /** Sends the step's own request, and updates the variables that describe the latest call. */
  async call(request: HttpRequest, { at, checksContract, ...options }: CallOptions): Promise<void> {
    const { settings } = this.session
    const baseUrl = this.variables.get('baseUrl') ?? request.url
    this.request = request
    this.contractAt = checksContract ? at : undefined
    try {
      this.response = await this.#send(request, this.hops, {
        locationOrigin: settings.rewriteLocation ? new URL(String(baseUrl)).origin : undefined,
        ...options,
      })
    } catch (error) {
      throw withPosition(error, at)
    } finally {
      provideCallVariables(request, this.response, this.variables)
    }
  }

  /** Makes a message the response, for binders and assertions. */
  useMessage({ hop }: OpenConnection, message: HttpResponse | undefined, details: MessageDetails = {}): void {
    this.request = hop.request
    this.response = message
    provideCallVariables(hop.request, message, this.variables)
    for (const name of MESSAGE_VARIABLES)
      if (details[name] !== undefined) this.variables.provide(name, () => details[name])
  }

  /** Sends a supporting request, such as for a token or a file. */
  send({
    method = 'GET',
    url,
    headers = {},
    body,
    credentials,
    timeout,
  }: SideRequest): Promise<HttpResponse> {
    const request = {
      method,
      url: new URL(resolveUrl(url, this.variables.get('baseUrl'))).href,
      headers: new HttpHeaders(Object.entries(headers)),
      body: typeof body === 'string' ? Buffer.from(body) : body,
    }
    return this.sendAside(request, { credentials, timeout })
  }

  /** The same, for a request that is already built. */
  sendAside(request: HttpRequest, options: RequestOptions): Promise<HttpResponse> {
    return this.#send(request, this.sideHops, options)
  }

  warn(warning: Warning): void {
    const { code, at } = warning
    if (
      !this.warnings.some(
        (each) => each.code === code && each.at.file === at.file && each.at.offset === at.offset,
      )
    )
      this.warnings.push(warning)
  }

  /** Calls `release` when the step's group, data row or file ends, whatever has failed. */
  defer(release: () => unknown): void {
    this.deferred.push(release)
  }

  /** Prepares for another attempt. The earlier attempts stay in recordings and debug output. */
  reset(): void {
    this.sideHops.push(...this.hops.splice(0))
    this.request = this.response = this.message = this.cause = undefined
  }

  async #send(
    request: HttpRequest,
    hops: Hop[],
    options: RequestOptions & SendOptions,
  ): Promise<HttpResponse> {
    const { client, secrets } = this.session
    const earlier = hops.length
    const { headers, query } = options.credentials ?? {}
    for (const value of Object.values({ ...headers, ...query })) addCredential(value, secrets)
    const findSecrets = (): void => hops.slice(earlier).forEach((hop) => findSecretsInHop(hop, secrets))
    try {
      return await client.send(request, {
        hasSecret: (text) => (findSecrets(), secrets.maskWhole(text) !== text),
        ...options,
        jar: options.usesCookies ? this.jar : undefined,
        signal: this.host.signal,
        onHop: (hop) => hops.push(hop),
      })
    } finally {
      findSecrets()
    }
  }
}

/** Without a response they become unbound, so that the previous call's values cannot be checked by mistake. */
function provideCallVariables(
  request: HttpRequest,
  response: HttpResponse | undefined,
  variables: Variables,
): void {
  const values: Record<(typeof CALL_VARIABLES)[number], (response: HttpResponse) => Json> = {
    responseStatus: ({ status }) => status,
    responseBody: bodyValue,
    responseHeaders: ({ headers }) => headerObject(headers),
    responseTime: ({ time }) => time,
    // A request may be malformed on purpose.
    requestBody: (answer) => {
      const { headers, body: bytes } = request
      if (!bytes) return null
      const plain = new HttpHeaders(withoutHeaders(headers, (name) => name === 'content-encoding'))
      return guessedValue(
        readableResponse({ ...answer, headers: plain, bytes }),
        isJsonType(headers.get('content-type')),
      )
    },
  }
  const source = response && sourceOf(response)
  for (const name of CALL_VARIABLES) {
    let value: Json | undefined
    variables.delete(name)
    variables.provide(name, () => response && (value ??= values[name](response)))
    variables.setSource(name, source)
  }
  variables.provide('status', () => response?.status)
  for (const name of MESSAGE_VARIABLES) variables.withdraw(name)
}

/** Lookups ignore case. Otherwise `responseHeaders.Server == null` would pass only because of the capital letter. */
function headerObject(headers: HttpHeaders): JsonObject {
  const actualKey = (target: JsonObject, key: string | symbol): string | symbol =>
    typeof key === 'string' && Object.hasOwn(target, key.toLowerCase()) ? key.toLowerCase() : key
  return new Proxy(Object.fromEntries(headerNames(headers).map((name) => [name, headers.get(name) ?? ''])), {
    get: (target, key) => Reflect.get(target, actualKey(target, key)),
    getOwnPropertyDescriptor: (target, key) =>
      Reflect.getOwnPropertyDescriptor(target, actualKey(target, key)),
  })
}

function sourceOf({ url, headers }: HttpResponse): Source {
  return {
    url,
    isLink: false,
    locations: [...headers.getAll('location'), ...headers.getAll('content-location')],
  }
}
