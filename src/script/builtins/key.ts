import { atKey, eachPart, ScriptError } from '../../core/errors.ts'
import type { Json, JsonObject } from '../../core/json/value.ts'
import type { Context, FullDefinition } from '../../core/plugin.ts'
import { type Fields, objectOf, type Shape, validate, validated } from '../../core/shape.ts'
import { isTypedPlaceholder } from '../placeholders/parse.ts'

interface Specification<Result> {
  /** The editor's hover text. */
  readonly description: string
  readonly schema: Shape<unknown>
  readonly companionSchemas?: Fields
  /** Any further checks that can run before the script does. */
  readonly validate?: (argument: Json, companions: JsonObject) => void
  readonly nested?: FullDefinition<Result>['nested']
  readonly run: (argument: Json, context: Context) => Result | Promise<Result>
}

/** An ordinary plugin definition, plus the description and schemas that `schema.json` is generated from. */
export type BuiltIn<Result> = FullDefinition<Result> &
  Pick<Specification<Result>, 'description' | 'schema' | 'companionSchemas'>

export function builtIn<Result>(specification: Specification<Result>): BuiltIn<Result> {
  const { schema, companionSchemas = {} } = specification
  const companionsSchema = objectOf(companionSchemas)
  return {
    ...specification,
    companions: Object.keys(companionSchemas),
    validate(argument, companions) {
      const own = Object.fromEntries(Object.entries(companions).filter(([name]) => name in companionSchemas))
      const problem =
        validate(schema, argument, isTypedPlaceholder) ?? validate(companionsSchema, own, isTypedPlaceholder)
      if (problem) throw new ScriptError(problem.message, problem)
      specification.validate?.(argument, companions)
    },
  }
}

/** Call this before expanding the argument: a string that a placeholder inserts must never name a file. */
export function isReference(argument: Json | undefined): argument is `@${string}` {
  return typeof argument === 'string' && argument.startsWith('@')
}

export function companion<Type>(context: Context, name: string, shape: Shape<Type>): Type | undefined {
  const value = context.companions[name]
  return value === undefined ? undefined : atKey(name, () => validated(shape, context.expand(value)))
}

/** Binds each name to what `find` returns. A failure leaves the name unbound rather than stale. */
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
