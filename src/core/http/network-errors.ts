import { messageOf, ScriptError } from '../errors.ts'
import { propertyOf } from '../reflect.ts'
import { pluralize } from '../wording.ts'
import { portOf } from './url.ts'

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(?:VERIFY|GET_ISSUER)|CERT_UNTRUSTED|CERT_SIGNATURE/
const DROPPED =
  /^(?:ECONNRESET|CONNECTION_RESET|EPIPE|ERR_HTTP2_(?:STREAM|SESSION)_ERROR|UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH)$/

/** `received` is the number of body bytes, or `undefined` if the headers have not arrived. */
export function explainNetworkError(
  error: unknown,
  url: URL,
  received: number | undefined,
  isHttp2 = false,
): ScriptError {
  return error instanceof ScriptError
    ? error
    : new ScriptError(explain(rootCause(error), url, received, isHttp2), { code: 'NETWORK_ERROR' })
}

/** Trying both address families fails with one error for each, and undici wraps some of its own. */
function rootCause(error: unknown): unknown {
  const errors = propertyOf(error, 'errors')
  const inner = Array.isArray(errors)
    ? (errors.find((each) => propertyOf(each, 'code') === 'ECONNREFUSED') ?? errors[0])
    : propertyOf(error, 'cause')
  return inner === undefined ? error : rootCause(inner)
}

function explain(error: unknown, url: URL, received: number | undefined, isHttp2: boolean): string {
  const code = String(propertyOf(error, 'code'))
  const detail = String(propertyOf(error, 'reason') ?? messageOf(error)).trim()
  const { origin } = url
  const port = propertyOf(error, 'port')

  if (propertyOf(error, 'syscall') === 'connect' && port === undefined) {
    return `Cannot connect to the socket ${String(propertyOf(error, 'address'))} (${code}). Is the server running? Check the socketPath option.`
  }
  if (code === 'ECONNREFUSED') {
    const isOwnPort = String(port) === portOf(url)
    return isOwnPort
      ? `The connection to ${origin} was refused. Is the server running? The app and server options can start it.`
      : `The connection to the proxy for ${origin} was refused (port ${port}). Check the proxy option and HTTP(S)_PROXY.`
  }
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') {
    const hostname = propertyOf(error, 'hostname')
    return hostname === url.hostname
      ? `Cannot find the host ${hostname}, for ${origin}. Check its spelling, and baseUrl.`
      : `Cannot find the proxy ${hostname}, for ${origin}. Check the proxy option and HTTP(S)_PROXY.`
  }
  if (/^(?:E(?:HOST|NET)UNREACH|ETIMEDOUT|EADDRNOTAVAIL|UND_ERR_CONNECT_TIMEOUT)$/.test(code)) {
    return `Cannot reach ${origin}. Check the address and the network, and whether it needs the proxy option.`
  }
  if (UNTRUSTED.test(code)) {
    return `The certificate of ${origin} is not trusted (${detail}). Add its CA to the tls.ca option.`
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return `The certificate of ${origin} is for another name (${detail}). Call it by a name in the certificate.`
  }
  if (code.startsWith('CERT_')) {
    return `The certificate of ${origin} is not valid (${detail}). Renew it, or set tls.insecure for a test server.`
  }
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(code))
    return `${origin} does not use TLS. Try http:// instead.`
  if (code.endsWith('NO_APPLICATION_PROTOCOL'))
    return `${origin} does not speak HTTP/1.1. Try the http2 option.`
  if (code.startsWith('ERR_SSL_')) {
    return `The TLS handshake with ${origin} failed (${detail}). If it wants a client certificate, set tls.cert and tls.key.`
  }
  if (received !== undefined && (DROPPED.test(code) || /EOF/.test(detail + code))) {
    return `The response from ${origin} was cut off after ${pluralize(received, 'byte')} of its body. See the server's log.`
  }
  if (isHttp2 && url.protocol === 'http:' && (DROPPED.test(code) || code === 'ERR_HTTP2_ERROR'))
    return `${origin} did not respond in HTTP/2 (${detail}). If it speaks only HTTP/1.1, remove the http2 option.`
  if (DROPPED.test(code)) {
    const hint = url.protocol === 'https:' ? 'it may want tls.cert and tls.key' : 'it may expect https://'
    return `${origin} closed the connection without responding, and the request was not sent again. See the server's log; ${hint}.`
  }
  if (code === 'UND_ERR_HEADERS_OVERFLOW')
    return `The headers from ${origin} are larger than the limit of 256 KiB. See the server's log.`
  if (/^UND_ERR_(?:INVALID_ARG|NOT_SUPPORTED|REQ_CONTENT_LENGTH_MISMATCH)$/.test(code)) {
    return `The request to ${origin} cannot be sent: ${detail}. Leave out headers that describe the connection or the body's length.`
  }
  if (propertyOf(error, 'name') === 'HTTPParserError') {
    return `The response from ${origin} is not valid HTTP: ${detail}. Check the port, and the server's log. A server that speaks only HTTP/2 needs the http2 option.`
  }
  return `The request to ${origin} failed: ${detail}.`
}
