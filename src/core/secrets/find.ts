import { Buffer } from 'node:buffer'
import { unescape } from 'node:querystring'
import { decodeBody } from '../http/body.ts'
import { isDeletion, parseCookies } from '../http/cookies.ts'
import {
  type Ending,
  EVENT_STREAM,
  type Hop,
  HttpHeaders,
  type HttpResponse,
  mediaType,
  type Message,
} from '../http/messages.ts'
import type { Pair } from '../http/url.ts'
import { isContainer, type Json } from '../json/value.ts'
import { asBuffer } from '../syntax/encoding.ts'
import type { Secrets } from './mask.ts'
import { isCredentialHeader, isSecretName, mayNameSecret } from './names.ts'

/** `theme=dark` is not a secret, and masking `dark` everywhere would hide what a failure is about. */
const MIN_COOKIE_LENGTH = 6
const MIN_STREAMED_TOKEN_LENGTH = 8
/** The largest body that a recording includes. */
export const MAX_BYTES_SEARCHED = 16 * 2 ** 20
const SCHEME = /^(?:basic|bearer|digest|token|api-?key|oauth|dpop|jwt|negotiate|ntlm|aws4-hmac-sha256)$/i
/** The proof in a Digest or an AWS header. A server that refuses one may quote it without the rest. */
const SIGNATURE = /\b(?:response="|Signature=)([\da-f]{32,})/

/** Adds the values in a request and its response that are secrets by their position or their name. */
export function findSecretsInHop(hop: Hop, secrets: Secrets): void {
  const { request, response = hop.unfinished } = hop
  if (request.url.includes('?')) findInPairs(new URL(request.url).searchParams, secrets)
  findInMessage(request, request.body, secrets, () => true)
  // In an error, `"password": "is too short"` is a message and not a password.
  if (!response) return
  const isStream = /event-stream|ndjson/.test(mediaType(response.headers.get('content-type')))
  const isLikely: IsLikely = (value, name) =>
    response.status < 400 && (isStream ? isLikelyInStream(value, name) : !/\s/.test(value))
  findInMessage(response, response.bytes, secrets, isLikely)
}

type IsLikely = (value: string, name: string) => boolean

/** A language model streams its words as `{"token": "the"}`. Masking those would make every message unreadable. */
function isLikelyInStream(value: string, name: string): boolean {
  return !/\s/.test(value) && (name !== 'token' || value.length >= MIN_STREAMED_TOKEN_LENGTH)
}

export function findSecretsInStreamed(
  { bytes, isSent }: Pick<Message, 'bytes' | 'isSent'>,
  secrets: Secrets,
): void {
  findInMessage({ headers: new HttpHeaders() }, bytes, secrets, isSent ? () => true : isLikelyInStream)
}

export function findSecretsInEnding(ending: Ending | undefined, secrets: Secrets): void {
  if (ending?.reason) findSecretsInStreamed({ bytes: Buffer.from(ending.reason) }, secrets)
}

export function findSecretsInHeader(name: string, value: string, secrets: Secrets): void {
  if (!isCredentialHeader(name)) return
  if (!/cookie$/i.test(name)) return addCredential(value, secrets)
  const isSet = /^set-/i.test(name)
  if (isSet && isDeletion(value)) return
  const cookies = parseCookies(value).slice(0, isSet ? 1 : undefined)
  for (const [key, content] of cookies) {
    if (content.length >= MIN_COOKIE_LENGTH) secrets.add([content, unescape(content.replace(/^"|"$/g, ''))])
    else if (content !== '') secrets.add(`${key}=${content}`)
  }
}

/** Keeps the scheme readable: `Bearer ***`. */
export function addCredential(value: string, secrets: Secrets): void {
  const [, scheme = '', token = value] = /^([A-Za-z][\w-]*) +(\S.*)$/.exec(value) ?? []
  // Any other first word may be the start of a passphrase.
  if (!SCHEME.test(scheme)) return secrets.add(token.length < MIN_COOKIE_LENGTH ? value : [value, token])
  secrets.add([token, SIGNATURE.exec(token)?.[1] ?? null])
  if (!/^basic$/i.test(scheme)) return
  const [, login, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(token, 'base64').toString()) ?? []
  // With no password, the login is an API key.
  secrets.add(password || login)
}

function findInPairs(pairs: Iterable<readonly [string, string]>, secrets: Secrets): void {
  for (const [name, value] of pairs) if (isSecretName(name)) secrets.add(value)
}

function findInMessage(
  { headers }: Pick<HttpResponse, 'headers'>,
  body: Uint8Array | undefined,
  secrets: Secrets,
  isLikely: IsLikely,
): void {
  for (const [name, value] of headers) findSecretsInHeader(name, value, secrets)
  if (!body) return
  const type = mediaType(headers.get('content-type'))
  const written = textOf(body.subarray(0, MAX_BYTES_SEARCHED), headers)
  // An event's JSON may continue on the next `data:` line.
  const text = type === EVENT_STREAM ? written.replace(/^data:/gm, '') : written
  if (type === 'application/x-www-form-urlencoded') findInPairs(new URLSearchParams(text), secrets)
  if (!mayNameSecret(text)) return
  const isParts = type === 'multipart/form-data'
  const field = isParts
    ? /; name="([^"]+)"\r\n(?:Content-Type: .*\r\n)?\r\n(.*)/g
    : /"([\w.-]{3,64})"\s*:\s*"((?:[^"\\]|\\.){1,8192})"/g
  // A long array repeats the same few names.
  const verdicts = new Map<string, boolean>()
  for (const [, name = '', value = ''] of text.matchAll(field)) {
    if (!verdicts.has(name)) verdicts.set(name, isSecretName(name))
    if (verdicts.get(name) && isLikely(value, name))
      secrets.add(detached(isParts ? value : unescapeJson(value)))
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

/** Copies a string. V8 would keep the whole body in memory for as long as a slice of it is used. */
function detached(text: string): string {
  return Buffer.from(text).toString()
}

function unescapeJson(content: string): string {
  try {
    return String(JSON.parse(`"${content}"`))
  } catch {
    return content
  }
}

export function findSecretsInUrl(url: string, secrets: Secrets): void {
  const password = /:\/\/[^/:@]*:([^/?#{\s]+)@/.exec(url)?.[1]
  if (password) secrets.add([password, unescape(password)])
  if (!url.includes('=')) return
  const pairs = url.split(/[?&#]/).flatMap((part): Pair[] => {
    const [, name, value] = /^([\w.-]+)=([^{\s]+)$/.exec(part) ?? []
    return name && value ? [value, unescape(value)].map((spelling) => [name, spelling]) : []
  })
  findInPairs(pairs, secrets)
}

/** The parts of a string that are not placeholders. */
type LiteralsIn = (text: string) => Json[]

/** A key, with or without quotes, up to the start of its value. */
const KEY = /(?<![\w.-])([\w.-]{1,64})(?:["'”’]\s*[:=]?|\s*:)\s*(?:\[\s*)?/g
/** A value whose closing quote is missing runs to the end of its line. */
const VALUE = /"((?:[^"\\\r\n]|\\.){1,8192})|['“”‘]([^'”’\r\n]{1,8192})|([^\s"',{}[\]]{1,8192})/y

/** For a part of another tool's file. A value with braces may have a placeholder, whose syntax is not known here. */
export function findSecretsInTree(
  value: Json | undefined,
  secrets: Secrets,
  literalsIn: LiteralsIn,
  key = '',
): void {
  if (isContainer(value)) {
    for (const [name, member] of Object.entries(value))
      findSecretsInTree(member, secrets, literalsIn, Array.isArray(value) ? key : name)
  } else if (typeof value === 'string') {
    findSecretsInText(value, secrets, literalsIn)
    findSecretsInUrl(value, secrets)
    if (/\{.*\}/.test(value)) return
    if (secrets.names.includes(key)) secrets.add(value)
    else findSecretsInHeader(key, value, secrets)
  }
}

/** For a file that could not be parsed. It masks too much rather than too little. */
export function findSecretsInText(text: string, secrets: Secrets, literalsIn: LiteralsIn): void {
  for (const { 0: lead, 1: name = '', index } of text.matchAll(KEY)) {
    VALUE.lastIndex = index + lead.length
    const [, quoted, misquoted, bare] = VALUE.exec(text) ?? []
    const written = quoted ?? misquoted ?? bare ?? ''
    findSecretsInUrl(written, secrets)
    const isSecret = isCredentialHeader(name) || secrets.names.includes(name) || /^bearer$/i.test(name)
    // A JSONPath says where a secret will be found.
    if (!isSecret || /^\$[.[]/.test(written)) continue
    const values = [written, unescapeJson(written), written.replace(/(?<![\s,}\]])[\s,}\]]+$/, '')]
    for (const literal of (/\{.*\}/.test(written) ? [written] : values).flatMap(literalsIn))
      findSecretsInHeader(/cookie$/i.test(name) ? name : 'Authorization', String(literal), secrets)
  }
}
