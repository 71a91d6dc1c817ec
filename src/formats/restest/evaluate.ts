import { describeContents, formatPath, type Json, memberOf, type Path, ScriptError, toText } from '../kit.ts'
import type { Expression, PathExpression } from './parse-text.ts'

/** The names at the top of every text. */
export interface Names {
  readonly get: (name: string) => Json | undefined
  readonly explainMissing: (name: string) => string
}

export interface Frame {
  readonly names: Names
  /** What the enclosing blocks have stepped into, innermost first. Beyond the last lie the names. */
  readonly contexts: readonly Json[]
  /** `@index` and the like of each enclosing loop, innermost first. */
  readonly loops: readonly Json[]
  readonly parameters: ReadonlyMap<string, Json>
}

/** A name or a path leads to no value. Only a block that asks whether it does may go on. */
export class Missing extends ScriptError {}

export function topFrame(names: Names): Frame {
  return { names, contexts: [], loops: [], parameters: new Map() }
}

export function evaluate(expression: Expression, frame: Frame): Json {
  if (expression.kind === 'literal') return expression.value
  if (expression.kind === 'path') return follow(expression, frame)
  const { target, key } = expression
  const name = toText(evaluate(key, frame))
  if (target.kind === 'path')
    return follow({ ...target, keys: [...target.keys, name], written: `${target.written}.${name}` }, frame)
  return descend(evaluate(target, frame), [name], 'the value', `The key ${name}`)
}

function follow({ written, keys, depth, start }: PathExpression, frame: Frame): Json {
  const [first = '', ...rest] = keys
  const fromNames = ([name, ...path]: readonly string[]): Json => {
    if (name === undefined)
      throw new ScriptError(`{{${written}}} has no value outside a block. Name a variable.`)
    const value = frame.names.get(name)
    if (value === undefined) throw new Missing(frame.names.explainMissing(name))
    return descend(value, path, name, written)
  }

  if (start === 'data') {
    if (first === 'root') return fromNames(rest)
    const loop = frame.loops[depth]
    if (loop === undefined) throw new Missing(`${written} has a value only inside {{#each}}.`)
    return descend(loop, keys, 'the loop', written)
  }
  const parameter = start === 'name' ? frame.parameters.get(first) : undefined
  if (parameter !== undefined) return descend(parameter, rest, first, written)
  if (depth > frame.contexts.length)
    throw new Missing(`${written} goes up through more blocks than there are.`)
  const context = frame.contexts[depth]
  return context === undefined ? fromNames(keys) : descend(context, keys, 'this', written)
}

function descend(start: Json, keys: readonly string[], root: string, written: string): Json {
  let value = start
  let path: Path = []
  for (const name of keys) {
    const key = Array.isArray(value) && /^(?:0|[1-9]\d*)$/.test(name) ? Number(name) : name
    const member =
      key === 'length' && (Array.isArray(value) || typeof value === 'string')
        ? value.length
        : memberOf(value, key)
    if (member === undefined)
      throw new Missing(`${written} is missing: ${describeContents(formatPath(path, root), value, key)}`)
    value = member
    path = [...path, key]
  }
  return value
}
