import type { Server, ServerResponse } from 'node:http'
import { WebSocketServer } from 'ws'
import type { Received } from '../support/server.ts'

/**
 * `/api/stream/…` sends what `streamed()` asked for. `/api/feed/<room>` sends an event for each POST to it.
 * Returns whether it has answered.
 */
export function streamRoutes() {
  const feeds = new Map<string, Set<ServerResponse>>()
  return ({ method, url, body }: Received, response: ServerResponse) => {
    const [, route, name] = /^\/api\/(stream|feed)\/([\w-]+)/.exec(url) ?? []
    if (route === 'stream') {
      const { type, text, then } = JSON.parse(Buffer.from(name, 'base64url').toString())
      response.writeHead(200, { 'Content-Type': type }).flushHeaders()
      response.write(text, () => (then === 'end' ? response.end() : then === 'drop' && response.destroy()))
    } else if (route === 'feed') {
      const listeners = feeds.get(name) ?? feeds.set(name, new Set()).get(name)
      if (method === 'GET') {
        response.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders()
        listeners.add(response.on('close', () => listeners.delete(response)))
      } else {
        for (const listener of listeners) listener.write(`event: order\ndata: ${body}\n\n`)
        response
          .setHeader('Content-Type', 'application/json')
          .end(JSON.stringify({ listeners: listeners.size }))
      }
    }
    return route !== undefined
  }
}

/** Greets with the request's headers, and then echoes. The message `leave <code>` makes it close the connection. */
export function acceptWebSockets(server: Server) {
  const verifyClient = ({ req }, done) => done(!req.url.includes('private'), 401, 'Log in first')
  new WebSocketServer({ server, verifyClient }).on('connection', (socket, { url, headers }) => {
    socket.send(JSON.stringify({ url, headers }))
    socket.on('message', (data, isBinary) => {
      const code = /^leave (\d+)$/.exec(String(data))?.[1]
      if (code) socket.close(Number(code), 'Goodbye')
      else socket.send(data, { binary: isBinary })
    })
  })
}
