import { ScriptError } from '../../source/errors.ts'
import { compilePattern, escapePattern } from '../../source/pattern.ts'
import { unknownName } from '../../source/wording.ts'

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
    punct: '!-\\/:-@\\[-`\\{-~',
    space: '\\t-\\r ',
    upper: 'A-Z',
    word: '\\w',
    xdigit: '0-9A-Fa-f',
  }),
)
const SPELLINGS = new Map([
  ['\\A', '(?<![^])'],
  ['\\z', '(?![^])'],
  ['\\a', '\\x07'],
  ['(?P<', '(?<'],
])
/** A `]` that comes first in a class is a member of it. */
const PIECE =
  /\\Q(.*?)(?:\\E|$)|\[:(\^?[a-z]+):\]|\\x\{([\da-fA-F]{1,5})\}|\\[pP](?:[A-Z]|\{\w+\})|\(\?P<|\[\^?\](?=.*\])|\\./gs

/** Go's RE2. What JavaScript would quietly read as something else is respelt first. */
export function compileGoPattern(source: string): RegExp {
  const respelt = source.replace(PIECE, (piece, quoted?: string, posix?: string, code?: string) => {
    if (quoted !== undefined) return escapePattern(quoted)
    if (code !== undefined) return escapePattern(String.fromCodePoint(Number.parseInt(code, 16)))
    if (posix !== undefined) return posixClass(posix)
    if (piece.startsWith('[')) return `${piece.slice(0, -1)}\\]`
    if (/^\\p./i.test(piece)) return unicodeClass(piece)
    return SPELLINGS.get(piece) ?? piece
  })
  return compilePattern(respelt, 'anywhere')
}

function posixClass(name: string): string {
  const members = POSIX_CLASSES.get(name)
  if (members === undefined) throw new ScriptError(unknownName('character class', name, POSIX_CLASSES.keys()))
  return members
}

function unicodeClass(piece: string): string {
  const name = piece.slice(2).replace(/[{}]/g, '')
  return `${piece.slice(0, 2)}{${name.length > 2 && name !== 'Any' ? 'Script=' : ''}${name}}`
}
