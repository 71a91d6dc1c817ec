import { ScriptError } from '../../core/errors.ts'
import type { Json, JsonObject } from '../../core/json/value.ts'
import { METHODS } from '../../script/keys.ts'
import type { Operation } from '../operations.ts'
import { titleOf } from './titles.ts'

/** A step that is being generated. A later step may still add a binding to it. */
export class Step {
  readonly operation: Operation
  readonly skipReasons = new Set<string>()
  /** The steps that must pass before this one. */
  needs = new Set<Step>()
  /** The variables in the request that only the user can set. */
  readonly variables = new Set<string>()
  /** The text in the URL, by path parameter. */
  segments = new Map<string, string>()
  env = new Map<string, Json>()
  headers: Field[] = []
  query: Field[] = []
  /** By variable name. */
  bindings = new Map<string, Binding>()
  title: string
  /** The name of a group that starts with this step, such as "With a new order". */
  heading?: string
  template?: string | undefined
  body?: Json | undefined
  uploadsSample?: boolean | undefined
  success?: Success | undefined
  /** The step that deletes what this one creates. */
  cleanup?: Step | undefined
  isCleanup?: boolean
  /** For a DELETE of something without an id, the step that puts it there. */
  undoes?: Step
  /** A step that gives this one something to read, although this one can do without it. */
  follows?: Step | undefined
  /** The step that created what the last own id in the URL stands for, and that id's variable. */
  subject?: { readonly creator: Step; readonly variable: string } | undefined
  /** The path parameters whose values stand for something that the script created. */
  readonly ownParameters = new Set<string>()
  /** It may change the id of its subject, and so binds that again. */
  renames?: boolean
  /** It ends the session, or removes its user. */
  isFinal?: boolean
  /** An expression that must hold, besides the variables being set. */
  condition?: string
  /** More keys for the script. */
  keys: JsonObject = {}

  constructor(operation: Operation) {
    this.operation = operation
    this.title = titleOf(operation)
  }

  get isSkipped(): boolean {
    return this.skipReasons.size > 0
  }

  /** The variables that the user must set before this step, and those that it needs, can run. */
  get requiredVariables(): string[] {
    const inherited = [...this.needs].flatMap((step) => step.requiredVariables)
    return [...new Set([...inherited, ...this.variables])]
  }

  get url(): string {
    return this.operation.path
      .replace(/#.*/s, '')
      .replace(/\{([^{}]*)\}|\{/g, (_, name: string | undefined) =>
        name === undefined ? '%7B' : (this.segments.get(name) ?? ''),
      )
  }

  /** Calls `run`, and skips the step if that fails. */
  attempt<Result>(run: () => Result): Result | undefined {
    return attempt(run, (reason) => this.skipReasons.add(reason))
  }

  with(changes: Partial<Step>): Step {
    return Object.assign(new Step(this.operation), this, changes)
  }
}

/** A step that only prepares for others takes any 2xx. Where it is the subject, its exact status is checked. */
export function asPreparation(step: Step): Step {
  const { success } = step
  return success && !success.isRedirect ? step.with({ success: { ...success, status: '2xx' } }) : step
}

export type Field = [name: string, value: Json]

export type Binding = readonly [binder: 'jsonPath' | 'headers' | 'javascript', selector: Json]

export interface Success {
  /** The argument of the `status` assertion. */
  readonly status: Json
  readonly isRedirect: boolean
  /** The response is a stream of events, which may never end. */
  readonly isStream: boolean
}

/** A skipped step keeps everything that could be generated, so that it is easy to finish by hand. */
export function stepToJson(step: Step): JsonObject {
  const { operation, skipReasons, env, headers, query, template, body, success, url } = step
  const { method } = operation
  const condition = conditionOf(step)
  const binders = bindersOf(step)
  return {
    name: step.title,
    ...(step.isSkipped && { skip: [...skipReasons].join(' ') }),
    ...(template && { template }),
    ...(step.isCleanup && { cleanup: true }),
    ...(env.size > 0 && { env: Object.fromEntries(env) }),
    ...(condition && { if: condition }),
    ...(METHODS.some((each) => each === method) ? { [method]: url } : { request: `${method} ${url}` }),
    ...(query.length > 0 && { query: Object.fromEntries(query) }),
    ...(headers.length > 0 && { headers: Object.fromEntries(headers) }),
    ...(body !== undefined && { body }),
    ...(success?.isRedirect && { redirects: false }),
    ...(success?.isStream && { open: 'stream' }),
    ...step.keys,
    ...(binders[0] && { bind: binders.length > 1 ? binders : binders[0] }),
    ...(success && { assert: { status: success.status } }),
  }
}

/** A step with `if` also runs after a failure, so its condition covers what the earlier steps bind too. */
function conditionOf({ requiredVariables, follows, needs, condition }: Step): Json | undefined {
  if (requiredVariables.length === 0 && !follows) return condition
  const bound = [...needs].flatMap(({ bindings }) => [...bindings.keys()])
  const tests = [...requiredVariables, ...bound].map(isSet)
  return [...new Set([...tests, ...(condition ? [condition] : [])])].join(' && ') || true
}

export function isSet(variable: string): string {
  return `'{${variable}|}' != ''`
}

function bindersOf({ bindings }: Step): JsonObject[] {
  const binders = new Map<string, JsonObject>()
  for (const [variable, [binder, selector]] of bindings) {
    // A header's pattern binds its group, so the whole header needs another name.
    const entry = Array.isArray(selector) ? { location: [...selector, variable] } : { [variable]: selector }
    binders.set(binder, { ...binders.get(binder), ...entry })
  }
  return [...binders].map(([binder, selectors]) => ({ [binder]: selectors }))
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
