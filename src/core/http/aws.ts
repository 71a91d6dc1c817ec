// AWS Signature Version 4, in the Authorization header.
import type * as Aws4 from 'aws4'
import { createHash } from 'node:crypto'
import { lazy } from '../lazy.ts'
import { realNow } from '../time.ts'
import {
  type Header,
  HttpHeaders,
  type HttpRequest,
  layered,
  Signer,
  withHeader,
  withoutHeaders,
} from './messages.ts'
import { pathOf, strictEncode } from './url.ts'

export interface AwsIdentity {
  readonly service: string
  readonly region: string
  readonly accessKeyId: string
  readonly secretAccessKey: string
  readonly sessionToken?: string | undefined
}

const loadAws4 = lazy<typeof Aws4>('aws4')

/** The services in which a path is an object's key. */
const S3 = /^s3(?:express|-outposts|-object-lambda)?$/
/** Other services that refuse a request without the hash of its body. */
const NEEDS_BODY_HASH = /^(?:aoss|glacier)$/
/** The transport or a proxy may change these. aws4 leaves out a few more, such as `User-Agent`. */
const UNSIGNED = /^(?:content-length|keep-alive|te|trailer|transfer-encoding|upgrade|proxy-.*|sec-.*)$/

/** Signs the requests of one call. */
export class AwsSigner extends Signer {
  readonly #identity: AwsIdentity
  #hasOwnDate = false

  constructor(identity: AwsIdentity) {
    super()
    this.#identity = identity
  }

  sign(request: HttpRequest): HttpRequest {
    const { service, sessionToken } = this.#identity
    const isS3 = S3.test(service)
    // A script may set these two itself, to test an old date or to send UNSIGNED-PAYLOAD.
    const defaults: Header[] = [['X-Amz-Date', new Date(realNow()).toISOString().replace(/[:-]|\.\d+/g, '')]]
    if (isS3 || NEEDS_BODY_HASH.test(service)) defaults.push(['X-Amz-Content-Sha256', bodyHash(request)])
    this.#hasOwnDate = request.headers.get('x-amz-date') !== undefined
    const token: Header[] = sessionToken ? [['X-Amz-Security-Token', sessionToken]] : []

    const url = isS3 ? withS3Path(request.url) : request.url
    const headers = new HttpHeaders(layered(defaults, [...request.headers], token))
    const authorization = authorizationOf({ ...request, url, headers }, this.#identity)
    return { ...request, url, headers: withHeader(headers, 'Authorization', authorization) }
  }

  forCurl(sent: HttpRequest): ReturnType<Signer['forCurl']> {
    const { region, service, accessKeyId } = this.#identity
    const isAddedByCurl = (name: string): boolean =>
      name === 'authorization' || (name === 'x-amz-date' && !this.#hasOwnDate)
    return {
      request: { ...sent, headers: new HttpHeaders(withoutHeaders(sent.headers, isAddedByCurl)) },
      flags: ['--aws-sigv4', `aws:amz:${region}:${service}`],
      login: accessKeyId,
    }
  }
}

function authorizationOf(request: HttpRequest, identity: AwsIdentity): string {
  const { service, region, accessKeyId, secretAccessKey } = identity
  const { host, search } = new URL(request.url)
  const headers = new HttpHeaders(
    layered(
      [['Host', host]],
      withoutHeaders(request.headers, (name) => UNSIGNED.test(name)),
    ),
  )
  const valueOf = (name: string): string =>
    headers
      .getAll(name)
      .map((value) => value.replace(/[ \t]+/g, ' ').replace(/^ | $/g, ''))
      .join(',')
  const options = {
    service,
    region,
    headers: Object.fromEntries([...headers].map(([name]) => [name.toLowerCase(), valueOf(name)])),
    extraHeadersToInclude: { range: true },
  }
  const signer = new (loadAws4().RequestSigner)(options, { accessKeyId, secretAccessKey })
  const names = signer.signedHeaders()
  const path = pathOf(request.url)
  signer.datetime = valueOf('x-amz-date')
  // aws4's own version describes the request as aws4 would rewrite it. It escapes `[` in a path once more, drops S3's
  // repeated parameters, turns a no-break space into a space, and throws on a stray `%`.
  signer.canonicalString = (): string =>
    [
      request.method,
      S3.test(service) ? path : canonicalPath(path),
      canonicalQuery(search.slice(1)),
      ...names.split(';').map((name) => `${name}:${valueOf(name)}`),
      '',
      names,
      valueOf('x-amz-content-sha256') || bodyHash(request),
    ].join('\n')
  return signer.authHeader()
}

function bodyHash({ body }: HttpRequest): string {
  return createHash('sha256')
    .update(body ?? '')
    .digest('hex')
}

/** Servers disagree on how to sign a `+` or a `%2F` in a key, so the path is sent as it is signed, as AWS's SDKs do. */
function withS3Path(url: string): string {
  const { origin, search } = new URL(url)
  return origin + encodeOnce(pathOf(url)).replaceAll('%2F', '/') + search
}

/** Without empty and dot segments, and encoded a second time. */
function canonicalPath(path: string): string {
  const segments: string[] = []
  for (const segment of path.split('/')) {
    if (segment === '..') segments.pop()
    else if (segment !== '' && segment !== '.') segments.push(strictEncode(segment))
  }
  return `/${[...segments, ...(path.endsWith('/') ? [''] : [])].join('/')}`
}

function canonicalQuery(query: string): string {
  const pairs = query
    .split('&')
    .filter(Boolean)
    .map((pair) => {
      const [name = '', ...value] = pair.replaceAll('+', ' ').split('=')
      // A space sorts before every encoded character, so the pairs are ordered by name, and then by value.
      return `${encodeOnce(name)} ${encodeOnce(value.join('='))}`
    })
  return pairs.toSorted().join('&').replaceAll(' ', '=')
}

/** Works byte by byte, since the escapes need not spell UTF-8. */
function encodeOnce(text: string): string {
  return text.replace(/%([\da-f]{2})|[^]/giu, (match, hex: string | undefined) => {
    if (hex === undefined) return strictEncode(match)
    const byte = Number.parseInt(hex, 16)
    return byte < 0x80 ? strictEncode(String.fromCharCode(byte)) : match.toUpperCase()
  })
}
