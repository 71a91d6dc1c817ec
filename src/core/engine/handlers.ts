// How a front end calls a binder, an assertion or any other handler, and what the handler is given.
import { ScriptError } from '../errors.ts'
import { decodedBytes } from '../http/body.ts'
import type { HttpRequest, HttpResponse } from '../http/messages.ts'
import { toJson } from '../json/convert.ts'
import type { Json } from '../json/value.ts'
import type { StepContext } from '../plugin.ts'
import { brand, propertyOf } from '../reflect.ts'
import type { Position } from '../syntax/position.ts'
import { withDeadline } from '../time.ts'
import { quote } from '../wording.ts'
import type { StepRun } from './step-run.ts'
import type { Source } from './variables.ts'

export interface HandlerInfo {
  /** For messages. */
  readonly name: string
  /** The position in the file that an error belongs to. */
  readonly locate: (error: unknown) => Position
}

/** Something that a step threw, with its position in the file. */
export interface StepError {
  readonly error: unknown
  readonly at: Position
}

/** Carries several errors out of a step's function, each with its own position. */
export class StepErrors extends Error {
  readonly errors: readonly StepError[]

  constructor(errors: readonly StepError[]) {
    super('A step failed.')
    this.errors = errors
  }
}
brand(StepErrors, 'StepErrors')

export function toStepErrors(thrown: unknown, fallback: Position): readonly StepError[] {
  return thrown instanceof StepErrors ? thrown.errors : [{ error: thrown, at: fallback }]
}

/** Calls `check` for every item, so that one failure does not hide the next, and returns all the errors. */
export async function checkEach<Item>(
  items: Iterable<Item>,
  check: (item: Item) => unknown,
  fallback: Position,
): Promise<StepError[]> {
  const errors: StepError[] = []
  for (const item of items) {
    try {
      await check(item)
    } catch (thrown) {
      errors.push(...toStepErrors(thrown, fallback))
    }
  }
  return errors
}

/** Leaves time for a handler that sends two requests, whose own timeouts have better messages than this one. */
const TIMEOUTS_PER_HANDLER = 2.5

/** Calls a handler with a time limit, and gives positions to its errors. */
export async function callHandler<Result>(
  { session, host }: StepRun,
  { name, locate }: HandlerInfo,
  handler: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    const result = handler()
    // Most handlers are async only because they might read a file, and a timer would cost more than they do.
    if (!isThenable(result) || (await isSettled(result))) return await result
    // The host's own timeout is off, so a handler that never settles must be stopped here.
    const limit = Math.ceil(session.settings.timeout * TIMEOUTS_PER_HANDLER)
    return await withDeadline(
      limit,
      `${quote(name)} did not finish within ${limit} ms.`,
      () => result,
      host.signal,
    )
  } catch (thrown) {
    if (thrown instanceof StepErrors) throw thrown
    const inner = propertyOf(thrown, 'name') === 'AggregateError' && propertyOf(thrown, 'errors')
    const errors: unknown[] = Array.isArray(inner) && inner.length > 0 ? inner : [thrown]
    throw new StepErrors(errors.map((error) => ({ error, at: locate(error) })))
  }
}

/** Calls an assertion or a binder. One that returns `false` meant to fail, so it must not pass just because it did not throw. */
export async function callCheck(run: StepRun, info: HandlerInfo, handler: () => unknown): Promise<void> {
  if ((await callHandler(run, info, handler)) !== false) return
  const error = new ScriptError(
    `${quote(info.name)} returned false. To explain the failure, it can throw or use context.expect.`,
  )
  throw new StepErrors([{ error, at: info.locate(error) }])
}

function isThenable<Result>(value: Result | Promise<Result>): value is Promise<Result> {
  return typeof propertyOf(value, 'then') === 'function'
}

function isSettled(promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const settled = (): void => resolve(true)
    promise.then(settled, settled)
    void Promise.resolve(false).then(resolve)
  })
}

interface ContextOptions {
  /** The handler's name, for messages. */
  readonly name: string
  /** Where its warnings point. */
  readonly locate: HandlerInfo['locate']
  /** Converts each value that the handler receives. */
  readonly view?: (value: Json) => Json
  /** Masks the values that the handler binds. */
  readonly isSecret?: boolean
  /** Where the values that the handler binds come from. */
  readonly source?: () => Source | undefined
  /** A variable that the handler must not see. */
  readonly hidden?: string | undefined
}

export function createStepContext(
  run: StepRun,
  { name, locate, view = (value) => value, isSecret, hidden, source }: ContextOptions,
): StepContext {
  const { session, host, variables } = run
  const viewed = (response: HttpResponse): HttpResponse => {
    const { status, statusText, url, headers, time, text } = response
    return {
      status,
      statusText,
      url,
      headers,
      time,
      text,
      json: () => view(response.json()),
      get bytes(): Uint8Array {
        return decodedBytes(response)
      },
    }
  }
  return {
    expect: host.expect,
    memory: session.memory,
    root: session.settings.root,
    environment: session.environment,
    variables: {
      get(reference) {
        const value = reference === hidden ? undefined : variables.lookUp(reference)
        return value === undefined ? undefined : view(value)
      },
      require: (reference) => view(variables.require(reference)),
      isBound: (variable) => variables.isBound(variable),
      set(variable, given) {
        if (given === undefined)
          throw new ScriptError(`${quote(name)} found no value for ${quote(variable)}.`)
        const value = toJson(given)
        if (isSecret) session.secrets.add(value)
        variables.set(variable, value)
        variables.setSource(variable, source?.())
      },
      delete: (variable) => variables.delete(variable),
    },
    get request(): HttpRequest {
      if (run.request) return run.request
      throw new ScriptError(`${quote(name)} needs a request, and there is none at this point.`)
    },
    get response(): HttpResponse {
      if (run.response) return viewed(run.response)
      throw new ScriptError(
        `${quote(name)} needs a response, and there is none: put it in the "assert" or "bind" of a step that makes a call.`,
      )
    },
    matchSnapshot(text) {
      // Each attempt would count as a new snapshot, which the host writes and passes.
      if (run.isRetried || run.nesting > 0)
        throw new ScriptError('A snapshot cannot be taken with "retry", or inside "not", "anyOf" or "where".')
      if (!host.matchSnapshot)
        throw new ScriptError('A snapshot needs a test in Vitest or Jest. There is none here.')
      host.matchSnapshot(text, run, locate(undefined))
    },
    send: async (request) => viewed(await run.send(request)),
    cookies: (url) => Object.fromEntries(run.jar.cookiesFor(url).toReversed()),
    warn: (code, message, path) =>
      run.warn({ code, message, at: locate(new ScriptError(message, { path })) }),
    mask: (value) => session.secrets.add(value),
  }
}
