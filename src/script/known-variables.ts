import { expand, expandText } from '../expression/expand.ts'
import type { Scope } from '../expression/scope.ts'
import { Variables } from '../expression/variables.ts'
import { isContainer, type Json, type JsonObject } from '../source/json.ts'
import type { Step } from './plan.ts'

export const CALL_VARIABLES = [
  'responseStatus',
  'responseBody',
  'responseHeaders',
  'responseTime',
  'requestBody',
] as const

function notYet(): never {
  throw new Error('Not known until the scripts run.')
}

/** The variables whose values are certain before anything runs, which decides what can be listed early. */
export class KnownVariables {
  readonly #scope: Scope
  #isBlind = false

  constructor(vars: JsonObject, environment: Scope['environment']) {
    const variables = new Variables(Object.entries(vars))
    this.#scope = { variables, environment, functions: new Map(), evaluate: notYet }
    for (const name of [...CALL_VARIABLES, 'status', 'name', 'failedAssertionCount', 'baseUrl']) {
      variables.provide(name, notYet)
    }
  }

  /** The text with its placeholders filled, if they are all known. */
  expandText(text: string): string | undefined {
    if (this.#isBlind && text.includes('{')) return undefined
    try {
      return expandText(text, this.#scope, 'fail')
    } catch {
      return undefined
    }
  }

  passThrough(step: Step): void {
    if (step.skip !== undefined) return
    for (const { name, value } of step.env) {
      try {
        this.#scope.variables.set(name, expand(value.value, this.#scope, 'fail'))
      } catch {
        this.#forget(name)
      }
    }
    // Only a binder knows which of the words in its argument it binds.
    for (const binder of step.binders) for (const word of wordsIn(binder.value)) this.#forget(word)
  }

  /** After a late include, which may bind anything. */
  forgetAll(): void {
    this.#isBlind = true
  }

  #forget(name: string): void {
    this.#scope.variables.delete(name)
    this.#scope.variables.provide(name, notYet)
  }
}

function wordsIn(value: Json): string[] {
  if (typeof value === 'string') return [value]
  return isContainer(value) ? Object.entries(value).flatMap(([key, member]) => [key, ...wordsIn(member)]) : []
}
