// The steps that open a connection, and those that use it: `receive`, `send` and `close`.
import { StepErrors } from '../core/engine/handlers.ts'
import type { MessageDetails, StepRun } from '../core/engine/step-run.ts'
import { type OpenConnection, unknownConnection } from '../core/engine/variables.ts'
import { atPosition, ScriptError, withPosition } from '../core/errors.ts'
import { readableResponse } from '../core/http/body.ts'
import {
  type Ending,
  EVENT_STREAM,
  type Header,
  HttpHeaders,
  mediaType,
  type Message,
  withoutHeaders,
} from '../core/http/messages.ts'
import { expectThat } from '../core/report/expect.ts'
import { describeEnding, messageLine } from '../core/report/messages.ts'
import { findSecretsInEnding, findSecretsInStreamed } from '../core/secrets/find.ts'
import { isJsonLines } from '../core/streams/framing.ts'
import { Stream } from '../core/streams/stream.ts'
import { openResponse, openWebSocket } from '../core/streams/transports.ts'
import { type Node, positionOf } from '../core/syntax/tree.ts'
import { realNow, withDeadline } from '../core/time.ts'
import { pluralize, quote } from '../core/wording.ts'
import type { Call, StreamAction } from './compose.ts'
import { expandText } from './placeholders/fill.ts'
import { createBody, requestScope, sendCall, timeoutOf } from './request.ts'
import { scopeOf } from './scope.ts'
import { Where } from './where.ts'

/** How long a server gets to answer a close that no step asked for. */
const CLOSE_GRACE_PERIOD = 1000
const MAX_DEBUGGED = 100
const DEBUG_WIDTH = 2000

/** Makes a call that has `open`, or is a WebSocket handshake. */
export async function openStream(call: Call, run: StepRun): Promise<void> {
  const { open, protocols } = call
  const stream = new Stream(run.session.recording !== undefined)
  const release = (): Promise<boolean> => stream.close(CLOSE_GRACE_PERIOD)
  const offered = protocols?.map((node) =>
    atPosition(node.at, () => expandText(String(node.value), scopeOf(run), 'fail')),
  )
  try {
    await sendCall(call, run, offered ? openWebSocket(stream, offered) : openResponse(stream))
  } finally {
    if (stream.channel) run.defer(release)
  }
  const hop = run.hops.at(-1)
  if (!stream.channel || !hop)
    return open === undefined ? undefined : void run.variables.connections.delete(open)
  hop.messages = stream
  if (open === undefined) return void (await release())

  // A connection of that name around this group stays open for the steps after the group.
  const { connections } = run.variables
  const replaced = connections.get(open)
  connections.set(open, { stream, hop, checksContract: call.checksContract, owner: run.variables })
  if (replaced?.owner !== run.variables) return
  const { waiting, isClosedHere } = replaced.stream
  if (waiting > 0 && !isClosedHere) {
    const message = `Opening ${quote(open)} again drops ${pluralize(waiting, 'message')} that no step has received. Close it first, or use another name.`
    run.warn({ code: 'dropped-messages', message, at: run.at })
  }
  await replaced.stream.close(CLOSE_GRACE_PERIOD)
}

export async function useStream(action: StreamAction, run: StepRun): Promise<void> {
  const { connections } = run.variables
  const { name, at } = action
  const connection = connections.get(name)
  if (!connection) throw withPosition(unknownConnection(name, connections.keys()), at)
  if (connection.isShared) {
    throw new ScriptError(
      `${quote(name)} was opened outside these concurrent rows or groups, which would take each other's messages. Open a connection in each, or remove "concurrent".`,
      { at },
    )
  }
  run.connection = connection
  try {
    const timeout = timeoutOf(action.timeout, scopeOf(run)) ?? run.session.settings.timeout
    await new StreamStep(action, connection, run, timeout)[action.kind]()
  } catch (error) {
    throw error instanceof StepErrors ? error : withPosition(error, at)
  }
}

class StreamStep {
  readonly #action: StreamAction
  readonly #connection: OpenConnection
  readonly #stream: Stream
  readonly #run: StepRun
  readonly #timeout: number
  readonly #name: string
  readonly #startedAt = realNow()
  readonly #headers: HttpHeaders
  readonly #where: Where
  #debugged = 0

