import { createHash, randomUUID } from 'node:crypto'
import type { Answer } from '../server.ts'

export interface DigestOptions {
  algorithm?: string
  /** Empty for the form of RFC 2069. */
  qop?: string
  /** More parameters of the challenge, such as `userhash=true`. */
  more?: string
  /** How many requests a nonce is good for. */
  uses?: number
  login?: string
  password?: string
}

export const fieldsOf = (authorization = ''): Record<string, string> =>
  Object.fromEntries(
    [
      ...Buffer.from(authorization, 'latin1')
        .toString()
        .matchAll(/([\w*]+)=(?:"((?:\\.|[^"])*)"|([^,]*))/g),
    ].map(([, name, quoted, bare]) => [name, bare ?? quoted.replace(/\\(.)/g, '$1')]),
  )

/** The server's side of Digest. It refuses a count that is not the next one, and a nonce that it did not issue. */
export function digestGuard(
  {
    algorithm = 'MD5',
    qop = 'auth',
    more,
    uses = Infinity,
    login = 'ann',
    password = 'open sesame',
  }: DigestOptions,
  admitted: Answer = ({ headers }) => fieldsOf(headers.authorization),
): Answer {
  const [realm, opaque] = ['a "quoted", realm', 'kept/as=is']
  const name = algorithm.toLowerCase().replace('-sess', '').replace('sha-', 'sha')
  const hash = (data) => createHash(name).update(data).digest('hex')
  const issued = new Map<string, { count: number; cnonce?: string }>()

  return (request, response) => {
    const challenge = (stale = false) => {
      const nonce = randomUUID()
      issued.set(nonce, { count: 0 })
      const parameters = [
        `realm=${JSON.stringify(realm)}, nonce="${nonce}", opaque="${opaque}", algorithm=${algorithm}`,
        qop && `qop="${qop}"`,
        stale && 'stale=TRUE',
        more,
      ]
      return response
        .writeHead(401, { 'WWW-Authenticate': `Digest ${parameters.filter(Boolean).join(', ')}` })
        .end()
    }
    const given = fieldsOf(request.headers.authorization)
    const state = issued.get(given.nonce)
    if (!state) return challenge()
    state.count++
    state.cnonce ??= given.cnonce

    const secret = hash(`${login}:${realm}:${password}`)
    const a1 = algorithm.endsWith('-sess') ? hash(`${secret}:${given.nonce}:${state.cnonce}`) : secret
    const a2 = hash(
      `${request.method}:${request.url}${given.qop === 'auth-int' ? `:${hash(request.body)}` : ''}`,
    )
    const counted = qop ? `${state.count.toString(16).padStart(8, '0')}:${given.cnonce}:${given.qop}:` : ''
    const user = given.username ?? decodeURIComponent(given['username*'].replace("UTF-8''", ''))
    const isRight =
      user === (more?.includes('userhash') ? hash(`${login}:${realm}`) : login) &&
      given.realm === realm &&
      given.opaque === opaque &&
      given.uri === request.url &&
      (qop ? qop.split(/, */).includes(given.qop) && Number(`0x${given.nc}`) === state.count : !given.nc) &&
      given.response === hash(`${a1}:${given.nonce}:${counted}${a2}`)
    if (!isRight) return challenge()
    return state.count > uses ? challenge(true) : admitted(request, response)
  }
}
