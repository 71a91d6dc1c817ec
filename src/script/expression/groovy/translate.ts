import { ScriptError } from '../../../core/errors.ts'
import type { Path } from '../../../core/json/value.ts'
import { splitFlags } from '../../../core/regex.ts'
import type { Placeholder } from '../../placeholders/parse.ts'
import { endsOperand, isPropertyName, lineIndex, opensClosure, PREFIX_WORDS, type Token } from '../tokens.ts'

/** An expression rewritten as plain JavaScript. What JavaScript cannot express is recorded by offset in `code`. */
export interface Translation {
  readonly code: string
  /** For each offset in `code`, the offset in the source. */
  readonly origins: readonly number[]
  readonly placeholders: ReadonlyMap<number, Placeholder>
  /** Groovy's operators, each replaced in `code` by an operator of the same precedence. */
  readonly operators: ReadonlyMap<number, string>
  /** `assert` and `println`, which are `throw` in `code`, and the types of declarations, which are `let`. */
  readonly keywords: ReadonlyMap<number, string>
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
  ['<=>', '=='],
  ['..', '>>'],
  ['..<', '>>'],
  ['*.', '.'],
  ['!in', ' in'],
  ['!instanceof', ' instanceof'],
  ['as', 'instanceof'],
])
const DECLARED_TYPE = /^(?:def|int|long|double|float|boolean|[A-Z]\w*)$/

