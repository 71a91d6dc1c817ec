import { Sha256 } from '@aws-crypto/sha256-js'
import { SignatureV4 } from '@smithy/signature-v4'
import { createHash } from 'node:crypto'
import type { ServerResponse } from 'node:http'
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib'
import { fieldsOf } from '../../../support/network/digest.ts'
import { listen, type Received } from '../../../support/server.ts'

export const LOGIN = { username: 'ann', password: 'open sesame' }
export const AWS_KEYS = { accessKey: 'AKIDFORTESTS', secretKey: 'not/a+real/secret' }

const ORDER = '{"id":7,"state":"open","tags":["new","gift"],"lines":[{"sku":"A1","count":2}],"note":null}'

/** Each is served at its name, with its type and its encoding. */
const DOCUMENTS: Record<string, [type: string, body: string | Buffer, encoding?: string]> = {
  json: ['application/json; charset=utf-8', ORDER],
  bom: ['application/json', `\uFEFF${ORDER}`],
  xml: ['application/xml', '<order id="7"><sku>A1</sku><sku>B2</sku><state>open</state></order>'],
  html: ['text/html', '<title>Shop</title><form><input name="csrf" value="c5rf"></form>'],
  text: ['text/plain; charset=utf-8', 'héllo wörld'],
  latin1: ['text/plain; charset=iso-8859-1', Buffer.from('héllo', 'latin1')],
  binary: ['application/octet-stream', Buffer.from([0, 255, 128, 10])],
  gzip: ['application/json', gzipSync(ORDER), 'gzip'],
  deflate: ['application/json', deflateSync(ORDER), 'deflate'],
  brotli: ['application/json', brotliCompressSync(ORDER), 'br'],
}

/** The API that the collections call. Its only state is `requests`, so emptying that starts it afresh. */
export async function startApi() {
  const api = await listen((request, response) => answer(request, response, api.requests))
  return api
}

async function answer(request: Received, response: ServerResponse, history: Received[]) {
  const [path, search] = request.url.split(/\?(.*)/)
  const [, route, argument] = path.split('/')
  const query = new URLSearchParams(search)
  const echo = { ...request, path, query: Object.fromEntries(query), body: request.body.toString() }

  for (const cookie of query.getAll('set-cookie')) response.appendHeader('Set-Cookie', cookie)
  if (Object.hasOwn(DOCUMENTS, route)) {
    const [type, body, encoding] = DOCUMENTS[route]
    if (encoding) response.setHeader('Content-Encoding', encoding)
    return response.setHeader('Content-Type', type).setHeader('X-Tag', ['one', 'two']).end(body)
  }
  switch (route) {
    case 'status':
      return response.writeHead(Number(argument), query.get('reason') ?? undefined).end()
    case 'redirect':
      return response.writeHead(Number(argument), { Location: query.get('to') ?? '/echo' }).end()
    case 'hops':
      return argument === '0'
        ? echo
        : response.writeHead(302, { Location: `/hops/${Number(argument) - 1}` }).end()
    case 'counter':
      return { count: history.filter(({ url }) => url.startsWith('/counter')).length }
    case 'drop':
      return response.destroy()
    case 'digest':
      if (hasValidDigest(request, argument)) return echo
      return response
        .writeHead(401, {
          'WWW-Authenticate': `Digest realm="shop", nonce="n0nce", opaque="0paque", qop="auth", algorithm=${argument}`,
        })
        .end()
    case 'aws':
      return (await hasValidSignature(request, path, query)) ? echo : response.writeHead(403).end()
    default:
      return echo
  }
}

function hasValidDigest({ method, url, headers }: Received, algorithm: string): boolean {
  const hash = (text: string) => createHash(algorithm.replace('-', '')).update(text).digest('hex')
  const { nc, cnonce, response } = fieldsOf(headers.authorization)
  const secret = hash(`${LOGIN.username}:shop:${LOGIN.password}`)
  return response === hash(`${secret}:n0nce:${nc}:${cnonce}:auth:${hash(`${method}:${url}`)}`)
}

/** Asks the signer of AWS's own SDK what it makes of the request as it arrived. */
async function hasValidSignature({ method, headers, body }: Received, path: string, query: URLSearchParams) {
  const parts = /\/\d{8}\/(.+)\/(.+)\/aws4_request, ?SignedHeaders=([^,]+).*Signature=(\w+)/
  const [, region, service, names, signature] = parts.exec(headers.authorization ?? '') ?? []
  if (!signature) return false
  const credentials = { accessKeyId: AWS_KEYS.accessKey, secretAccessKey: AWS_KEYS.secretKey }
  const options = { uriEscapePath: service !== 's3', applyChecksum: false, sha256: Sha256 }
  const signed = await new SignatureV4({ region, service, credentials, ...options }).sign(
    {
      ...{ method, path, body, protocol: 'http:', hostname: '127.0.0.1', query: Object.fromEntries(query) },
      headers: Object.fromEntries(names.split(';').map((name) => [name, String(headers[name])])),
    },
    {
      signingDate: new Date(String(headers['x-amz-date']).replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:')),
      signableHeaders: new Set(names.split(';')),
    },
  )
  return signed.headers.authorization.endsWith(`Signature=${signature}`)
}
