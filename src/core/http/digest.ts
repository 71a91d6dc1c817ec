// Digest authentication: RFC 7616, and the form without `qop` of RFC 2069.
import { createHash, randomBytes } from 'node:crypto'
import { formatList, quote } from '../wording.ts'
import { authenticationInfo, type AuthParameters, challengesIn, schemesAskedFor } from './challenges.ts'
import {
  HttpHeaders,
  type HttpRequest,
  type HttpResponse,
  Signer,
  withHeader,
  withoutHeaders,
} from './messages.ts'
import { strictEncode, targetOf } from './url.ts'

export interface DigestUser {
  readonly login: string
  readonly password: string
}

/** A challenge that is being answered, and the number of requests that have used its nonce. */
export interface Nonce {
  readonly challenge: AuthParameters
  count: number
  clientNonce: string
}

/** Node's name for each algorithm. SHA-512 is in no RFC, but some servers offer it. */
const HASHES = new Map([
  ['MD5', 'md5'],
  ['SHA-256', 'sha256'],
  ['SHA-512-256', 'sha512-256'],
  ['SHA-512', 'sha512'],
])
/** In order of preference: servers that offer both often implement only the first. */
const QOPS = ['auth', 'auth-int']

/** Signs the requests of one call. */
export class DigestSigner extends Signer {
  readonly #user: DigestUser
  readonly #spare: Nonce[]
  #nonce: Nonce | undefined
  /** The number of challenges in a row that have been answered. */
  #answered = 0

  /**
   * `spare` has the nonces that this origin has accepted from this user, and saves later calls a challenge. A nonce is
   * taken out while it is in use, since concurrent calls would deliver its counts out of order.
   */
  constructor(user: DigestUser, spare: Nonce[] = []) {
    super()
    this.#user = user
    this.#spare = spare
  }

