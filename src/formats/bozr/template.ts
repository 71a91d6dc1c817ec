import { MAX_NESTING, pluralize, quote, ScriptError, tryParseJson, unknownName } from '../kit.ts'
import { FUNCTIONS, type TemplateFunction } from './functions.ts'
import { asString, fromLiteral, isTrue, type Value } from './values.ts'

/**
 * A string with `{name}` placeholders and Go's `{{ … }}` actions. bozr fills in the placeholders and then parses the
 * actions. We parse both first, so that an inserted value cannot start an action or end a string.
 */
export type Template = readonly Part[]

type Part = string | Placeholder | Output | Block

interface Placeholder {
  readonly name: string
}

interface Output {
  readonly source: string
  readonly expression: Expression
}

interface Block {
  readonly keyword: 'if' | 'with'
  readonly expression: Expression
  readonly body: Template
  readonly otherwise: Template
}

type Expression = '.' | Literal | Call

interface Literal {
  readonly parts: readonly (string | Placeholder)[]
  readonly isQuoted: boolean
}

interface Call extends TemplateFunction {
  readonly args: readonly Expression[]
}

/** A filled template, in which the inserted values can still be told from the text around them. */
export type Piece = string | Inserted

export interface Inserted {
  /** The placeholder or action, as it is written. */
  readonly source: string
  readonly text: string
  readonly kind?: 'null' | 'remembered' | 'unbound'
  /** What the text was made from, if it is an argument that has its own template. */
  readonly pieces?: readonly Piece[] | undefined
}

type LookUp = (name: string) => Omit<Inserted, 'source'> | undefined

/** A placeholder without a value is left as it is written. `dot` is the value of the enclosing `with`. */
export function render(template: Template, lookUp: LookUp, dot?: Value): Piece[] {
  const evaluate = (expression: Expression): Value => {
    if (expression === '.') {
      if (dot === undefined) throw new ScriptError('"." has a value only between {{ with … }} and {{ end }}.')
      return dot
    }
    if ('parts' in expression) {
      const text = textOf(render(expression.parts, lookUp))
      return expression.isQuoted ? text : fromLiteral(text)
    }
    const args: Value[] = []
    for (const each of expression.args) {
      const value = evaluate(each)
      if (expression.stopsAt?.(value)) return value
      args.push(value)
    }
    return expression.run(...args)
  }
  return template.flatMap((part): Piece | Piece[] => {
    if (typeof part === 'string') return part
    if ('name' in part) {
      const source = `{${part.name}}`
      return { source, ...(lookUp(part.name) ?? { text: source, kind: 'unbound' }) }
    }
    const value = evaluate(part.expression)
    if ('source' in part) return { source: part.source, text: asString(value) }
    if (!isTrue(value)) return render(part.otherwise, lookUp, dot)
    return render(part.body, lookUp, part.keyword === 'with' ? value : dot)
  })
}

export function textOf(pieces: readonly Piece[]): string {
  return pieces.map((piece) => (typeof piece === 'string' ? piece : piece.text)).join('')
}

export function placeholderNames(parts: readonly (Part | Expression)[]): string[] {
  return parts.flatMap((part) => {
    if (typeof part === 'string') return []
    if ('name' in part) return part.name
    if ('keyword' in part) return placeholderNames([part.expression, ...part.body, ...part.otherwise])
    return placeholderNames('source' in part ? [part.expression] : 'parts' in part ? part.parts : part.args)
  })
}

/** Changes the text that is outside the placeholders and actions. */
export function mapText(template: Template, change: (text: string) => string): Template {
  return template.map((part) => {
    if (typeof part === 'string') return change(part)
    if (!('keyword' in part)) return part
    return { ...part, body: mapText(part.body, change), otherwise: mapText(part.otherwise, change) }
  })
}

/** `{{id}}` is not an action, but a placeholder between two braces. So is `{{end}}`, outside a block. */
const ACTION_START = /\{\{(?![A-Za-z_][\w:.-]*\}\})(-\s)?/g
const ACTION_START_IN_BLOCK = /\{\{(?!(?!(?:else|end)\}\})[A-Za-z_][\w:.-]*\}\})(-\s)?/g
const TOKEN =
  /\s+-\}\}\s*|\s*(\}\}|`[^`]*`|"(?:[^"\\\n]|\\.)*"|\/\*.*?\*\/|-?\{[^{}]+\}|[|()]|[^\s|()`"{}]+)/sy

