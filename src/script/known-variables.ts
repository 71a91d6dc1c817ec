import { CALL_VARIABLES } from '../core/engine/step-run.ts'
import { Variables } from '../core/engine/variables.ts'
import type { Json, JsonObject } from '../core/json/value.ts'
import { type ComposedStep, stringsIn } from './compose.ts'
import type { Binding } from './keys.ts'
import { expand, fillParts, joinParts, type Scope } from './placeholders/fill.ts'
import { parsePlaceholders, type Part, type Placeholder } from './placeholders/parse.ts'

function failToEvaluate(): never {
  throw new Error('Expressions cannot be evaluated until the script runs.')
}

/** The variables whose values are certain before anything runs. Includes and rows that need others are deferred. */
export class KnownVariables {
  #scope: Scope

  constructor(vars: JsonObject, environment: Scope['environment']) {
    this.#scope = {
      variables: new Variables(Object.entries(vars)),
      environment,
      functions: () => new Map(),
      evaluate: failToEvaluate,
    }
  }

  /** Returns a copy for a group or a row, with its bindings added. */
  with(bindings: readonly Binding[]): KnownVariables {
    const inner = new KnownVariables({}, this.#scope.environment)
    inner.#scope = { ...this.#scope, variables: this.#scope.variables.fork() }
    inner.#bind(bindings)
    return inner
  }

  /** Fills the placeholders in a string. Returns `undefined` unless they are all known. */
  expandText(text: string): string | undefined {
    return this.#attempt(text, () => joinParts(parsePlaceholders(text), this.#scope, 'fail'))
  }

  /** Fills only the placeholders for `names`, as in the title of a row. */
  fillTitle(title: string, names: readonly string[]): string {
    const fill = (placeholder: Placeholder): string => {
      const isColumn =
        'name' in placeholder &&
        placeholder.kind !== 'environment' &&
        names.some((name) => `${placeholder.name}.`.replace('[', '.').startsWith(`${name}.`))
      return (isColumn ? this.expandText(placeholder.source) : undefined) ?? placeholder.source
    }
    return this.#attempt('', () => fillParts(parsePlaceholders(title), fill)) ?? title
  }

  /** Learns the variables that a step's `env` binds, and forgets those that its response may overwrite. */
  applyStep(step: ComposedStep): void {
    if (step.skip !== undefined) return
    this.#bind(step.env)
    // Any string in a binder's argument could be the name of a variable that it binds.
    const rebound = [
      ...step.binders.flatMap(({ value }) => stringsIn(value)),
      ...(step.call || step.stream ? CALL_VARIABLES : []),
    ]
    for (const name of rebound) this.#scope.variables.delete(name)
  }

  /** Called after a deferred include, which may bind any variable. */
  forgetAll(): void {
    this.#scope = { ...this.#scope, variables: new Variables([]) }
  }

  #bind(bindings: readonly Binding[]): void {
    const { variables } = this.#scope
    for (const { name, value, isData } of bindings) {
      const known = isData
        ? value.value
        : this.#attempt(value.value, () => expand(value.value, this.#scope, 'fail'))
      if (known === undefined) variables.delete(name)
      else this.#attempt('', () => variables.set(name, known))
    }
  }

  /** Returns `undefined` if `work` throws or needs a fallback, whose variable a response or setup may still bind. */
  #attempt<Result>(written: Json, work: () => Result): Result | undefined {
    const needsFallback = (part: Part): boolean =>
      typeof part !== 'string' &&
      'fallback' in part &&
      (part.kind === 'variable'
        ? this.#scope.variables.lookUp(part.name) === undefined
        : (part.fallback ?? []).some(needsFallback))
    try {
      const isUncertain = stringsIn(written).some(
        (each) => each.includes('|') && parsePlaceholders(each).some(needsFallback),
      )
      return isUncertain ? undefined : work()
    } catch {
      return undefined
    }
  }
}
