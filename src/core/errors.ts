import { isRecord, type Path } from './json/value.ts'
import { brand, propertyOf } from './reflect.ts'
import type { Position } from './syntax/position.ts'

/** The kind of an error. Code that handles errors goes by this, and never by the message. */
export type ErrorCode =
  /** A file or an expression cannot be parsed. */
  | 'SYNTAX_ERROR'
  | 'INVALID_VALUE'
  | 'UNKNOWN_KEY'
  | 'MISSING_KEY'
  | 'FILE_NOT_FOUND'
  | 'NO_TESTS'
  | 'UNBOUND_VARIABLE'
  /** The script is valid, but would not check what its author meant. */
  | 'LIKELY_MISTAKE'
  | 'LIMIT_EXCEEDED'
  | 'NETWORK_ERROR'
  /** A response cannot be read, or lacks what a step looks for in it. */
  | 'UNEXPECTED_RESPONSE'
  | 'TIMEOUT'
  | 'CANCELLED'
  /** A check ran and failed. */
  | 'MISMATCH'
  /** Anything else that keeps a script from running. */
  | 'SCRIPT_ERROR'

interface ErrorDetails {
  readonly code?: ErrorCode | undefined
  /** For `UNBOUND_VARIABLE`, the name or the path that has no value. */
  readonly variable?: string | undefined
  /** Its position in a file. */
  readonly at?: Position | undefined
  /** Or its path inside the argument of the running handler. */
  readonly path?: Path | undefined
}

/** Something is wrong with a script, or has stopped a check from running. The message is for the user. */
export class ScriptError extends Error {
  override name = 'ScriptError'
  readonly code: ErrorCode
  readonly variable: string | undefined
  at: Position | undefined
  path: Path
  /** The includes that led to `at`, innermost first. */
  readonly via: Position[] = []

  constructor(message: string, { code = 'SCRIPT_ERROR', variable, at, path = [] }: ErrorDetails = {}) {
    super(message)
    this.code = code
    this.variable = variable
    this.at = at
    this.path = path
  }
}
brand(ScriptError, 'ScriptError')

export function responseError(message: string): ScriptError {
  return new ScriptError(message, { code: 'UNEXPECTED_RESPONSE' })
}

export function hasCode<Code extends ErrorCode>(
  error: unknown,
  code: Code,
): error is ScriptError & { code: Code } {
  return error instanceof ScriptError && error.code === code
}

/** Adds the position to any error from `run` that has none. */
export function atPosition<Result>(at: Position, run: () => Result): Result {
  try {
    return run()
  } catch (error) {
    throw withPosition(error, at)
  }
}

export function withPosition(error: unknown, at: Position): ScriptError {
  const known = error instanceof ScriptError ? error : new ScriptError(messageOf(error))
  known.at ??= at
  return known
}

export function messageOf(error: unknown): string {
  const message = propertyOf(error, 'message')
  if (typeof message === 'string') return message
  return isRecord(error) ? JSON.stringify(error) : String(error)
}

/** Receives a mistake in a script. Unless it throws, loading goes on, and finds the other mistakes too. */
export type Report = (error: unknown) => void

export const throwFirst: Report = (error) => {
  throw error
}

/** Returns `undefined` if `work` throws, and `report` does not. */
export function reporting<Result>(report: Report, work: () => Result): Result | undefined {
  try {
    return work()
  } catch (error) {
    report(error)
    return undefined
  }
}

/** Runs one part of an argument, so that a failure points at that part. */
export function atKey<Result>(key: string | number, run: () => Result): Result {
  try {
    return run()
  } catch (error) {
    if (error instanceof ScriptError) error.path = [key, ...error.path]
    throw error
  }
}

/** Makes an error in another file also point at the reference to that file. */
export function referredFrom<Result>(at: Position, read: () => Result): Result {
  try {
    return read()
  } catch (error) {
    if (error instanceof ScriptError) error.via.push(at)
    throw error
  }
}

/** Runs every part of an argument, so that one failure does not hide the next. Each error points at its own part. */
export function eachPart<Part>(
  parts: Iterable<[string | number, Part]>,
  run: (part: Part, key: string) => void,
): void {
  const errors: unknown[] = []
  for (const [key, part] of parts) {
    try {
      atKey(key, () => run(part, String(key)))
    } catch (error) {
      errors.push(
        ...(error instanceof AggregateError ? error.errors.map((inner) => withKey(key, inner)) : [error]),
      )
    }
  }
  if (errors.length > 0) throw new AggregateError(errors)
}

function withKey(key: string | number, error: unknown): unknown {
  if (error instanceof ScriptError) error.path = [key, ...error.path]
  return error
}

/** Something that follows a documented rule, but is almost always a mistake. It fails only with the `strict` option. */
export interface Warning {
  /** Stable, in kebab case. docs/warnings.md lists them all. */
  readonly code: string
  /** What is suspicious, and the plain way to write each thing that the author may have meant. */
  readonly message: string
  readonly at: Position
}
