import { unboundError, type Variables } from '../../core/engine/variables.ts'
import { atKey, ScriptError } from '../../core/errors.ts'
import { toText } from '../../core/json/convert.ts'
import { isNumberText } from '../../core/json/numbers.ts'
import { isObject, type Json, type Path } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import { lonePlaceholder, parsePlaceholders, type Part, type Placeholder } from './parse.ts'

export type ScriptFunctions = ReadonlyMap<string, (...values: Json[]) => unknown>

/** Everything that a placeholder or an expression can see. */
export interface Scope {
  readonly variables: Variables
  /** Reads the process environment, and falls back to the `.env` files. */
  readonly environment: (name: string) => string | undefined
  /** Most steps call none, so they are collected on first use. */
  readonly functions: () => ScriptFunctions
  /** Passed in to avoid an import cycle, since placeholders and expressions can contain each other. */
  readonly evaluate: (source: string, scope: Scope) => Json
  /** Called for each `{name}` that is left as written because its variable is unbound. */
  readonly onUnbound?: (placeholder: string) => void
  /** Called for each value that is inserted into a longer string, with the written text just before it. */
  readonly onInsert?: (value: string, placeholder: Placeholder, previous: string, scope: Scope) => void
  /** Called when `"{name}"` is a whole string, and the variable has another type or spells a number. */
  readonly onStringify?: (name: string, value: Json) => void
  /** Called with the text of each local file before its placeholders are filled. */
  readonly onRead?: (text: string, warn: (code: string, message: string) => void) => void
  /** Reports a likely mistake. `path` leads to a part of the argument that is being evaluated, such as a line. */
  readonly warn?: (code: string, message: string, path?: Path) => void
  /** Writes a line to the test's output, with secrets masked. */
  readonly print?: (text: string) => void
  /** A variable that must not be used here. */
  readonly hidden?: string | undefined
}

/** What happens to an unbound `{name}` inside a longer string. One that is the whole string always fails. */
export type Unbound = 'keep' | 'fail'

/** Expands the placeholders in every string and key. Inserted values are never expanded again. */
export function expand(value: Json, scope: Scope, unbound: Unbound = 'keep'): Json {
  if (typeof value === 'string') return expandString(value, scope, unbound)
  if (Array.isArray(value))
    return value.map((item, index) => atKey(index, () => expand(item, scope, unbound)))
  if (!isObject(value)) return value

  const members = new Map<string, Json>()
  for (const [written, member] of Object.entries(value)) {
    atKey(written, () => {
      const key = expandText(written, scope, unbound)
      if (members.has(key)) throw new ScriptError(`Two keys of this object both expand to ${quote(key)}.`)
      members.set(key, expand(member, scope, unbound))
    })
  }
  return Object.fromEntries(members)
}

export function expandText(text: string, scope: Scope, unbound: Unbound = 'keep'): string {
  return toText(expandString(text, scope, unbound))
}

function expandString(text: string, scope: Scope, unbound: Unbound): Json {
  if (!text.includes('{')) return text
  const parts = parsePlaceholders(text)
  const lone = lonePlaceholder(parts)
  if (!lone) return joinParts(parts, scope, unbound)
  const value = valueOf(lone, scope)
  if (lone.kind === 'variable' && (typeof value !== 'string' || isNumberText(value)))
    scope.onStringify?.(lone.name, value)
  return lone.kind === 'typed' || lone.kind === 'expression' ? value : toText(value)
}

/**
 * The one loop that puts values into a string. `insert` returns the text for a placeholder, escaped as its place
 * requires. `onAppend` sees every piece of the result, in order.
 */
export function fillParts(
  parts: readonly Part[],
  insert: (placeholder: Placeholder, before: string, index: number) => string,
  onAppend?: (piece: string, text: string) => void,
): string {
  let text = ''
  for (const [index, part] of parts.entries()) {
    const piece = typeof part === 'string' ? part : insert(part, text, index)
    text += piece
    onAppend?.(piece, text)
  }
  return text
}

export function joinParts(
  parts: readonly Part[],
  scope: Scope,
  unbound: Unbound,
  escape: (inserted: string) => string = String,
): string {
  return fillParts(parts, (placeholder, _, index) => {
    if (unbound === 'fail' || !isPlainText(placeholder, scope)) {
      const value = toText(valueOf(placeholder, scope))
      const previous = parts[index - 1]
      scope.onInsert?.(value, placeholder, typeof previous === 'string' ? previous : '', scope)
      return escape(value)
    }
    scope.onUnbound?.(placeholder.source)
    return placeholder.source
  })
}

/** Once `order` is bound, `{order.typo}` is clearly meant as a placeholder, so it is never left as written. */
function isPlainText(placeholder: Placeholder, scope: Scope): boolean {
  if (placeholder.kind !== 'variable' || placeholder.fallback) return false
  return placeholder.name === scope.hidden || !scope.variables.knowsRootOf(placeholder.name)
}

/** Returns the placeholder's value, without converting it to a string. */
export function valueOf(placeholder: Placeholder, scope: Scope): Json {
  if (placeholder.kind === 'expression') return scope.evaluate(placeholder.expression, scope)

  const { kind, name } = placeholder
  const isHidden = kind !== 'environment' && name === scope.hidden
  const value =
    kind === 'environment' ? scope.environment(name) : isHidden ? undefined : scope.variables.lookUp(name)
  if (value !== undefined) return value

  if (kind !== 'typed' && placeholder.fallback) {
    const lone = lonePlaceholder(placeholder.fallback)
    return lone ? valueOf(lone, scope) : joinParts(placeholder.fallback, scope, 'fail')
  }
  if (kind === 'environment') {
    throw new ScriptError(
      `The environment variable ${name} is not set. Set it, put it in .env, or add a fallback: {env:${name}|value}.`,
    )
  }
  throw unboundError(name, scope.variables.explainMissing(name, isHidden))
}
