import { ScriptError } from '../core/errors.ts'
import { compileRegex, escapeRegex } from '../core/regex.ts'
import { quote } from '../core/wording.ts'

const POSIX_CLASSES = new Map(
  Object.entries({
    alnum: '0-9A-Za-z',
    alpha: 'A-Za-z',
    ascii: '\\x00-\\x7f',
    blank: '\\t ',
    cntrl: '\\x00-\\x1f\\x7f',
    digit: '0-9',
    graph: '!-~',
    lower: 'a-z',
    print: ' -~',
    punct: '!-/:-@\\[-`{-~',
    space: '\\t-\\r ',
    upper: 'A-Z',
    word: '\\w',
    xdigit: '0-9A-Fa-f',
  }),
)
const ESCAPES = new Map(
  Object.entries({ A: '(?<![^])', z: '(?![^])', a: '\\x07', s: '[\\t\\n\\f\\r ]', S: '[^\\t\\n\\f\\r ]' }),
)
/** Go's `\s` is ASCII only, so its `\S` includes the rest of JavaScript's `\s`. */
const SPACES_IN_CLASS = new Map([
  ['\\s', '\\t\\n\\f\\r '],
  ['\\S', '\\S\\v\\xa0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000\\ufeff'],
])
/** With the `m` flag, JavaScript would also end a line at `\r`. */
const LINE_ANCHORS = new Map(Object.entries({ '^': '(?<![^\\n])', $: '(?![^\\n])' }))

const ESCAPE = String.raw`\\[pPx]\{[^{}]*\}|\\[pP][A-Z]|\\.`
const POSIX_CLASS = String.raw`\[:\^?\w+:\]`
// The lookahead leaves each character one way to match, so that an unclosed class fails at once.
const CLASS = String.raw`\[\^?\]?(?:${POSIX_CLASS}|\\.|(?!${POSIX_CLASS})[^\]\\])*\]`
const TOKEN = new RegExp(
  String.raw`\\Q.*?(?:\\E|$)|${ESCAPE}|${CLASS}|\(\?P<|\{\d+(?:,\d*)?\}|[.{}\]^$]`,
  'gs',
)
const TOKEN_IN_CLASS = new RegExp(String.raw`(\\[dDsSwW]|${POSIX_CLASS})(-?)|${ESCAPE}|\]`, 'gs')

/** Compiles a Go regex, translating the syntax that JavaScript would reject or silently read differently. */
export function compileGoRegex(regex: string): RegExp {
  const [prefix = '', flags = ''] = /^\(\?([imsU]+)\)/.exec(regex) ?? []
  const dot = /\(\?[im]*s/.test(regex) || flags.includes('s') ? '.' : '[^\\n]'
  const source = regex.slice(prefix.length).replace(TOKEN, (token) => {
    if (token.startsWith('\\Q')) return escapeRegex(token.slice(2).replace(/\\E$/, ''))
    if (token.startsWith('\\')) return translateEscape(token)
    if (token.startsWith('[')) return `[${token.slice(1, -1).replace(TOKEN_IN_CLASS, translateInClass)}]`
    if (token === '(?P<') return '(?<'
    const anchor = LINE_ANCHORS.get(token)
    if (anchor) return flags.includes('m') ? anchor : token
    return token === '.' ? dot : token.length === 1 ? `\\${token}` : token
  })
  // `U` swaps greedy for lazy, which does not change whether there is a match.
  const kept = flags.replaceAll('U', '')
  const compiled = compileRegex(kept ? `(?${kept})${source}` : source, 'anywhere')
  try {
    // Go matches whole characters, so `.` takes an emoji.
    return compiled.unicode ? compiled : new RegExp(compiled, `${compiled.flags}u`)
  } catch {
    // Unicode mode lacks some of Go's syntax, such as octal escapes.
    return compiled
  }
}

/** `set` is a class inside the class, such as `\w`. A hyphen after it does not start a range. */
function translateInClass(token: string, set: string | undefined, hyphen: string | undefined): string {
  if (set === undefined) return token === ']' ? '\\]' : translateEscape(token)
  const characters = set.startsWith('\\')
    ? (SPACES_IN_CLASS.get(set) ?? set)
    : POSIX_CLASSES.get(set.slice(2, -2))
  if (characters !== undefined) return hyphen ? `${characters}\\-` : characters
  throw new ScriptError(
    `${quote(set)} is not supported in a regex. Write a class such as [[:alpha:]] or [^[:alpha:]].`,
  )
}

function translateEscape(escape: string): string {
  const letter = escape.charAt(1)
  const name = escape.slice(2).replace(/[{}]/g, '')
  if (name !== '' && letter !== 'x') {
    const property = name.replace(/^\^/, '')
    const isNegated = (letter === 'P') !== (property !== name)
    return `\\${isNegated ? 'P' : 'p'}{${property.length > 2 && property !== 'Any' ? 'Script=' : ''}${property}}`
  }
  if (name !== '') {
    if (/^(?:10|0?[\da-f])?[\da-f]{1,4}$/i.test(name))
      return escapeRegex(String.fromCodePoint(parseInt(name, 16)))
    throw new ScriptError(`${escape} is not a valid character. Write its code in hexadecimal, as in \\x{e9}.`)
  }
  // In a regex that has `\p{…}`, JavaScript rejects a needless escape such as `\"`.
  if (/[ !"#%&',:;<=>@_`~-]/.test(letter)) return `\\x${letter.charCodeAt(0).toString(16)}`
  // JavaScript would read most of these as plain letters, and find nothing.
  if (/[CEFGHI-OTUVXYegijlmoqy]/.test(letter))
    throw new ScriptError(`${escape} is not supported in a regex. For the letter, remove the backslash.`)
  return ESCAPES.get(letter) ?? escape
}
