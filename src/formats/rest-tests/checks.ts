import { compareNumbers, compileRegex, parseNumeral, quote, ScriptError } from '../kit.ts'
import { scalarOf, type Value } from './values.ts'

export interface Check {
  /** Completes "Expected status to …". */
  readonly wish: string
  readonly holds: (actual: string) => boolean
  /** The one text that passes, for a diff. */
  readonly expected?: string
}

export const CHECKS = new Map<string, (operand: Value, name: string) => Check>([
  [
    'eq',
    withText((expected) => ({
      wish: `equal ${quote(expected)}`,
      expected,
      holds: (actual) => actual === expected,
    })),
  ],
  ['contains', textCheck('contain', (actual, part) => actual.includes(part))],
  ['starts', textCheck('start with', (actual, part) => actual.startsWith(part))],
  ['ends', textCheck('end with', (actual, part) => actual.endsWith(part))],
  ['match', withText(patternCheck)],
  ['empty', emptinessCheck],
  ['gt', numberCheck('above', (order) => order > 0)],
  ['gte', numberCheck('of at least', (order) => order >= 0)],
  ['lt', numberCheck('below', (order) => order < 0)],
  ['lte', numberCheck('of at most', (order) => order <= 0)],
])

type Reader = (operand: Value, name: string) => Check

function withText(read: (operand: string, name: string) => Check): Reader {
  return (operand, name) => read(scalarOf(operand, quote(name)), name)
}

function textCheck(verb: string, test: (actual: string, operand: string) => boolean): Reader {
  return withText((operand) => ({
    wish: `${verb} ${quote(operand)}`,
    holds: (actual) => test(actual, operand),
  }))
}

function patternCheck(source: string): Check {
  // JavaScript would read it as two ampersands, and the pattern would quietly mean something else.
  if (/\[[^\]]*&&/.test(source.replace(/\\./gs, '')))
    throw new ScriptError(
      "Java's && is not supported in a character class; write a lookahead: (?![aeiou])[a-z].",
    )
  const pattern = compileRegex(source, 'whole')
  return { wish: `match ${quote(source)} as a whole`, holds: (actual) => actual.search(pattern) === 0 }
}

function emptinessCheck(operand: Value, name: string): Check {
  if ('text' in operand && operand.text === 'false') {
    const opposite = name === 'empty' ? 'not empty' : 'empty'
    throw new ScriptError(
      `${quote(name)} ignores its operand, so false would not turn it round. Write {"${opposite}": ""}.`,
    )
  }
  return { wish: 'be empty', holds: (actual) => actual === '' }
}

function numberCheck(relation: string, accepts: (order: number) => boolean): Reader {
  return withText((operand, name) => {
    const bound = parseNumeral(operand)
    if (bound === undefined)
      throw new ScriptError(`${quote(name)} needs a number, but found ${quote(operand)}.`)
    const holds = (actual: string): boolean => {
      const number = parseNumeral(actual)
      return number !== undefined && accepts(compareNumbers(number, bound))
    }
    return { wish: `be a number ${relation} ${operand}`, holds }
  })
}
