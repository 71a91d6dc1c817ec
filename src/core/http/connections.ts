import { lookup as lookUpInDns } from 'node:dns'
import { type LookupFunction, Socket } from 'node:net'
import type { ConnectionOptions } from 'node:tls'
import type { Agent, buildConnector, Dispatcher } from 'undici'
import { ScriptError } from '../errors.ts'
import { lazy } from '../lazy.ts'
import { isObjectLike, propertyOf } from '../reflect.ts'
import { byOwnName, forwardingTo, parseProxy, proxyFor, type ProxySettings, tunnelThrough } from './proxy.ts'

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

/** How to open a connection. */
interface Route {
  /** Connections are shared among the requests with the same key. */
  readonly key: string
  readonly connect: buildConnector.connector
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
      maxHeaderSize: MAX_HEADER_SIZE,
      connect: (options, callback) =>
        connect(options, (...result) => {
          const [, socket] = result
          if (propertyOf(socket, 'alpnProtocol') === 'h2')
            this.#http2Origins.add(`${options.protocol}//${options.host}`)
          else if (socket) acceptContinue(socket)
          callback(...result)
        }),
    })
    this.#byRoute.set(key, agent)
    return agent
  }
}

const loadSymbols = lazy<{ kParser: symbol }>('undici/lib/core/symbols.js')
const loadBuildConnector = lazy<typeof buildConnector>('undici/lib/core/connect.js')

type TlsSettings = Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'rejectUnauthorized'>

/** Opens connections and keeps track of them, since undici cannot close one that is still being set up. */
class Sockets {
  readonly #tls: TlsSettings
  readonly #open = new Set<Socket>()
  readonly #routes = new Map<string, Route>()

  constructor(tls: TlsSettings) {
    this.#tls = tls
  }

  /** Over TLS, HTTP/2 is only offered. Without TLS there is no way to ask, so it is assumed. */
  route(http2: boolean, socketPath?: string): Route {
    const key = `${http2} ${socketPath}`
    let route = this.#routes.get(key)
    if (!route) {
      const options = {
        ...this.#tls,
        timeout: 0,
        autoSelectFamily: true,
        lookup,
        allowH2: http2,
        useH2c: http2,
      }
      const connector = loadBuildConnector()({ ...options, ...(socketPath !== undefined && { socketPath }) })
      this.#routes.set(key, (route = { key, connect: this.#tracked(connector) }))
    }
    return route
  }

  #tracked(connector: buildConnector.connector): buildConnector.connector {
    return (options, callback) => {
      try {
        const socket: unknown = connector(options, callback)
        if (!(socket instanceof Socket)) return
        this.#open.add(socket)
        socket.on('close', () => this.#open.delete(socket)).prependListener('error', markReset)
      } catch (error) {
        callback(unusableTls(error), null)
      }
    }
  }

  destroy(): void {
    for (const socket of this.#open) socket.destroy()
  }
}

/** undici treats ECONNRESET as the end of a body that has no length, so half a body would pass. This hides the code. */
function markReset(error: Error): void {
  if (propertyOf(error, 'code') === 'ECONNRESET') Object.assign(error, { code: 'CONNECTION_RESET' })
}

/** A client must accept a `100 Continue` that it did not ask for, but undici drops the connection. It skips a 102. */
function acceptContinue(socket: Socket): void {
  // undici has attached its parser by the time that there is something to read.
  socket.prependOnceListener('readable', () => {
    const parser = propertyOf(socket, loadSymbols().kParser)
    const original = propertyOf(parser, 'onHeadersComplete')
    if (!isObjectLike(parser) || typeof original !== 'function') return
    Reflect.set(parser, 'onHeadersComplete', (status: number, ...rest: unknown[]) =>
      original.call(parser, status === 100 ? 102 : status, ...rest),
    )
  })
}

function unusableTls(error: unknown): ScriptError {
  const reason = String(propertyOf(error, 'reason') ?? propertyOf(error, 'message'))
  return new ScriptError(
    `The tls option cannot be used (${reason}). tls.key must be the key of tls.cert, with no passphrase.`,
  )
}

const LOOPBACKS = [
  { address: '127.0.0.1', family: 4 },
  { address: '::1', family: 6 },
]

/** A hosts file often gives `localhost` one address family, and a dev server listens on the other. */
const lookup: LookupFunction = (hostname, options, callback) => {
  if (options.all && /(?:^|\.)localhost$/.test(hostname)) queueMicrotask(() => callback(null, LOOPBACKS))
  else lookUpInDns(hostname, options, callback)
}
