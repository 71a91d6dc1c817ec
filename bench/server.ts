// The API that every tool calls, in a process of its own. It prints its port.
import { createServer } from 'node:http'
import { WebSocketServer } from 'ws'

const BIG_BYTES = 50e6

let bigBody: Buffer | undefined
let calls = 0

function makeBigBody(): Buffer {
  const item = (id: number): object => ({
    id,
    name: `Item number ${id}`,
    price: id / 4,
    tags: ['new', 'boxed'],
    inStock: id % 3 > 0,
  })
  const count = Math.ceil(BIG_BYTES / (JSON.stringify(item(300_001)).length + 1))
  return Buffer.from(JSON.stringify({ id: 0, items: Array.from({ length: count }, (_, id) => item(id)) }))
}

const server = createServer((request, response) => {
  const [, kind, id] = request.url?.split('/') ?? []
  if (kind === 'calls') return void response.end(String(calls))
  calls++
  response.setHeader('Content-Type', 'application/json')
  const body =
    kind === 'big' ? (bigBody ??= makeBigBody()) : JSON.stringify({ id: Number(id), name: 'Clapperboard' })
  if (kind === 'slow') setTimeout(() => response.end(body), 20)
  else response.end(body)
})

// `/messages/<count>` sends that many at once.
new WebSocketServer({ server }).on('connection', (socket, request) => {
  const count = Number(request.url?.split('/').at(-1))
  calls += count
  for (let id = 0; id < count; id++) socket.send(JSON.stringify({ id, name: 'Clapperboard' }))
})

server.listen(0, '127.0.0.1', () => console.log(JSON.stringify(server.address())))
