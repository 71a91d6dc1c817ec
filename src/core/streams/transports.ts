// The two ways to open a stream. Each takes the place of `transmit`, so redirects, cookies and credentials work as ever.
import type { IncomingMessage } from 'node:http'
import type { Transform } from 'node:stream'
import * as zlib from 'node:zlib'
import type { WebSocket } from 'ws'
import { responseError } from '../errors.ts'
import { OPEN_BODY } from '../http/body.ts'
import { bodyTooLarge, codingsOf } from '../http/compression.ts'
import { MAX_HEADER_SIZE } from '../http/connections.ts'
import { type Ending, HttpHeaders, type HttpRequest } from '../http/messages.ts'
import { explainNetworkError } from '../http/network-errors.ts'
import { type BodySink, fromWire, toWire, transmit, type Transport, type WireResponse } from '../http/wire.ts'
import { lazy } from '../lazy.ts'
import { propertyOf } from '../reflect.ts'
import { realNow } from '../time.ts'
import { quote } from '../wording.ts'
import { Framing } from './framing.ts'
import { malformed, MAX_MESSAGE_SIZE, type Stream, tooLarge } from './stream.ts'

const loadWebSocket = lazy<typeof WebSocket>('ws')

const DROPPED = { problem: 'the connection was lost', code: 'NETWORK_ERROR' } as const

/** Leaves a 2xx response open, and passes its body to `stream`. Any other is read whole, so that it can be checked. */
export function openResponse(stream: Stream): Transport {
  const takeBody = (
    { status, headers }: Omit<WireResponse, 'bytes'>,
    abort: () => void,
  ): BodySink | undefined => {
    if (status >= 300) return undefined
    const framing = new Framing(headers.get('content-type'), (message) => stream.push(message))
    const sink: BodySink = {
      write(chunk) {
        stream.bodySize += chunk.length
        const fault = stream.ending ?? framing.write(chunk)
        if (fault) stream.end(fault)
      },
      end: (error) => stream.end(error ? { fault: DROPPED } : (framing.end() ?? {})),
    }
    const decompressor = decompressorFor(headers)
    stream.channel = { close: () => stream.end({}), destroy: () => (abort(), void decompressor?.destroy()) }
    if (!decompressor) return sink
    decompressor
      .on('data', sink.write)
      .on('end', () => sink.end())
      .on('error', (error) => stream.end(malformed(`it cannot be decompressed (${error.message})`)))
    return {
      write: (chunk) => decompressor.write(chunk),
      end: (error) => (error ? decompressor.write('', () => sink.end(error)) : decompressor.end()),
    }
  }
  return (connections, request, options) => transmit(connections, request, { ...options, takeBody })
}

function decompressorFor(headers: HttpHeaders): Transform | undefined {
  const coding = codingsOf(headers).join(', ')
  if (coding === '') return undefined
  if (coding === 'br') return zlib.createBrotliDecompress()
  if (/^(?:(?:x-)?gzip|deflate)$/.test(coding)) return zlib.createUnzip()
  throw responseError(
    `Cannot read a stream with the Content-Encoding ${quote(coding)}. Known: gzip, deflate, br.`,
  )
}

const NORMAL_CLOSURE = 1000
const ABNORMAL_CLOSURE = 1006

/** Makes the WebSocket handshake over one of our own sockets. A refusal is an ordinary response. */
export function openWebSocket(stream: Stream, protocols: readonly string[]): Transport {
  return (connections, request, { deadline, ownHeaders, maxBodySize, onHeaders }) =>
    deadline.race(
      (onExpiry) =>
        new Promise((resolve, reject) => {
          const url = new URL(request.url)
          const options = {
            headers: headerObject(request, ownHeaders),
            maxHeaderSize: MAX_HEADER_SIZE,
            maxPayload: MAX_MESSAGE_SIZE,
            perMessageDeflate: false,
            createConnection: (_: unknown, done: (error: Error | null, socket: unknown) => void) =>
              connections.socketTo(url, done),
          }
          const socket = new (loadWebSocket())(
            request.url.replace(/#.*/s, ''),
            [...protocols],
            Object(options),
          )
          let accepted: WireResponse | undefined
          onExpiry(() => socket.terminate())
          socket
            .once('upgrade', (response) => {
              const own = (accepted = { ...headOf(response), bytes: OPEN_BODY })
              onHeaders(() => own)
            })
            // Nothing is read from the socket before this event, so no message is lost.
            .once('open', () => accepted && (attach(socket, stream), resolve(accepted)))
            .once('unexpected-response', (_, response) => {
              readRefusal(response, maxBodySize, url)
                .then(resolve, reject)
                .finally(() => socket.terminate())
            })
            .on('error', (error) =>
              reject(accepted ? invalidHandshake(error.message) : explainNetworkError(error, url, undefined)),
            )
        }),
    )
}

function attach(socket: WebSocket, stream: Stream): void {
  stream.channel = {
    send: ({ bytes, isBinary = false }) =>
      new Promise((resolve, reject) =>
        socket.send(bytes, { binary: isBinary }, (error) => (error ? reject(error) : resolve())),
      ),
    close: () => socket.close(NORMAL_CLOSURE),
    destroy: () => socket.terminate(),
  }
  socket
    .on('message', (bytes: Buffer, isBinary) => stream.push({ bytes, isBinary, time: realNow() }))
    .on('error', (error) => stream.end(faultOf(error)))
    .on('close', (code, reason) =>
      stream.end({ code, reason: reason.toString(), ...(code === ABNORMAL_CLOSURE && { fault: DROPPED }) }),
    )
}

function faultOf(error: Error): Ending {
  const code = propertyOf(error, 'code')
  if (code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') return tooLarge()
  return malformed(
    code === 'WS_ERR_INVALID_UTF8'
      ? 'it sent text that is not UTF-8'
      : `it broke the protocol (${error.message})`,
  )
}

function invalidHandshake(reason: string): Error {
  return responseError(`The server answered 101, but the WebSocket handshake is not valid: ${reason}.`)
}

async function readRefusal(response: IncomingMessage, limit: number, url: URL): Promise<WireResponse> {
  if (response.statusCode === 101) throw invalidHandshake('it lacks an Upgrade or a Connection header')
  const chunks: Buffer[] = []
  let size = 0
  try {
    for await (const chunk of response) {
      if ((size += chunk.length) > limit) throw bodyTooLarge(limit)
      chunks.push(chunk)
    }
  } catch (error) {
    throw explainNetworkError(error, url, size)
  }
  return { ...headOf(response), bytes: Buffer.concat(chunks) }
}

function headOf({
  statusCode = 0,
  statusMessage = '',
  headersDistinct,
}: IncomingMessage): Omit<WireResponse, 'bytes'> {
  return { status: statusCode, statusText: statusMessage, headers: fromWire(headersDistinct) }
}

/** `ws` adds the headers of the handshake itself. */
function headerObject(
  { headers }: HttpRequest,
  ownHeaders: readonly string[],
): Record<string, string | string[]> {
  const words = toWire(headers, ownHeaders)
  const encoded = new HttpHeaders(
    words.flatMap((name, index) => (index % 2 === 0 ? [[name, words[index + 1] ?? '']] : [])),
  )
  return Object.fromEntries(
    [...encoded].map(([name]) => {
      const [first = '', ...more] = encoded.getAll(name)
      return [name, more.length > 0 ? [first, ...more] : first]
    }),
  )
}
