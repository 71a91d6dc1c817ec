import type { Agent, buildConnector, Dispatcher } from 'undici'
import { lazy } from '../source/lazy.ts'
import { byOwnName, forwardingTo, parseProxy, tunnelThrough } from './proxy-routes.ts'
import { proxyFor, type ProxySettings } from './proxy.ts'
import { Sockets } from './sockets.ts'

// The package's index loads fetch, caches and mocks too, and replaces the dispatcher of the global `fetch`.
const loadAgent = lazy<typeof Agent>('undici/lib/dispatcher/agent.js')

/** Node's own 16 KiB is less than some login servers send in cookies. */
const LARGEST_HEAD = 256 * 2 ** 10

export interface ConnectionSettings extends ProxySettings {
  readonly timeout: number
  /** As `tls.connect` takes them. */
  readonly tls: { ca?: string[]; cert?: string; key?: string; rejectUnauthorized?: boolean }
}

/** The open connections of one file. */
export class Dispatchers {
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
    // Our one deadline takes the place of undici's timers for each phase.
    agent ??= new (loadAgent())({ headersTimeout: 0, bodyTimeout: 0, maxHeaderSize: LARGEST_HEAD, connect })
    this.#byRoute.set(route, agent)
    return agent
  }
}
