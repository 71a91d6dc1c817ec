import { lookup as lookUpInDns } from 'node:dns'
import type { LookupFunction } from 'node:net'
import type { Agent, Dispatcher, ProxyAgent } from 'undici'
import { lazy } from '../source/lazy.ts'
import { proxyFor, type ProxySettings } from './proxy.ts'

// The package's index loads fetch, caches and mocks too, and replaces the dispatcher of the global `fetch`.
const loadAgent = lazy<typeof Agent>('undici/lib/dispatcher/agent.js')
const loadProxyAgent = lazy<typeof ProxyAgent>('undici/lib/dispatcher/proxy-agent.js')

export interface ConnectionSettings extends ProxySettings {
  readonly timeout: number
  /** As `tls.connect` takes them. */
  readonly tls: { ca?: string[]; cert?: string; key?: string; rejectUnauthorized?: boolean }
}

/** The open connections of one file. */
export class Dispatchers {
  readonly #settings: ConnectionSettings
  readonly #byProxy = new Map<string | undefined, Dispatcher>()

  constructor(settings: ConnectionSettings) {
    this.#settings = settings
  }

  for(url: URL): Dispatcher {
    const proxy = proxyFor(url, this.#settings)
    let dispatcher = this.#byProxy.get(proxy)
    if (!dispatcher) this.#byProxy.set(proxy, (dispatcher = this.#create(proxy)))
    return dispatcher
  }

  async close(): Promise<void> {
    const open = [...this.#byProxy.values()]
    this.#byProxy.clear()
    await Promise.all(open.map((dispatcher) => dispatcher.destroy()))
  }

  #create(proxy: string | undefined): Dispatcher {
    const connect = { ...this.#settings.tls, timeout: this.#settings.timeout, autoSelectFamily: true, lookup }
    // Our one deadline takes the place of undici's timers for each phase.
    const timers = { headersTimeout: 0, bodyTimeout: 0 }
    if (proxy === undefined) return new (loadAgent())({ ...timers, connect })
    return new (loadProxyAgent())({
      ...timers,
      uri: proxy,
      proxyTunnel: false,
      requestTls: connect,
      proxyTls: connect,
    })
  }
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
