import type * as ToughCookie from 'tough-cookie'
import type { JsonObject } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { realNow } from '../time.ts'
import { type HttpHeaders, type HttpRequest, type HttpResponse, withHeader } from './messages.ts'
import type { Pair } from './url.ts'

export const loadToughCookie = lazy<typeof ToughCookie>('tough-cookie')

type CookieSource = Pick<HttpResponse, 'url' | 'headers'>

/** The cookies of one file. The library is loaded only when a server sets one. */
export class CookieJar {
  #jar: ToughCookie.CookieJar | undefined
  readonly #appOrigin: string | undefined
  /** For a fork, the responses that have set cookies in it. */
  #changes: CookieSource[] | undefined

  /** `serialized` comes from `serialize`. An app that we serve at `appOrigin` may set cookies for `localhost`. */
  constructor(serialized = '', appOrigin?: string) {
    this.#appOrigin = appOrigin
    if (serialized) this.#jar = loadToughCookie().CookieJar.deserializeSync(serialized)
  }

  /** The library's own jar, for a front end whose scripts can read and change cookies. */
  get inner(): ToughCookie.CookieJar {
    return (this.#jar ??= new (loadToughCookie().CookieJar)())
  }

  get isUnused(): boolean {
    return this.#jar === undefined
  }

  serialize(): string {
    return this.#jar ? JSON.stringify(this.#jar.serializeSync()) : ''
  }

  /** An independent copy. */
  fork(): CookieJar {
    const copy = new CookieJar(this.serialize(), this.#appOrigin)
    copy.#changes = []
    return copy
  }

  /** Stores the cookies that a fork has received. */
  merge(fork: CookieJar): void {
    for (const source of fork.#changes?.splice(0) ?? []) this.store(source)
  }

  store({ url, headers }: CookieSource): void {
    const lines = headers.getAll('set-cookie')
    if (lines.length > 0) this.#changes?.push({ url, headers })
    for (const line of lines) {
      const cookie = loadToughCookie().Cookie.parse(line)
      if (!cookie) continue
      if (new URL(url).origin === this.#appOrigin && /(?:^|\.)localhost$/.test(cookie.domain ?? ''))
        cookie.domain = null
      // tough-cookie would count Max-Age from the cookie's latest use.
      if (typeof cookie.maxAge === 'number' && cookie.creation !== 'Infinity' && cookie.creation)
        Object.assign(cookie, { expires: cookie.expiryDate(cookie.creation), maxAge: null })
      // A browser, too, ignores a cookie for a domain that is not the sender's.
      this.inner.setCookieSync(cookie, url, { ignoreError: true })
    }
  }

  /** The cookies that would be sent to `url`. */
  cookiesFor(url: string): Pair[] {
    return (this.#jar?.getCookiesSync(url, { sort: true }) ?? []).map(({ key, value }) => [key, value])
  }

  /** A cookie in the request's own header overrides the jar's cookie of the same name. */
  addTo(request: HttpRequest): HttpRequest {
    if (!this.#jar) return request
    const own = request.headers.getAll('cookie')
    const taken = new Set(own.flatMap(parseCookies).map(([name]) => name))
    const stored = this.cookiesFor(request.url).filter(([name]) => !taken.has(name))
    if (stored.length === 0) return request
    const line = [...own, ...stored.map(([name, value]) => `${name}=${value}`)].join('; ')
    return { ...request, headers: withHeader(request.headers, 'Cookie', line) }
  }
}

/** The cookies that a response sets, by name, read as a browser reads them. Of two with one name, the last counts. */
export function cookiesSetBy(headers: HttpHeaders): Map<string, JsonObject> {
  const cookies = headers.getAll('set-cookie').flatMap((line) => loadToughCookie().Cookie.parse(line) ?? [])
  return new Map(
    cookies.map(({ key, value, domain, path, maxAge, expires, secure, httpOnly, sameSite }) => [
      key,
      {
        ...{ value, secure, httpOnly },
        ...(domain && { domain }),
        ...(path && { path }),
        ...(typeof maxAge === 'number' && { maxAge }),
        ...(expires && expires !== 'Infinity' && { expires: expires.toISOString() }),
        ...(sameSite && { sameSite: sameSite.charAt(0).toUpperCase() + sameSite.slice(1) }),
      },
    ]),
  )
}

/** The pairs of a `Cookie` header. For a `Set-Cookie` header, the first pair is the cookie. */
export function parseCookies(line: string): Pair[] {
  return line.split(';').flatMap((part): Pair[] => {
    const equals = part.indexOf('=')
    return equals > 0 ? [[part.slice(0, equals).trim(), part.slice(equals + 1).trim()]] : []
  })
}

/** A server deletes a cookie by setting an empty value, or any value with an expiry in the past. */
export function isDeletion(setCookie: string): boolean {
  const [cookie, ...attributes] = parseCookies(setCookie)
  const attribute = (wanted: string): string | undefined =>
    attributes.findLast(([name]) => name.toLowerCase() === wanted)?.[1]
  const maxAge = attribute('max-age')
  const hasExpired = maxAge ? Number(maxAge) <= 0 : Date.parse(attribute('expires') ?? '') <= realNow()
  return !cookie?.[1] || hasExpired
}
