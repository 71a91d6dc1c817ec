// Postman's kinds of authentication. As in Newman, one with no token adds nothing to the request.
import { createHash } from 'node:crypto'
import {
  type ActionContext,
  AwsSigner,
  basicCredentials,
  DigestSigner,
  formatList,
  isRecord,
  type Nonce,
  type Position,
  propertyOf,
  quote,
  ScriptError,
  type SigningCredentials,
} from '../kit.ts'
import { type SdkUrl, textOf } from './libraries.ts'

interface Signing {
  /** A parameter's value as a string, which is empty if there is none. */
  readonly get: (name: string) => string
  readonly has: (name: string) => boolean
  /** A scheme may add to its query. */
  readonly url: SdkUrl
  readonly body: Uint8Array | undefined
  /** Where the authentication is written. The requests that inherit it share what it has learned. */
  readonly at: Position
  readonly context: ActionContext
}

type Scheme = (signing: Signing) => SigningCredentials

const SCHEMES = new Map<string, Scheme>(
  Object.entries({
    noauth: () => ({}),
    bearer: ({ get }) => (get('token') ? { headers: { Authorization: `Bearer ${get('token')}` } } : {}),
    basic: ({ get }) => ({ headers: { Authorization: basicCredentials(get('username'), get('password')) } }),
    apikey,
    oauth2,
    digest,
    awsv4,
  } satisfies Record<string, Scheme>),
)

/** `auth` has its variables filled in. */
export function authenticate(auth: unknown, signing: Omit<Signing, 'get' | 'has'>): SigningCredentials {
  const type = textOf(propertyOf(auth, 'type') ?? 'noauth')
  const scheme = SCHEMES.get(type)
  if (!scheme) {
    const known = formatList([...SCHEMES.keys()])
    throw new ScriptError(`The authentication type ${quote(type)} is not supported. Supported: ${known}.`)
  }
  const parameters = parametersOf(propertyOf(auth, type))
  const get = (name: string): string => textOf(parameters.get(name))
  return scheme({ ...signing, get, has: (name) => (parameters.get(name) ?? undefined) !== undefined })
}

/** Version 2.1 has an array of keys and values, and version 2.0 an object. */
export function parametersOf(written: unknown): Map<string, unknown> {
  if (!Array.isArray(written)) return new Map(isRecord(written) ? Object.entries(written) : [])
  return new Map(written.map((entry) => [textOf(propertyOf(entry, 'key')), propertyOf(entry, 'value')]))
}

function apikey(signing: Signing): SigningCredentials {
  const { get } = signing
  if (!get('key')) return {}
  return get('in') === 'query'
    ? inQuery(get('key'), get('value'), signing)
    : { headers: { [get('key')]: get('value') } }
}

function oauth2(signing: Signing): SigningCredentials {
  const { get, has, context } = signing
  const token = get('accessToken')
  if (!token) {
    context.note(
      'No OAuth 2.0 token was sent, since the collection has no "accessToken". Like Newman, Callsheet does not fetch one: get it in a pre-request script.',
    )
    return {}
  }
  if (get('tokenType').toLowerCase() === 'mac')
    throw new ScriptError('OAuth 2.0 MAC tokens are not supported.')
  if (get('addTokenTo') === 'queryParams') return inQuery('access_token', token, signing)
  const prefix = has('headerPrefix') ? get('headerPrefix').trim() : 'Bearer'
  context.mask(token)
  return { headers: { Authorization: prefix ? `${prefix} ${token}` : token } }
}

function inQuery(key: string, value: string, { url, context }: Signing): SigningCredentials {
  context.mask(value)
  url.query.remove((parameter) => parameter.key === key)
  url.query.add({ key, value })
  return {}
}

/** For "Disable retrying the request", with which a collection checks the challenge itself. */
class DigestWithoutRetry extends DigestSigner {
  override takeChallenge(): boolean {
    return false
  }
}

function digest({ get, url, at, context }: Signing): SigningCredentials {
  const user = { login: get('username'), password: get('password') }
  context.mask(user.password)
  const key = JSON.stringify([at.offset, /^(?:\w+:\/\/)?[^/?]*/.exec(url.toString())?.[0], user])
  const known = context.memory.get(key)
  const accepted: Nonce[] = Array.isArray(known) ? known : []
  context.memory.set(key, accepted)

  // With a realm and a nonce, the first request is signed already.
  const written = ['realm', 'nonce', 'algorithm', 'qop', 'opaque']
    .filter(get)
    .map((name) => [name, get(name)] as const)
  const nonces =
    get('realm') && get('nonce') ? [{ challenge: new Map(written), count: 0, clientNonce: '' }] : accepted
  return {
    signer: new (get('disableRetryRequest') === 'true' ? DigestWithoutRetry : DigestSigner)(user, nonces),
  }
}

function awsv4({ get, body, context }: Signing): SigningCredentials {
  if (get('addAuthDataToQuery') === 'true')
    throw new ScriptError(
      'An AWS signature in the URL is not supported. Add it to the request headers instead.',
    )
  const [accessKeyId, secretAccessKey, sessionToken] = [
    get('accessKey'),
    get('secretKey'),
    get('sessionToken'),
  ]
  context.mask([accessKeyId, secretAccessKey, sessionToken])
  const scope = { service: get('service') || 'execute-api', region: get('region') || 'us-east-1' }
  return {
    signer: new AwsSigner({ ...scope, accessKeyId, secretAccessKey, sessionToken }),
    ...(body && { headers: { 'X-Amz-Content-Sha256': createHash('sha256').update(body).digest('hex') } }),
  }
}
