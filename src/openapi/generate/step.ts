import { ScriptError } from '../../core/errors.ts'
import { type Json, type JsonObject, memberOf } from '../../core/json/value.ts'
import { truncate } from '../../core/wording.ts'
import { METHODS, TEMPLATE_SUFFIX } from '../../script/keys.ts'
import type { Operation } from '../operations.ts'

const MAX_TITLE_LENGTH = 80

/** A step that is being generated. A later step may still add a binding to it. */
export class Step {
  readonly operation: Operation
  readonly skipReasons = new Set<string>()
  readonly env = new Map<string, Json>()
  readonly headers: Field[] = []
  readonly query: Field[] = []
  /** The JSONPath to bind, by variable name. */
  readonly bindings = new Map<string, string>()
  /** The variable for the last segment of the Location header. */
  locationId?: string
  url = ''
  template?: string | undefined
  body?: Json
  uploadsSample?: boolean | undefined
  success?: Success | undefined
  isCleanup?: boolean
  /** Whether the URL contains the id of a resource that the script created. */
  usesOwnResource?: boolean

  constructor(operation: Operation) {
    this.operation = operation
  }

  get isSkipped(): boolean {
    return this.skipReasons.size > 0
  }

  /** Calls `run`, and skips the step if that fails. */
  attempt<Result>(run: () => Result): Result | undefined {
    return attempt(run, (reason) => this.skipReasons.add(reason))
  }
}

export type Field = [name: string, value: Json]

export interface Success {
  /** The argument of the `status` assertion. */
  readonly status: Json
  readonly isRedirect: boolean
  /** The response is a stream of events, which may never end. */
  readonly isStream: boolean
}

export function titleOf({ method, path, node }: Operation): string {
  const clean = (key: string): string =>
    String(memberOf(node.value, key) ?? '')
      .replace(/\s+/g, ' ')
      .trim()
      .replace(/\.$/, '')
  const written = clean('summary') || clean('operationId')
  const title = written ? truncate(written, MAX_TITLE_LENGTH) : `${method} ${path}`
  return title.endsWith(TEMPLATE_SUFFIX) ? `${title} (${method})` : title
}

/** A skipped step keeps everything that could be generated, so that it is easy to finish by hand. */
export function stepToJson(step: Step): JsonObject {
  const { operation, skipReasons, env, headers, query, bindings, locationId, template, body, success } = step
  const heading = { name: titleOf(operation), ...(step.isSkipped && { skip: [...skipReasons].join(' ') }) }
  if (!canSend(operation)) return heading
  const binders: Json[] = bindings.size > 0 ? [{ jsonPath: Object.fromEntries(bindings) }] : []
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
    ...(success?.isStream && { open: 'stream' }),
    ...(binders[0] && { bind: binders.length > 1 ? binders : binders[0] }),
    ...(success && { assert: { status: success.status } }),
  }
}

export function canSend({ method }: Operation): boolean {
  return METHODS.some((each) => each === method)
}

/** The document lacks something that a step needs. The message becomes the step's skip reason. */
export class SkipError extends ScriptError {}

/** Calls `run`. If it throws a SkipError or finds an error in the document, returns undefined. */
export function attempt<Result>(run: () => Result, onSkip?: (reason: string) => void): Result | undefined {
  try {
    return run()
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error
    onSkip?.(error.message)
    return undefined
  }
}
