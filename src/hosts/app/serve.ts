import { once } from 'node:events'
import { existsSync, readdirSync } from 'node:fs'
import { createServer, type RequestListener } from 'node:http'
import { parse } from 'node:path'
import { callMethod, hasMethod, propertyOf } from '../../source/reflect.ts'
import { describeValue } from '../../source/wording.ts'
import { fetchListener } from './fetch-listener.ts'

interface ServedApp {
  readonly origin: string
  readonly close: () => Promise<void>
}

/** A host may add an extension, or take `app.js` for `app.ts`. */
export function mayBeModule(path: string): boolean {
  const { dir, name } = parse(path)
  return existsSync(dir) && readdirSync(dir).some((entry) => entry === name || entry.startsWith(`${name}.`))
}

/** The app in a module: its default or `app` export, whichever way the module was compiled. */
export function appOf(module: unknown): unknown {
  const candidates = [propertyOf(module, 'default'), propertyOf(module, 'app'), module]
  const nested = ['default', 'app'].map((name) => propertyOf(candidates[0], name))
  return (
    [...candidates, ...nested].find((each) => isFactory(each) || listenerOf(each)) ?? candidates[0] ?? module
  )
}

/** Serves an app on a free loopback port, through a server of our own, so that the app's is never opened or closed. */
export async function serveApp(given: unknown): Promise<ServedApp> {
  const app: unknown = isFactory(given) ? await given() : given
  const listener = listenerOf(app)
  if (!listener) {
    const kinds =
      'a Node server, an Express, Fastify or Koa app, an object with fetch, a (request, response) listener, or a function that makes one'
    throw new TypeError(
      `callsheet: The app, or its module's default or "app" export, must be ${kinds}. Found ${describeValue(app)}.`,
    )
  }
  const isFastify = hasMethod(app, 'routing')
  if (isFastify) await callMethod(app, 'ready')

  const server = createServer(listener).listen(0, '127.0.0.1')
  await once(server, 'listening')
  return {
    origin: `http://127.0.0.1:${String(propertyOf(server.address(), 'port'))}`,
    async close() {
      server.close().closeAllConnections()
      await once(server, 'close')
      // An exported instance may serve the next file too; one that we had made is ours to close.
      if (isFastify && app !== given) await callMethod(app, 'close')
    },
  }
}

function isFactory(value: unknown): value is () => unknown {
  return typeof value === 'function' && value.length < 2
}

function listenerOf(app: unknown): RequestListener | undefined {
  if (typeof app === 'function')
    return app.length < 2 ? undefined : (request, response) => app(request, response)
  if (hasMethod(app, 'routing')) return (request, response) => callMethod(app, 'routing', request, response)
  if (hasMethod(app, 'callback')) return listenerOf(callMethod(app, 'callback'))
  if (hasMethod(app, 'emit') && hasMethod(app, 'listen'))
    return (request, response) => callMethod(app, 'emit', 'request', request, response)
  if (hasMethod(app, 'fetch')) return fetchListener((request) => callMethod(app, 'fetch', request))
  return undefined
}
