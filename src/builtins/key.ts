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
