import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { messageOf } from '../../source/errors.ts'
import { propertyOf } from '../../source/reflect.ts'
import { describeValue } from '../../source/wording.ts'

type FetchHandler = (request: Request) => unknown

/** Lets Node's server call an app written for `Request` and `Response`, such as Hono. */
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
  const body = await buffer(incoming)
  const hasBody = body.length > 0 && method !== 'GET' && method !== 'HEAD'
  const response = await handle(
    new Request(`http://${incoming.headers.host}${url}`, {
      method,
      headers,
      body: hasBody ? body : undefined,
    }),
  )
  if (!isResponse(response))
    throw new TypeError(`fetch must give a Response, but gave ${describeValue(response)}.`)

  outgoing.writeHead(response.status, response.statusText || undefined, [...response.headers].flat())
  if (response.body) await pipeline(response.body, outgoing)
  else outgoing.end()
}

function isResponse(value: unknown): value is Response {
  return typeof propertyOf(value, 'status') === 'number' && propertyOf(value, 'headers') !== undefined
}
