import { Buffer } from 'node:buffer'
import { groupBy } from '../../core/collections.ts'
import { isJsonType } from '../../core/http/messages.ts'
import { stringifyJson, toText, tryParseJson } from '../../core/json/convert.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { pluralize, truncate } from '../../core/wording.ts'
import { type Coverage, isCalled, nameOf, type OperationCoverage, statusesOf } from './coverage.ts'
import { type Exchange, type Message, pathOf } from './har.ts'
import type { Recording } from './recording.ts'
import { codeBlock, inline, type Page, type Section, type Site } from './site.ts'

const DEFAULT_TITLE = 'API documentation'
const EXAMPLES_PER_STATUS = 3
const MAX_PATH_LENGTH = 200
const MAX_LINES = 80
const MAX_CHARACTERS = 4000
const MAX_HEADER_LENGTH = 500

/** One page per script, with its calls in the order in which they were made. */
export function siteByScript(recordings: readonly Recording[]): Site {
  const pages = recordings
    .filter(({ exchanges }) => exchanges.length > 0)
    .map(({ name, exchanges }) => ({ title: name, sections: exchanges.map(callSection) }))
  return { title: DEFAULT_TITLE, pages }
}

/** One page per tag, with each operation under its first tag. */
export function siteByTag({ document, operations, unmatched }: Coverage): Site {
  const tagOf = ({ operation }: OperationCoverage): string =>
    textOf(document.items('tags', operation.node)[0]) ?? 'Untagged'
  const groups = [...groupBy(operations, tagOf)]
  const pages = groups.map(([title, tagged]): Page => ({ title, sections: tagged.map(operationSection) }))
  if (unmatched.length > 0) pages.push({ title: 'Other calls', sections: unmatched.map(callSection) })
  return { title: textOf(document.get(document.root, 'info', 'title')) ?? DEFAULT_TITLE, pages }
}

function callSection(exchange: Exchange): Section {
  const call = `${exchange.method} ${truncate(pathOf(exchange), MAX_PATH_LENGTH)}`
  return { title: exchange.test ? `${call}: ${exchange.test}` : call, blocks: exampleBlocks(exchange) }
}

function operationSection(coverage: OperationCoverage): Section {
  const { document, node } = coverage.operation
  const summary = textOf(document.get(node, 'summary'))
  const title = summary ? `${nameOf(coverage)}: ${summary}` : nameOf(coverage)
  if (!isCalled(coverage)) return { title, blocks: ['_No test that passed called this operation._'] }
  const sorted = coverage.exchanges.toSorted((a, b) => a.status - b.status)
  const examples = [...groupBy(sorted, ({ status }) => status).values()].flatMap(statusBlocks)
  return { title, blocks: [`Statuses: ${inline(statusesOf(coverage))}.`, ...examples] }
}

/** Shows only a few examples: a login in every script, or a hundred data rows, would fill the page. */
function statusBlocks(exchanges: readonly Exchange[]): string[] {
  const byTest = groupBy(exchanges, ({ test, target }) => test ?? target)
  const shown = [...byTest.values()].flatMap((repeats) => repeats.slice(0, 1)).slice(0, EXAMPLES_PER_STATUS)
  const blocks = shown.flatMap((exchange) => [
    `### ${exchange.status}: ${inline(exchange.test ?? exchange.statusText)}`,
    ...exampleBlocks(exchange),
  ])
  const hidden = exchanges.length - shown.length
  if (hidden > 0) blocks.push(`_Not shown: ${pluralize(hidden, 'more exchange')} with this status._`)
  return blocks
}

function textOf(node: Node | undefined): string | undefined {
  return toText(node?.value ?? '').trim() || undefined
}

/** Renders one exchange as Markdown blocks. */
function exampleBlocks(exchange: Exchange): string[] {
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
  // The body may be invalid JSON: a test may send that on purpose, and a masked number is not JSON either.
  const json = isJsonType(headers.get('content-type')) ? tryParseJson(body.text) : undefined
  const whole = json === undefined ? body.text.trimEnd() : stringifyJson(json, '  ')
  const start = whole.slice(0, MAX_CHARACTERS).split('\n').slice(0, MAX_LINES).join('\n')
  const language = json === undefined ? 'text' : 'json'
  if (start === whole) return [codeBlock(whole, language)]
  const size = pluralize(Buffer.byteLength(body.text), 'byte')
  return [codeBlock(`${start}…`, language), `_Cut short: the body is ${size} in all._`]
}
