import { brand } from './brand.ts'
import { isRecord, type Path } from './json.ts'
import type { Position } from './position.ts'
import { propertyOf } from './reflect.ts'

interface Place {
  /** Where it stands in a file. */
  readonly at?: Position | undefined
  /** Or where it stands inside the argument of the handler that is running. */
  readonly path?: Path | undefined
}

/** Something is wrong with a script, or stopped a check from running. The message is for the user. */
export class ScriptError extends Error {
  override name = 'ScriptError'
  at: Position | undefined
  path: Path
  /** The includes that led to `at`, innermost first. */
  readonly via: Position[] = []

  constructor(message: string, { at, path = [] }: Place = {}) {
    super(message)
    this.at = at
    this.path = path
  }
}
brand(ScriptError, 'ScriptError')

/** Gives a position to whatever `run` throws without one. */
export function positioned<Result>(at: Position, run: () => Result): Result {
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
