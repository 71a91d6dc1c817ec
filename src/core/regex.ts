import { createContext, Script } from 'node:vm'
import { messageOf, ScriptError } from './errors.ts'
import { propertyOf } from './reflect.ts'
import { quote } from './wording.ts'

/** Compiles a JavaScript regular expression. It may start with Java's `(?i)`, `(?s)` or `(?m)`. */
export function compileRegex(
  pattern: string | Pick<RegExp, 'source' | 'flags'>,
  extent: 'whole' | 'anywhere',
): RegExp {
  const { source, flags } = typeof pattern === 'string' ? splitFlags(pattern) : pattern
  const statelessFlags = flags.replace(/[gy]/g, '')
  try {
    // Compiled alone first, so that `a)|(b` cannot escape the anchors.
    const anywhere = new RegExp(source, statelessFlags)
    return extent === 'whole' ? new RegExp(`(?<![^])(?:${source})(?![^])`, `${statelessFlags}y`) : anywhere
  } catch (error) {
    const reason = messageOf(error).split(': ').at(-1)
    throw new ScriptError(`${quote(source)} is not a valid regular expression: ${reason}.`, {
      code: 'SYNTAX_ERROR',
    })
  }
}

/** JavaScript reads these escapes as plain letters, so the regex would silently mean something else. */
const JAVA_ESCAPES: Readonly<Record<string, string>> = {
  A: 'write ^',
  Z: 'write $',
  z: 'write $',
  Q: 'escape each character',
  h: 'write [ \\t]',
  R: 'write \\r?\\n',
}

/** Splits a regex into the source that JavaScript needs and the flags that it implies. */
export function splitFlags(pattern: string): { source: string; flags: string } {
  for (const [escape, letter = ''] of pattern.matchAll(/\\(.)/gs)) {
    const remedy = JAVA_ESCAPES[letter]
    if (remedy) throw new ScriptError(`Java's ${escape} is not supported in a regular expression; ${remedy}.`)
  }
  const [prefix = ''] = /^(?:\(\?[ism]+\))+/.exec(pattern) ?? []
  const source = pattern.slice(prefix.length)
  // Without the `u` flag, `\p{L}` would silently mean the letter p.
  const unicode = /\\[pP]\{/.test(source) ? 'u' : ''
  return { source, flags: [...new Set(prefix.replace(/[(?)]/g, ''))].join('') + unicode }
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')
}

const BASE_TIME_LIMIT = 2000
const CHARACTERS_PER_MILLISECOND = 10_000

let watchdog: { readonly script: Script; readonly context: { work?: () => unknown } } | undefined

/**
 * Runs `work`, which matches `regex` against `text`, and stops it if it backtracks for too long. A timer cannot
 * interrupt a match, but the timeout of `node:vm` can.
 */
export function limitBacktracking<Result>(regex: RegExp, text: string, work: () => Result): Result {
  // The watchdog is a thread, which costs far more than an ordinary match.
  if (!mayBeSlow(regex.source, text.length)) return work()
  const timeout = BASE_TIME_LIMIT + Math.ceil(text.length / CHARACTERS_PER_MILLISECOND)
  const { script, context } = (watchdog ??= { script: new Script('work()'), context: createContext({}) })
  context.work = work
  try {
    const result: Result = script.runInContext(context, { timeout })
    return result
  } catch (error) {
    if (propertyOf(error, 'code') !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error
    throw new ScriptError(
      `The regular expression ${quote(regex.source)} did not finish within ${timeout} ms on ${quote(text)}. Avoid a repeat inside a repeat, as in (a+)+.`,
      { code: 'LIMIT_EXCEEDED' },
    )
  } finally {
    delete context.work
  }
}

/** `regex.exec`, with a time limit. Use it for every regular expression that a user wrote. */
export function execRegex(regex: RegExp, text: string): RegExpExecArray | null {
  return limitBacktracking(regex, text, () => regex.exec(text))
}

export function testRegex(regex: RegExp, text: string): boolean {
  return execRegex(regex, text) !== null
}

/** A rough upper bound on the steps of a match: exponential if a group repeats, and otherwise polynomial. */
function mayBeSlow(source: string, length: number): boolean {
  const syntax = source.replace(/\\.|\[(?:[^\]\\]|\\.)*\]/gs, 'x')
  if (/\)(?:[*+]|\{\d)/.test(syntax)) return length > 12 || syntax.length > 100
  const count = (pattern: RegExp): number => syntax.match(pattern)?.length ?? 0
  return length ** (count(/[*+]|\{\d+,/g) + 1) * 2 ** count(/(?<![(*+])\?|\|/g) > 1e9
}