  constructor(action: StreamAction, connection: OpenConnection, run: StepRun, timeout: number) {
    this.#action = action
    this.#connection = connection
    this.#stream = connection.stream
    this.#run = run
    this.#timeout = timeout
    this.#name = quote(action.name)
    this.#where = new Where(action.where, run, (...given) => this.#use(...given))
    this.#headers = messageHeaders(connection.hop.response?.headers ?? new HttpHeaders())
  }

  async receive(): Promise<void> {
    const { none, closed } = this.#action
    try {
      if (closed) await this.#expectClosed(closed)
      else if (none) await this.#expectNone(none)
      else await this.#expectMessage()
    } catch (error) {
      // A message that did not match must not be bound, or be checked by a later step.
      this.#run.useMessage(this.#connection, undefined)
      throw error
    }
  }

  async send(): Promise<void> {
    const { body } = this.#action
    if (!body || !this.#stream.channel?.send)
      throw new ScriptError(
        `${this.#name} is a response, which only delivers messages. To send, open it with "WS".`,
      )
    const { content } = await createBody(body, this.#run, requestScope(this.#run))
    const isBinary = typeof content !== 'string'
    const message = {
      bytes: isBinary ? content : Buffer.from(content),
      isBinary,
      isSent: true,
      time: realNow(),
    }
    findSecretsInStreamed(message, this.#run.session.secrets)
    this.#requireOpen('Cannot send the message')
    this.#debug(message)
    const stalled = `The message was not sent within ${this.#timeout} ms, since the server is not reading from ${this.#name}.`
    await withDeadline(this.#timeout, stalled, () => this.#stream.send(message), this.#run.host.signal)
  }

  async close(): Promise<void> {
    // A fault that no step has run into would otherwise go unnoticed.
    if (this.#stream.ending?.fault) this.#requireOpen('Cannot close the connection')
    if (await this.#stream.close(this.#timeout)) return
    throw new ScriptError(
      `The server did not answer the close of ${this.#name} within ${this.#timeout} ms.`,
      { code: 'TIMEOUT' },
    )
  }

  async #expectMessage(): Promise<void> {
    const { found, dropped, mismatch } = await this.#search(this.#timeout)
    this.#run.message = found
    if (found && this.#connection.checksContract) this.#run.contractAt = this.#action.at
    if (found) return expectThat(this.#run.host.expect, true, () => '')
    const problem = `No message${this.#action.where.length > 0 ? ' that matches "where"' : ''} came`
    const others = mismatch
      ? ` ${pluralize(dropped, 'message')} did not match. For the last: ${mismatch.message.split('\n')[0]}`
      : ''
    this.#requireOpen(problem, others)
    throw new ScriptError(`${problem} on ${this.#name} within ${this.#timeout} ms.${others}`, {
      code: 'TIMEOUT',
    })
  }

  async #expectNone(none: Node): Promise<void> {
    const { expect } = this.#run.host
    const time = timeoutOf(none, scopeOf(this.#run)) ?? 0
    const contentType = this.#connection.hop.response?.headers.get('content-type')
    await this.#where.rehearse(mediaType(contentType) === EVENT_STREAM)
    const { found, slip } = await this.#search(time)
    const expected = `Expected no message${this.#action.where.length > 0 ? ' that matches "where"' : ''} on ${this.#name} for ${time} ms`
    if (slip) {
      slip.message = `${expected}, but "where" may have a mistake, so that nothing could match. ${slip.message}`
      throw slip
    }
    if (!found) this.#requireOpen(expected)
    const explain = (): string =>
      `${expected}, but got ${found && messageLine(found, this.#run.session.secrets).slice(2)}`
    atPosition(positionOf(none), () => expectThat(expect, !found, explain))
    this.#run.useMessage(this.#connection, undefined)
  }

  async #expectClosed(closed: Node): Promise<void> {
    const stream = this.#stream
    for await (const message of stream.take(this.#timeout, this.#run.host.signal)) this.#debug(message)
    const { ending, isClosedHere } = stream
    const expected = `Expected the server to close ${this.#name}${closed.value === true ? '' : ` with code ${String(closed.value)}`}`
    if (!ending)
      throw new ScriptError(`${expected}, but it is still open after ${this.#timeout} ms.`, {
        code: 'TIMEOUT',
      })
    findSecretsInEnding(ending, this.#run.session.secrets)
    const isAsExpected =
      !isClosedHere && (closed.value === true ? isOrderly(ending) : ending.code === Number(closed.value))
    const explain = (): string => `${expected}, but it ${describeEnding(ending, isClosedHere)}.`
    atPosition(positionOf(closed), () => expectThat(this.#run.host.expect, isAsExpected, explain))
    this.#use(
      { bytes: Buffer.from(ending.reason ?? ''), time: realNow() },
      { responseCloseCode: ending.code },
    )
  }

  /** Drops messages until one matches. `slip` is a mismatch that suggests a mistake in `where` itself. */
  async #search(time: number): Promise<{ found?: Message; dropped: number; mismatch?: Error; slip?: Error }> {
    const run = this.#run
    const result: { dropped: number; mismatch?: Error; slip?: Error } = { dropped: 0 }
    // Searching every message for secrets would let a flood of them fill the memory.
    const mayBeShown = (message: Message): void => findSecretsInStreamed(message, run.session.secrets)
    for await (const message of this.#stream.take(time, run.host.signal)) {
      this.#debug(message)
      this.#use(message)
      const printed = run.output.length + run.warnings.length
      const mismatches = await this.#where
        .mismatches()
        .catch((error: unknown) => (mayBeShown(message), Promise.reject(error)))
      const [mismatch] = mismatches
      const isSlip = this.#action.none && !result.slip && (await this.#where.hasSlip(message, mismatches))
      if (!mismatch || isSlip || run.output.length + run.warnings.length > printed) mayBeShown(message)
      if (!mismatch) return { dropped: result.dropped, found: message }
      Object.assign(result, { dropped: result.dropped + 1, mismatch }, isSlip && { slip: mismatch })
    }
    return result
  }

  #use({ bytes, time, event, id }: Message, details: MessageDetails = {}): void {
    const { status = 0, statusText = '', url = '' } = this.#connection.hop.response ?? {}
    const waited = Math.max(0, Math.round(time - this.#startedAt))
    const response = readableResponse({
      status,
      statusText,
      url,
      headers: this.#headers,
      bytes,
      time: waited,
    })
    const responseEventId = event === undefined ? undefined : (id ?? null)
    this.#run.useMessage(this.#connection, response, {
      responseEvent: event,
      responseEventId,
      ...details,
    })
  }

  #requireOpen(problem: string, more = ''): void {
    const { ending, isClosedHere } = this.#stream
    if (!ending) return
    throw new ScriptError(`${problem}: ${this.#name} ${describeEnding(ending, isClosedHere)}.${more}`, {
      code: ending.fault?.code ?? (isClosedHere ? 'SCRIPT_ERROR' : 'UNEXPECTED_RESPONSE'),
    })
  }

  #debug(message: Message): void {
    const { session, output } = this.#run
    if (!(this.#action.isDebugged || session.settings.debug) || ++this.#debugged > MAX_DEBUGGED + 1) return
    const isLast = this.#debugged > MAX_DEBUGGED
    output.push(
      isLast ? '< Further messages are not shown.' : messageLine(message, session.secrets, DEBUG_WIDTH),
    )
  }
}

/** The codes from 1002 to 1015 report an error, except for 1005, which means that none was given. */
function isOrderly({ fault, code = 1000 }: Ending): boolean {
  return !fault && (code < 1002 || code === 1005 || code > 1015)
}

/** The headers of the response that opened the stream, but with those about its body changed to fit a message. */
function messageHeaders(headers: HttpHeaders): HttpHeaders {
  const type: Header[] = isJsonLines(headers.get('content-type'))
    ? [['content-type', 'application/json']]
    : []
  return new HttpHeaders([...withoutHeaders(headers, (name) => name.startsWith('content-')), ...type])
}
