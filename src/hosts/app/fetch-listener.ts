import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http'
import { pipeline } from 'node:stream/promises'
import { messageOf } from '../../core/errors.ts'
import { propertyOf } from '../../core/reflect.ts'
import { describeValue } from '../../core/wording.ts'

type FetchHandler = (request: Request) => unknown

/**
 * Lets Node's server call an app that is written for `Request` and `Response`, such as a Hono app. `@hono/node-server`
 * would either replace those globals for the repo's other tests, or pass an object that `new Request()` rejects.
 */
export function fetchListener(handle: FetchHandler): RequestListener {
  return (incoming, outgoing) => {
    respond(handle, incoming, outgoing).catch((error: unknown) => {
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
  const { method = 'GET', url = '/', headersDistinct } = incoming
  const headers = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  )
  const { host, 'content-length': length = '0', 'transfer-encoding': encoding } = incoming.headers
  const hasBody = (encoding !== undefined || length !== '0') && method !== 'GET' && method !== 'HEAD'
  // Node's `Request` streams from any async iterable, which its types leave out.
  const init: object = { method, headers, ...(hasBody && { body: incoming, duplex: 'half' }) }
  const response = await handle(new Request(`http://${host}${url}`, init))
  if (!isResponse(response))
    throw new TypeError(`fetch must give a Response, but gave ${describeValue(response)}.`)

  outgoing.writeHead(response.status, response.statusText || undefined, [...response.headers].flat())
  if (response.body) await pipeline(response.body, outgoing)
  else outgoing.end()
}

function isResponse(value: unknown): value is Response {
  return typeof propertyOf(value, 'status') === 'number' && propertyOf(value, 'headers') !== undefined
}
