import { within } from '../expression/expand.ts'
import { isTypedPlaceholder } from '../expression/placeholders.ts'
import type { Context, FullDefinition } from '../script/plugin.ts'
import { ScriptError } from '../source/errors.ts'
import type { Json, JsonObject } from '../source/json.ts'
import { type Fields, fields, misfit, read, type Shape } from '../source/shape.ts'

interface Specification<Result> {
  /** The editor's hover text. */
  readonly about: string
  readonly takes: Shape<unknown>
  readonly beside?: Fields
  /** Whatever else can be found wrong before running. */
  readonly validate?: (argument: Json, companions: JsonObject) => void
  readonly nested?: FullDefinition<Result>['nested']
  readonly run: (argument: Json, context: Context) => Result | Promise<Result>
}

/** An ordinary plug-in definition, which also describes itself to `schema.json`. */
export type BuiltIn<Result> = FullDefinition<Result> &
  Pick<Specification<Result>, 'about' | 'takes' | 'beside'>

export function builtIn<Result>(specification: Specification<Result>): BuiltIn<Result> {
  const { takes, beside = {} } = specification
  const besideShape = fields(beside)
  return {
    ...specification,
    companions: Object.keys(beside),
    validate(argument, companions) {
      const own = Object.fromEntries(Object.entries(companions).filter(([name]) => name in beside))
      const problem =
        misfit(takes, argument, isTypedPlaceholder) ?? misfit(besideShape, own, isTypedPlaceholder)
      if (problem) throw new ScriptError(problem.message, problem)
      specification.validate?.(argument, companions)
    },
  }
}

/** Only what the author wrote can be a reference: text that a placeholder inserts never is. */
export function isReference(argument: Json | undefined): argument is `@${string}` {
  return typeof argument === 'string' && argument.startsWith('@')
}

export function companion<Type>(context: Context, name: string, shape: Shape<Type>): Type | undefined {
  const value = context.companions[name]
  return value === undefined ? undefined : within(name, () => read(shape, context.expand(value)))
}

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
