import { messageOf, ScriptError } from './errors.ts'
import { quote } from './wording.ts'

/** Compiles a JavaScript regular expression. It may start with Java's `(?i)`, `(?s)` or `(?m)`. */
export function compileRegex(pattern: string | RegExp, extent: 'whole' | 'anywhere'): RegExp {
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
