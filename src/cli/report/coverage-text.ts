import { truncate } from '../../core/wording.ts'
import { indentedList } from '../terminal.ts'
import type { Coverage, OperationCoverage } from './coverage.ts'
import { pathOf } from './exchange.ts'

const MAX_STRAYS = 20
const MAX_STRAY_LENGTH = 200
const WIDEST_COLUMN = 60

export function describeCoverage({ operations, strays }: Coverage): string {
  const called = operations.filter(isCalled)
  const width = Math.min(WIDEST_COLUMN, Math.max(...operations.map((each) => nameOf(each).length)))
  const row = (each: OperationCoverage): string =>
    `${nameOf(each).padEnd(width)}  ${statusesOf(each)}`.trimEnd()
  const calls = new Set(
    strays.map((each) => truncate(`${each.method} ${each.origin}${pathOf(each)}`, MAX_STRAY_LENGTH)),
  )
  const more = calls.size > MAX_STRAYS ? [`and ${calls.size - MAX_STRAYS} more`] : []
  const section = (heading: string, rows: string[]): string[] =>
    rows.length > 0 ? [indentedList(heading, rows)] : []

  const covered = operations.flatMap((each) => each.covered).length
  const missed = operations.flatMap((each) => each.missed).length
  return [
    ...section('Covered:', called.map(row)),
    ...section('Missed:', operations.filter((each) => !isCalled(each)).map(row)),
    ...section('Not in the document:', [...[...calls].slice(0, MAX_STRAYS), ...more]),
    `Operations: ${share(called.length, operations.length)}\nStatuses:   ${share(covered, covered + missed)}`,
  ].join('\n\n')
}

export function requireCoverage({ operations }: Coverage, minimum: number): void {
  const called = operations.filter(isCalled).length
  // Multiplying first keeps an exact percentage exact: 29 / 100 * 100 is less than 29.
  if ((called * 100) / operations.length >= minimum) return
  throw new Error(
    `The coverage of operations, ${share(called, operations.length)}, is below the minimum of ${minimum}%.`,
  )
}

export function isCalled({ exchanges }: OperationCoverage): boolean {
  return exchanges.length > 0
}

export function nameOf({ operation }: OperationCoverage): string {
  return `${operation.method} ${operation.path}`
}

/** `covered 200, 404; missed 401`. */
export function statusesOf({ covered, missed, undocumented }: OperationCoverage): string {
  return Object.entries({ covered, missed, undocumented })
    .filter(([, statuses]) => statuses.length > 0)
    .map(([label, statuses]) => `${label} ${statuses.join(', ')}`)
    .join('; ')
}

/** Rounded down, so that 100% means all. */
function share(part: number, whole: number): string {
  return `${part} of ${whole}${whole === 0 ? '' : ` (${Math.floor((part * 1000) / whole) / 10}%)`}`
}
