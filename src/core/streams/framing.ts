// Splits the body of an HTTP response into messages: Server-Sent Events, or else lines.
import type * as EventSourceParser from 'eventsource-parser'
import { TextDecoder } from 'node:util'
import { responseError } from '../errors.ts'
import { guessedValue } from '../http/body.ts'
import { type Ending, EVENT_STREAM, type HttpResponse, mediaType, type Message } from '../http/messages.ts'
import { parseJson, tryParseJson } from '../json/convert.ts'
import type { Json } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { asBuffer } from '../syntax/encoding.ts'
import { realNow } from '../time.ts'
import { preview } from '../wording.ts'
import { malformed, MAX_MESSAGE_SIZE, tooLarge } from './stream.ts'

const loadParser = lazy<typeof EventSourceParser>('eventsource-parser')

/** Whether each line of a body of this type is JSON. */
export function isJsonLines(contentType: string | undefined): boolean {
  return /json/.test(mediaType(contentType))
}

interface Splitter {
  /** Takes text whose lines end in LF. Returns the length of the message that is still incomplete. */
  readonly feed: (text: string) => number
  /** Returns whether the text ended between two messages. */
  readonly finish: () => boolean
}

/** Each method returns the fault that it has found, if any. */
export class Framing {
  readonly #decoder = new TextDecoder('utf-8', { fatal: true })
  readonly #splitter: Splitter
  #endedInReturn = false
  #fault: Ending | undefined

  constructor(contentType: string | undefined, onMessage: (message: Message) => void) {
    const isEvents = mediaType(contentType) === EVENT_STREAM
    const areJson = isJsonLines(contentType)
    const emit = (text: string, event?: string, id?: string): void => {
      if (areJson && tryParseJson(text) === undefined)
        this.#fault ??= malformed(`the line ${preview(text, 80)} is not JSON`)
      if (!this.#fault) onMessage({ bytes: Buffer.from(text), time: realNow(), event, id })
    }
    this.#splitter = isEvents ? events(emit) : lines(emit, areJson)
  }

  write(chunk: Uint8Array): Ending | undefined {
    const text = this.#decode(chunk)
    if (text === undefined) return malformed('it sent bytes that are not UTF-8')
    // A CRLF may be split between two chunks.
    const rest = this.#endedInReturn ? text.replace(/^\n/, '') : text
    if (text !== '') this.#endedInReturn = text.endsWith('\r')
    const pending = this.#splitter.feed(rest.replace(/\r\n?/g, '\n'))
    return this.#fault ?? (pending > MAX_MESSAGE_SIZE ? tooLarge() : undefined)
  }

  end(): Ending | undefined {
    const isComplete = this.#decode() !== undefined && this.#splitter.finish()
    return isComplete ? undefined : malformed('it ended in the middle of a message')
  }

  #decode(chunk?: Uint8Array): string | undefined {
    try {
      return this.#decoder.decode(chunk, { stream: chunk !== undefined })
    } catch {
      return undefined
    }
  }
}

function events(emit: (data: string, event: string, id: string | undefined) => void): Splitter {
  let pending = 0
  let lastId: string | undefined
  let isFinishing = false
  let wasIncomplete = false
  const parser = loadParser().createParser({
    onEvent({ data, event = 'message', id }) {
      pending = 0
      // As in a browser, an event without an id has that of the one before it.
      lastId = id ?? lastId
      if (isFinishing) wasIncomplete = true
      else emit(data, event, lastId)
    },
  })
  return {
    feed(text) {
      parser.feed(text)
      const blankLine = text.lastIndexOf('\n\n')
      return (pending = blankLine === -1 ? pending + text.length : text.length - blankLine)
    },
    finish() {
      isFinishing = true
      parser.feed('\n\n')
      return !wasIncomplete
    },
  }
}

function lines(emit: (line: string) => void, areJson: boolean): Splitter {
  let pending = ''
  const emitLine = (line: string): void => {
    // `application/json-seq` puts a record separator before each line.
    if (line.trim() !== '') emit(line.startsWith('\x1e') ? line.slice(1) : line)
  }
  return {
    feed(text) {
      const [first = '', ...more] = text.split('\n')
      pending += first
      for (const line of more) {
        emitLine(pending)
        pending = line
      }
      return pending.length
    },
    // The last line needs no line break. If it is not JSON, though, it was probably cut off.
    finish() {
      if (areJson && pending.trim() !== '' && tryParseJson(pending.replace('\x1e', '')) === undefined)
        return false
      emitLine(pending)
      return true
    },
  }
}

/** The events of a response that has ended by itself, each as `{event, id, data}`. */
export function eventsIn({ bytes, headers }: HttpResponse): Json[] {
  const events: Json[] = []
  const framing = new Framing(EVENT_STREAM, ({ bytes: data, event = null, id = null }) => {
    const text = asBuffer(data).toString()
    events.push({ event, id, data: guessedValue({ text: () => text, json: () => parseJson(text) }, true) })
  })
  const { fault } = framing.write(bytes) ?? framing.end() ?? {}
  const type = mediaType(headers.get('content-type'))
  if (events.length === 0 && type !== EVENT_STREAM)
    throw responseError(
      `The response has no events, and its Content-Type is ${type || 'missing'}, not ${EVENT_STREAM}.`,
    )
  if (fault) throw responseError(`Cannot read the events of the response, because ${fault.problem}.`)
  return events
}
