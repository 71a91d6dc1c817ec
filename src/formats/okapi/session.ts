import {
  type ActionContext,
  appendQuery,
  type Credentials,
  errorAt,
  formatList,
  HttpHeaders,
  type HttpResponse,
  isDeletion,
  layered,
  type Pair,
  parseCookies,
  positionOf,
  quote,
  statusLine,
  withPosition,
} from '../kit.ts'
import type { Call } from './call.ts'
import { requestOf } from './request.ts'
import type { Server, Setting } from './servers.ts'
import { fill, type Resolver } from './template.ts'
import { memberInAnyCase, parseContainer } from './values.ts'

/** Logs in first, unless this file or a setup above it has. `own` are the request's other headers. */
export async function credentialsFor(
  server: Server,
  own: readonly Pair[],
  resolve: Resolver,
  context: ActionContext,
): Promise<Credentials> {
  const { memory, variables } = context
  const kept = (): unknown[] => [
    variables.get(variableOf('cookie', server)),
    variables.get(variableOf('token', server)),
  ]
  if (server.login && kept().every((each) => each === undefined)) {
    // A refused login is not tried again, which could lock the account.
    if (!memory.has(server)) memory.set(server, logIn(server.login, server, resolve, context))
    await memory.get(server)
  }
  const [cookie, token] = kept()
  const headers = apiKeyHeader(server, resolve, context)
  if (typeof token === 'string') headers.Authorization = `Bearer ${token}`
  if (typeof cookie === 'string')
    headers.Cookie = [...new HttpHeaders(own).getAll('cookie'), cookie].join('; ')
  return { headers }
}

/** For `captureJWT`. */
export function replaceToken(server: Server, jwt: Setting, context: ActionContext): void {
  context.variables.set(variableOf('token', server), tokenIn(context.response, jwt))
}

/** A variable, so that a setup hands it down. The word `token` in its name has it masked. */
function variableOf(kind: 'cookie' | 'token', { name }: Server): string {
  return `okapi.${name}.${kind}`
}

function apiKeyHeader({ apiKey }: Server, resolve: Resolver, context: ActionContext): Record<string, string> {
  if (!apiKey) return {}
  const key = fill(apiKey.key, resolve, (value) => {
    context.mask(value)
    return value
  })
  return { [apiKey.header]: key }
}

async function logIn(login: Call, server: Server, resolve: Resolver, context: ActionContext): Promise<void> {
  const {
    method,
    url,
    query = [],
    headers = [],
    defaultHeaders = [],
    body,
    timeout,
  } = requestOf(login, server, resolve, context)
  const credentials = { headers: apiKeyHeader(server, resolve, context) }
  let response: HttpResponse
  try {
    response = await context.send({
      method,
      url: appendQuery(url, query),
      headers: Object.fromEntries(layered(defaultHeaders, headers)),
      body,
      credentials,
      timeout,
    })
  } catch (error) {
    throw withPosition(error, positionOf(login.endpoint.node))
  }
  const { node, code } = login.status
  if (response.status !== code) {
    throw errorAt(
      node,
      `The login to ${quote(server.name)} failed. Expected status ${code}, but got ${statusLine(response)}.`,
    )
  }
  // Both are read before either is kept, so that half a session never passes for a whole one.
  const cookie = server.cookie && cookieIn(response, server.cookie)
  const token = server.jwt && tokenIn(response, server.jwt)
  if (cookie) context.variables.set(variableOf('cookie', server), cookie)
  if (token) context.variables.set(variableOf('token', server), token)
}

function cookieIn({ headers }: HttpResponse, { node, value: wanted }: Setting): string {
  const lines = headers.getAll('set-cookie').filter((line) => !isDeletion(line))
  const cookies = lines.flatMap((line) => parseCookies(line).slice(0, 1))
  const found =
    cookies.findLast(([name]) => name === wanted) ??
    cookies.findLast(([name]) => name.toLowerCase() === wanted.toLowerCase())
  if (found) return found.join('=')
  const others = formatList(cookies.map(([name]) => quote(name))) || 'none'
  throw errorAt(node, `The login did not set the cookie ${quote(wanted)}. It set ${others}.`)
}

function tokenIn(response: HttpResponse, { node, value: place }: Setting): string {
  const key = place.slice('payload.'.length)
  const [found, where] =
    place === 'header'
      ? [response.headers.get('authorization'), 'its Authorization header']
      : key === ''
        ? [response.text(), 'its body']
        : [memberInAnyCase(parseContainer(response.text()), key), `the key ${quote(key)} of its body`]
  const token = typeof found === 'string' ? found.trim().replace(/^Bearer(?: +|$)/i, '') : ''
  if (token === '') throw errorAt(node, `The response has no token in ${where}.`)
  return token
}
