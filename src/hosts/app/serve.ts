// How each kind of app is made to listen on a free loopback port, and how it is closed.
import { once } from 'node:events'
import { createServer, type RequestListener, Server } from 'node:http'
import type { Socket } from 'node:net'
import type { ServedApp } from '../../core/engine/script-file.ts'
import { messageOf } from '../../core/errors.ts'
import { callMethod, hasMethod, propertyOf } from '../../core/reflect.ts'
import { describeValue } from '../../core/wording.ts'
import { nestHint } from '../notices.ts'
import { fetchListener } from './fetch-listener.ts'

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

/** A Koa app has `emit` and `listen` too. */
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

/** Whether it can be served again after `close`. */
export function canReopen(app: unknown): boolean {
  return isServer(app) || !hasMethod(app, 'close')
}

/** With `leavesOpen`, the app itself is neither made to listen nor closed, and only answers the requests. */
export async function serveApp(app: unknown, { leavesOpen = false } = {}): Promise<ServedApp> {
  if (!isApp(app)) {
    const kinds =
      'a Node server, an Express, Fastify, Koa or NestJS app, an object with fetch, a (request, response) listener, or a function that makes one'
    const isNestModule = Object.keys(Object(app)).some((name) => name.endsWith('Module'))
    throw new TypeError(
      `callsheet: The app, or its module's default or "app" export, must be ${kinds}. Found ${describeValue(app)}.${isNestModule ? ` ${nestHint()}` : ''}`,
    )
  }
  const errors: unknown[] = []
  if (isNest(app)) await callMethod(app, 'init')
  else if (isFastify(app)) await callMethod(app, 'ready')
  const own = isNest(app)
    ? callMethod(app, 'getHttpServer')
    : isFastify(app)
      ? propertyOf(app, 'server')
      : app
  // An HTTPS or HTTP/2 server gets its requests in plain HTTP/1.1, so that scripts need no certificate.
  const server =
    own instanceof Server && !leavesOpen && typeof own.address() !== 'string'
      ? own
      : createServer({ keepAliveTimeout: 0 }, listenerOf(isServer(own) ? own : app, errors))

  const sockets = new Set<Socket>()
  const track = (socket: Socket): void => void sockets.add(socket.on('close', () => sockets.delete(socket)))
  server.on('connection', track)
  if (!server.listening) await listen(app, server, server === own)

  return {
    origin: originOf(server),
    errors,
    async close() {
      // Unlike `closeAllConnections`, this also ends upgraded connections.
      for (const socket of sockets) socket.destroy()
      server.off('connection', track)
      try {
        if (!leavesOpen && !isServer(app) && hasMethod(app, 'close')) await callMethod(app, 'close')
      } finally {
        if (server.listening) await new Promise((resolve) => server.close(resolve).closeAllConnections())
      }
    },
  }
}

/** Through the framework where there is one, so that its own hooks run. */
async function listen(app: unknown, server: Server, isAppsOwn: boolean): Promise<void> {
  if (isAppsOwn && isNest(app)) await callMethod(app, 'listen', 0, HOST)
  else if (isAppsOwn && isFastify(app)) await callMethod(app, 'listen', { port: 0, host: HOST })
  else await once(server.listen(0, HOST), 'listening')
}

/** A server that was listening already may be bound to any address. */
function originOf(server: Server): string {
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
  const remedy = `It has ${app.length} parameters, so it was called as a (request, response) listener. To have it called as a factory, wrap it: () => ${name}().`
  return async (request, response) => {
    try {
      const result: unknown = await app(request, response)
      if (isApp(result) && !response.headersSent)
        throw new NotAListener(`callsheet: The app function returned an app instead of answering. ${remedy}`)
    } catch (error) {
      const mayBeFactory =
        !(error instanceof NotAListener) && /^(?:create|build|make|init|setup)/i.test(app.name)
      errors.push(
        mayBeFactory ? new Error(`callsheet: The app function threw: ${messageOf(error)}\n${remedy}`) : error,
      )
      // An error status could be just what the script expects.
      if (!response.writableEnded) response.destroy()
    }
  }
}

class NotAListener extends TypeError {}
