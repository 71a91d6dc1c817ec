import { lookup as lookUpInDns } from 'node:dns'
import { type LookupFunction, Socket } from 'node:net'
import type { ConnectionOptions } from 'node:tls'
import type { buildConnector } from 'undici'
import { ScriptError } from '../source/errors.ts'
import { lazy } from '../source/lazy.ts'
import { propertyOf } from '../source/reflect.ts'

const loadBuildConnector = lazy<typeof buildConnector>('undici/lib/core/connect.js')

type TlsSettings = Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'rejectUnauthorized'>

/** Opens connections and keeps hold of them, since undici cannot close one that is still being set up. */
export class Sockets {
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
      socket.on('close', () => this.#open.delete(socket)).prependListener('error', markReset)
    } catch (error) {
      callback(unusableTls(error), null)
    }
  }

  destroy(): void {
    for (const socket of this.#open) socket.destroy()
  }
}

/** By this code undici takes a reset for the end of a body that has no length, and half a body would pass. */
function markReset(error: Error): void {
  if (propertyOf(error, 'code') === 'ECONNRESET') Object.assign(error, { code: 'CONNECTION_RESET' })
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
