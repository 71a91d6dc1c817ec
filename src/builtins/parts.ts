import { within } from '../expression/expand.ts'
import type { Context } from '../script/plugin.ts'
import { ScriptError } from '../source/errors.ts'
import type { Json } from '../source/json.ts'

/** Runs every part of an argument, so that one failure does not hide the next. Each points at its own part. */
export function eachPart<Part>(
  parts: Iterable<[string | number, Part]>,
  run: (part: Part, key: string) => void,
): void {
  const errors: unknown[] = []
  for (const [key, part] of parts) {
    try {
      within(key, () => run(part, String(key)))
    } catch (error) {
      errors.push(
        ...(error instanceof AggregateError ? error.errors.map((inner) => under(key, inner)) : [error]),
      )
    }
  }
  if (errors.length > 0) throw new AggregateError(errors)
}

function under(key: string | number, error: unknown): unknown {
  if (error instanceof ScriptError) error.path = [key, ...error.path]
  return error
}

/** Binds each name to what `find` gives. A failure leaves the name unbound rather than stale. */
export function bindEach<Part>(
  context: Context,
  parts: Record<string, Part>,
  find: (part: Part, name: string) => Json,
): void {
  eachPart(Object.entries(parts), (part, written) => {
    const name = context.expandText(written)
    try {
      context.variables.set(name, find(part, name))
    } catch (error) {
      context.variables.delete(name)
      throw error
    }
  })
}
