// Finds the reason for an unexpected status in the exchange itself. It says nothing that the exchange does not show.
import { schemesAskedFor } from '../http/challenges.ts'
import { type Hop, type HttpRequest, type HttpResponse, mediaType, statusLine } from '../http/messages.ts'
import { parseJson } from '../json/convert.ts'
import { type Json, memberOf, toArray } from '../json/value.ts'
import { mayBeCredentialHeader, mayNameSecret } from '../secrets/names.ts'
import { asBuffer } from '../syntax/encoding.ts'
import { realNow } from '../time.ts'
import { formatList, quote } from '../wording.ts'
import { smallJson } from './excerpt.ts'

/** The header that explains each status. */
const EXPLAINING_HEADERS: readonly (readonly [status: RegExp, name: string])[] = [
  [/^3/, 'Location'],
  [/^40[13]/, 'WWW-Authenticate'],
  [/^405/, 'Allow'],
  [/^415/, 'Accept-Post'],
  [/^(?:429|503)/, 'Retry-After'],
]

export function explainingHeaders({ status, headers }: HttpResponse): string[] {
  return EXPLAINING_HEADERS.filter(([statuses]) => statuses.test(String(status))).flatMap(([, name]) =>
    headers.getAll(name).map((value) => `${name}: ${value}`),
  )
}

/** A sentence for the first line of the failure. */
export function causeOfStatus(hops: readonly Hop[]): string | undefined {
  const [first, last] = [hops[0], hops.at(-1)]
  if (!first || !last?.response || last.response.status < 400) return undefined
  const { request, response } = last
  if (request.method !== first.request.method && [404, 405].includes(response.status))
    return `A redirect turned the ${first.request.method} into a ${request.method}.`
  const reason = reasonGiven(response)
  const says = reason && `The response says ${quote(reason)}.`
  const unsigned = [401, 403].includes(response.status) && signingProblem(first, last, response)
  if (unsigned) return says ? `${unsigned} ${says}` : unsigned
  const problem = response.status === 401 ? credentialProblem(first.request, request, response) : undefined
  const [header] = explainingHeaders(response)
  return problem ?? (says || (header && `It has ${quote(header)}.`))
}

/** The properties in which APIs describe an error, the most specific first. */
const REASON_KEYS = ['detail', 'message', 'msg', 'error_description', 'reason', 'error', 'errors', 'title']
const MAX_PLAIN_REASON = 200

function reasonGiven(response: HttpResponse): string | undefined {
  const { headers, bytes } = response
  const reasonsIn = (value: Json | undefined, depth: number): string[] =>
    toArray(value ?? []).flatMap((each) => {
      if (typeof each === 'string') return [each]
      return depth > 0 ? REASON_KEYS.flatMap((key) => reasonsIn(memberOf(each, key), depth - 1)) : []
    })
  const isPlain = mediaType(headers.get('content-type')) === 'text/plain' && bytes.length <= MAX_PLAIN_REASON
  const reasons = isPlain ? [asBuffer(bytes).toString().trim()] : reasonsIn(smallJson(response), 2)
  return reasons.find((reason) => !statusLine(response).toLowerCase().includes(reason.toLowerCase()))
}

function signingProblem(first: Hop, { signer, request }: Hop, response: HttpResponse): string | undefined {
  if (signer) return signer.explain(request, response)
  return first.signer && 'Credentials are not sent after a redirect to another origin.'
}

/** Credentials are masked, so the reader cannot see any of this in the curl command. */
function credentialProblem(
  first: HttpRequest,
  request: HttpRequest,
  response: HttpResponse,
): string | undefined {
  const wanted = schemesAskedFor(response.headers)
  const asksFor = wanted.length > 0 ? `, and the server asks for ${formatList(wanted, 'or')}` : ''

  const authorization = request.headers.get('authorization')
  if (authorization === undefined) {
    if (first.headers.get('authorization') !== undefined)
      return 'The Authorization header was not sent after the redirect.'
    const mayHaveCredentials =
      [...request.headers].some(([name]) => mayBeCredentialHeader(name)) ||
      mayNameSecret(
        new URL(request.url).search + asBuffer(request.body ?? new Uint8Array()).toString('utf8', 0, 4096),
      )
    return mayHaveCredentials ? undefined : `The request had no Authorization header or cookie${asksFor}.`
  }

  const [, scheme, token = ''] = /^([a-z][\w-]*) +(.*)$/i.exec(authorization) ?? []
  if (scheme === undefined) {
    if (/^(?:bearer|basic) *$/i.test(authorization))
      return 'The Authorization header has a scheme, but no token.'
    return `The Authorization header has no scheme${asksFor}. Write "${wanted[0] ?? 'Bearer'} " before the token.`
  }
  if (wanted.length > 0 && !wanted.some((each) => each.toLowerCase() === scheme.toLowerCase()))
    return `The Authorization header uses the scheme ${scheme}${asksFor}.`
  if (token.toLowerCase().startsWith(`${scheme.toLowerCase()} `))
    return `The Authorization header has the scheme ${scheme} twice.`
  if (/^[[{"]/.test(token)) return 'The token in the Authorization header is JSON, not a plain string.'
  const expiry = expiryOf(token)
  return expiry < realNow()
    ? `The token is a JWT that expired at ${new Date(expiry).toISOString()}.`
    : undefined
}

/** Milliseconds since 1970, or `NaN` unless the token is a JWT with an expiry. */
function expiryOf(token: string): number {
  try {
    const payload = /^eyJ[\w-]*\.([\w-]+)\./.exec(token)?.[1] ?? ''
    const seconds = memberOf(parseJson(Buffer.from(payload, 'base64url').toString()), 'exp')
    return new Date(Number(seconds ?? Number.NaN) * 1000).getTime()
  } catch {
    return Number.NaN
  }
}
