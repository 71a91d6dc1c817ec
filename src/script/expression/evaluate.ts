import type * as Acorn from 'acorn'
import { messageOf, ScriptError } from '../../core/errors.ts'
import { toJson } from '../../core/json/convert.ts'
import { isJson, type Json } from '../../core/json/value.ts'
import { lazy } from '../../core/lazy.ts'
import { describeLookalike } from '../../core/lookalikes.ts'
import { propertyOf } from '../../core/reflect.ts'
import { doublesNote } from '../../core/report/expect.ts'
import { describeValue, formatList, preview, quote, truncate } from '../../core/wording.ts'
import type { Scope } from '../placeholders/fill.ts'
import { namesInScope } from './globals.ts'
import { explainUnsupported, translate, type Translation } from './groovy/translate.ts'
import { instrument, RUN } from './instrument.ts'
import { Run } from './run.ts'
import type { Site } from './sites.ts'
import { lineIndex, tokenize } from './tokens.ts'
import { FalseLine } from './trace.ts'

type Verdict = { readonly passed: true } | FailedCheck

interface FailedCheck {
  readonly passed: false
  /** The false line, and the value of each of its parts. */
  readonly explanation: string
  /** The zero-based index of that line. */
  readonly line: number
  /** The two sides, when the line is an `==`. */
  readonly sides?: readonly [actual: Json, expected: Json]
}

const MAX_PARTS = 16
const PART_WIDTH = 60
const VALUE_WIDTH = 80

/** Returns the value of the expression's last line. */
export function evaluate(source: string, scope: Scope): Json {
  const { run, sites } = execute(source, scope, false)
  if (run.hasFailed) {
    const { explanation, line } = explainFailure(run, sites, source)
    throw new ScriptError(explanation, { path: [line] })
  }
  if (!run.lastLine) throw new ScriptError(`${preview(source)} does not end in a value.`)
  return toJson(run.present(run.lastLine.id, run.lastLine.value))
}

/** Passes if the last line is `true` and no earlier line is `false`. Throws if the result is not a boolean. */
export function check(source: string, scope: Scope): Verdict {
  const { run, sites } = execute(source, scope, true)
  if (run.hasAsserted && run.lastLine?.value === undefined) return { passed: true }
  if (!run.lastLine)
    throw new ScriptError(`${preview(source)} does not end in a condition. To compare, write ==.`)
  const { id, value } = run.lastLine
  if (value === true) return { passed: true }
  if (value === false) return explainFailure(run, sites, source)

  const { text = source, offset = 0 } = sites[id] ?? {}
  throw new ScriptError(
    `${text} must be true or false, but it is ${describeValue(value)}.${describeParts(run, sites, [id])}`,
    { path: [lineIndex(source, offset)] },
  )
}

function explainFailure(run: Run, sites: readonly Site[], source: string): FailedCheck {
  const { id = -1, message } = run.lastLine ?? {}
  const { text = source, offset = 0 } = sites[id] ?? {}
  const note = [...run.unequal.values()]
    .map(([left, right]) => (isJson(left) && isJson(right) ? doublesNote(left, right) : ''))
    .find(Boolean)
  const { id: decisiveId = id, operands = [], finding } = run.decisive ?? {}
  const named = (operands.length > 0 || decisiveId === id ? operands : [decisiveId]).filter((each) =>
    isWorthShowing(run, sites, each),
  )
  const values = formatList(
    named.map((each) => `${sites[each]?.text} is ${preview(run.parts.get(each), VALUE_WIDTH)}`),
  )
  const reason = message ?? `${[finding, values].filter(Boolean).join(', as ')}.`
  const lookalike = describeLookalike(...(run.unequal.get(decisiveId) ?? [0, 0]))
  const headline = `${text} is false${reason === '.' ? '' : ': '}${reason}${lookalike}`
  const said = message === undefined ? [id, decisiveId, ...named] : [id]
  const explanation = `${headline}${note ?? ''}${describeParts(run, sites, said)}`
  const [actual, expected] = run.unequal.get(id) ?? []
  const sides = isJson(actual) && isJson(expected) ? ([actual, expected] as const) : undefined
  return { passed: false, explanation, line: lineIndex(source, offset), sides }
}

