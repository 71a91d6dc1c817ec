import { ScriptError } from '../../../core/errors.ts'
import {
  basicCredentials,
  type Credentials,
  type HttpResponse,
  statusLine,
} from '../../../core/http/messages.ts'
import { type Pair, percentEncode } from '../../../core/http/url.ts'
import { type Json, memberOf, toArray } from '../../../core/json/value.ts'
import type { Context } from '../../../core/plugin.ts'
import {
  described,
  literal,
  named,
  nonEmptyString,
  oneOf,
  oneOrMore,
  string,
  validated,
} from '../../../core/shape.ts'
import { realNow } from '../../../core/time.ts'
import { builtIn, companion } from '../key.ts'
import { credential, givenLogin, givenText, LOGIN_KEYS, postForm, serverOf } from './credentials.ts'
import { Netrc } from './netrc.ts'

interface Token {
  readonly value: string
  readonly renewAt: number
  readonly refreshToken: string | undefined
}

interface Client {
  readonly url: string
  readonly id: string | undefined
  readonly secret: string | undefined
}

const parameterName = oneOf(nonEmptyString, literal(false))
const scopes = oneOrMore(string)
/** A token is renewed this early, or a tenth of its life if that is less, so that it does not expire on the way. */
const MARGIN = 10_000

export const oauth2 = builtIn<Credentials>({
  description:
    'Gets a token from this URL: by client credentials, or by the password grant when there is a login.',
  schema: named('the token URL', nonEmptyString),
  companionSchemas: {
    clientId: described('Left out, it comes from .netrc.', credential),
    clientSecret: described('Left out, it comes from .netrc.', credential),
    ...LOGIN_KEYS,
    scope: described('The scope, or scopes, to ask for.', scopes),
    accessToken: described('A token to use as it is, without asking for one.', credential),
    bindAccessToken: described(
      'The variable to bind the token to. The default is access_token.',
      nonEmptyString,
    ),
    parameter: described(
      'A query parameter to send the token in, in place of the Authorization header.',
      parameterName,
    ),
  },
  async run(argument, context) {
    const token = await accessToken(context.expandText(validated(string, argument)), context)
    context.mask(token)
    context.variables.set(companion(context, 'bindAccessToken', nonEmptyString) ?? 'access_token', token)
    const parameter = companion(context, 'parameter', parameterName)
    return parameter ? { query: { [parameter]: token } } : { headers: { Authorization: `Bearer ${token}` } }
  },
})

async function accessToken(url: string, context: Context): Promise<string> {
  const given = (name: string): string | undefined => givenText(context, name)
  const netrc = new Netrc(serverOf(url, context), context, givenLogin(context))
  // A script that names its client has said who it is, so .netrc adds no user and no token to that.
  const isOpen = given('clientId') === undefined
  const fixed =
    given('accessToken') ??
    (isOpen && givenLogin(context) === undefined ? netrc.find('accessToken') : undefined)
  if (fixed !== undefined) return fixed

  const login =
    givenLogin(context) ?? (isOpen || given('password') !== undefined ? netrc.find('login') : undefined)
  const field = (name: string): string | undefined =>
    given(name) ?? (login === undefined ? netrc.require(name) : netrc.find(name))
  const client: Client = { url, id: field('clientId'), secret: field('clientSecret') }
  const password = login === undefined ? undefined : (given('password') ?? netrc.require('password'))
  context.mask([client.secret ?? null, password ?? null])

  const scope = toArray(companion(context, 'scope', scopes) ?? []).join(' ')
  const grant: Pair[] =
    login === undefined
      ? [['grant_type', 'client_credentials']]
      : [
          ['grant_type', 'password'],
          ['username', login],
          ['password', password ?? ''],
        ]
  if (scope) grant.push(['scope', scope])

  const key = JSON.stringify(['oauth2', client, grant])
  const held = context.memory.get(key)
  const token =
    isToken(held) && realNow() < held.renewAt
      ? held
      : await obtain(client, grant, isToken(held) ? held : undefined, context)
  context.memory.set(key, token)
  return token.value
}

function isToken(value: unknown): value is Token {
  return typeof value === 'object' && value !== null && 'renewAt' in value
}

async function obtain(
  client: Client,
  grant: Pair[],
  expired: Token | undefined,
  context: Context,
): Promise<Token> {
  const startedAt = realNow()
  const refreshed =
    expired?.refreshToken &&
    (await ask(
      client,
      [
        ['grant_type', 'refresh_token'],
        ['refresh_token', expired.refreshToken],
      ],
      context,
    ))
  const response = refreshed && refreshed.status < 300 ? refreshed : await ask(client, grant, context)
  if (response.status >= 300)
    throw new ScriptError(
      `The token request was refused: ${statusLine(response)}. Check the credentials and the scope.`,
    )

  const answer: Json = /^\s*\{/.test(response.text())
    ? response.json()
    : Object.fromEntries(new URLSearchParams(response.text()))
  const [value, refreshToken] = [memberOf(answer, 'access_token'), memberOf(answer, 'refresh_token')]
  if (typeof value !== 'string' || value === '')
    throw new ScriptError('The answer to the token request has no "access_token".')
  context.mask(refreshToken ?? null)
  const life = Number(memberOf(answer, 'expires_in') ?? Number.NaN) * 1000
  return {
    value,
    renewAt: Number.isNaN(life) ? Infinity : startedAt + life - Math.min(MARGIN, life / 10),
    refreshToken: typeof refreshToken === 'string' ? refreshToken : expired?.refreshToken,
  }
}

/** RFC 6749 has servers accept the client in a Basic header. Those that do not get it in the body. */
async function ask({ url, id, secret }: Client, grant: Pair[], context: Context): Promise<HttpResponse> {
  const post = (pairs: Pair[], headers: Record<string, string> = {}): Promise<HttpResponse> =>
    postForm(context, url, pairs, { Accept: 'application/json', ...headers })
  if (id === undefined) return post(grant)
  if (secret === undefined) return post([...grant, ['client_id', id]])
  const response = await post(grant, {
    Authorization: basicCredentials(percentEncode(id), percentEncode(secret)),
  })
  const isClientUnknown = response.status >= 400 && /invalid_client|client_id/.test(response.text())
  return isClientUnknown ? post([...grant, ['client_id', id], ['client_secret', secret]]) : response
}
