import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { Writable } from 'node:stream'

/** A WebSocket frame from a server, for payloads under 64 KiB. */
export function frame(payload: string | number[], { opcode = 1, isFinal = true } = {}) {
  const bytes = Buffer.from(payload)
  const length = bytes.length < 126 ? [bytes.length] : [126, bytes.length >> 8, bytes.length & 255]
  return Buffer.concat([Buffer.from([(isFinal ? 0x80 : 0) | opcode, ...length]), bytes])
}

/** Writes as fast as the client reads, until it leaves. */
export async function pour(to: Writable, chunk: Uint8Array | string, times = Infinity) {
  for (let count = 0; count < times && !to.destroyed; count++)
    if (!to.write(chunk)) await new Promise((resolve) => to.once('drain', resolve))
}

export type Behaviour = (to: Writable, protocol: 'sse' | 'ndjson' | 'ws') => unknown

/** Serves `/<protocol>/<name>`, byte by byte as the behaviour of that name writes it. */
export async function serveStreams(behaviours: Record<string, Behaviour>) {
  const sockets = new Set()
  const behave = (url, to) => {
    const [, protocol, name] = url.split('/')
    return behaviours[name](to, protocol)
  }
  const server = createServer(({ url }, response) => {
    const type = url.startsWith('/sse') ? 'text/event-stream' : 'application/x-ndjson'
    response.writeHead(200, { 'Content-Type': type }).flushHeaders()
    behave(url, response)
  })
  server.on('upgrade', ({ url, headers }, socket) => {
    const key = `${headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`
    const accept = createHash('sha1').update(key).digest('base64')
    // Corked, so that the first message arrives in the same packet as the handshake.
    socket.cork()
    socket.write(
      `HTTP/1.1 101 Switching\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`,
    )
    behave(
      url,
      socket.on('error', () => {}).on('end', () => socket.destroy()),
    )
    socket.uncork()
  })
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  }
}
