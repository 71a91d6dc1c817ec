// Opens the sockets that undici uses, and corrects the places where it would take a broken response for a whole one.
import { lookup as lookUpInDns } from 'node:dns'
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2'
import { type LookupFunction, Socket } from 'node:net'
import type { ConnectionOptions } from 'node:tls'
import type { buildConnector } from 'undici'
import { ScriptError } from '../errors.ts'
import { lazy } from '../lazy.ts'
import { isObjectLike, propertyOf } from '../reflect.ts'

/** How to open a connection. */
export interface Route {
  /** Connections are shared among the requests with the same key. */
  readonly key: string
  readonly connect: buildConnector.connector
}

const loadSymbols = lazy<{ kParser: symbol; kHTTP2Session: symbol }>('undici/lib/core/symbols.js')
const loadBuildConnector = lazy<typeof buildConnector>('undici/lib/core/connect.js')

type TlsSettings = Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'rejectUnauthorized'>

/** Opens connections and keeps track of them, since undici cannot close one that is still being set up. */
export class Sockets {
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
export function acceptContinue(socket: Socket): void {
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

/** Corrects how HTTP/2 streams end. Node ends one that the server has reset as if it were complete, so half a body would pass. */
export function guardHttp2Streams(socket: Socket): void {
  const guard = (stream: ClientHttp2Stream): ClientHttp2Stream => {
    const push = stream.push.bind(stream)
    let hasEnded = false
    stream.push = (chunk, encoding) => {
      // A complete response ends before its stream closes.
      const isReset = chunk === null && !hasEnded && (stream.closed || stream.destroyed)
      hasEnded ||= chunk === null
      if (isReset)
        stream.emit('error', Object.assign(new Error('The stream was reset'), { code: 'CONNECTION_RESET' }))
      return push(chunk, encoding)
    }
    // undici listens for only one error, and a second would be uncaught.
    return stream.on('error', () => undefined)
  }
  // undici sends the first request as soon as it has stored the session here.
  let session: ClientHttp2Session | null = null
  Object.defineProperty(socket, loadSymbols().kHTTP2Session, {
    get: () => session,
    set(value: ClientHttp2Session | null) {
      session = value
      if (!value) return
      const request = value.request.bind(value)
      const emit = value.emit.bind(value)
      let running: ClientHttp2Stream | undefined
      value.request = (...args) => (running = guard(request(...args)))
      // A graceful GOAWAY lets the running response finish, but undici would drop it.
      value.emit = (event: string, ...args: unknown[]) => {
        if (event !== 'goaway' || args[0] !== 0 || !running || running.readableEnded || running.destroyed)
          return emit(event, ...args)
        const stream = running
        const replay = (): void => void (stream.off('close', replay), emit(event, ...args))
        stream.once('end', replay).once('close', replay)
        return true
      }
    },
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
