import { Buffer } from 'node:buffer'
import { unescape } from 'node:querystring'
import { decodeBody } from '../http/body.ts'
import { isDeletion, parseCookies } from '../http/cookies.ts'
import { type HttpHeaders, mediaType } from '../http/headers.ts'
import type { Hop, HttpRequest, HttpResponse } from '../http/messages.ts'
import { isCredentialHeader, isSecretName, mayNameSecret } from '../http/secret-names.ts'
import { asBuffer } from '../source/decode.ts'
import type { Secrets } from './secrets.ts'

/** `theme=dark` is no secret, and masking it everywhere would hide what a failure is about. */
const SHORTEST_COOKIE = 6
/** As much of a body as a recording can hold. */
export const MOST_BYTES_SEARCHED = 16 * 2 ** 20
const SCHEME = /^(?:basic|bearer|digest|token|api-?key|oauth|dpop|jwt|negotiate|ntlm)$/i

/** Adds the secrets that an exchange gives away by their place or their name. */
export function findSecrets({ request, response }: Hop, secrets: Secrets): void {
  if (request.url.includes('?')) findInPairs(new URL(request.url).searchParams, secrets)
  findInMessage(request, request.body, secrets, () => true)
  // In an error, `"password": "is too short"` is a message and not a password.
  if (response)
    findInMessage(response, response.bytes, secrets, (value) => response.status < 400 && !/\s/.test(value))
}

export function findInHeader(name: string, value: string, secrets: Secrets): void {
  if (!isCredentialHeader(name)) return
  if (!/cookie$/i.test(name)) return addCredential(value, secrets)
  const isSet = /^set-/i.test(name)
  if (isSet && isDeletion(value)) return
  const cookies = parseCookies(value).slice(0, isSet ? 1 : undefined)
  for (const [key, content] of cookies) {
    if (content.length >= SHORTEST_COOKIE) secrets.add([content, unescape(content.replace(/^"|"$/g, ''))])
    else if (content !== '') secrets.add(`${key}=${content}`)
  }
}

/** Keeps the scheme readable: `Bearer ***`. */
export function addCredential(value: string, secrets: Secrets): void {
  const [, scheme = '', token = value] = /^([A-Za-z][\w-]*) +(\S.*)$/.exec(value) ?? []
  // Any other first word may be the start of a passphrase.
  if (!SCHEME.test(scheme)) return secrets.add(token.length < SHORTEST_COOKIE ? value : [value, token])
  secrets.add(token)
  if (!/^basic$/i.test(scheme)) return
  const [, login, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(token, 'base64').toString()) ?? []
  // With no password, the login is an API key.
  secrets.add(password || login)
}

export function findInPairs(pairs: Iterable<readonly [string, string]>, secrets: Secrets): void {
  for (const [name, value] of pairs) if (isSecretName(name)) secrets.add(value)
}

function findInMessage(
  { headers }: HttpRequest | HttpResponse,
  body: Uint8Array | undefined,
  secrets: Secrets,
  isLikely: (value: string) => boolean,
): void {
  for (const [name, value] of headers) findInHeader(name, value, secrets)
  if (!body) return
  const text = textOf(body.subarray(0, MOST_BYTES_SEARCHED), headers)
  const type = mediaType(headers.get('content-type'))
  if (type === 'application/x-www-form-urlencoded') findInPairs(new URLSearchParams(text), secrets)
  if (!mayNameSecret(text)) return
  const isParts = type === 'multipart/form-data'
  const field = isParts
    ? /; name="([^"]+)"\r\n\r\n(.*)/g
    : /"([\w.-]{3,64})"\s*:\s*"((?:[^"\\]|\\.){1,8192})"/g
  // A long list repeats the same few names.
  const verdicts = new Map<string, boolean>()
  for (const [, name = '', value = ''] of text.matchAll(field)) {
    if (!verdicts.has(name)) verdicts.set(name, isSecretName(name))
    if (verdicts.get(name) && isLikely(value)) secrets.add(detached(isParts ? value : unescapeJson(value)))
  }
}

function textOf(body: Uint8Array, headers: HttpHeaders): string {
  try {
    if (/charset/i.test(headers.get('content-type') ?? '')) return decodeBody(body, headers)
  } catch {
    // An unknown charset most likely agrees with UTF-8 on the characters of a token.
  }
  return asBuffer(body).toString()
}

/** V8 keeps the whole of a body for as long as a slice of it lives. */
function detached(text: string): string {
  return Buffer.from(text).toString()
}

export function unescapeJson(content: string): string {
  try {
    return String(JSON.parse(`"${content}"`))
  } catch {
    return content
  }
}
