import { ScriptError } from '../source/errors.ts'
import { quote } from '../source/wording.ts'
import { HttpHeaders, withoutHeaders } from './headers.ts'
import type { HttpRequest, HttpResponse } from './messages.ts'

export const MAX_REDIRECTS = 20

const REDIRECTS = new Set([301, 302, 303, 307, 308])

/** The request that a response sends us on to, by the rules that browsers follow. */
export function redirectOf(request: HttpRequest, { status, headers }: HttpResponse): HttpRequest | undefined {
  const [location] = headers.getAll('location')
  if (!REDIRECTS.has(status) || location === undefined) return undefined
  const url = URL.canParse(location, request.url) ? new URL(location, request.url) : undefined
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new ScriptError(
      `Cannot follow the redirect to ${quote(location)}. To check it instead, add "redirects": false.`,
    )
  }
  const becomesGet = status === 303 ? request.method !== 'HEAD' : status <= 302 && request.method === 'POST'
  if (!becomesGet) return { ...request, url: url.href }
  const bodiless = withoutHeaders(request.headers, (name) => name.startsWith('content-'))
  return { method: 'GET', url: url.href, headers: new HttpHeaders(bodiless) }
}

/** For an API behind a gateway, which names its inner address in `Location`. */
export function moveLocation(headers: HttpHeaders, origin: string): HttpHeaders {
  return new HttpHeaders(
    [...headers].map(([name, value]) => [
      name,
      name === 'location' ? value.replace(/^(?:https?:)?\/\/[^/?#]*/i, () => origin) : value,
    ]),
  )
}