export function translate(source: string, tokens: readonly Token[]): Translation {
  let code = ''
  const origins: number[] = []
  const placeholders = new Map<number, Placeholder>()
  const operators = new Map<number, string>()
  const keywords = new Map<number, string>()
  const closures = new Set<number>()
  const messageColons = new Set<number>()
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

    const operator = operatorAt(tokens, index)
    const substitute = SUBSTITUTES.get(operator)
    const declaredName = findDeclaredName(tokens, index)
    if (token.placeholder) {
      placeholders.set(code.length, token.placeholder)
      write('_ ', end)
    } else if (substitute) {
      operators.set(code.length, operator)
      write(substitute, token.start + operator.length)
    } else if (token.isInterpolated) {
      write(translateInterpolated(text, [lineIndex(source, token.start)]), end)
    } else if (token.kind === 'literal' && /^\d[\d.]*[LGIDF]$/i.test(text)) {
      copy(end - 1)
      write('', end)
    } else if (declaredName) {
      if (text !== 'def') keywords.set(code.length, text)
      write('let ', declaredName.start)
    } else if (isCommand(tokens, index)) {
      if (text === 'assert') messageColons.add(findMessageColon(tokens, index))
      keywords.set(code.length, text)
      write('throw', end)
    } else if (messageColons.has(index)) {
      write(',', end)
    } else if (opensMap(tokens, index)) {
      const next = tokens[index + 1]
      open.push({ opener: '[', needsParentheses: true })
      write('({', next?.text === ':' ? next.start + 1 : end)
    } else if (token.kind === 'literal' && text.startsWith('/')) {
      write(translateRegex(text), end)
    } else if (isLeadingObject) {
      open.push({ opener: '(', needsParentheses: true })
      write('(')
    } else if (token.kind === 'word') {
      if (isReservedVariable(tokens, index)) write(RESERVED_PREFIX)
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
      if (closed?.needsParentheses) {
        write('}', end)
        write(')')
      }
    }
    copy(end)
  }
  copy(source.length)
  origins.push(source.length)
  return { code, origins, placeholders, operators, keywords, closures }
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
  if (token.isInterpolated) return token.text.startsWith('"')
  if (token.text === '-') return source[token.start + 1] !== ' '
  return /^[([`]/.test(token.text) || (token.kind === 'literal' && token.text.startsWith('/'))
}

/** JavaScript would read a line `{id: 7}` as a block, whose value is 7. */
function beginsWithObject(tokens: readonly Token[], index: number): boolean {
  if (tokens[index]?.text !== '{' || tokens[index + 2]?.text !== ':') return false
  if (index === 0 || tokens[index - 1]?.text === ';') return true
  return tokens[index].startsLine && endsOperand(tokens, index - 1)
}

/** The operator that starts at `index`, or `''` where JavaScript has its own meaning for the token. */
function operatorAt(tokens: readonly Token[], index: number): string {
  const [previous, token, next, afterNext] = [-1, 0, 1, 2].map((step) => tokens[index + step])
  if (!token) return ''
  const { text, start, startsLine } = token
  // As in `1..toFixed(2)`.
  if (text === '..' && /^\d+$/.test(previous?.text ?? '') && next?.kind === 'word' && afterNext?.text === '(')
    return ''
  const followsOperand = endsOperand(tokens, index - 1) && !startsLine
  if (text === 'as')
    return followsOperand && next?.kind === 'word' && !next.startsLine && !PREFIX_WORDS.has(next.text)
      ? text
      : ''
  if (next?.start !== start + 1) return text
  if (text === '*' && isPropertyName(tokens, index + 2)) return text + next.text
  return text === '!' && followsOperand ? text + next.text : text
}

/** The name in `def name` or `List<String> name = …`. */
function findDeclaredName(tokens: readonly Token[], index: number): Token | undefined {
  const type = tokens[index]?.text ?? ''
  if (!DECLARED_TYPE.test(type) || isPropertyName(tokens, index)) return undefined
  let at = index + 1
  if (tokens[at]?.text === '<') {
    while (/^(?:[<>,]|[A-Z]\w*)$/.test(tokens[at]?.text ?? '')) at++
    if (tokens[at - 1]?.text !== '>') return undefined
  }
  const [name, next] = [tokens[at], tokens[at + 1]]
  if (name?.kind !== 'word' || name.startsLine) return undefined
  return next?.text === '=' || (type === 'def' && (next?.startsLine || next?.text === ';')) ? name : undefined
}

/** Whether this is `assert x` or `println x`. Both words can also name a variable or a function. */
function isCommand(tokens: readonly Token[], index: number): boolean {
  const [token, next] = [tokens[index], tokens[index + 1]]
  if (!token || !next || !/^(?:assert|println)$/.test(token.text) || next.startsLine) return false
  const isFirst = token.startsLine || /^(?:[;{})]|->|else)$/.test(tokens[index - 1]?.text ?? ';')
  if (next.start === token.start + token.text.length && /^[([+-]/.test(next.text)) return false
  return isFirst && !FOLLOWS_OPERAND.test(next.text) && !/^(?:[=:;}+]|in|instanceof)$/.test(next.text)
}

/** The index of the colon in `assert condition : message`, or -1. */
function findMessageColon(tokens: readonly Token[], index: number): number {
  let depth = 0
  let conditionals = 0
  for (let at = index + 1; at < tokens.length && depth >= 0; at++) {
    const text = tokens[at]?.text ?? ''
    const isNextStatement =
      text === ';' ||
      (tokens[at]?.startsLine && endsOperand(tokens, at - 1) && !FOLLOWS_OPERAND.test(text) && text !== ':')
    if (depth === 0 && isNextStatement) break
    if (/^[([{]$/.test(text)) depth++
    else if (/^[)\]}]$/.test(text)) depth--
    else if (depth === 0 && text === '?') conditionals++
    else if (depth === 0 && text === ':' && conditionals-- === 0) return at
  }
  return -1
}

/** Whether this is the bracket of `[key: value]` or `[:]`. */
function opensMap(tokens: readonly Token[], index: number): boolean {
  const [bracket, first, second] = tokens.slice(index, index + 3)
  if (bracket?.text !== '[' || (endsOperand(tokens, index - 1) && !bracket.startsLine)) return false
  return first?.text === ':' ? second?.text === ']' : first?.kind !== 'punctuation' && second?.text === ':'
}

/** A part of `"a ${b} c"` becomes that part of a template literal. */
function translateInterpolated(chunk: string, path: Path): string {
  return chunk.replace(/\\[^]|["`]|\$[A-Za-z_]\w*/g, (found) => {
    if (found.startsWith('$'))
      throw new ScriptError(
        `${found} is not interpolated. Write \${${found.slice(1)}}, or \\$ for a dollar sign.`,
        { code: 'LIKELY_MISTAKE', path },
      )
    return found === '"' ? '`' : found === '`' ? '\\`' : found
  })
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
  [/ \. [@&] /, 'field and method pointers (.@ and .&)', 'use a plain dot'],
  [/ [[,] \( \w+ \) : /, 'computed key ([(key): value])', 'write { [key]: value }'],
  [/ import /, 'import', 'add a function in a plugin'],
  [/ def (?:\w+ )?\(/, 'def, other than "def name = value",', 'use a JavaScript function'],
  [/ for \( \w+ \w+ (?::|in) /, 'typed loop variable', 'write for (const item of list)'],
  [/ # # # /, 'triple-quoted string', 'use a template literal'],
  [
    / \) \{ [\w ,]+ -> /,
    'closure after arguments, as in inject(0) { … },',
    'use reduce() or an arrow function',
  ],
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
