import { isJsonType } from '../../core/http/messages.ts'
import { formatPath, type Json, type Path } from '../../core/json/value.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { formatList } from '../../core/wording.ts'
import type { OpenApiDocument } from '../document.ts'
import type { Operation } from '../operations.ts'
import { contentOf, responsesOf } from '../responses.ts'
import { Gap } from './gap.ts'
import { literal } from './literal.ts'
import type { Schema, Schemas } from './schema.ts'

// What an operation answers when it succeeds.

export interface Success {
  /** The argument of the `status` assertion. */
  readonly status: Json
  readonly isRedirect: boolean
}

export function successOf(document: OpenApiDocument, operation: Operation): Success {
  const keys = [...responsesOf(document, operation).keys()]
  const successes = keys.filter((key) => /^2(?:\d\d|XX)$/.test(key))
  const redirects = keys.filter((key) => /^3(?:\d\d|XX)$/.test(key) && key !== '304')
  const isRedirect = successes.length === 0 && redirects.length > 0
  const statuses = (isRedirect ? redirects : successes).map((key) => Number(key) || key.replace('XX', '..'))
  // Many documents list only the errors, but these two say that there is no 2xx to wait for.
  if (statuses.length === 0 && (keys.includes('101') || keys.includes('410')))
    throw new Gap(`No success is documented, only ${formatList(keys)}.`)
  return { status: statuses.length > 1 ? statuses : (statuses[0] ?? '2..'), isRedirect }
}

export function successResponse(document: OpenApiDocument, operation: Operation): Node | undefined {
  const responses = responsesOf(document, operation)
  return responses.get([...responses.keys()].find((key) => key.startsWith('2')) ?? 'default')
}

/** The schema of the JSON that a success has, which is empty when there is none. */
export function answerOf(schemas: Schemas, operation: Operation): Schema {
  const response = successResponse(schemas.document, operation)
  const content = response ? [...contentOf(schemas.document, operation, response)] : []
  return schemas.of(content.find(([type]) => isJsonType(type) || type === '*/*')?.[1])
}

/** The names that every response may have, or of alternatives, that the first may. */
export function readableNames(schema: Schema): string[] {
  const shape = schema.variants[0] ?? schema
  return shape.propertyNames.filter((name) => shape.property(name).keyword('writeOnly') !== true)
}

export function toJsonPath(path: Path): string {
  return literal(formatPath(path))
}
