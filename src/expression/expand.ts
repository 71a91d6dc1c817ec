import { ScriptError } from '../source/errors.ts'
import { toText } from '../source/json-text.ts'
import { isObject, type Json } from '../source/json.ts'
import { quote } from '../source/wording.ts'
import { lonePlaceholder, parsePlaceholders, type Part, type Placeholder } from './placeholders.ts'
import type { Scope } from './scope.ts'
import { UnboundError } from './variables.ts'

/** What becomes of an unbound `{name}` inside longer text. As a whole string it always fails. */
export type Unbound = 'keep' | 'fail'

/** Expands every string and key, once: what a placeholder inserts is never looked at again. */
export function expand(value: Json, scope: Scope, unbound: Unbound = 'keep'): Json {
  if (typeof value === 'string') return expandString(value, scope, unbound)
  if (Array.isArray(value))
    return value.map((item, index) => within(index, () => expand(item, scope, unbound)))
  if (!isObject(value)) return value

  const members = new Map<string, Json>()
  for (const [written, member] of Object.entries(value)) {
    within(written, () => {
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
  return lone.kind === 'typed' || lone.kind === 'expression' ? value : toText(value)
}

export function joinParts(
  parts: readonly Part[],
  scope: Scope,
  unbound: Unbound,
  escape: (inserted: string) => string = String,
): string {
  let text = ''
  for (const part of parts) {
    if (typeof part === 'string') {
      text += part
    } else if (unbound === 'keep' && isPlainText(part, scope)) {
      scope.onUnbound?.(part.source)
      text += part.source
    } else {
      text += escape(toText(valueOf(part, scope)))
    }
  }
  return text
}

/** `{order.typo}` is plainly meant as a placeholder once `order` is bound, so it is never kept. */
function isPlainText(placeholder: Placeholder, scope: Scope): boolean {
  if (placeholder.kind !== 'variable' || placeholder.fallback) return false
  return placeholder.name === scope.hidden || !scope.variables.knowsRootOf(placeholder.name)
}

/** The placeholder's value with its JSON type. */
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
      `The environment variable ${name} is not set. Set it, put it in .env, or give a fallback: {env:${name}|value}.`,
    )
  }
  throw new UnboundError(
    isHidden ? `The variable ${quote(name)} is not bound.` : scope.variables.explainMissing(name),
  )
}

/** Runs one part of an argument, so that a failure points at that part. */
export function within<Result>(key: string | number, run: () => Result): Result {
  try {
    return run()
  } catch (error) {
    if (error instanceof ScriptError) error.path = [key, ...error.path]
    throw error
  }
}
