import { CALL_VARIABLES } from '../core/engine/step-run.ts'
import { Variables } from '../core/engine/variables.ts'
import { isContainer, type Json, type JsonObject } from '../core/json/value.ts'
import type { ComposedScript } from './compose.ts'
import type { Binding } from './keys.ts'
import { expand, fillParts, joinParts, type Scope } from './placeholders/fill.ts'
import { parsePlaceholders, type Part, type Placeholder } from './placeholders/parse.ts'

function notYet(): never {
  throw new Error('Not known until the scripts run.')
}

/** The variables whose values are certain before anything runs, which decides what can be listed early. */
export class KnownVariables {
  #scope: Scope

  constructor(vars: JsonObject, environment: Scope['environment']) {
    this.#scope = {
      variables: new Variables(Object.entries(vars)),
      environment,
      functions: new Map(),
      evaluate: notYet,
    }
  }

  /** A copy for a group or a row, with its bindings. */
  with(bindings: readonly Binding[]): KnownVariables {
    const inner = new KnownVariables({}, this.#scope.environment)
    inner.#scope = { ...this.#scope, variables: this.#scope.variables.fork() }
    inner.#bind(bindings)
    return inner
  }

  /** The text with its placeholders filled, if they are all known. */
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

  passThrough(step: ComposedScript): void {
    if (step.skip !== undefined) return
    this.#bind(step.env)
    // Only a binder knows which of the words in its argument it binds.
    const rebound = [
      ...step.binders.flatMap(({ value }) => wordsIn(value)),
      ...(step.call ? CALL_VARIABLES : []),
    ]
    for (const name of rebound) this.#scope.variables.delete(name)
  }

  /** After a late include, which may bind anything. */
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

  /** A fallback is never taken here: a response or a setup file may yet bind its variable. */
  #attempt<Result>(written: Json, work: () => Result): Result | undefined {
    const needsFallback = (part: Part): boolean =>
      typeof part !== 'string' &&
      'fallback' in part &&
      (part.kind === 'variable'
        ? this.#scope.variables.lookUp(part.name) === undefined
        : (part.fallback ?? []).some(needsFallback))
    try {
      return wordsIn(written).some(
        (word) => word.includes('|') && parsePlaceholders(word).some(needsFallback),
      )
        ? undefined
        : work()
    } catch {
      return undefined
    }
  }
}

function wordsIn(value: Json): string[] {
  if (typeof value === 'string') return [value]
  return isContainer(value) ? Object.entries(value).flatMap(([key, member]) => [key, ...wordsIn(member)]) : []
}
