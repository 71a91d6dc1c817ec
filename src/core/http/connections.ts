import type { Agent, buildConnector, Dispatcher } from 'undici'
import { lazy } from '../lazy.ts'
import { propertyOf } from '../reflect.ts'
import { byOwnName, forwardingTo, parseProxy, proxyFor, type ProxySettings, tunnelThrough } from './proxy.ts'
import { acceptContinue, guardHttp2Streams, type Route, Sockets } from './sockets.ts'

// The package's index loads fetch, caches and mocks too, and replaces the dispatcher of the global `fetch`.
const loadAgent = lazy<typeof Agent>('undici/lib/dispatcher/agent.js')

/** Node's default of 16 KiB is less than some login servers send in cookies. */
export const MAX_HEADER_SIZE = 256 * 2 ** 10

export interface ConnectionSettings extends ProxySettings {
  readonly timeout: number
  /** As `tls.connect` takes them. */
  readonly tls: { ca?: string[]; cert?: string; key?: string; rejectUnauthorized?: boolean }
  readonly http2?: boolean | undefined
  /** Where the `app` option is served, if that server speaks only HTTP/1.1. */
  readonly http1Origin?: string | undefined
  /** The origin that is reached through a Unix socket. */
  readonly socket?: { readonly origin: string; readonly path: string } | undefined
}

/** The open connections of one file. */
export class Connections {
  readonly #settings: ConnectionSettings
  readonly #sockets: Sockets
  readonly #byRoute = new Map<string, Dispatcher>()
  readonly #http2Origins = new Set<string>()

  constructor(settings: ConnectionSettings) {
    this.#settings = settings
    this.#sockets = new Sockets(settings.tls)
  }

  for(url: URL): Dispatcher {
    const { http2 = false, http1Origin } = this.#settings
    const proxy = url.protocol === 'http:' ? this.#proxyFor(url) : undefined
    if (proxy) return this.#toProxy().compose(forwardingTo(proxy, url))
    return this.#agent(this.#routeTo(url, http2 && url.origin !== http1Origin))
  }

  /** Opens a connection of its own for a WebSocket, whose handshake is always HTTP/1.1. */
  socketTo(url: URL, callback: buildConnector.Callback): void {
    const { protocol, host, port } = url
    this.#routeTo(url, false).connect(
      { protocol, host, port, hostname: url.hostname.replace(/^\[|\]$/g, '') },
      callback,
    )
  }

  isHttp2(url: string): boolean {
    return this.#http2Origins.has(new URL(url).origin)
  }

  async close(): Promise<void> {
    const closing = [...this.#byRoute.values()].map((dispatcher) => dispatcher.destroy())
    this.#byRoute.clear()
    this.#sockets.destroy()
    await Promise.all(closing)
  }

  #proxyFor(url: URL): URL | undefined {
    const address = url.origin === this.#settings.socket?.origin ? undefined : proxyFor(url, this.#settings)
    return address === undefined ? undefined : parseProxy(address)
  }

  #routeTo(url: URL, http2: boolean): Route {
    const { socket } = this.#settings
    const socketPath = url.origin === socket?.origin ? socket.path : undefined
    const { key, connect } = this.#sockets.route(http2, socketPath)
    const proxy = this.#proxyFor(url)
    return proxy
      ? { key: `${key} ${proxy.href}`, connect: tunnelThrough(proxy, this.#toProxy(), connect) }
      : { key, connect }
  }

  #toProxy(): Dispatcher {
    return this.#agent({ key: 'proxy', connect: byOwnName(this.#sockets.route(false).connect) })
  }

  #agent({ key, connect }: Route): Dispatcher {
    let agent = this.#byRoute.get(key)
    // Our one timeout replaces undici's timers for each phase.
    agent ??= new (loadAgent())({
      headersTimeout: 0,
      bodyTimeout: 0,
      // With HTTP/2 too, an open stream has a connection to itself.
      pipelining: 1,
      maxHeaderSize: MAX_HEADER_SIZE,
      connect: (options, callback) =>
        connect(options, (...result) => {
          const [, socket] = result
          const isHttp2 = propertyOf(socket, 'alpnProtocol') === 'h2'
          if (isHttp2) this.#http2Origins.add(`${options.protocol}//${options.host}`)
          if (socket) (isHttp2 ? guardHttp2Streams : acceptContinue)(socket)
          callback(...result)
        }),
    })
    this.#byRoute.set(key, agent)
    return agent
  }
}
