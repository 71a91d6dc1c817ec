// Turns a request, with its variables filled in, into what Newman would send.
import {
  type ActionContext,
  atPosition,
  type ComputedRequest,
  groupBy,
  isRecord,
  type JsonObject,
  layered,
  type Pair,
  type Position,
  quote,
  type RedirectRules,
  ScriptError,
  withHeader,
  withoutBodyHeaders,
} from '../kit.ts'
import { authenticate } from './auth.ts'
import { encodeBody, type ReadFile } from './body.ts'
import { enabled, loadSdk, loadUrlEncoder, type RequestJson, type SdkUrl, textOf } from './libraries.ts'

export interface RequestSource {
  /** The request's `protocolProfileBehavior`. */
  readonly settings: JsonObject
  readonly readFile: ReadFile
  /** Where each part of the request is written. */
  readonly locate: (part: keyof RequestJson) => Position
}

/** Newman's other defaults only name Newman, or are the transport's business. */
const DEFAULT_HEADERS: Pair[] = [
  ['Cache-Control', 'no-cache'],
  ['Accept-Encoding', 'gzip, deflate, br'],
]
const METHODS_WITHOUT_BODY = /^(?:GET|HEAD|COPY|PURGE|UNLOCK)$/
const MAX_REDIRECTS = 10

export function buildRequest(
  request: RequestJson,
  source: RequestSource,
  context: ActionContext,
): ComputedRequest {
  const { settings, readFile, locate } = source
  const omitted = omittedHeaders(settings)
  rejectUnsupported(request, source, omitted)

  const own = ownHeaders(request)
  const type = own.findLast(([name]) => /^content-type$/i.test(name))?.[1]
  const { method, body: written } = request
  const hasBody =
    written && !written.disabled && (settings.disableBodyPruning || !METHODS_WITHOUT_BODY.test(method))
  const { content, contentType } =
    (hasBody && atPosition(locate('body'), () => encodeBody(written, type, readFile))) || {}
  const body = typeof content === 'string' ? Buffer.from(content) : content
  const setsType = contentType !== undefined && contentType !== type && !omitted.includes('content-type')

  const url = new (loadSdk().Url)(request.url)
  const credentials = atPosition(locate('auth'), () =>
    authenticate(request.auth, { url, body, at: locate('auth'), context }),
  )
  const defaults = DEFAULT_HEADERS.filter(([name]) => !omitted.includes(name.toLowerCase()))
  return {
    method,
    url: atPosition(locate('url'), () => encodeUrl(url, settings)),
    headers: setsType && type !== undefined ? layered(own, [['Content-Type', contentType]]) : own,
    defaultHeaders: setsType ? [...defaults, ['Content-Type', contentType]] : defaults,
    body,
    credentials,
    ownHeaders: omitted,
    usesCookies: !settings.disableCookies,
    followRedirects: settings.followRedirects !== false,
    redirects: redirectRules(settings),
    // Scripts read `responseHeaders['Content-Type']`.
    keepsHeaderCase: true,
  }
}

/** If a name is written in several cases, Newman sends only the headers with its last spelling. */
function ownHeaders({ header }: RequestJson): Pair[] {
  const headers = enabled(header).flatMap(({ key, value }): Pair[] =>
    key ? [[textOf(key), textOf(value)]] : [],
  )
  return layered(...groupBy(headers, ([name]) => name).values())
}

function encodeUrl(url: SdkUrl, settings: JsonObject): string {
  const text = url.toString()
  const [, origin = ''] = /^(?:\w+:\/\/)?([^/?#]*)/.exec(text) ?? []
  const [variable] = /\{\{.*?\}\}/.exec(origin) ?? []
  if (variable) {
    const remedy =
      variable === '{{baseUrl}}'
        ? 'the baseUrl or app option'
        : 'the vars option, or in formats.postman.environment'
    throw new ScriptError(`${variable} has no value, so the URL has no host. Set it with ${remedy}.`)
  }
  if (origin === '') throw new ScriptError(`The URL ${quote(text)} has no host.`)
  return loadUrlEncoder().toNodeUrl(url, settings.disableUrlEncoding === true).href
}

function omittedHeaders({ disabledSystemHeaders: headers }: JsonObject): string[] {
  return Object.entries(isRecord(headers) ? headers : {}).flatMap(([name, isOff]) => (isOff ? name : []))
}

/** Sending the request without these would test something else than the collection describes. */
function rejectUnsupported(
  request: RequestJson,
  { settings, locate }: RequestSource,
  omitted: string[],
): void {
  if (request.proxy)
    throw new ScriptError('A proxy in a request is not supported. Use the proxy option.', {
      at: locate('proxy'),
    })
  if (request.certificate)
    throw new ScriptError('A certificate in a request is not supported. Use the tls option.', {
      at: locate('certificate'),
    })
  const setting = ['tlsDisabledProtocols', 'tlsCipherSelection'].find((name) => textOf(settings[name]) !== '')
  if (setting) throw new ScriptError(`The request setting ${setting} is not supported.`)
  const isOwn = (name: string): boolean =>
    enabled(request.header).some(({ key }) => textOf(key).toLowerCase() === name)
  const required = ['host', 'content-length'].find((name) => omitted.includes(name) && !isOwn(name))
  if (required)
    throw new ScriptError(`The ${required} header cannot be left out. Remove it from disabledSystemHeaders.`)
}

function redirectRules(settings: JsonObject): RedirectRules {
  return {
    limit: Number(settings.maxRedirects ?? MAX_REDIRECTS),
    howToStop: `turn off "Automatically follow redirects" in the request's settings`,
    follow(request, status, url) {
      if (settings.followAuthorizationHeader && new URL(url).origin !== new URL(request.url).origin)
        throw new ScriptError(
          'The setting followAuthorizationHeader is not supported. Credentials never follow a redirect to another origin.',
        )
      const keepsMethod = status >= 307 || request.method === 'HEAD' || settings.followOriginalHttpMethod
      const next = keepsMethod ? request : { method: 'GET', headers: withoutBodyHeaders(request) }
      const headers = settings.removeRefererHeaderOnRedirect
        ? next.headers
        : withHeader(next.headers, 'Referer', request.url)
      return { ...next, url, headers }
    },
  }
}
