// What the placeholders and expressions of a running step can see, and the headers that are filled from that.
import type { Settings } from '../core/engine/session.ts'
import type { StepRun } from '../core/engine/step-run.ts'
import { withPosition } from '../core/errors.ts'
import { readTextFile } from '../core/files.ts'
import { checkHeader } from '../core/http/messages.ts'
import type { Pair } from '../core/http/url.ts'
import { toJson, toText } from '../core/json/convert.ts'
import { type Json, plainNumbers, toArray } from '../core/json/value.ts'
import type { FunctionContext, Plugin } from '../core/plugin.ts'
import { validated } from '../core/shape.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import { didYouMean } from '../core/wording.ts'
import { evaluate } from './expression/evaluate.ts'
import { type Field, fieldValue } from './keys.ts'
import { expand, expandText, type Scope, type ScriptFunctions } from './placeholders/fill.ts'

const scopes = new WeakMap<StepRun, Scope>()

export function scopeOf(run: StepRun): Scope {
  let scope = scopes.get(run)
  if (!scope) scopes.set(run, (scope = createScope(run)))
  return scope
}

/** The same scope, but its warnings point at a node, and not at the whole step. */
export function scopeAt(node: Node, run: StepRun, scope = scopeOf(run)): Scope {
  return {
    ...scope,
    warn: (code, message, path = []) => run.warn({ code, message, at: positionOf(nodeAt(node, path)) }),
  }
}

function createScope(run: StepRun): Scope {
  const { session, variables, notes, at } = run
  let functions: ScriptFunctions | undefined
  return {
    variables,
    functions: () => (functions ??= functionsOf(run)),
    evaluate,
    environment: session.environment,
    warn: (code, message) => run.warn({ code, message, at }),
    print: (text) => run.output.push(text),
    onUnbound(placeholder) {
      const suggestion = didYouMean(placeholder.slice(1, -1), variables.names())
      notes.add(`${placeholder} stayed as written, since no such variable is bound.${suggestion}`)
    },
  }
}

function functionsOf({ session, at }: StepRun): ScriptFunctions {
  const context: FunctionContext = {
    readText: (path) => readTextFile(session.finder.find(path.replace(/^@/, ''), at.file.location)),
  }
  const functions = new Map<string, (...values: Json[]) => Json>()
  for (const plugin of session.config.plugins) {
    for (const [name, call] of Object.entries(plugin.functions ?? {}))
      functions.set(name, (...values) => toJson(call.apply(context, values.map(viewOf(plugin)))))
  }
  return functions
}

/** Converts a value to what a plugin expects to see. */
export function viewOf({ keepSpelling }: Plugin): (value: Json) => Json {
  return keepSpelling ? (value) => value : plainNumbers
}

/** A header or a query parameter. */
interface RequestField extends Field {
  /** It is not in the script, so an error must say where it comes from. */
  readonly isOption?: boolean
}

/** The `headers` option, overridden by a call's own headers. An error in the option is reported at `at`. */
export function expandHeaders(
  own: readonly Field[],
  { headers }: Settings,
  scope: Scope,
  at: Position,
): Pair[] {
  const common = Object.entries(headers).map(([name, value]) => ({
    name,
    value: { value, at },
    isOption: true,
  }))
  return expandFields([...common, ...own], scope, (name) => name.toLowerCase(), checkHeader)
}

/** Of several fields with the same name, only the last is used. */
export function expandFields(
  fields: readonly RequestField[],
  scope: Scope,
  normalize: (name: string) => string = String,
  checkPair?: (pair: Pair) => void,
): Pair[] {
  const byName = new Map<string, RequestField>()
  for (const field of fields) {
    const name = inField(field, () => expandText(field.name, scope, 'fail'))
    byName.set(normalize(name), { ...field, name })
  }
  return [...byName.values()].flatMap((field) =>
    inField(field, () => {
      const values = toArray(validated(fieldValue, expand(field.value.value, scope, 'fail')) ?? [])
      const pairs = values.map((each): Pair => [field.name, toText(each)])
      if (checkPair) pairs.forEach(checkPair)
      return pairs
    }),
  )
}

function inField<Result>({ name, value, isOption }: RequestField, work: () => Result): Result {
  try {
    return work()
  } catch (thrown) {
    const error = withPosition(thrown, positionOf(value))
    if (isOption)
      error.message += `\nIt is in ${name}, of the headers option. To leave that out here, write "headers": {"${name}": null}.`
    throw error
  }
}
