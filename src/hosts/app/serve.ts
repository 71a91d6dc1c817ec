// Serves each kind of app on a free loopback port, and closes it.
import { once } from 'node:events'
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  Server,
  type ServerResponse,
} from 'node:http'
import type * as Http2 from 'node:http2'
import { Server as NetServer, type Socket } from 'node:net'
import { pipeline } from 'node:stream/promises'
import type { ServedApp } from '../../core/engine/script-file.ts'
import { messageOf } from '../../core/errors.ts'
import { lazy } from '../../core/lazy.ts'
import { callMethod, hasMethod, propertyOf } from '../../core/reflect.ts'
import { describeValue } from '../../core/wording.ts'
import { type AnyFunction, isFunction } from '../internals.ts'
import { nestHint } from '../notices.ts'
import { exceptionFor, rememberException, watchExceptions } from './exceptions.ts'

type FetchHandler = (request: Request) => unknown

const loadHttp2 = lazy<typeof Http2>('node:http2')

const HOST = '127.0.0.1'

export function isFactory(value: unknown): value is () => unknown {
  return typeof value === 'function' && value.length < 2
}

export function isFastify(app: unknown): boolean {
  return hasMethod(app, 'routing')
}

function isNest(app: unknown): boolean {
  return hasMethod(app, 'getHttpServer')
}

/** Checks for `address` too, because a Koa app also has `emit` and `listen`. */
function isServer(app: unknown): boolean {
  return ['emit', 'listen', 'address'].every((name) => hasMethod(app, name))
}

export function isApp(value: unknown): boolean {
  if (typeof value === 'function') return !isFactory(value)
  return (
    [isNest, isFastify, isServer].some((is) => is(value)) ||
    ['callback', 'fetch'].some((name) => hasMethod(value, name))
  )
}

/** Whether the app can be served again after it has been closed. */
export function canReopen(app: unknown): boolean {
  return isServer(app) || !hasMethod(app, 'close')
}

/** With `leavesOpen`, a separate server passes requests to the app, which neither listens nor is closed. */
export async function serveApp(app: unknown, { leavesOpen = false, http2 = false } = {}): Promise<ServedApp> {
  if (!isApp(app)) {
    const kinds =
      'a Node server, an Express, Fastify, Koa or NestJS app, an object with fetch, a (request, response) listener, or a function that creates one'
    const isNestModule = Object.keys(Object(app)).some((name) => name.endsWith('Module'))
    throw new TypeError(
      `callsheet: The app, or its module's default or "app" export, must be ${kinds}. Found ${describeValue(app)}.${isNestModule ? ` ${nestHint()}` : ''}`,
    )
  }
  const errors: unknown[] = []
  watchExceptions(app)
  if (isNest(app)) await callMethod(app, 'init')
  else if (isFastify(app)) await callMethod(app, 'ready')
  const ownServer = isNest(app)
    ? callMethod(app, 'getHttpServer')
    : isFastify(app)
      ? propertyOf(app, 'server')
      : app
  const isHttp2 = http2 && speaksHttp2(ownServer)
  // A server with TLS gets its requests from a plain one, so that scripts need no certificate.
  const isPlain = isHttp2
    ? ownServer instanceof NetServer && !hasMethod(ownServer, 'setSecureContext')
    : ownServer instanceof Server
  const server =
    ownServer instanceof NetServer && isPlain && !leavesOpen && typeof ownServer.address() !== 'string'
      ? ownServer
      : createFront(isServer(ownServer) ? ownServer : app, isHttp2, errors)

  const sockets = new Set<Socket>()
  const track = (socket: Socket): void => void sockets.add(socket.on('close', () => sockets.delete(socket)))
  server.on('connection', track)
  const unguard = server === app ? guardListeners(server, errors) : undefined
  if (!server.listening) await listen(app, server, server === ownServer)

  return {
    origin: originOf(server),
    isHttp2,
    errors,
    exceptionFor,
    async close() {
      // Unlike `closeAllConnections`, this also ends upgraded connections.
      for (const socket of sockets) socket.destroy()
      server.off('connection', track)
      unguard?.()
      try {
        if (!leavesOpen && !isServer(app) && hasMethod(app, 'close')) await callMethod(app, 'close')
      } finally {
        if (server.listening) await new Promise((resolve) => closeConnections(server.close(resolve)))
      }
    },
  }
}

function closeConnections(server: NetServer): void {
  if (server instanceof Server) server.closeAllConnections()
}

/** Express, and a server that was made for HTTP/1.1, cannot take HTTP/2's requests. */
function speaksHttp2(app: unknown): boolean {
  return isServer(app) ? hasMethod(app, 'updateSettings') : !(isFunction(app) && hasMethod(app, 'use'))
}

/** A server that passes its requests on to the app. */
function createFront(app: unknown, isHttp2: boolean, errors: unknown[]): NetServer {
  const forward = (front: NetServer, event: string): NetServer =>
    front.on(event, (...args: unknown[]) => callMethod(app, 'emit', event, ...args))
  if (isHttp2) {
    const front: NetServer = loadHttp2().createServer()
    return isServer(app) ? forward(front, 'stream') : front.on('request', listenerOf(app, errors))
  }
  const front = createServer({ keepAliveTimeout: 0 }, listenerOf(app, errors))
  return isServer(app) && callMethod(app, 'listenerCount', 'upgrade') ? forward(front, 'upgrade') : front
}