  sign(request: HttpRequest): HttpRequest {
    const nonce = (this.#nonce ??= this.#spare.pop())
    if (!nonce) return withoutAuthorization(request)
    // A session's key comes from its first client nonce. Some servers use the latest, so the two are kept the same.
    if (nonce.count++ === 0 || !isSession(nonce.challenge))
      nonce.clientNonce = randomBytes(16).toString('hex')
    const authorization = digestAuthorization(request, this.#user, nonce)
    return { ...request, headers: withHeader(request.headers, 'Authorization', authorization) }
  }

  override takeChallenge({ status, headers }: HttpResponse): boolean {
    const used = this.#nonce
    this.#nonce = undefined
    if (status !== 401) {
      this.#answered = 0
      const next = authenticationInfo(headers).get('nextnonce')
      if (used) this.#spare.push(next ? unused(new Map([...used.challenge, ['nonce', next]])) : used)
      return false
    }
    const challenge = firstUsable(headers)
    // A second challenge means that the password is wrong, unless it says that only the nonce was too old.
    if (!challenge || this.#answered >= (isTrue(challenge, 'stale') ? 2 : 1)) return false
    this.#answered++
    this.#nonce = unused(challenge)
    return true
  }

  override explain(sent: HttpRequest, { status, headers }: HttpResponse): string | undefined {
    const usable = firstUsable(headers)
    const [offered] = digestChallenges(headers)
    if (status === 401 && usable) {
      return isTrue(usable, 'stale')
        ? 'The server called a new Digest nonce stale.'
        : `The server refused the Digest credentials of ${quote(this.#user.login)}. Check the login and password.`
    }
    if (status === 401 && offered) return `The Digest challenge cannot be answered: ${flawOf(offered)}.`
    if (sent.headers.get('authorization') !== undefined) return undefined
    const schemes = schemesAskedFor(headers)
    const instead = status === 401 && schemes.length > 0 ? ` It asks for ${formatList(schemes, 'or')}.` : ''
    return `No Digest credentials were sent, since the server gave no 401 with a Digest challenge.${instead}`
  }

  forCurl(sent: HttpRequest): ReturnType<Signer['forCurl']> {
    return { request: withoutAuthorization(sent), flags: ['--digest'], login: this.#user.login }
  }
}

/** The value of the `Authorization` header. */
export function digestAuthorization(
  { method, url, body }: HttpRequest,
  user: DigestUser,
  { challenge, count, clientNonce }: Nonce,
): string {
  const digest = (data: string | Uint8Array): string =>
    createHash(hashOf(challenge) ?? 'md5')
      .update(data)
      .digest('hex')
  const hash = (...parts: string[]): string => digest(parts.join(':'))
  const isUtf8 = challenge.get('charset')?.toUpperCase() === 'UTF-8'
  const normalize = (text: string): string => (isUtf8 ? text.normalize('NFC') : text)
  const login = normalize(user.login)
  const [realm = '', nonce = '', algorithm, opaque] = ['realm', 'nonce', 'algorithm', 'opaque'].map((name) =>
    challenge.get(name),
  )
  const [uri, qop, nc] = [targetOf(url), qopOf(challenge), count.toString(16).padStart(8, '0')]

  const secret = hash(login, realm, normalize(user.password))
  const key = isSession(challenge) ? hash(secret, nonce, clientNonce) : secret
  const message = qop === 'auth-int' ? hash(method, uri, digest(body ?? '')) : hash(method, uri)
  const response = qop ? hash(key, nonce, nc, clientNonce, qop, message) : hash(key, nonce, message)

  const isHashed = isTrue(challenge, 'userhash')
  const fields = [
    isHashed ? `username="${hash(login, realm)}"` : nameField(login, isUtf8),
    `realm=${quoted(realm)}`,
    `uri=${quoted(uri)}`,
    algorithm && `algorithm=${algorithm}`,
    `nonce=${quoted(nonce)}`,
    qop && `nc=${nc}`,
    (qop || isSession(challenge)) && `cnonce="${clientNonce}"`,
    qop && `qop=${qop}`,
    `response="${response}"`,
    opaque !== undefined && `opaque=${quoted(opaque)}`,
    isHashed && 'userhash=true',
  ]
  return `Digest ${fields.filter(Boolean).join(', ')}`
}

/** A server that names no charset is likely to be older than `username*`, so it gets the name as curl sends it. */
function nameField(login: string, isUtf8: boolean): string {
  return (isUtf8 ? /[^ -~]/ : /\p{Cc}/u).test(login)
    ? `username*=UTF-8''${strictEncode(login)}`
    : `username=${quoted(login)}`
}

function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`
}

function withoutAuthorization(request: HttpRequest): HttpRequest {
  const headers = withoutHeaders(request.headers, (name) => name === 'authorization')
  return { ...request, headers: new HttpHeaders(headers) }
}

function unused(challenge: AuthParameters): Nonce {
  return { challenge, count: 0, clientNonce: '' }
}

function digestChallenges(headers: HttpHeaders): AuthParameters[] {
  return challengesIn(headers)
    .filter(({ scheme }) => scheme.toLowerCase() === 'digest')
    .map(({ parameters }) => parameters)
}

/** A server lists its challenges in order of preference. */
function firstUsable(headers: HttpHeaders): AuthParameters | undefined {
  return digestChallenges(headers).find((challenge) => flawOf(challenge) === undefined)
}

function flawOf(challenge: AuthParameters): string | undefined {
  const unknown = (name: string, known: string[]): string =>
    `its ${name} is ${quote(challenge.get(name) ?? '')}, not ${formatList(known, 'or')}`
  if (!challenge.has('nonce')) return 'it has no nonce'
  if (!hashOf(challenge)) return unknown('algorithm', [...HASHES.keys()])
  return challenge.get('qop') && !qopOf(challenge) ? unknown('qop', QOPS) : undefined
}

function hashOf(challenge: AuthParameters): string | undefined {
  return HASHES.get((challenge.get('algorithm') || 'MD5').toUpperCase().replace(/-SESS$/, ''))
}

function isSession(challenge: AuthParameters): boolean {
  return /-sess$/i.test(challenge.get('algorithm') ?? '')
}

function qopOf(challenge: AuthParameters): string | undefined {
  const offered = (challenge.get('qop') ?? '').toLowerCase().split(/[\s,]+/)
  return QOPS.find((qop) => offered.includes(qop))
}

function isTrue(challenge: AuthParameters, name: string): boolean {
  return challenge.get(name)?.toLowerCase() === 'true'
}
