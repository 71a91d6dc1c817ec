// A framework turns an exception into a bare 500. This remembers the exception, so that the failure can show it. It
// only observes: the app responds and logs as it would otherwise, and a framework that has changed is left alone.
import { subscribe } from 'node:diagnostics_channel'
import { errorMonitor } from 'node:events'
import type { Hop } from '../../core/http/messages.ts'
import { callMethod, hasMethod, isObjectLike, propertyAt, propertyOf } from '../../core/reflect.ts'
import { realNow } from '../../core/time.ts'
import { type AnyFunction, isArray, isFunction } from '../internals.ts'

const MAX_REMEMBERED = 100

const recent: { readonly call: string; readonly time: number; readonly error: unknown }[] = []
const watched = new WeakSet<object>()

/** `request` is Node's, a framework's or the Fetch API's. */
export function rememberException(error: unknown, request: unknown): void {
  if (recent.push({ call: callOf(request), time: realNow(), error }) > MAX_REMEMBERED) recent.shift()
}

/** The first exception that the app threw while it handled this request. A later one comes from an error handler. */
export function exceptionFor({ request, startedAt }: Hop): unknown {
  return recent.find(({ call, time }) => time >= startedAt && call === callOf(request))?.error
}

function callOf(request: unknown): string {
  const url = String(propertyOf(request, 'originalUrl') ?? propertyOf(request, 'url'))
  return `${propertyOf(request, 'method')} ${url.replace(/^\w+:\/\/[^/]*|#.*/g, '')}`
}

/** Call this before the app is started, since Fastify accepts no hook afterwards. */
export function watchExceptions(app: unknown): void {
  if (!isFirstTime(app)) return
  try {
    if (hasMethod(app, 'getHttpServer')) watchNest(app)
    else if (hasMethod(app, 'addHook')) watchFastify(app)
    else if (isFunction(app) && hasMethod(app, 'use')) watchExpress(app)
    else if (hasMethod(app, 'callback'))
      // Koa would stop logging errors if it had an ordinary listener for them.
      callMethod(app, 'on', errorMonitor, (error: unknown, context: unknown) =>
        rememberException(error, context),
      )
    else if (hasMethod(app, 'errorHandler'))
      observe(app, 'errorHandler', (error, context) => rememberException(error, propertyOf(context, 'req')))
    else if (hasMethod(app, 'listeners'))
      [callMethod(app, 'listeners', 'request')].flat().forEach(watchExceptions)
  } catch {
    // The failure then shows only the response.
  }
}

function isFirstTime(owner: unknown): owner is object {
  return isObjectLike(owner) && !watched.has(owner) && Boolean(watched.add(owner))
}

/** Calls `listener` before each call of a method. The method keeps its `length`, which Express goes by. */
function observe(owner: object, name: string, listener: AnyFunction): void {
  const original = propertyOf(owner, name)
  if (!isFunction(original)) return
  const apply = (target: AnyFunction, self: unknown, args: unknown[]): unknown => {
    listener(...args)
    return Reflect.apply(target, self, args)
  }
  Reflect.set(owner, name, new Proxy(original, { apply }))
}

function watchExpress(app: unknown): void {
  // An error handler is a function of four parameters. This one stands in front of the default.
  callMethod(app, 'use', (error: unknown, _request: unknown, _response: unknown, next: AnyFunction) =>
    next(error),
  )
  const layers = propertyAt(app, '_router', 'stack') ?? propertyAt(app, 'router', 'stack')
  for (const layer of isArray(layers) ? layers : [])
    if (isObjectLike(layer) && propertyAt(layer, 'handle', 'length') === 4)
      observe(layer, 'handle', rememberException)
}

let isSubscribed = false

function watchFastify(app: unknown): void {
  // From version 5 on, this also reports on an app that has already started, though only on its route handlers.
  if (!isSubscribed)
    subscribe('tracing:fastify.request.handler:error', (event) =>
      rememberException(propertyOf(event, 'error'), propertyOf(event, 'request')),
    )
  isSubscribed = true
  callMethod(
    app,
    'addHook',
    'onError',
    (request: unknown, _reply: unknown, error: unknown, done: AnyFunction) => {
      rememberException(error, request)
      done()
    },
  )
}

/** Nest accepts no filter or interceptor once it has started, but every route's exceptions pass through one class. */
function watchNest(app: unknown): void {
  const filters = propertyAt(app, 'routesResolver', 'routerExceptionsFilter')
  const handlers: unknown = Object.getPrototypeOf(callMethod(filters, 'create', {}, () => undefined))
  if (isFirstTime(handlers))
    observe(handlers, 'next', (error, host) => rememberException(error, callMethod(host, 'getArgByIndex', 0)))
}
