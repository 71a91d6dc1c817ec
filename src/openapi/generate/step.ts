import { type Json, type JsonObject, memberOf } from '../../core/json/value.ts'
import { truncate } from '../../core/wording.ts'
import { METHODS, TEMPLATE_SUFFIX } from '../../script/keys.ts'
import type { Operation } from '../operations.ts'
import type { Success } from './outputs.ts'
import type { Field } from './parameters.ts'

const MAX_TITLE_LENGTH = 80

/** One call while it is being written. A later step may still ask it to bind something. */
export interface Step {
  readonly operation: Operation
  /** Why it must be skipped. */
  readonly gaps: string[]
  readonly env: Map<string, Json>
  readonly headers: Field[]
  readonly query: Field[]
  /** JSONPaths by variable. */
  readonly bound: Map<string, string>
  /** The variable for the last segment of the Location header. */
  locationId?: string
  url: string
  template?: string | undefined
  body?: Json
  uploadsSample?: boolean | undefined
  success?: Success | undefined
  isCleanup?: boolean
  /** Its URL has the id of something that the script created. */
  isAboutOwnData?: boolean
}

export function newStep(operation: Operation): Step {
  return {
    operation,
    gaps: [],
    env: new Map(),
    headers: [],
    query: [],
    bound: new Map(),
    url: operation.path,
  }
}

export function titleOf({ method, path, node }: Operation): string {
  const [written] = ['summary', 'operationId']
    .map((key) =>
      String(memberOf(node.value, key) ?? '')
        .replace(/\s+/g, ' ')
        .trim()
        .replace(/\.$/, ''),
    )
    .filter(Boolean)
  const title = written ? truncate(written, MAX_TITLE_LENGTH) : `${method} ${path}`
  return title.endsWith(TEMPLATE_SUFFIX) ? `${title} (${method})` : title
}

/** A skipped step keeps all that could be filled, so that finishing it by hand is little work. */
export function toScript(step: Step): JsonObject {
  const { operation, gaps, env, headers, query, bound, locationId, template, body, success } = step
  const heading = { name: titleOf(operation), ...(gaps.length > 0 && { skip: [...new Set(gaps)].join(' ') }) }
  if (!canSend(operation)) return heading
  const binders: Json[] = bound.size > 0 ? [{ jsonPath: Object.fromEntries(bound) }] : []
  if (locationId) binders.push({ headers: { location: ['Location', '[^?#]*/([^/?#]+).*', locationId] } })
  return {
    ...heading,
    ...(template && { template }),
    ...(step.isCleanup && { cleanup: true }),
    ...(env.size > 0 && { env: Object.fromEntries(env) }),
    [operation.method]: step.url,
    ...(query.length > 0 && { query: Object.fromEntries(query) }),
    ...(headers.length > 0 && { headers: Object.fromEntries(headers) }),
    ...(body !== undefined && { body }),
    ...(success?.isRedirect && { redirects: false }),
    ...(binders[0] && { bind: binders.length > 1 ? binders : binders[0] }),
    ...(success && { assert: { status: success.status } }),
  }
}

export function canSend({ method }: Operation): boolean {
  return METHODS.some((each) => each === method)
}
