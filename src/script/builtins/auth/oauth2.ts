import { responseError } from '../../../core/errors.ts'
import {
  basicCredentials,
  type Credentials,
  type HttpResponse,
  statusLine,
} from '../../../core/http/messages.ts'
import { percentEncode } from '../../../core/http/url.ts'
import { type Json, type JsonObject, memberOf, toArray } from '../../../core/json/value.ts'
import type { Context } from '../../../core/plugin.ts'
import {
  described,
  literal,
  named,
  nonEmptyString,
  oneOf,
  oneOrMore,
  recordOf,
  string,
  validated,
} from '../../../core/shape.ts'
import { realNow } from '../../../core/time.ts'
import { fieldValue } from '../../keys.ts'
import { formPairs } from '../bodies/simple.ts'
import { builtIn, companion } from '../key.ts'
import { credential, credentialOf, LOGIN_KEYS, loginOf, postForm, serverOf } from './credentials.ts'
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
const formFields = recordOf(fieldValue)
/** A token is renewed this many ms early (at most a tenth of its lifetime), so that it does not expire in transit. */
const RENEWAL_MARGIN = 10_000

export const oauth2 = builtIn<Credentials>({
  description:
    'Gets an OAuth 2 token from this URL. Uses the password grant if there is a login, or else client credentials.',
  schema: named('the token URL', nonEmptyString),
  companionSchemas: {
    clientId: described('The client ID. If omitted, it is read from .netrc.', credential),
    clientSecret: described('The client secret. If omitted, it is read from .netrc.', credential),
    ...LOGIN_KEYS,
    scope: described('The scope to request, or an array of scopes.', scopes),
    params: described(
      'More fields for the token request, such as "audience". An array repeats a field, and null removes one.',
      formFields,
    ),
    accessToken: described('An existing token to use instead of requesting one.', credential),
    bindAccessToken: described(
      'The variable to bind the token to. The default is access_token.',
      nonEmptyString,
    ),
    parameter: described(
      'Sends the token in this query parameter instead of the Authorization header.',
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
  const given = (name: string): string | undefined => credentialOf(context, name)
  const netrc = new Netrc(serverOf(url, context), context, loginOf(context))
  // If the script names its client, .netrc must not add a user or a token, which would change who is logged in.
  const hasNoClient = given('clientId') === undefined
  const fixed =
    given('accessToken') ??
    (hasNoClient && loginOf(context) === undefined ? netrc.find('accessToken') : undefined)
  if (fixed !== undefined) return fixed

  const login =
    loginOf(context) ?? (hasNoClient || given('password') !== undefined ? netrc.find('login') : undefined)
  const field = (name: string): string | undefined =>
    given(name) ?? (login === undefined ? netrc.require(name) : netrc.find(name))
  const client: Client = { url, id: field('clientId'), secret: field('clientSecret') }
  const password = login === undefined ? undefined : (given('password') ?? netrc.require('password'))
  context.mask([client.secret ?? null, password ?? null])

  const scope = toArray(companion(context, 'scope', scopes) ?? []).join(' ')
  const params = companion(context, 'params', formFields) ?? {}
  // These are credentials (RFC 7521), though their names do not say so.
  context.mask([params.assertion ?? null, params.client_assertion ?? null])
  const grant: JsonObject = {
    ...(login === undefined
      ? { grant_type: 'client_credentials' }
      : { grant_type: 'password', username: login, password: password ?? '' }),
    ...(scope && { scope }),
    ...params,
  }

  const key = JSON.stringify(['oauth2', client, formPairs(grant)])
  const renewed = async (earlier: unknown): Promise<Token> => {
    const cached: unknown = await earlier
    if (isToken(cached) && realNow() < cached.renewAt) return cached
    return obtainToken(client, grant, params, isToken(cached) ? cached : undefined, context)
  }
  // Concurrent rows wait for one token, since getting a second may revoke the first.
  const earlier = context.memory.get(key)
  const token = renewed(earlier)
  context.memory.set(
    key,
    token.catch(() => earlier),
  )
  return (await token).value
}

function isToken(value: unknown): value is Token {
  return typeof value === 'object' && value !== null && 'renewAt' in value
}

async function obtainToken(
  client: Client,
  grant: JsonObject,
  params: JsonObject,
  expired: Token | undefined,
  context: Context,
): Promise<Token> {
  const startedAt = realNow()
  const refreshGrant = (token: string): JsonObject => ({
    ...params,
    grant_type: 'refresh_token',
    refresh_token: token,
  })
  const refreshed =
    expired?.refreshToken && (await requestToken(client, refreshGrant(expired.refreshToken), context))
  const response =
    refreshed && refreshed.status < 300 ? refreshed : await requestToken(client, grant, context)
  if (response.status >= 300)
    throw responseError(
      `The token request was rejected: ${statusLine(response)}. Check the credentials and the scope.`,
    )

  const body: Json = /^\s*\{/.test(response.text())
    ? response.json()
    : Object.fromEntries(new URLSearchParams(response.text()))
  const [value, refreshToken] = [memberOf(body, 'access_token'), memberOf(body, 'refresh_token')]
  if (typeof value !== 'string' || value === '')
    throw responseError('The token response has no "access_token".')
  context.mask(refreshToken ?? null)
  const lifetime = Number(memberOf(body, 'expires_in') ?? Number.NaN) * 1000
  return {
    value,
    renewAt: Number.isNaN(lifetime)
      ? Infinity
      : startedAt + lifetime - Math.min(RENEWAL_MARGIN, lifetime / 10),
    refreshToken: typeof refreshToken === 'string' ? refreshToken : expired?.refreshToken,
  }
}

/** Sends the client in a Basic header, which RFC 6749 requires servers to accept, and falls back to the body. */
async function requestToken(
  { url, id, secret }: Client,
  grant: JsonObject,
  context: Context,
): Promise<HttpResponse> {
  const post = (fields: JsonObject, headers: Record<string, string> = {}): Promise<HttpResponse> =>
    postForm(context, url, formPairs(fields), { Accept: 'application/json', ...headers })
  if (id === undefined) return post(grant)
  if (secret === undefined) return post({ ...grant, client_id: id })
  const response = await post(grant, {
    Authorization: basicCredentials(percentEncode(id), percentEncode(secret)),
  })
  const isClientUnknown = response.status >= 400 && /invalid_client|client_id/.test(response.text())
  return isClientUnknown ? post({ ...grant, client_id: id, client_secret: secret }) : response
}
