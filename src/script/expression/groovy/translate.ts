import { splitFlags } from '../../../core/regex.ts'
import type { Placeholder } from '../../placeholders/parse.ts'
import { endsOperand, isPropertyName, opensClosure, PREFIX_WORDS, type Token } from '../tokens.ts'

/** An expression rewritten as plain JavaScript. What JavaScript cannot express is recorded by offset in `code`. */
export interface Translation {
  readonly code: string
  /** For each offset in `code`, the offset in the source. */
  readonly origins: readonly number[]
  readonly placeholders: ReadonlyMap<number, Placeholder>
  /** `==~`, `=~` and `?:`, each replaced in `code` by an operator of the same precedence. */
  readonly operators: ReadonlyMap<number, string>
  /** The bodies of closures, which return their last value. */
  readonly closures: ReadonlySet<number>
}

/** Turns a variable whose name is a reserved word into a valid identifier. */
export const RESERVED_PREFIX = '$reserved$'

const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends
  finally for function if implements import in instanceof interface let new package private protected public return
  static super switch this throw try typeof var void while with yield`.split(/\s+/),
)
const COMPLETE_STATEMENTS = new Set(['break', 'continue', 'return', 'debugger'])
const FOLLOWS_OPERAND = /^(?:\??\.|[=!]=[=~]?|=~|[<>]=?|&&|\|\||\?[?:]?|[*/%),\]])$/
const SUBSTITUTES = new Map([
  ['==~', '==='],
  ['=~', '=='],
  ['?:', '||'],
])

export function translate(source: string, tokens: readonly Token[]): Translation {
  let code = ''
  const origins: number[] = []
  const placeholders = new Map<number, Placeholder>()
  const operators = new Map<number, string>()
  const closures = new Set<number>()
  const open: Bracket[] = []
  let closed: Bracket | undefined
  let copied = 0

  const copy = (end: number): void => {
    code += source.slice(copied, end)
    while (copied < end) origins.push(copied++)
  }
  const write = (text: string, end = copied): void => {
    code += text
    for (let count = text.length; count > 0; count--) origins.push(copied)
    copied = end
  }

  for (const [index, token] of tokens.entries()) {
    if (token.start < copied) continue
    const { text } = token
    const end = token.start + text.length
    const isInBlock = open.length === 0 || open.at(-1)?.opener === '{'
    const isLeadingObject = open.length === 0 && !closed?.isHead && beginsWithObject(tokens, index)
    if (isLeadingObject || (isInBlock && !closed?.isHead && beginsStatement(source, tokens, index)))
      write(';')
    copy(token.start)
    closed = undefined

    const substitute = SUBSTITUTES.get(text)
    if (token.placeholder) {
      placeholders.set(code.length, token.placeholder)
      write('_ ', end)
    } else if (substitute) {
      operators.set(code.length, text)
      write(substitute, end)
    } else if (token.kind === 'literal' && text.startsWith('/')) {
      write(translateRegex(text), end)
    } else if (isLeadingObject) {
      open.push({ opener: '(', needsParentheses: true })
      write('(')
    } else if (token.kind === 'word') {
      if (isReservedVariable(tokens, index)) write(RESERVED_PREFIX)
      else if (text === 'def' && tokens[index + 1]?.kind === 'word' && tokens[index + 2]?.text === '=')
        write('let', end)
    } else if (text === '{' && opensClosure(tokens, index)) {
      const needsParentheses = tokens[index - 1]?.text !== '('
      const parameters = /^\{([\w\s,]*)->/.exec(source.slice(token.start))
      open.push({ opener: '{', needsParentheses })
      write(`${needsParentheses ? '(' : ''}(${parameters?.[1] ?? 'it'}) => `)
      closures.add(code.length)
      write('{', token.start + (parameters?.[0].length ?? 1))
    } else if (text === '(' || text === '[' || text === '{') {
      open.push({ opener: text, isHead: ['if', 'for', 'while'].includes(tokens[index - 1]?.text ?? '') })
    } else if (text === ')' || text === ']' || text === '}') {
      closed = open.pop()
      if (closed?.needsParentheses) write('})', end)
    }
    copy(end)
  }
  copy(source.length)
  origins.push(source.length)
  return { code, origins, placeholders, operators, closures }
}

interface Bracket {
  readonly opener: string
  /** The bracket encloses the condition of an `if` or a loop, so a statement follows it. */
  readonly isHead?: boolean
  readonly needsParentheses?: boolean
}

/** JavaScript would read `a == 2` and a next line `-1 < b` as one expression, and so check neither. */
function beginsStatement(source: string, tokens: readonly Token[], index: number): boolean {
  const token = tokens[index]
  if (!token?.startsLine || !endsOperand(tokens, index - 1)) return false
  if (token.text === '-') return source[token.start + 1] !== ' '
  return /^[([`]/.test(token.text) || (token.kind === 'literal' && token.text.startsWith('/'))
}

