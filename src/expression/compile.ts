import type * as Acorn from 'acorn'
import { messageOf, ScriptError } from '../source/errors.ts'
import { lazy } from '../source/lazy.ts'
import { propertyOf } from '../source/reflect.ts'
import { quote } from '../source/wording.ts'
import { instrument, RUN } from './instrument.ts'
import type { Site } from './sites.ts'
import { lineIndex, tokenize } from './tokens.ts'
import { translate } from './translate.ts'
import { explainUnsupported } from './unsupported.ts'

const loadAcorn = lazy<typeof Acorn>('acorn')

/** Only the author's own text is ever compiled. Values reach it through `variables`. */
interface Compiled {
  readonly sites: readonly Site[]
  readonly run: (run: object, variables: object) => void
}

const compiled = new Map<string, Compiled>()

export function compile(source: string): Compiled {
  let result = compiled.get(source)
  if (!result) compiled.set(source, (result = compileAnew(source)))
  return result
}

function compileAnew(source: string): Compiled {
  const tokens = tokenize(source)
  if (tokens.length === 0) throw new ScriptError('The expression is empty.')
  const translation = translate(source, tokens)
  try {
    const program = loadAcorn().parse(translation.code, {
      ecmaVersion: 2023,
      allowReturnOutsideFunction: true,
    })
    const { code, sites } = instrument(program, source, translation)
    const body = new Function(RUN, 'variables', `with (variables) (function () { 'use strict'; ${code}\n})()`)
    return { sites, run: (run, variables) => body(run, variables) }
  } catch (error) {
    if (error instanceof ScriptError) throw error
    const position = propertyOf(error, 'pos')
    const offset = typeof position === 'number' ? translation.origins[position] : undefined
    const reason = messageOf(error).replace(/ \(\d+:\d+\)$/, '')
    const message =
      explainUnsupported(tokens) ?? `Invalid expression: ${reason}${describePlace(source, offset)}.`
    throw new ScriptError(message, { path: offset === undefined ? [] : [lineIndex(source, offset)] })
  }
}

function describePlace(source: string, offset: number | undefined): string {
  if (offset === undefined) return ''
  const [rest = ''] = source.slice(offset).split('\n')
  return rest.trim() === '' ? ` at the end of ${quote(source.slice(0, offset))}` : ` at ${quote(rest)}`
}