function execute(source: string, scope: Scope, isAssertion: boolean): { run: Run; sites: readonly Site[] } {
  const { sites, run: runCode } = compile(source)
  const run = new Run(source, sites, scope, isAssertion)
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

function isWorthShowing({ parts }: Run, sites: readonly Site[], id: number): boolean {
  const isNamespace = /^(?:Math|JSON|System(?:\.out)?|Integer|Long|Double|undefined)$/.test(
    sites[id]?.text ?? '',
  )
  return parts.has(id) && typeof parts.get(id) !== 'function' && !isNamespace
}

/**
 * Lists the value of each subexpression that has not been `said`, outermost first. A callback shows its last call, which
 * was decisive. An object that was only looked into is left out if it is the body, which follows, or is too long.
 */
function describeParts(run: Run, sites: readonly Site[], said: readonly number[] = []): string {
  const rows = new Map<string, string>()
  const known = new Set(said.map((id) => sites[id]?.text))
  for (const [id, value] of [...run.parts].toSorted(([a], [b]) => a - b)) {
    const [text, shown] = [sites[id]?.text ?? '', preview(value)]
    const isDump = run.traversed.has(id) && (/^responseBody[\w.]*$/.test(text) || shown.endsWith('…'))
    if (!known.has(text) && !isDump && isWorthShowing(run, sites, id))
      rows.set(truncate(text, PART_WIDTH), shown)
  }
  const shown = [...rows].slice(0, MAX_PARTS)
  const width = Math.max(...shown.map(([text]) => text.length))
  return shown.length === 0
    ? ''
    : `\n\n${shown.map(([text, value]) => `  ${text.padEnd(width)}  →  ${value}`).join('\n')}`
}

const loadAcorn = lazy<typeof Acorn>('acorn')

/** Only the script author's source is ever compiled. Values reach it through `variables`, never as code. */
interface Compiled {
  readonly sites: readonly Site[]
  readonly run: (run: object, variables: object) => void
}

const compiled = new Map<string, Compiled>()

export function compile(source: string): Compiled {
  let result = compiled.get(source)
  if (!result) compiled.set(source, (result = compileUncached(source)))
  return result
}

/** For an expression that compiles. */
export function parseExpression(source: string): { program: Acorn.Program; translation: Translation } {
  const translation = translate(source, tokenize(source))
  return { program: parse(translation), translation }
}

function parse({ code }: Translation): Acorn.Program {
  return loadAcorn().parse(code, { ecmaVersion: 2023, allowReturnOutsideFunction: true })
}

function compileUncached(source: string): Compiled {
  const tokens = tokenize(source)
  if (tokens.length === 0) throw new ScriptError('The expression is empty.')
  const translation = translate(source, tokens)
  try {
    const { code, sites } = instrument(parse(translation), source, translation)
    const body = new Function(RUN, 'variables', `with (variables) (function () { 'use strict'; ${code}\n})()`)
    return { sites, run: (run, variables) => body(run, variables) }
  } catch (error) {
    if (error instanceof ScriptError) throw error
    const position = propertyOf(error, 'pos')
    const offset = typeof position === 'number' ? translation.origins[position] : undefined
    const path = offset === undefined ? [] : [lineIndex(source, offset)]
    const reason = messageOf(error).replace(/ \(\d+:\d+\)$/, '')
    const message =
      explainUnsupported(tokens) ?? `Invalid expression: ${reason}${describePlace(source, offset)}.`
    throw new ScriptError(message, { code: 'SYNTAX_ERROR', path })
  }
}

function describePlace(source: string, offset: number | undefined): string {
  if (offset === undefined) return ''
  const [rest = ''] = source.slice(offset).split('\n')
  return rest.trim() === '' ? ` at the end of ${quote(source.slice(0, offset))}` : ` at ${quote(rest)}`
}