/** An exception in a server's listener would otherwise crash the worker, or leave the request to time out. */
function guardListeners(server: NetServer, errors: unknown[]): () => void {
  const setListeners = (listeners: readonly AnyFunction[] | readonly RequestListener[]): void => {
    server.removeAllListeners('request')
    for (const listener of listeners) server.on('request', listener)
  }
  const own = server.rawListeners('request').filter(isFunction)
  setListeners(
    own.map((listener) =>
      guarded(
        (...args) => Reflect.apply(listener, server, args),
        (error) => (errors.push(error), error),
      ),
    ),
  )
  return () => setListeners(own)
}

/** `onError` returns the error to show in the step's failure. */
function guarded(listener: AnyFunction, onError: (error: unknown) => unknown): RequestListener {
  return async (request, response) => {
    try {
      await listener(request, response)
    } catch (error) {
      rememberException(onError(error), request)
      // Drop the connection instead of sending a 500, which could be the very status that the script expects.
      if (!response.writableEnded) response.destroy()
    }
  }
}

/** Listens through the framework if there is one, so that the framework's hooks run. */
async function listen(app: unknown, server: NetServer, isOwnServer: boolean): Promise<void> {
  if (isOwnServer && isNest(app)) await callMethod(app, 'listen', 0, HOST)
  else if (isOwnServer && isFastify(app)) await callMethod(app, 'listen', { port: 0, host: HOST })
  else await once(server.listen(0, HOST), 'listening')
}

/** A server that was listening already may be bound to any address. */
function originOf(server: NetServer): string {
  const [address, port] = ['address', 'port'].map((key) => String(propertyOf(server.address(), key)))
  const host =
    address === '::' || address === '0.0.0.0' ? HOST : address?.includes(':') ? `[${address}]` : address
  return `http://${host}:${port}`
}

function listenerOf(app: unknown, errors: unknown[]): RequestListener {
  if (isServer(app)) return (request, response) => callMethod(app, 'emit', 'request', request, response)
  if (typeof app !== 'function') {
    if (isFastify(app)) return (request, response) => callMethod(app, 'routing', request, response)
    if (hasMethod(app, 'callback')) return listenerOf(callMethod(app, 'callback'), errors)
    return fetchListener((request) => callMethod(app, 'fetch', request))
  }

  const name = app.name && app.name !== 'default' ? app.name : 'createApp'
  const hint = `It has ${app.length} parameters, so it was called as a (request, response) listener. To have it called as a factory, wrap it: () => ${name}().`
  const listener = async (request: unknown, response: unknown): Promise<void> => {
    if (isApp(await app(request, response)) && !propertyOf(response, 'headersSent'))
      throw new NotAListenerError(
        `callsheet: The app function returned an app instead of responding. ${hint}`,
      )
  }
  return guarded(listener, (error) => {
    const mayBeFactory =
      !(error instanceof NotAListenerError) && /^(?:create|build|make|init|setup)/i.test(app.name)
    const shown = mayBeFactory
      ? new Error(`callsheet: The app function threw: ${messageOf(error)}\n${hint}`)
      : error
    errors.push(shown)
    return shown
  })
}

class NotAListenerError extends TypeError {}

/**
 * Lets Node's server call an app that is written for `Request` and `Response`, such as a Hono app. `@hono/node-server`
 * would either replace those globals for the repo's other tests, or pass an object that `new Request()` rejects.
 */
function fetchListener(handle: FetchHandler): RequestListener {
  return (incoming, outgoing) => {
    respond(handle, incoming, outgoing).catch((error: unknown) => {
      rememberException(error, incoming)
      if (outgoing.headersSent) outgoing.destroy()
      else outgoing.writeHead(500, { 'Content-Type': 'text/plain' }).end(`The app threw: ${messageOf(error)}`)
    })
  }
}

async function respond(
  handle: FetchHandler,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
): Promise<void> {
  const { method = 'GET', url = '/', rawHeaders } = incoming
  // The names of HTTP/2's pseudo-headers start with a colon.
  const headers = rawHeaders.flatMap((name, index) =>
    index % 2 === 0 && !name.startsWith(':') ? [[name, rawHeaders[index + 1]]] : [],
  )
  const {
    host = incoming.headers[':authority'],
    'content-length': length = '0',
    'transfer-encoding': encoding,
  } = incoming.headers
  const hasBody = (encoding !== undefined || length !== '0') && method !== 'GET' && method !== 'HEAD'
  // Node's `Request` accepts any async iterable as its body, although its types do not say so.
  const init: object = { method, headers, ...(hasBody && { body: incoming, duplex: 'half' }) }
  const response = await handle(new Request(`http://${host}${url}`, init))
  if (!isResponse(response))
    throw new TypeError(`fetch must return a Response, but returned ${describeValue(response)}.`)

  // Hono's streams set headers that describe the connection, which HTTP/2 forbids.
  const isAllowed = ([name = '']: string[]): boolean =>
    incoming.httpVersionMajor === 1 || !/^(?:connection|keep-alive|transfer-encoding)$/.test(name)
  outgoing.writeHead(
    response.status,
    response.statusText || undefined,
    [...response.headers].filter(isAllowed).flat(),
  )
  if (!response.body) return void outgoing.end()
  // A stream may have nothing to say until a later step has made a call.
  outgoing.flushHeaders()
  await pipeline(response.body, outgoing)
}

function isResponse(value: unknown): value is Response {
  return typeof propertyOf(value, 'status') === 'number' && propertyOf(value, 'headers') !== undefined
}
