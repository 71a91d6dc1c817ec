import { once } from 'node:events'
import type { Socket } from 'node:net'
import { gzipSync } from 'node:zlib'
import { describe, expect, it, onTestFinished } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'
import { serveRaw } from '../../support/network/sockets.ts'

const OK = 'HTTP/1.1 200 OK\r\n'
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n`

/** A gzip stream may have many members, so one is made and repeated. */
const repeated = (unit: string, mebibytes: number) =>
  Buffer.concat(Array(mebibytes).fill(gzipSync(Buffer.from(unit.repeat(2 ** 20 / unit.length), 'latin1'))))
const zipped =
  (...members: Buffer[]) =>
  (socket: Socket) =>
    socket.end(Buffer.concat([Buffer.from(`${OK}Content-Encoding: gzip\r\n\r\n`), ...members]))

/** Writes until the client hangs up, or has been sent far more than it should take. */
function flood(socket: Socket, head: string, block: string) {
  const bytes = Buffer.from(block)
  const more = () => {
    while (socket.writable && socket.bytesWritten < 2 ** 30) if (!socket.write(bytes)) return
  }
  socket.on('drain', more).write(head)
  more()
}

function drip(socket: Socket) {
  socket.write(`${OK}Content-Length: 1000\r\n\r\n`)
  const timer = setInterval(() => socket.write('x'), 100)
  socket.on('close', () => clearInterval(timer))
}

const TOO_LARGE = 'larger than the limit of 256 MiB'
const FAULTS: Record<string, [act: (socket: Socket) => unknown, message: string, timeout?: number]> = {
  reset: [(socket) => socket.resetAndDestroy(), 'closed the connection without responding'],
  stall: [() => {}, 'within 200 ms', 200],
  drip: [drip, 'within 1000 ms', 1000],
  'cut-head': [(socket) => socket.end(`${OK}Content-Le`), 'without responding'],
  'cut-length': [(socket) => socket.end(`${OK}Content-Length: 9\r\n\r\n{}`), 'cut off after 2 bytes'],
  'cut-length-close': [
    (socket) => socket.end(`${OK}Content-Length: 9\r\nConnection: close\r\n\r\n{}`),
    'cut off after 2 bytes',
  ],
  'cut-chunks': [(socket) => socket.end(`${CHUNKED}\r\n2\r\n{}\r\n`), 'cut off after 2 bytes'],
  'cut-chunks-close': [
    (socket) => socket.end(`${CHUNKED}Connection: close\r\n\r\n2\r\n{}\r\n`),
    'cut off after 2 bytes',
  ],
  'bad-chunks': [(socket) => socket.write(`${CHUNKED}\r\n2\r\n{}\r\nzz\r\n`), 'is not valid HTTP'],
  'endless-head': [(socket) => flood(socket, OK, `X: ${'x'.repeat(1000)}\r\n`), 'limit of 256 KiB'],
  endless: [(socket) => flood(socket, `${CHUNKED}\r\n`, `10000\r\n${'x'.repeat(0x10000)}\r\n`), TOO_LARGE],
  bomb: [zipped(repeated('\0', 1024)), TOO_LARGE],
  // These are within maxBodySize, but not within the heap once they are read.
  'json-bomb': [zipped(gzipSync('['), repeated('{},', 30), gzipSync('{}]')), 'too large to read as JSON'],
  'text-bomb': [zipped(repeated('\x80', 96)), 'too large to read as text'],
}

describe.each(['vitest', 'jest'] as const)('under %s with a heap of 512 MB', (host) => {
  it('fails each faulty answer with its own message, and goes on', async () => {
    const baseUrl = await serveRaw((socket, path) =>
      path === '/fine' ? socket.end(`${OK}\r\n`) : FAULTS[path.slice(1)][0](socket),
    )
    const steps = Object.entries(FAULTS).map(([name, [, , timeout]]) => ({
      name,
      if: true,
      GET: `/${name}`,
      assert: 'responseBody != null',
      timeout,
    }))
    const project = createProject({
      ...configs({ baseUrl }),
      'a.test.json': [...steps, { if: true, GET: '/fine' }],
    })
    // The host's own timeout is shorter than the drip's deadline.
    const { tests, exitCode, output } = await project.run(host, ['--testTimeout=300'], {
      NODE_OPTIONS: '--max-old-space-size=512',
    })
    expect(tests.map(({ title, status, messages }) => [title, status, messages])).toEqual([
      ...Object.entries(FAULTS).map(([name, [, message]]) => [
        name,
        'failed',
        [expect.stringContaining(message)],
      ]),
      ['GET /fine', 'passed', []],
    ])
    expect(output).not.toMatch(/Unhandled|did not exit|out of memory/)
    expect(exitCode).toBe(1)
  })
})

it('aborts the request of a cancelled Vitest run', async () => {
  let aborted
  const { url, calls } = await serve((_, response) => {
    aborted = once(response, 'close')
    child.stdin.write('cancel\n')
  })
  const project = createProject({
    ...configs({ baseUrl: url, timeout: 600_000 }),
    'a.test.json': [{ GET: '/stall' }, { if: true, GET: '/later' }],
    'cancel.mjs': `
      import { createVitest } from 'vitest/node'
      const vitest = await createVitest('test', { watch: false })
      process.stdin.once('data', () => vitest.cancelCurrentRun('keyboard-input')).unref()
      await vitest.start()
      await vitest.close()`,
  })
  const child = project.spawn(['cancel.mjs'])
  // Left alone, the request would hold the file open for longer than this test may take.
  onTestFinished(() => void child.kill())
  await once(child, 'exit')
  await aborted
  expect(calls()).toEqual(['GET /stall'])
})
