import dns from 'node:dns'
import { once } from 'node:events'
import { createServer as createHttpServer, request } from 'node:http'
import { createServer as createHttpsServer } from 'node:https'
import { syncBuiltinESMExports } from 'node:module'
import { type AddressInfo, connect, createServer, isIP, type Server, type Socket } from 'node:net'
import { onTestFinished, vi } from 'vitest'

/** Listens on loopback until the test ends. */
export async function start(server: Server) {
  const sockets = new Set<Socket>()
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return (server.address() as AddressInfo).port
}

/** A server that writes its own bytes. `answer` is called with each request's path. */
export async function serveRaw(answer: (socket: Socket, path: string) => unknown) {
  const server = createServer((socket) =>
    socket.on('data', (data) => {
      const path = /^[A-Z]+ (\S+) HTTP/.exec(data.toString())?.[1]
      if (path) answer(socket, path)
    }),
  )
  return `http://127.0.0.1:${await start(server)}`
}

/** A port that was ours a moment ago, and is closed now. */
export async function closedPort() {
  const server = createServer()
  const port = await start(server)
  await once(server.close(), 'close')
  return port
}

/** Answers every look-up in place of DNS: these names are on loopback, and no other exists. */
export function stubDns(names: string[] = []) {
  const original = dns.lookup
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation((hostname, options, callback = options) => {
    // `listen` looks up an address too, which asks no server.
    if (isIP(hostname)) return original(hostname, options, callback)
    const missing = Object.assign(new Error(`getaddrinfo ENOTFOUND ${hostname}`), {
      code: 'ENOTFOUND',
      hostname,
    })
    if (!names.includes(hostname)) process.nextTick(callback, missing)
    else if (options.all) process.nextTick(callback, null, [{ address: '127.0.0.1', family: 4 }])
    else process.nextTick(callback, null, '127.0.0.1', 4)
  })
  syncBuiltinESMExports()
  onTestFinished(() => {
    lookup.mockRestore()
    syncBuiltinESMExports()
  })
}

/** A proxy that takes every request to the one loopback port, whatever host is asked for. */
export async function serveProxy(port: number, { authorization = undefined, tls = undefined } = {}) {
  const asked: string[] = []
  const admits = (incoming) => {
    asked.push(`${incoming.method} ${incoming.url}`)
    return incoming.headers['proxy-authorization'] === authorization
  }
  const server = tls ? createHttpsServer(tls) : createHttpServer()
  server.on('request', (incoming, response) => {
    if (!admits(incoming)) return response.writeHead(407).end()
    const { pathname, search } = new URL(incoming.url)
    const { 'proxy-authorization': _, ...headers } = incoming.headers
    const target = { host: '127.0.0.1', port, path: pathname + search, method: incoming.method, headers }
    incoming.pipe(
      request(target, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))),
    )
  })
  server.on('connect', (incoming, client) => {
    if (!admits(incoming)) return client.end('HTTP/1.1 407 Who are you\r\n\r\n')
    const upstream = connect(port, '127.0.0.1', () => {
      client.write('HTTP/1.1 200 Connected\r\n\r\n')
      client.pipe(upstream).pipe(client)
    })
    upstream.on('error', () => client.destroy())
    client.on('error', () => {}).on('close', () => upstream.destroy())
  })
  const address = `127.0.0.1:${await start(server)}`
  return { address, url: `${tls ? 'https' : 'http'}://${address}`, asked }
}
