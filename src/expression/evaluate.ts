import { messageOf, ScriptError } from '../source/errors.ts'
import { isJson, type Json } from '../source/json.ts'
import { describeValue, preview, truncate } from '../source/wording.ts'
import { compile } from './compile.ts'
import { namesInScope } from './globals.ts'
import { Run } from './run.ts'
import type { Scope } from './scope.ts'
import type { Site } from './sites.ts'
import { lineIndex } from './tokens.ts'
import { FalseLine } from './trace.ts'
import { toJson } from './values.ts'

type Verdict = { readonly holds: true } | Refutation

interface Refutation {
  readonly holds: false
  /** The false line, and the value of each of its parts. */
  readonly explanation: string
  /** Which line, from 0. */
  readonly line: number
  /** The two sides, when the line is an `==`. */
  readonly sides?: readonly [actual: Json, expected: Json]
}

const MOST_PARTS = 16
const PART_WIDTH = 60

/** The value of the last line. */
export function evaluate(source: string, scope: Scope): Json {
  const { run } = execute(source, scope, false)
  if (!run.lastLine) throw new ScriptError(`${preview(source)} does not end in a value.`)
  return toJson(run.present(run.lastLine.id, run.lastLine.value))
}

/** Holds only when the last line is exactly `true` and no earlier one is `false`. Not a boolean: an error. */
export function check(source: string, scope: Scope): Verdict {
  const { run, sites } = execute(source, scope, true)
  if (!run.lastLine)
    throw new ScriptError(`${preview(source)} does not end in a condition. To compare, write ==.`)
  const { id, value } = run.lastLine
  if (value === true) return { holds: true }

  const { text = source, offset = 0 } = sites[id] ?? {}
  const line = lineIndex(source, offset)
  const parts = describeParts(run, sites, id)
  if (value !== false) {
    throw new ScriptError(`${text} must be true or false, but it is ${describeValue(value)}.${parts}`, {
      path: [line],
    })
  }
  const [actual, expected] = run.unequal.get(id) ?? []
  const sides = isJson(actual) && isJson(expected) ? ([actual, expected] as const) : undefined
  return { holds: false, explanation: `${text} is false.${parts}`, line, sides }
}

function execute(source: string, scope: Scope, isAssertion: boolean): { run: Run; sites: readonly Site[] } {
  const { sites, run: runCode } = compile(source)
  const run = new Run(sites, scope, isAssertion)
  try {
    runCode(run, namesInScope(scope))
  } catch (thrown) {
    if (thrown instanceof FalseLine) return { run, sites }
    const error = thrown instanceof ScriptError ? thrown : new ScriptError(messageOf(thrown))
    error.message += describeParts(run, sites)
    error.path = [lineIndex(source, sites[run.latest ?? -1]?.offset ?? source.length)]
    throw error
  }
  return { run, sites }
}

/** One row a part, the outermost first. Inside a callback, a part shows its last value: the one that decided. */
function describeParts(run: Run, sites: readonly Site[], wholeId?: number): string {
  const rows = new Map<string, string>()
  for (const [id, value] of [...run.parts].toSorted(([a], [b]) => a - b)) {
    const text = sites[id]?.text ?? ''
    const isNamespace = typeof value === 'function' || /^(?:Math|JSON|System|undefined)$/.test(text)
    if (id !== wholeId && !isNamespace) rows.set(truncate(text, PART_WIDTH), preview(value))
  }
  const shown = [...rows].slice(0, MOST_PARTS)
  const width = Math.max(...shown.map(([text]) => text.length))
  return shown.length === 0
    ? ''
    : `\n\n${shown.map(([text, value]) => `  ${text.padEnd(width)}  →  ${value}`).join('\n')}`
}
