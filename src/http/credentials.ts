import { unescape } from 'node:querystring'
import { basicCredentials, HttpHeaders, withHeader, withoutHeaders } from './headers.ts'
import type { HttpRequest } from './messages.ts'
import { appendQuery } from './query.ts'
import { isCredentialHeader } from './secret-names.ts'

/** What an authentication adds to a request. It is masked in reports, and never follows a redirect to another origin. */
export interface Credentials {
  readonly headers?: Readonly<Record<string, string>>
  readonly query?: Readonly<Record<string, string>>
  /** Good for one request, like a ticket, and so left off a redirect to the same origin too. */
  readonly singleUse?: boolean
}

export function withCredentials(request: HttpRequest, credentials: Credentials): HttpRequest {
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
  url.username = url.password = ''
  for (const [name, value] of Object.entries(credentials.headers ?? {}))
    headers = withHeader(headers, name, value)
  const absent = Object.entries(credentials.query ?? {}).filter(([name]) => !url.searchParams.has(name))
  return { ...request, url: appendQuery(url.href, absent), headers }
}

export function withoutCredentials(request: HttpRequest): HttpRequest {
  const headers = withoutHeaders(request.headers, (name) => name === 'host' || isCredentialHeader(name))
  return { ...request, headers: new HttpHeaders(headers) }
}