export function parseTemplate(source: string): Template {
  let offset = 0

  /** Reads up to the end of the source or, in a block, up to its `else` or `end`, whose tokens are `closer`. */
  const parseParts = (depth: number): { parts: Template; closer: string[] } => {
    const pieces: Template[] = []
    const pattern = depth === 0 ? ACTION_START : ACTION_START_IN_BLOCK
    for (;;) {
      pattern.lastIndex = offset
      const start = pattern.exec(source)
      const before = source.slice(offset, start?.index)
      pieces.push(parsePlaceholders(start?.[1] ? before.trimEnd() : before))
      if (!start) return { parts: pieces.flat(), closer: [] }

      const { tokens, end } = tokenizeAction(source, start)
      offset = end
      if (tokens.length === 1 && /^\/\*.*\*\/$/s.test(tokens.join(''))) continue
      if (tokens[0] === 'else' || tokens[0] === 'end') return { parts: pieces.flat(), closer: tokens }
      const written = source.slice(start.index, end).trimEnd()
      pieces.push([parseBlock(tokens, depth + 1) ?? { source: written, expression: parseAction(tokens) }])
    }
  }

  const parseBlock = ([keyword, ...tokens]: readonly string[], depth: number): Block | undefined => {
    if (keyword !== 'if' && keyword !== 'with') return undefined
    if (depth > MAX_NESTING)
      throw syntaxError(`This template is nested more than ${MAX_NESTING} levels deep.`)
    const expression = parseAction(tokens)
    const { parts: body, closer } = parseParts(depth)
    // `else if` shares the `end` of its `if`.
    const chained = closer[0] === 'else' ? parseBlock(closer.slice(1), depth + 1) : undefined
    if (chained) return { keyword, expression, body, otherwise: [chained] }
    const rest = closer.join(' ') === 'else' ? parseParts(depth) : { parts: [], closer }
    if (rest.closer.join(' ') === 'end') return { keyword, expression, body, otherwise: rest.parts }
    const found = rest.closer.length > 0 ? `{{ ${rest.closer.join(' ')} }}` : 'the end of the string'
    throw syntaxError(`Expected {{ end }} to close "${keyword}", but found ${found}.`)
  }

  const { parts, closer } = parseParts(0)
  if (closer.length > 0) throw syntaxError(`This template has {{ ${closer[0]} }} outside "if" or "with".`)
  return parts
}

function parsePlaceholders(source: string): (string | Placeholder)[] {
  return source.split(/\{([^{}]+)\}/).map((piece, index) => (index % 2 === 0 ? piece : { name: piece }))
}

function tokenizeAction(source: string, start: RegExpExecArray): { tokens: string[]; end: number } {
  const tokens: string[] = []
  TOKEN.lastIndex = start.index + start[0].length
  // The limit bounds the recursion that pipes and parentheses cause, both in parsing and in rendering.
  while (tokens.length <= MAX_NESTING) {
    const found = TOKEN.exec(source)
    if (!found) {
      const rest = quote(source.slice(start.index))
      throw syntaxError(`The template ${rest} is not closed. Close its strings, and end it with "}}".`)
    }
    const [, token = '}}'] = found
    if (token === '}}') return { tokens, end: TOKEN.lastIndex }
    tokens.push(token)
  }
  throw syntaxError(`This template has more than ${MAX_NESTING} parts. Move some to "args".`)
}

function parseAction(tokens: string[]): Expression {
  const expression = parsePipeline(tokens)
  if (tokens.length > 0) throw syntaxError('This template has a ")" without a matching "(".')
  return expression
}

/** Consumes `tokens` up to a closing parenthesis or the end. A pipe passes its value as the last argument. */
function parsePipeline(tokens: string[]): Expression {
  let result = parseCommand(tokens, [])
  while (tokens[0] === '|') {
    tokens.shift()
    result = parseCommand(tokens, [result])
  }
  return result
}

/** In a `with`, Go needs `$.` to reach bozr's functions. */
const FUNCTION_NAME = /^(?:\$?\.[A-Za-z]|(?!(?:true|false)$)[A-Za-z])/

function parseCommand(tokens: string[], piped: readonly Expression[]): Expression {
  // The function is looked up before its operands are parsed, so that an error names `range` or `define`.
  const toCall = FUNCTION_NAME.test(tokens[0] ?? '') ? findFunction(tokens.shift() ?? '') : undefined
  const operands: Expression[] = []
  while (!/^[|)]$/.test(tokens[0] ?? ')')) operands.push(parseOperand(tokens))
  if (toCall) return toCall([...operands, ...piped])
  const [only, extra] = operands
  if (only !== undefined && extra === undefined && piped.length === 0) return only
  throw syntaxError('Expected a function here, as in {{ .Base64 `text` }} or {{ `text` | .Base64 }}.')
}

function parseOperand(tokens: string[]): Expression {
  const token = tokens.shift() ?? ''
  if (token === '(') {
    const inner = parsePipeline(tokens)
    if (tokens.shift() !== ')') throw syntaxError('This template has a "(" without a matching ")".')
    return inner
  }
  if (token === '.') return token
  if (/^\$?\.[A-Za-z]/.test(token)) return findFunction(token)([])
  if (/^-?\{/.test(token) || /^[+-]?\d+$/.test(token) || typeof fromLiteral(token) !== 'object')
    return { parts: parsePlaceholders(token), isQuoted: false }
  return { parts: parsePlaceholders(parseString(token)), isQuoted: true }
}

function parseString(token: string): string {
  if (token.startsWith('`')) return token.slice(1, -1)
  if (token.startsWith('$')) throw syntaxError(`Variables such as ${token} are not supported. Use "args".`)
  if (!token.startsWith('"')) throw syntaxError(`Unexpected ${quote(token)}. Put a string in backticks.`)
  const value = tryParseJson(token)
  if (typeof value === 'string') return value
  throw syntaxError(`The string ${token} has an escape that is not valid in JSON. Put it in backticks.`)
}

/** Returns a function that builds a call to the template function `name`. */
function findFunction(name: string): (args: readonly Expression[]) => Call {
  const found = FUNCTIONS.get(name.replace(/^\$/, ''))
  if (!found) throw syntaxError(unknownName('template function', name, FUNCTIONS.keys()))
  const [min, max] = found.arity
  return (args) => {
    if (args.length >= min && args.length <= max) return { ...found, args }
    const [bound, limit] = args.length < min ? ['at least ', min] : ['at most ', max]
    const expected = (min === max ? '' : bound) + pluralize(limit, 'argument')
    throw syntaxError(`${name} takes ${expected}, but got ${args.length}.`)
  }
}

function syntaxError(message: string): ScriptError {
  return new ScriptError(message, { code: 'SYNTAX_ERROR' })
}
