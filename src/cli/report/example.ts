import { Buffer } from 'node:buffer'
import { isJsonType } from '../../core/http/messages.ts'
import { stringifyJson, tryParseJson } from '../../core/json/convert.ts'
import { pluralize, truncate } from '../../core/wording.ts'
import type { Exchange, Message } from './exchange.ts'
import { codeBlock } from './markdown.ts'

const MAX_LINES = 80
const MAX_CHARACTERS = 4000
const MAX_HEADER_LENGTH = 500

/** One exchange as blocks of Markdown. */
export function exampleBlocks(exchange: Exchange): string[] {
  const { method, origin, target, status, statusText, request, response } = exchange
  return [
    '**Request**',
    ...messageBlocks(`${method} ${origin}${target} HTTP/1.1`, request),
    '**Response**',
    ...messageBlocks(`HTTP/1.1 ${status} ${statusText}`.trim(), response),
  ]
}

function messageBlocks(firstLine: string, message: Message): string[] {
  const lines = [firstLine, ...[...message.headers].map(([name, value]) => `${name}: ${value}`)]
  const head = lines.map((line) => truncate(line, MAX_HEADER_LENGTH)).join('\n')
  return [codeBlock(head, 'http'), ...bodyBlocks(message)]
}

function bodyBlocks({ headers, body }: Message): string[] {
  if (!body) return []
  if (body.kind !== 'text') {
    const what = body.kind === 'binary' ? ' of binary data' : ', which the recording does not hold'
    return [`_The body is ${pluralize(body.size, 'byte')}${what}._`]
  }
  const json = isJsonType(headers.get('content-type')) ? prettyJson(body.text) : undefined
  const whole = json ?? body.text.trimEnd()
  const start = whole.slice(0, MAX_CHARACTERS).split('\n').slice(0, MAX_LINES).join('\n')
  const language = json === undefined ? 'text' : 'json'
  if (start === whole) return [codeBlock(whole, language)]
  return [
    codeBlock(`${start}…`, language),
    `_Cut short: the body is ${pluralize(Buffer.byteLength(body.text), 'byte')} in all._`,
  ]
}

/** A test may send broken JSON on purpose, and a masked number is not JSON either. */
function prettyJson(text: string): string | undefined {
  const value = tryParseJson(text)
  return value === undefined ? undefined : stringifyJson(value, '  ')
}
