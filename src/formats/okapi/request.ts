import {
  type Action,
  action,
  type ActionContext,
  appendQuery,
  type ComputedRequest,
  errorAt,
  formatList,
  HttpHeaders,
  type HttpResponse,
  isDeletion,
  isObject,
  isUrl,
  type JsonObject,
  layered,
  type Node,
  type Pair,
  parseCookies,
  positionOf,
  quote,
  resolveUrl,
  statusLine,
  withPosition,
} from '../kit.ts'
import { getIgnoringCase, parseContainer } from './fields.ts'
import type { Call, Server } from './servers.ts'
import { escapeInJson, fill, fillUrl, type Resolver } from './template.ts'

/** What is needed to send a request to a server while a step runs. */
interface Client {
  readonly server: Server
  readonly resolve: Resolver
  readonly vars: JsonObject
  readonly context: ActionContext
}

const USER_AGENT = 'Mozilla/5.0 (compatible; okapi/1.x; callsheet)'

/** Builds a test's request. Logs in first, unless this file or a setup above it has already done so. */
export async function testRequest(name: string, call: Call, client: Client): Promise<ComputedRequest> {
  const { server, context } = client
  const { headers: own = [], ...request } = buildRequest(call, client)
  const stored = (kind: 'cookie' | 'token'): unknown => context.variables.get(sessionVariable(kind, server))
  if (server.login && stored('cookie') === undefined && stored('token') === undefined) {
    // A rejected login is not retried, because that could lock the account.
    if (!context.memory.has(server)) context.memory.set(server, logIn(server.login, client))
    await context.memory.get(server)
  }
  const [cookie, token, headers] = [stored('cookie'), stored('token'), apiKeyHeader(client)]
  if (typeof token === 'string' && token !== '') headers.Authorization = `Bearer ${token}`
  if (typeof cookie === 'string')
    headers.Cookie = [...new HttpHeaders(own).getAll('cookie'), cookie].join('; ')
  const label: Pair = ['X-okapi-testname', name.replace(/\p{Cc}/gu, ' ')]
  return { ...request, headers: [...own, label], credentials: { headers } }
}

/** Implements `captureJWT`: the token in the test's response replaces the stored one. */
export function captureToken(flag: Node, server: Server, expectedStatus: number): Action<void> {
  const { name, jwt } = server
  if (!jwt) {
    const problem = `"captureJWT" needs the server ${quote(name)} to say where its token is`
    throw errorAt(flag, `${problem}, as in "auth": {"session": {"jwt": "payload.token"}}.`, 'MISSING_KEY')
  }
  return action(flag, ({ variables, response }) => {
    const variable = sessionVariable('token', server)
    if (expectedStatus < 300)
      return variables.set(variable, requireToken(response, { ...flag, value: jwt.value }))
    // A refused login has no token. As in okapi, a JSON object without one ends the session.
    const token = jwt.value === 'payload' ? '' : findToken(response, jwt).token
    if (token !== '' || isObject(parseContainer(response.text()))) variables.set(variable, token)
  })
}

function buildRequest(call: Call, client: Client): ComputedRequest {
  const { method, query, payload } = call
  const { userAgent, timeout, headers: serverHeaders = [] } = client.server
  const body = payload && 'parts' in payload ? fill(payload, client.resolve, escapeInJson) : payload
  const defaultHeaders = Object.entries({ Accept: 'application/json', 'User-Agent': userAgent || USER_AGENT })
  if (body !== undefined) defaultHeaders.push(['Content-Type', 'application/json'])
  const headers = call.headers.length > 0 ? call.headers : serverHeaders
  return { method, url: buildUrl(call, client), query, headers, defaultHeaders, body, timeout }
}

