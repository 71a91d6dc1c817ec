import { groupBy } from '../../core/collections.ts'
import { truncate } from '../../core/wording.ts'
import type { OpenApiDocument } from '../../openapi/document.ts'
import { type Operation, operationsOf, responseKey, responsesOf } from '../../openapi/operations.ts'
import { Router } from '../../openapi/router.ts'
import { indentedList } from '../command.ts'
import { type Exchange, parsableUrl, pathOf } from './har.ts'

const MAX_UNMATCHED = 20
const MAX_CALL_LENGTH = 200
const MAX_COLUMN_WIDTH = 60

export interface OperationCoverage {
  readonly operation: Operation
  readonly exchanges: readonly Exchange[]
  /** `covered` and `missed` contain response keys: `200`, `4XX` or `default`. */
  readonly covered: readonly string[]
  readonly missed: readonly string[]
  /** Recorded statuses that match no response key. */
  readonly undocumented: readonly number[]
}

export interface Coverage {
  readonly document: OpenApiDocument
  /** In the document's order. */
  readonly operations: readonly OperationCoverage[]
  /** The exchanges that match no operation. */
  readonly unmatched: readonly Exchange[]
}

export function coverageOf(document: OpenApiDocument, exchanges: readonly Exchange[]): Coverage {
  const operations = operationsOf(document)
  const router = new Router(operations)
  const calls = groupBy(exchanges, (exchange) =>
    router.find(exchange.method, parsableUrl(exchange), exchange.basePath),
  )
  return {
    document,
    operations: operations.map((operation) => cover(operation, calls.get(operation) ?? [])),
    unmatched: calls.get(undefined) ?? [],
  }
}

function cover(operation: Operation, exchanges: Exchange[]): OperationCoverage {
  const responses = responsesOf(operation)
  const statuses = [...new Set(exchanges.map(({ status }) => status))].toSorted((a, b) => a - b)
  const seen = new Set(statuses.map((status) => responseKey(responses, status)))
  const keys = [...responses.keys()]
  return {
    operation,
    exchanges,
    covered: keys.filter((key) => seen.has(key)),
    missed: keys.filter((key) => !seen.has(key)),
    undocumented: statuses.filter((status) => responseKey(responses, status) === undefined),
  }
}

export function describeCoverage({ operations, unmatched }: Coverage): string {
  const called = operations.filter(isCalled)
  const width = Math.min(MAX_COLUMN_WIDTH, Math.max(...operations.map((each) => nameOf(each).length)))
  const row = (each: OperationCoverage): string =>
    `${nameOf(each).padEnd(width)}  ${statusesOf(each)}`.trimEnd()
  const calls = new Set(
    unmatched.map((each) => truncate(`${each.method} ${each.origin}${pathOf(each)}`, MAX_CALL_LENGTH)),
  )
  const more = calls.size > MAX_UNMATCHED ? [`and ${calls.size - MAX_UNMATCHED} more`] : []
  const section = (heading: string, rows: string[]): string[] =>
    rows.length > 0 ? [indentedList(heading, rows)] : []

  const covered = operations.flatMap((each) => each.covered).length
  const missed = operations.flatMap((each) => each.missed).length
  return [
    ...section('Covered:', called.map(row)),
    ...section('Missed:', operations.filter((each) => !isCalled(each)).map(row)),
    ...section('Not in the document:', [...[...calls].slice(0, MAX_UNMATCHED), ...more]),
    `Operations: ${ratio(called.length, operations.length)}\nStatuses:   ${ratio(covered, covered + missed)}`,
  ].join('\n\n')
}

export function requireCoverage({ operations }: Coverage, minimum: number): void {
  const called = operations.filter(isCalled).length
  // Multiplying first keeps an exact percentage exact: 29 / 100 * 100 is less than 29.
  if ((called * 100) / operations.length >= minimum) return
  const actual = ratio(called, operations.length)
  throw new Error(`Operation coverage is ${actual}, below the minimum of ${minimum}%.`)
}

export function isCalled({ exchanges }: OperationCoverage): boolean {
  return exchanges.length > 0
}

export function nameOf({ operation }: OperationCoverage): string {
  return `${operation.method} ${operation.path}`
}

/** For example, `covered 200, 404; missed 401`. */
export function statusesOf({ covered, missed, undocumented }: OperationCoverage): string {
  return Object.entries({ covered, missed, undocumented })
    .filter(([, statuses]) => statuses.length > 0)
    .map(([label, statuses]) => `${label} ${statuses.join(', ')}`)
    .join('; ')
}

/** The percentage is rounded down, so that 100% means that nothing was missed. */
function ratio(part: number, whole: number): string {
  return `${part} of ${whole}${whole === 0 ? '' : ` (${Math.floor((part * 1000) / whole) / 10}%)`}`
}
