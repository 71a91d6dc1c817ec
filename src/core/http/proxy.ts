// Which proxy a URL needs, and how to get through it. undici's ProxyAgent would load the package's index, and
// garbles an array of headers.
import { BlockList, isIP, Socket } from 'node:net'
import { unescape } from 'node:querystring'
import type { buildConnector, Dispatcher } from 'undici'
import { ScriptError } from '../errors.ts'
import { basicCredentials } from './messages.ts'
import { portOf } from './url.ts'

export interface ProxySettings {
  /** A proxy for every request, or `false` for none. By default, the environment variables decide. */
  readonly proxy?: string | false | undefined
  readonly environment: (name: string) => string | undefined
}

export function proxyFor(url: URL, { proxy, environment }: ProxySettings): string | undefined {
  if (proxy !== undefined) return proxy || undefined
  if (isLoopback(url.hostname)) return undefined
  const variable = (name: string): string | undefined =>
    (environment(name) || environment(name.toUpperCase()))?.trim()
  const address = variable(url.protocol === 'https:' ? 'https_proxy' : 'http_proxy')
  if (!address || isExempt(url, variable('no_proxy') ?? '')) return undefined
  return address.includes('://') ? address : `http://${address}`
}

function isLoopback(hostname: string): boolean {
  return /^(?:(?:.*\.)?localhost\.?|127(?:\.\d+){3}|\[::(?:1|ffff:7f..:\w+)?\]|0\.0\.0\.0)$/.test(hostname)
}

/** An entry of NO_PROXY is a host with its subdomains and an optional port, an address, or a range of addresses. */
function isExempt(url: URL, noProxy: string): boolean {
  const port = portOf(url)
  return (noProxy.toLowerCase().match(/[^\s,]+/g) ?? []).some((entry) => {
    const [, host = '', onlyPort = port] = /^\*?\.?(.*?)(?::(\d+))?$/.exec(entry) ?? []
    return (
      entry === '*' ||
      isInRange(url.hostname.replace(/^\[|\]$/g, ''), entry) ||
      (onlyPort === port && (url.hostname === host || url.hostname.endsWith(`.${host}`)))
    )
  })
}

function isInRange(address: string, range: string): boolean {
  const version = isIP(address)
  const family = version === 4 ? 'ipv4' : 'ipv6'
  const width = version === 4 ? 32 : 128
  const [, start = '', bits = width] = /^(.*?)(?:\/(\d+))?$/.exec(range) ?? []
  if (version === 0 || isIP(start) !== version || Number(bits) > width) return false
  const list = new BlockList()
  list.addSubnet(start, Number(bits), family)
  return list.check(address, family)
}

/** The error leaves out the address, which may contain a password. */
export function parseProxy(address: string): URL {
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address)
  throw new ScriptError(
    'The proxy in HTTP_PROXY or HTTPS_PROXY is not an http:// or https:// URL. Correct it, or set the proxy option.',
  )
}

/** For an http URL, the request goes to the proxy with the whole URL as its path. */
export function forwardingTo(proxy: URL, url: URL): Dispatcher.DispatcherComposeInterceptor {
  return (dispatch) => (options, handler) => {
    const own = Array.isArray(options.headers) ? options.headers : []
    const has = (name: string): boolean =>
      own.some((word, index) => index % 2 === 0 && word.toLowerCase() === name)
    const added = proxyHeaders(proxy, url.host).filter(([name]) => !has(name))
    const path = url.origin + options.path
    return dispatch({ ...options, origin: proxy.origin, path, headers: [...added.flat(), ...own] }, handler)
  }
}

/** For an https URL or a WebSocket, the proxy opens a tunnel. TLS runs inside it with the same settings as without one. */
export function tunnelThrough(
  proxy: URL,
  toProxy: Dispatcher,
  connect: buildConnector.connector,
): buildConnector.connector {
  return (options, callback) => {
    const { hostname, port } = options
    const isTls = options.protocol === 'https:'
    const target = `${hostname.includes(':') ? `[${hostname}]` : hostname}:${port || (isTls ? 443 : 80)}`
    const headers = proxyHeaders(proxy, target).flat()
    toProxy.dispatch(
      { origin: proxy.origin, method: 'CONNECT', path: target, headers },
      {
        onRequestStart: () => undefined,
        onRequestUpgrade(_, status, __, socket) {
          socket.on('error', () => undefined)
          if (status >= 200 && status < 300 && socket instanceof Socket)
            return isTls ? connect({ ...options, httpSocket: socket }, callback) : callback(null, socket)
          socket.destroy()
          callback(tunnelRefused(proxy, target, status), null)
        },
        onResponseError: (_, error) => callback(error, null),
      },
    )
  }
}

/** For connections to a proxy. undici would check its certificate against the Host header, which names the API. */
export function byOwnName(connect: buildConnector.connector): buildConnector.connector {
  return (options, callback) => connect({ ...options, servername: '' }, callback)
}

function proxyHeaders({ username, password }: URL, host: string): [string, string][] {
  const headers: [string, string][] = [['host', host]]
  if (username || password)
    headers.push(['proxy-authorization', basicCredentials(unescape(username), unescape(password))])
  return headers
}

function tunnelRefused(proxy: URL, target: string, status: number): ScriptError {
  const remedy =
    status === 407
      ? 'Check the login and password in the URL of the proxy.'
      : 'Check the address, or add the host to NO_PROXY.'
  return new ScriptError(`The proxy ${proxy.origin} answered ${status} when asked for ${target}. ${remedy}`)
}
