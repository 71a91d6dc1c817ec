// How the messages of an open connection appear in a failure and in debug output.
import type { Ending, Message } from '../http/messages.ts'
import { findSecretsInEnding, findSecretsInStreamed } from '../secrets/find.ts'
import type { Secrets } from '../secrets/mask.ts'
import type { Stream } from '../streams/stream.ts'
import { asBuffer } from '../syntax/encoding.ts'
import { pluralize, quote, truncate } from '../wording.ts'

/** How much of each message a failure shows. */
export const MESSAGE_WIDTH = 200

/** One line, marked as in `curl -v`. It must still be masked, for which this finds the secrets. */
export function messageLine(message: Message, secrets: Secrets, width = MESSAGE_WIDTH): string {
  findSecretsInStreamed(message, secrets)
  const { bytes, isSent, isBinary, event } = message
  // A character takes at most four bytes.
  const text = truncate(asBuffer(bytes).toString('utf8', 0, 4 * width + 4), width).replaceAll('\n', '\\n')
  const label = event === undefined || event === 'message' ? '' : `[${truncate(event, width)}] `
  return `${isSent ? '>' : '<'} ${label}${isBinary ? `(${pluralize(bytes.length, 'byte')} of binary data)` : text}`
}

/** Completes a sentence that starts with the connection's name. */
export function describeEnding({ code, reason, fault }: Ending, isClosedHere: boolean): string {
  const how =
    code === undefined ? '' : ` with code ${code}${reason ? ` and the reason ${quote(reason)}` : ''}`
  if (fault) return `failed${how}, because ${fault.problem}`
  return isClosedHere ? 'was closed by an earlier step' : `was closed by the server${how}`
}

export function summarizeStream(stream: Stream, secrets: Secrets): string {
  const { recent, waiting, ending, isClosedHere, bodySize } = stream
  findSecretsInEnding(ending, secrets)
  const unframed = bodySize > 0 ? `, only ${pluralize(bodySize, 'byte')} that did not make a whole one` : ''
  const state = ending ? describeEnding(ending, isClosedHere) : 'is open'
  const queue = waiting > 0 ? `, with ${pluralize(waiting, 'more message')} waiting` : ''
  const last =
    recent.length > 0 ? 'Its last messages:' : waiting > 0 ? '' : `It has had no messages${unframed}.`
  const lines = recent.map((message) => `│ ${messageLine(message, secrets)}`)
  return [`The connection ${state}${queue}. ${last}`.trimEnd(), ...lines].join('\n')
}
