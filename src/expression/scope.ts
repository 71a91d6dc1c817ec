import type { Json } from '../source/json.ts'
import type { Variables } from './variables.ts'

type ScriptFunction = (...values: Json[]) => unknown

/** Everything that a placeholder or an expression can see. */
export interface Scope {
  readonly variables: Variables
  /** The process environment, over the `.env` files. */
  readonly environment: (name: string) => string | undefined
  readonly functions: ReadonlyMap<string, ScriptFunction>
  /** Placeholders and expressions hold each other; this keeps the imports running one way. */
  readonly evaluate: (source: string, scope: Scope) => Json
  /** Told of each `{name}` that stays as written because nothing is bound to it. */
  readonly onUnbound?: (placeholder: string) => void
  /** A variable that must not be used here. */
  readonly hidden?: string | undefined
}
