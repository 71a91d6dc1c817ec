import { groupBy } from '../../core/collections.ts'
import { toText } from '../../core/json/convert.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { pluralize, truncate } from '../../core/wording.ts'
import type { OpenApiDocument } from '../../openapi/document.ts'
import { isCalled, nameOf, statusesOf } from './coverage-text.ts'
import type { Coverage, OperationCoverage } from './coverage.ts'
import { exampleBlocks } from './example.ts'
import { type Exchange, pathOf } from './exchange.ts'
import { inline } from './markdown.ts'
import type { Recording } from './recording.ts'
import type { Page, Section, Site } from './site.ts'

const DEFAULT_TITLE = 'API documentation'
const EXAMPLES_A_STATUS = 3
const MAX_PATH_LENGTH = 200

/** A page a script, with its calls in the order in which they were made. */
export function siteByScript(recordings: readonly Recording[]): Site {
  const pages = recordings
    .filter(({ exchanges }) => exchanges.length > 0)
    .map(({ name, exchanges }) => ({ title: name, sections: exchanges.map(callSection) }))
  return { title: DEFAULT_TITLE, pages }
}

/** A page a tag, with each operation under its first tag. */
export function siteByTag({ document, operations, strays }: Coverage): Site {
  const byTag = groupBy(
    operations,
    ({ operation }) => textOf(document.get(operation.node, 'tags')?.items?.[0]) ?? 'Untagged',
  )
  const pages = [...byTag].map(([title, tagged]): Page => ({
    title,
    sections: tagged.map((each) => operationSection(document, each)),
  }))
  const others = strays.length > 0 ? [{ title: 'Other calls', sections: strays.map(callSection) }] : []
  return {
    title: textOf(document.get(document.root, 'info', 'title')) ?? DEFAULT_TITLE,
    pages: [...pages, ...others],
  }
}

function callSection(exchange: Exchange): Section {
  const call = `${exchange.method} ${truncate(pathOf(exchange), MAX_PATH_LENGTH)}`
  return { title: exchange.test ? `${call}: ${exchange.test}` : call, blocks: exampleBlocks(exchange) }
}

function operationSection(document: OpenApiDocument, coverage: OperationCoverage): Section {
  const summary = textOf(document.get(coverage.operation.node, 'summary'))
  const title = summary ? `${nameOf(coverage)}: ${summary}` : nameOf(coverage)
  if (!isCalled(coverage)) return { title, blocks: ['_No test that passed called this operation._'] }
  const byStatus = groupBy(
    coverage.exchanges.toSorted((a, b) => a.status - b.status),
    ({ status }) => status,
  )
  return {
    title,
    blocks: [`Statuses: ${inline(statusesOf(coverage))}.`, ...[...byStatus.values()].flatMap(statusBlocks)],
  }
}

/** A sign-in that every script includes, or a hundred data rows, would bury the rest of the page. */
function statusBlocks(exchanges: readonly Exchange[]): string[] {
  const byTest = groupBy(exchanges, ({ test, target }) => test ?? target)
  const shown = [...byTest.values()].flatMap((repeats) => repeats.slice(0, 1)).slice(0, EXAMPLES_A_STATUS)
  const blocks = shown.flatMap((exchange) => [
    `### ${exchange.status}: ${inline(exchange.test ?? exchange.statusText)}`,
    ...exampleBlocks(exchange),
  ])
  const hidden = exchanges.length - shown.length
  return hidden > 0
    ? [...blocks, `_Not shown: ${pluralize(hidden, 'more exchange')} with this status._`]
    : blocks
}

function textOf(node: Node | undefined): string | undefined {
  return toText(node?.value ?? '').trim() || undefined
}
