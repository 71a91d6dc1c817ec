import type { Token } from './tokens.ts'

/** Each pattern reads the tokens joined by spaces, with every literal as `#` and every placeholder as `_`. */
const CONSTRUCTS: [pattern: RegExp, name: string, remedy: string][] = [
  [/ \.\. /, 'range (a..b)', 'compare with both ends, or use slice()'],
  [/ \* \. /, 'spread operator (*.)', 'use collect { it.name }'],
  [/ <=> /, 'spaceship operator (<=>)', 'use <, == and >'],
  [/ \. [@&] /, 'field and method pointers (.@ and .&)', 'use a plain dot'],
  [/ \[ (?:\S+ )?: /, 'map literal ([key: value])', 'write { key: value }'],
  [/ ! (?:in|instanceof) /, 'negated operators (!in, !instanceof)', 'write !(a in b)'],
  [/ \S+ as [A-Za-z]/, 'cast (as)', 'use toInteger(), doubleValue() or toString()'],
  [/ import /, 'import', 'add a function in a plug-in'],
  [/ assert /, 'assert statement', 'leave the word out'],
  [/ def /, 'def, other than "def name = value",', 'use a JavaScript function'],
  [/ (?:int|long|double|boolean|[A-Z]\w*) \w+ = /, 'typed declaration', 'use def or const'],
  [/ # # # /, 'triple-quoted string', 'use a template literal'],
  [/ \d[\d.]*[LGIDF] /i, 'number suffix (such as 5L)', 'leave it out: numbers keep all their digits'],
  [/ -> /, 'closure outside a method call', 'write an arrow function: x => …'],
]

/** Names the Groovy construct behind a syntax error, if there is one. */
export function explainUnsupported(tokens: readonly Token[]): string | undefined {
  const words = tokens.map(({ kind, text }) => {
    if (kind === 'placeholder') return '_'
    return kind === 'literal' && !/^\d/.test(text) ? '#' : text
  })
  const outline = ` ${words.join(' ')} `
  const found = CONSTRUCTS.find(([pattern]) => pattern.test(outline))
  return found && `Groovy's ${found[1]} is not supported; ${found[2]}.`
}