/** Joins the host and the endpoint. If the result is still relative, the `baseUrl` option applies to it. */
function buildUrl({ endpoint }: Call, { server: { name, host }, resolve, vars, context }: Client): string {
  const path = fillUrl(endpoint, resolve, vars, context)
  if (/^[a-z][\w+.-]*:\/\//i.test(path)) return path
  const start = host ? fill(host, resolve) : ''
  // A `..` at the start climbs the path of the host.
  if (isUrl(start) && /^\/?\.\.?\//.test(path)) return resolveUrl(path, start)
  if (isUrl(start) || context.variables.get('baseUrl') !== undefined)
    return start.replace(/\/+$/, '') + (path.startsWith('?') ? path : `/${path.replace(/^\/+/, '')}`)
  const message = host
    ? `The host of ${quote(name)} is ${quote(start)}. It must start with http:// or https://.`
    : `The server ${quote(name)} has no host. Set the option formats.okapi.servers to the servers file, or set baseUrl.`
  throw errorAt((host ?? endpoint).node, message)
}

/** The session is stored in variables, so that files inherit it from a setup. The name `token` gets it masked. */
function sessionVariable(kind: 'cookie' | 'token', { name }: Server): string {
  return `okapi.${name}.${kind}`
}

function apiKeyHeader({ server: { apiKey }, resolve, context }: Client): Record<string, string> {
  const mask = (value: string): string => {
    context.mask(value)
    return value
  }
  return apiKey ? { [apiKey.header]: fill(apiKey.key, resolve, mask) } : {}
}

async function logIn(login: Call, client: Client): Promise<void> {
  const { server, context } = client
  const { url, query = [], headers = [], defaultHeaders = [], ...rest } = buildRequest(login, client)
  const credentials = { headers: apiKeyHeader(client) }
  let response: HttpResponse
  try {
    const allHeaders = Object.fromEntries(layered(defaultHeaders, headers))
    response = await context.send({ ...rest, url: appendQuery(url, query), headers: allHeaders, credentials })
  } catch (error) {
    throw withPosition(error, positionOf(login.endpoint.node))
  }
  const expected = Number(login.status.value)
  if (response.status !== expected) {
    const reason = `Expected status ${expected}, but got ${statusLine(response)}.`
    throw errorAt(login.status, `The login to ${quote(server.name)} failed. ${reason}`)
  }
  // Read both before storing either, so that half a session is never mistaken for a complete one.
  const cookie = server.cookie && findCookie(response, server.cookie)
  const token = server.jwt && requireToken(response, server.jwt)
  if (cookie) context.variables.set(sessionVariable('cookie', server), cookie)
  if (token) context.variables.set(sessionVariable('token', server), token)
}

function findCookie({ headers }: HttpResponse, setting: Node): string {
  const wanted = String(setting.value)
  const lines = headers.getAll('set-cookie').filter((line) => !isDeletion(line))
  const cookies = lines.flatMap((line) => parseCookies(line).slice(0, 1))
  const found =
    cookies.findLast(([name]) => name === wanted) ??
    cookies.findLast(([name]) => name.toLowerCase() === wanted.toLowerCase())
  if (found) return found.join('=')
  const others = formatList(cookies.map(([name]) => quote(name))) || 'none'
  throw errorAt(setting, `The login did not set the cookie ${quote(wanted)}. It set ${others}.`)
}

function requireToken(response: HttpResponse, setting: Node): string {
  const { token, where } = findToken(response, setting)
  if (token === '') throw errorAt(setting, `The response has no token in ${where}.`)
  return token
}

/** The token is empty if there is none. */
function findToken(response: HttpResponse, setting: Node): { token: string; where: string } {
  const key = String(setting.value).slice('payload.'.length)
  const [found, where] =
    setting.value === 'header'
      ? [response.headers.get('authorization'), 'its Authorization header']
      : key === ''
        ? [response.text(), 'its body']
        : [getIgnoringCase(parseContainer(response.text()), key), `the property ${quote(key)} of its body`]
  const token = typeof found === 'string' ? found.trim().replace(/^Bearer(?: +|$)/i, '') : ''
  return { token, where }
}
