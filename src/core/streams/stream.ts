// One open connection, of any protocol: the messages that wait to be received, and how it ended.
import { setImmediate } from 'node:timers'
import { ScriptError } from '../errors.ts'
import type { Ending, Message, MessageLog } from '../http/messages.ts'
import { after } from '../time.ts'
import { pluralize } from '../wording.ts'

export const MAX_MESSAGE_SIZE = 16 * 2 ** 20
const MAX_WAITING = 100_000
const MAX_WAITING_SIZE = 64 * 2 ** 20
const MAX_RECORDED = 1000
const RECENT = 5

/** What a protocol does for a stream. It reports back through `push` and `end`. */
export interface Channel {
  /** Only a protocol that works in both directions has this. */
  readonly send?: (message: Message) => Promise<void>
  /** Starts an orderly close, which ends in a call of `end`. */
  readonly close: () => void
  /** Releases the connection at once. */
  readonly destroy: () => void
}

export class Stream implements MessageLog {
  /** The last messages that were received or sent, for a failure. */
  readonly recent: Message[] = []
  readonly recorded: Message[] = []
  notRecorded = 0
  /** The bytes of a response's body so far, whether or not they made a message. */
  bodySize = 0
  ending: Ending | undefined
  /** It was a step, and not the server, that began to close it. */
  isClosedHere = false
  channel: Channel | undefined
  readonly #isRecorded: boolean
  #recordedSize = 0
  /** The waiting messages start at `#first`. Removing each from the front would take quadratic time. */
  #queue: Message[] = []
  #first = 0
  #waitingSize = 0
  #wake: (() => void) | undefined

  constructor(isRecorded: boolean) {
    this.#isRecorded = isRecorded
  }

  get waiting(): number {
    return this.#queue.length - this.#first
  }

  push(message: Message): void {
    if (this.ending) return
    this.#record(message)
    this.#queue.push(message)
    this.#waitingSize += message.bytes.length
    if (this.waiting > MAX_WAITING || this.#waitingSize > MAX_WAITING_SIZE) {
      const problem = `more than ${pluralize(MAX_WAITING, 'message')} or ${MAX_WAITING_SIZE / 2 ** 20} MiB were waiting to be received`
      for (const each of this.#queue.slice(-RECENT)) this.#remember(each)
      ;[this.#queue, this.#first] = [[], 0]
      this.end({ fault: { problem, code: 'LIMIT_EXCEEDED' } })
    }
    this.#wake?.()
  }

  /** Only the first ending counts. The messages that came before it can still be received. */
  end(ending: Ending): void {
    if (this.ending) return
    this.ending = ending
    this.channel?.destroy()
    this.#wake?.()
  }

  async send(message: Message): Promise<void> {
    this.#record(message)
    this.#remember(message)
    await this.channel?.send?.(message)
  }

  /** Yields each message once, until the stream ends or the time is up. Those that came in time are all yielded. */
  async *take(milliseconds: number, signal: AbortSignal | undefined): AsyncGenerator<Message> {
    let left = Infinity
    // If this process was busy, what came meanwhile is read only after the timers, and before the immediates.
    const stopTimer = after(milliseconds, () => setImmediate(() => ((left = this.waiting), this.#wake?.())))
    const onAbort = (): void => this.#wake?.()
    signal?.addEventListener('abort', onAbort)
    try {
      while (left > 0) {
        if (signal?.aborted) throw new ScriptError('The run was cancelled.', { code: 'CANCELLED' })
        const message = this.#shift()
        if (message) {
          left--
          yield message
        } else if (this.ending) return
        else await new Promise<void>((resolve) => (this.#wake = resolve))
      }
    } finally {
      stopTimer()
      signal?.removeEventListener('abort', onAbort)
    }
  }

  /** Returns whether the server took part in closing within that time. The connection is released either way. */
  async close(milliseconds: number): Promise<boolean> {
    if (this.ending) return true
    this.isClosedHere = true
    this.channel?.close()
    let isInTime = true
    const stopTimer = after(milliseconds, () => ((isInTime = false), this.end({})))
    while (!this.ending) await new Promise<void>((resolve) => (this.#wake = resolve))
    stopTimer()
    return isInTime
  }

  #shift(): Message | undefined {
    const message = this.#queue[this.#first]
    if (!message) return undefined
    this.#waitingSize -= message.bytes.length
    if (++this.#first * 2 > this.#queue.length)
      [this.#queue, this.#first] = [this.#queue.slice(this.#first), 0]
    this.#remember(message)
    return message
  }

  #remember(message: Message): void {
    if (this.recent.push(message) > RECENT) this.recent.shift()
  }

  #record(message: Message): void {
    if (!this.#isRecorded) return
    this.#recordedSize += message.bytes.length
    if (this.recorded.length < MAX_RECORDED && this.#recordedSize <= MAX_MESSAGE_SIZE)
      this.recorded.push(message)
    else this.notRecorded++
  }
}

export function tooLarge(): Ending {
  return {
    fault: { problem: `a message was larger than ${MAX_MESSAGE_SIZE / 2 ** 20} MiB`, code: 'LIMIT_EXCEEDED' },
  }
}

export function malformed(problem: string): Ending {
  return { fault: { problem, code: 'UNEXPECTED_RESPONSE' } }
}
