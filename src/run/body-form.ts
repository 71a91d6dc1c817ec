import { isName, isTypedPlaceholder } from '../expression/placeholders.ts'
import type { Scope } from '../expression/scope.ts'
import type { Body } from '../script/plugin.ts'
import { ScriptError } from '../source/errors.ts'
import type { Node } from '../source/tree.ts'
import type { Invocation, Registry } from './registry.ts'

/** An object names a form only with its sole key, spelt exactly: anything else could be someone's JSON. */
export function namedBodyForm(body: Node, registry: Registry): Invocation<Body> | undefined {
  const [[key, argument] = [], other] = body.members ?? []
  const definition = key === undefined || other ? undefined : registry.bodies.get(key)
  return definition && argument && definition.name === key
    ? { definition, argument, companions: new Map() }
    : undefined
}

/** The form of a body that names none. */
export function impliedBodyForm(body: Node, registry: Registry, scope: Scope): Invocation<Body> {
  const { value } = body
  const isVariable = (text: string): boolean =>
    isName(text) && text !== scope.hidden && scope.variables.lookUp(text) !== undefined
  const isText =
    typeof value === 'string' && !value.startsWith('@') && !isTypedPlaceholder(value) && !isVariable(value)
  const definition = registry.bodies.get(isText ? 'text' : 'json')
  if (!definition) throw new ScriptError('The built-in bodies are not registered.')
  return { definition, argument: body, companions: new Map() }
}
