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
const MAX_HEADER_SIZE = 256 * 2 ** 10

export interface ConnectionSettings extends ProxySettings {
  readonly timeout: number
  /** As `tls.connect` takes them. */
  readonly tls: { ca?: string[]; cert?: string; key?: string; rejectUnauthorized?: boolean }
}

/** The open connections of one file. */
export class Connections {
  readonly #settings: ConnectionSettings
  readonly #sockets: Sockets
  readonly #byRoute = new Map<string, Dispatcher>()

  constructor(settings: ConnectionSettings) {
    this.#settings = settings
    this.#sockets = new Sockets(settings.tls)
  }

  for(url: URL): Dispatcher {
    const { connect } = this.#sockets
    const address = proxyFor(url, this.#settings)
    if (address === undefined) return this.#agent('direct', connect)
    const proxy = parseProxy(address)
    const toProxy = this.#agent('proxy', byOwnName(connect))
    return url.protocol === 'https:'
      ? this.#agent(address, tunnelThrough(proxy, toProxy, connect))
      : toProxy.compose(forwardingTo(proxy, url))
  }

  async close(): Promise<void> {
    const closing = [...this.#byRoute.values()].map((dispatcher) => dispatcher.destroy())
    this.#byRoute.clear()
    this.#sockets.destroy()
    await Promise.all(closing)
  }

  #agent(route: string, connect: buildConnector.connector): Dispatcher {
    let agent = this.#byRoute.get(route)
    // Our one timeout replaces undici's timers for each phase.
    agent ??= new (loadAgent())({
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: MAX_HEADER_SIZE,
      connect,
    })
    this.#byRoute.set(route, agent)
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
  #connector: buildConnector.connector | undefined

  constructor(tls: TlsSettings) {
    this.#tls = tls
  }

  readonly connect: buildConnector.connector = (options, callback) => {
    this.#connector ??= loadBuildConnector()({ ...this.#tls, timeout: 0, autoSelectFamily: true, lookup })
    try {
      const socket: unknown = this.#connector(options, callback)
      if (!(socket instanceof Socket)) return
      this.#open.add(socket)
      acceptContinue(socket)
      socket.on('close', () => this.#open.delete(socket)).prependListener('error', markReset)
    } catch (error) {
      callback(unusableTls(error), null)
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
