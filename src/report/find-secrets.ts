import { Buffer } from 'node:buffer'
import { parseCookies } from '../http/cookies.ts'
import { isCredentialHeader, isSecretName } from '../http/credentials.ts'
import { mediaType } from '../http/headers.ts'
import type { Hop, HttpRequest, HttpResponse } from '../http/messages.ts'
import { asBuffer } from '../source/decode.ts'
import type { Secrets } from './secrets.ts'

/** `theme=dark` is no secret, and masking it everywhere would hide what a failure is about. */
const SHORTEST_COOKIE = 6
const MOST_BYTES_SEARCHED = 2 ** 20

/** Adds the secrets that an exchange gives away by their place or their name. */
export function findSecrets({ request, response }: Hop, secrets: Secrets): void {
  findInPairs(new URL(request.url).searchParams, secrets)
  findInMessage(request, request.body, secrets, () => true)
  // In an error, `"password": "is too short"` is a message and not a password.
  if (response)
    findInMessage(response, response.bytes, secrets, (value) => response.status < 400 && !/\s/.test(value))
}

export function findInHeader(name: string, value: string, secrets: Secrets): void {
  if (!isCredentialHeader(name)) return
  if (!/cookie$/i.test(name)) return addCredential(value, secrets)
  const cookies = parseCookies(value).slice(0, /^set-/i.test(name) ? 1 : undefined)
  for (const [key, content] of cookies) {
    if (content.length >= SHORTEST_COOKIE) secrets.add(content)
    else if (content !== '') secrets.add(`${key}=${content}`)
  }
}

/** Keeps the scheme readable: `Bearer ***`. */
export function addCredential(value: string, secrets: Secrets): void {
  const [, scheme = '', token = value] = /^([A-Za-z][\w-]*) +(\S.*)$/.exec(value) ?? []
  secrets.add(token)
  if (/^basic$/i.test(scheme))
    secrets.add(
      Buffer.from(token, 'base64')
        .toString()
        .replace(/^[^:]*:?/, ''),
    )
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
  const text = asBuffer(body).toString('utf8', 0, MOST_BYTES_SEARCHED)
  const type = mediaType(headers.get('content-type'))
  if (type === 'application/x-www-form-urlencoded') findInPairs(new URLSearchParams(text), secrets)
  const field =
    type === 'multipart/form-data'
      ? /; name="([^"]+)"\r\n\r\n(.*)/g
      : /"([\w.-]{3,64})"\s*:\s*"((?:[^"\\]|\\.){1,8192})"/g
  for (const [, name = '', value = ''] of text.matchAll(field)) {
    if (isSecretName(name) && isLikely(value)) secrets.add([value, unescapeJson(value)])
  }
}

function unescapeJson(content: string): string {
  try {
    return String(JSON.parse(`"${content}"`))
  } catch {
    return content
  }
}
