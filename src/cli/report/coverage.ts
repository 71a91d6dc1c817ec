import { groupBy } from '../../core/collections.ts'
import { ScriptError } from '../../core/errors.ts'
import type { OpenApiDocument } from '../../openapi/document.ts'
import { type Operation, operationsOf } from '../../openapi/operations.ts'
import { responseKey, responsesOf } from '../../openapi/responses.ts'
import { Router } from '../../openapi/router.ts'
import { type Exchange, parsableUrl } from './exchange.ts'

export interface OperationCoverage {
  readonly operation: Operation
  readonly exchanges: readonly Exchange[]
  /** These two hold the keys of its responses: `200`, `4XX` or `default`. */
  readonly covered: readonly string[]
  readonly missed: readonly string[]
  /** Statuses that came and that no key stands for. */
  readonly undocumented: readonly number[]
}

export interface Coverage {
  readonly document: OpenApiDocument
  /** In the document's order. */
  readonly operations: readonly OperationCoverage[]
  /** The exchanges that fit no operation. */
  readonly strays: readonly Exchange[]
}

export function coverageOf(document: OpenApiDocument, exchanges: readonly Exchange[]): Coverage {
  const operations = operationsOf(document)
  if (operations.length === 0)
    throw new ScriptError('The document has no operations, so there is nothing to cover.', document.root)
  const router = new Router(operations)
  const calls = groupBy(exchanges, (exchange) => router.find(exchange.method, parsableUrl(exchange)))
  return {
    document,
    operations: operations.map((operation) => cover(document, operation, calls.get(operation) ?? [])),
    strays: calls.get(undefined) ?? [],
  }
}

function cover(document: OpenApiDocument, operation: Operation, exchanges: Exchange[]): OperationCoverage {
  const responses = responsesOf(document, operation)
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
