import { type Placeholder, PlaceholderReader } from '../placeholders/parse.ts'

export interface Token {
  readonly kind: 'word' | 'literal' | 'punctuation' | 'placeholder'
  readonly text: string
  readonly start: number
  /** Whether there is a line break between the previous token and this one. */
  readonly startsLine: boolean
  readonly placeholder?: Placeholder
  /** The token is the text before, between or after the interpolations of Groovy's `"a ${b} c"`. */
  readonly isInterpolated?: boolean
}

const GAP = /(?:\s+|\/\/.*|\/\*[^]*?\*\/)*/y
const WORD = /[\p{ID_Start}_$][\p{ID_Continue}$]*/uy
const NUMBER = /\d\w*(?:\.\d\w*)?(?:(?<=[eE])[+-]\d+)?/y
const STRING = /'(?:[^'\\\n]|\\[^])*'|"(?:[^"\\\n]|\\[^])*"/y
const REGEX = /\/(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\/\w*/y
const TEMPLATE_CHUNK = /[`}](?:[^`\\$]|\\[^]|\$(?!\{))*(?:`|\$\{)/y
const INTERPOLATED_CHUNK = /["}](?:[^"\\$\n]|\\[^]|\$(?!\{))*(?:"|\$\{)/y
const PUNCTUATION = /==~|=~|\?:|\?\.(?!\d)|\.\.[.<]?|<=>|->|=>|[=!]==?|[<>]=|&&|\|\||\?\?|\+\+|--|[^]/y

/** The keywords that are followed by an operand. */
export const PREFIX_WORDS = new Set('return typeof void case else throw in instanceof of assert'.split(' '))
const CLOSURE_METHODS = new Set(['every', 'any', 'find', 'findAll', 'collect', 'each'])

/** A minimal lexer that tells code from string literals. It leaves syntax errors for the parser to report. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = []
  const placeholders = new PlaceholderReader(source)
  const braces: ('block' | 'template' | 'interpolation')[] = []
  const match = (regex: RegExp, start: number): string | undefined => {
    regex.lastIndex = start
    return regex.exec(source)?.[0]
  }

  for (let end = 0; ;) {
    const gap = match(GAP, end) ?? ''
    const start = end + gap.length
    if (start >= source.length) return tokens
    const startsLine = gap.includes('\n')
    const token = { ...read(start, startsLine), start, startsLine }
    tokens.push(token)
    end = start + token.text.length
  }

  function read(start: number, startsLine: boolean): Omit<Token, 'start' | 'startsLine'> {
    const char = source[start]
    const isSpread = source.startsWith('{...', start)
    if (char === '{' && !isSpread && (startsLine || !opensClosure(tokens, tokens.length))) {
      const part = placeholders.read(start)?.part
      if (typeof part === 'object' && !isDestructuring(start + part.source.length)) {
        return { kind: 'placeholder', text: part.source, placeholder: part }
      }
    }
    if (char === '{') braces.push('block')
    const closed = char === '}' ? braces.pop() : undefined
    if (char === '"' || closed === 'interpolation') {
      const text = match(INTERPOLATED_CHUNK, start)
      if (text?.endsWith('${')) {
        braces.push('interpolation')
        return { kind: 'punctuation', text, isInterpolated: true }
      }
      if (text && closed) return { kind: 'literal', text, isInterpolated: true }
    }
    if (char === '`' || closed === 'template') {
      const chunk = match(TEMPLATE_CHUNK, start)
      if (chunk?.endsWith('`')) return { kind: 'literal', text: chunk }
      braces.push('template')
      if (chunk) return { kind: 'punctuation', text: chunk }
    }
    const mayBeRegex = !endsOperand(tokens, tokens.length - 1) || (startsLine && source[start + 1] !== ' ')
    const literal =
      match(STRING, start) ?? match(NUMBER, start) ?? (mayBeRegex ? match(REGEX, start) : undefined)
    if (literal) return { kind: 'literal', text: literal }
    const word = match(WORD, start)
    return word
      ? { kind: 'word', text: word }
      : { kind: 'punctuation', text: match(PUNCTUATION, start) ?? '' }
  }

  /** `const {id} = …` and `({id}) => …` are JavaScript, not placeholders. */
  function isDestructuring(end: number): boolean {
    const previous = tokens.at(-1)?.text ?? ''
    return ['const', 'let', 'var'].includes(previous) || match(/\s*(?:,[\w\s,]*)?\)\s*=>/y, end) !== undefined
  }
}

export function isPropertyName(tokens: readonly Token[], index: number): boolean {
  const before = tokens[index - 1]?.text
  return tokens[index]?.kind === 'word' && (before === '.' || before === '?.')
}

export function endsOperand(tokens: readonly Token[], index: number): boolean {
  const token = tokens[index]
  if (!token) return false
  if (token.kind === 'word') return isPropertyName(tokens, index) || !PREFIX_WORDS.has(token.text)
  return token.kind !== 'punctuation' || [')', ']', '}', '++', '--'].includes(token.text)
}

/** Whether a brace at `index` would be Groovy's `list.every { … }` or `list.every({ … })`. */
export function opensClosure(tokens: readonly Token[], index: number): boolean {
  if (isPropertyName(tokens, index - 1)) return true
  const method = tokens[index - 2]?.text ?? ''
  return tokens[index - 1]?.text === '(' && isPropertyName(tokens, index - 2) && CLOSURE_METHODS.has(method)
}

/** The zero-based line of an offset. For an expression written as an array of lines, that is the array index. */
export function lineIndex(source: string, offset: number): number {
  return source.slice(0, offset).split('\n').length - 1
}