/** JavaScript would read a line `{id: 7}` as a block, whose value is 7. */
function beginsWithObject(tokens: readonly Token[], index: number): boolean {
  if (tokens[index]?.text !== '{' || tokens[index + 2]?.text !== ':') return false
  if (index === 0 || tokens[index - 1]?.text === ';') return true
  return tokens[index].startsLine && endsOperand(tokens, index - 1)
}

/** `/(?i)a/` becomes `/a/i`. */
function translateRegex(literal: string): string {
  const close = literal.lastIndexOf('/')
  const { source, flags } = splitFlags(literal.slice(1, close))
  const own = literal.slice(close + 1)
  return `/${source || '(?:)'}/${own}${[...flags].filter((flag) => !own.includes(flag)).join('')}`
}

/** A reserved word is a variable where the keyword would be invalid: `delete.href`, `class == "A"`. */
function isReservedVariable(tokens: readonly Token[], index: number): boolean {
  const word = tokens[index]?.text ?? ''
  if (!RESERVED.has(word) || isPropertyName(tokens, index)) return false
  const next = tokens[index + 1]
  if (!next || next.text === ';' || next.text === '}') return !COMPLETE_STATEMENTS.has(word)
  if (word === 'function') return next.text !== '*' && FOLLOWS_OPERAND.test(next.text)
  if (next.text === '[') return !PREFIX_WORDS.has(word) && !['const', 'let', 'var'].includes(word)
  if (['+', '-', 'in', 'instanceof'].includes(next.text)) return !PREFIX_WORDS.has(word)
  return FOLLOWS_OPERAND.test(next.text)
}

/** Each regex is tested against the tokens joined by spaces, with literals as `#` and placeholders as `_`. */
const CONSTRUCTS: [regex: RegExp, name: string, hint: string][] = [
  [/ \.\. /, 'range (a..b)', 'compare with both ends, or use slice()'],
  [/ \* \. /, 'spread operator (*.)', 'use collect { it.name }'],
  [/ <=> /, 'spaceship operator (<=>)', 'use <, == and >'],
  [/ \. [@&] /, 'field and method pointers (.@ and .&)', 'use a plain dot'],
  [/ \[ (?:\S+ )?: /, 'map literal ([key: value])', 'write { key: value }'],
  [/ ! (?:in|instanceof) /, 'negated operators (!in, !instanceof)', 'write !(a in b)'],
  [/ \S+ as [A-Za-z]/, 'cast (as)', 'use toInteger(), doubleValue() or toString()'],
  [/ import /, 'import', 'add a function in a plugin'],
  [/ assert /, 'assert statement', 'remove the word "assert"'],
  [/ def /, 'def, other than "def name = value",', 'use a JavaScript function'],
  [/ (?:int|long|double|boolean|[A-Z]\w*) \w+ = /, 'typed declaration', 'use def or const'],
  [/ # # # /, 'triple-quoted string', 'use a template literal'],
  [/ \d[\d.]*[LGIDF] /i, 'number suffix (such as 5L)', 'remove it, since numbers keep all their digits'],
  [/ -> /, 'closure outside a method call', 'write an arrow function: x => …'],
]

/** Explains a syntax error that is caused by an unsupported Groovy construct. */
export function explainUnsupported(tokens: readonly Token[]): string | undefined {
  const words = tokens.map(({ kind, text }) => {
    if (kind === 'placeholder') return '_'
    return kind === 'literal' && !/^\d/.test(text) ? '#' : text
  })
  const outline = ` ${words.join(' ')} `
  const found = CONSTRUCTS.find(([regex]) => regex.test(outline))
  return found && `Groovy's ${found[1]} is not supported; ${found[2]}.`
}
