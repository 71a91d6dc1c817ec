import { type ActionContext, type ComputedRequest, errorAt, isUrl, type Pair, quote } from '../kit.ts'
import type { Call } from './call.ts'
import type { Server } from './servers.ts'
import { fill, inJson, inUrl, type Resolver } from './template.ts'

const USER_AGENT = 'Mozilla/5.0 (compatible; okapi/1.x; callsheet)'

/** A test's or a login's request, without its credentials. */
export function requestOf(
  call: Call,
  server: Server,
  resolve: Resolver,
  context: ActionContext,
): ComputedRequest {
  const { method, query, payload } = call
  const body = payload && 'parts' in payload ? fill(payload, resolve, inJson) : payload
  const defaultHeaders: Pair[] = [
    ['Accept', 'application/json'],
    ['User-Agent', server.userAgent || USER_AGENT],
  ]
  if (body !== undefined) defaultHeaders.push(['Content-Type', 'application/json'])
  const headers = call.headers.length > 0 ? call.headers : server.headers
  return {
    method,
    url: urlOf(call, server, resolve, context),
    query,
    headers,
    defaultHeaders,
    body,
    timeout: server.timeout,
  }
}

/** What is still relative after the host goes on the base URL. */
function urlOf(
  { endpoint }: Call,
  { name, host }: Server,
  resolve: Resolver,
  { variables }: ActionContext,
): string {
  const path = fill(endpoint, resolve, inUrl)
  if (/^[a-z][\w+.-]*:\/\//i.test(path)) return path
  const start = host ? fill(host, resolve) : ''
  if (!isUrl(start) && variables.get('baseUrl') === undefined) {
    throw host
      ? errorAt(
          host.node,
          `The host of ${quote(name)} is ${quote(start)}. It must start with http:// or https://.`,
        )
      : errorAt(
          endpoint.node,
          `The server ${quote(name)} has no host. Set the option formats.okapi.servers to the servers file, or set baseUrl.`,
        )
  }
  return start.replace(/\/+$/, '') + (path.startsWith('?') ? path : `/${path.replace(/^\/+/, '')}`)
}
