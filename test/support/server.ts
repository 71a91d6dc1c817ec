import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { buffer } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'

export interface Received {
  method: string
  url: string
  headers: IncomingMessage['headers']
  rawHeaders: string[]
  body: Buffer
}

export type Answer = (request: Received, response: ServerResponse) => unknown

/** A real server on loopback that remembers its requests. What `answer` returns, if anything, is sent as JSON. */
export async function listen(answer: Answer = () => ({}), host = '127.0.0.1') {
  const requests: Received[] = []
  const server = createServer(async (incoming, response) => {
    const { method = '', url = '', headers, rawHeaders } = incoming
    const request = { method, url, headers, rawHeaders, body: await buffer(incoming) }
    requests.push(request)
    const result = await answer(request, response)
    if (result === undefined || result === response) return
    response.setHeader('Content-Type', 'application/json').end(JSON.stringify(result))
  }).listen(0, host)
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  return {
    server,
    port,
    url: `http://${host.includes(':') ? `[${host}]` : host}:${port}`,
    requests,
    /** Such as `["POST /orders", "GET /orders/1"]`. */
    calls: () => requests.map(({ method, url }) => `${method} ${url}`),
    close: () => void server.close().closeAllConnections(),
  }
}

/** A server that is closed when the running test ends. */
export async function serve(answer?: Answer, host?: string) {
  const server = await listen(answer, host)
  onTestFinished(server.close)
  return server
}
