import {
  describeContents,
  describeValue,
  formatPath,
  isContainer,
  isNumber,
  isObject,
  type Json,
  jsonEqual,
  memberOf,
  ScriptError,
  toText,
} from '../kit.ts'
import { type Block, type Expression, parseHandlebars, type PathExpression, type Piece } from './parse.ts'

/** Returns the value of a top-level name, or throws a `MissingValue`. */
export type Scope = (name: string) => Json

/** A name or a path has no value. Only a block that tests for the value catches this error. */
export class MissingValue extends ScriptError {}

interface Frame {
  readonly scope: Scope
  /** The `this` of each enclosing block, innermost first. After the last one comes the scope. */
  readonly contexts: readonly Json[]
  /** The `@index`, `@key`, `@first` and `@last` of each enclosing loop, innermost first. */
  readonly loops: readonly Json[]
  readonly parameters: ReadonlyMap<string, Json>
}

/** A value in a rendered string. */
export interface Insertion {
  readonly value: Json
  readonly text: string
  readonly name: string
  /** The top-level name that the value was read from, if it is outside any block that has its own `this`. */
  readonly variable: string | undefined
}

/** Renders a Handlebars string without escaping. An inserted value is never parsed. */
export function render(source: string, scope: Scope): string {
  return renderParts(source, scope)
    .map((part) => (typeof part === 'string' ? part : part.text))
    .join('')
}

export function renderParts(source: string, scope: Scope): (string | Insertion)[] {
  const result: (string | Insertion)[] = []
  const write = (pieces: readonly Piece[], frame: Frame): void => {
    for (const piece of pieces) {
      if (typeof piece === 'string') {
        result.push(piece)
      } else if (piece.kind === 'block') {
        const frames = framesOf(piece, frame)
        for (const each of frames) write(piece.body, each)
        if (frames.length === 0) write(piece.otherwise ?? [], frame)
      } else {
        const [value, name] = [evaluate(piece, frame), piece.kind === 'path' ? piece.source : 'lookup']
        const variable = piece.kind === 'path' && frame.contexts.length === 0 ? piece.keys[0] : undefined
        result.push({ value, text: stringify(value, name), name, variable })
      }
    }
  }
  write(parseHandlebars(source), topFrame(scope))
  return result
}

/** Like `render`, but a string that is only a placeholder returns the value with its own type. */
export function renderValue(source: string, scope: Scope): Json {
  const [first, second] = parseHandlebars(source)
  const isPlaceholder = typeof first === 'object' && first.kind !== 'block' && second === undefined
  return isPlaceholder ? evaluate(first, topFrame(scope)) : render(source, scope)
}

function topFrame(scope: Scope): Frame {
  return { scope, contexts: [], loops: [], parameters: new Map() }
}

function stringify(value: Json, name: string): string {
  if (Array.isArray(value)) return value.map((item) => stringify(item, name)).join(',')
  if (!isObject(value)) return value === null ? '' : toText(value)
  throw new ScriptError(
    `Cannot insert ${name} into a string: it is ${describeValue(value)}. Pick a property.`,
  )
}

/** Returns one frame for each time that the block's body is rendered. */
function framesOf(block: Block, frame: Frame): Frame[] {
  const { helper, includesZero, parameters } = block
  const value = subjectOf(block, frame)
  const enter = (context: Json, key?: Json): Frame => {
    const own = parameters.map((name, index): [string, Json] => [name, [context, key][index] ?? null])
    // As in Handlebars, `../` skips a block that does not change the context.
    const contexts = context === frame.contexts[0] ? frame.contexts : [context, ...frame.contexts]
    return { ...frame, contexts, parameters: new Map([...frame.parameters, ...own]) }
  }

  if (helper === 'each' || (!helper && Array.isArray(value))) {
    if (!isContainer(value) && value !== null)
      throw new ScriptError(`{{#each}} needs an array or an object, but found ${describeValue(value)}.`)
    const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value ?? {})
    return entries.map(([key, item], index) => ({
      ...enter(item, key),
      loops: [{ key, index, first: index === 0, last: index === entries.length - 1 }, ...frame.loops],
    }))
  }
  if (!helper) return value === true ? [frame] : value === false || value === null ? [] : [enter(value)]
  const isEmpty = [null, false, '', []].some((empty) => jsonEqual(value, empty))
  if (helper === 'with') return isEmpty ? [] : [enter(value)]
  const isTruthy = !isEmpty && (includesZero || !isNumber(value) || Number(value) !== 0)
  return isTruthy === (helper === 'if') ? [frame] : []
}

/** The value may be missing only if the author allowed for that, with `if`, `unless` or `else`. */
function subjectOf({ helper, subject, otherwise }: Block, frame: Frame): Json {
  try {
    return evaluate(subject, frame)
  } catch (error) {
    if (error instanceof MissingValue && (helper === 'if' || helper === 'unless' || otherwise)) return null
    throw error
  }
}

function evaluate(expression: Expression, frame: Frame): Json {
  if (expression.kind === 'literal') return expression.value
  if (expression.kind === 'path') return follow(expression, frame)
  const { target, key } = expression
  const name = toText(evaluate(key, frame))
  if (target.kind !== 'path') return descend(evaluate(target, frame), [name], 'the value', `The key ${name}`)
  return follow({ ...target, keys: [...target.keys, name], source: `${target.source}.${name}` }, frame)
}

function follow({ source, keys, depth, start }: PathExpression, frame: Frame): Json {
  const [first = '', ...rest] = keys
  const fromScope = ([name, ...path]: readonly string[]): Json => {
    if (name !== undefined) return descend(frame.scope(name), path, name, source)
    throw new ScriptError(`{{${source}}} has no value outside a block. Name a variable.`)
  }

  if (start === 'data') {
    if (first === 'root') return fromScope(rest)
    const loop = frame.loops[depth]
    if (loop === undefined) throw new MissingValue(`${source} has a value only inside {{#each}}.`)
    return descend(loop, keys, 'the loop', source)
  }
  const parameter = start === 'name' ? frame.parameters.get(first) : undefined
  if (parameter !== undefined) return descend(parameter, rest, first, source)
  if (depth > frame.contexts.length) throw new MissingValue(`${source} goes up more blocks than there are.`)
  const context = frame.contexts[depth]
  return context === undefined ? fromScope(keys) : descend(context, keys, 'this', source)
}

/** Follows `keys` from `start`. In the error message, `root` names `start`, and `source` the whole path. */
function descend(start: Json, keys: readonly string[], root: string, source: string): Json {
  const path: (string | number)[] = []
  return keys.reduce<Json>((value, name) => {
    const key = Array.isArray(value) && /^(?:0|[1-9]\d*)$/.test(name) ? Number(name) : name
    const isLength = key === 'length' && (Array.isArray(value) || typeof value === 'string')
    const found = isLength ? value.length : memberOf(value, key)
    if (found === undefined)
      throw new MissingValue(`${source} is missing: ${describeContents(formatPath(path, root), value, key)}`)
    path.push(key)
    return found
  }, start)
}
