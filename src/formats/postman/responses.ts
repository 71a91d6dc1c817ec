// Responses and cookies, in the forms that the sandbox takes.
import { randomUUID } from 'node:crypto'
import { type CookieJar, type HttpResponse, loadToughCookie, quote, ScriptError } from '../kit.ts'
import { type Entry, textOf } from './libraries.ts'

export function responseJson({ status, statusText, headers, bytes, time }: HttpResponse): object {
  return {
    id: randomUUID(),
    code: status,
    status: statusText || undefined,
    header: entriesOf(headers),
    stream: { type: 'Base64', data: Buffer.from(bytes).toString('base64') },
    responseTime: time,
  }
}

export function entriesOf(headers: Iterable<readonly [string, string]>): Entry[] {
  return [...headers].map(([key, value]) => ({ key, value }))
}

/** For `pm.cookies`. */
export function cookiesJson(jar: CookieJar, url: string): object[] {
  return (jar.isUnused ? [] : jar.inner.getCookiesSync(url)).map((cookie) => {
    const { key: name, expires, ...attributes } = cookie.toJSON()
    return { ...attributes, name, expires: expires === 'Infinity' ? null : expires }
  })
}

/** `pm.cookies.jar()` is a tough-cookie jar inside the sandbox, which asks our jar's store for everything. */
export async function callCookieStore(
  { inner: { store } }: CookieJar,
  method: string,
  args: unknown[],
): Promise<unknown> {
  const [domain = '', path = '', name = ''] = args.map(textOf)
  switch (method) {
    case 'findCookie':
      return store.findCookie(domain, path, name)
    case 'findCookies':
      return store.findCookies(domain, path || null, true)
    case 'getAllCookies':
      return store.getAllCookies()
    case 'putCookie':
    case 'updateCookie': {
      const cookie = loadToughCookie().Cookie.fromJSON(args.at(-1))
      return cookie && store.putCookie(cookie)
    }
    case 'removeCookie':
      return store.removeCookie(domain, path, name)
    case 'removeCookies':
      return store.removeCookies(domain, path || null)
    case 'removeAllCookies':
      return store.removeAllCookies()
    default:
      throw new ScriptError(`The cookie jar's ${quote(method)} is not supported.`)
  }
}
