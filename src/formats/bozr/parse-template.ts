import { MAX_NESTING, pluralize, quote, ScriptError, unknownName } from '../kit.ts'
import { FUNCTIONS } from './functions.ts'
import type { Part, Template } from './template.ts'

/** `{{id}}` is a placeholder between braces, and no action. */
const OPENING = /\{\{(?![A-Za-z_][\w:.-]*\}\})(-\s)?/g
const TOKEN =
  /\s+-\}\}\s*|\s*(\}\}|`[^`]*`|"(?:[^"\\\n]|\\.)*"|\/\*.*?\*\/|-?\{[^{}]+\}|[|()]|[^\s|()`"{}]+)/sy

export function parseTemplate(text: string): Template {
  const pieces: Template[] = []
  let offset = 0
  for (;;) {
    OPENING.lastIndex = offset
    const opening = OPENING.exec(text)
    const before = text.slice(offset, opening?.index)
    pieces.push(parsePlaceholders(opening?.[1] ? before.trimEnd() : before))
    if (!opening) return pieces.flat()

    const { tokens, end } = tokenise(text, opening.index, OPENING.lastIndex)
    offset = end
    if (tokens.length === 1 && /^\/\*.*\*\/$/s.test(tokens.join(''))) continue
    pieces.push([parsePipeline(tokens)])
    if (tokens.length > 0) throw new ScriptError('This template has a ")" without its "(".')
  }
}

function parsePlaceholders(text: string): Part[] {
  return text
    .split(/\{([^{}]+)\}/)
    .map((piece, index) => (index % 2 === 0 ? piece : { kind: 'placeholder', name: piece }))
}

function tokenise(text: string, opening: number, start: number): { tokens: string[]; end: number } {
  const tokens: string[] = []
  TOKEN.lastIndex = start
  // Each pipe and each parenthesis is a level of recursion, here and when the template runs.
  while (tokens.length <= MAX_NESTING) {
    const found = TOKEN.exec(text)
    if (!found) {
      throw new ScriptError(
        `The template ${quote(text.slice(opening))} is not closed. Close its strings, and end it with "}}".`,
      )
    }
    const [, token = '}}'] = found
    if (token === '}}') return { tokens, end: TOKEN.lastIndex }
    tokens.push(token)
  }
  throw new ScriptError(`This template has more than ${MAX_NESTING} parts. Move some to "args".`)
}

/** Takes from `tokens` up to a closing parenthesis or the end. A pipe feeds the last argument. */
function parsePipeline(tokens: string[]): Part {
  let result = parseCommand(tokens, [])
  while (tokens[0] === '|') {
    tokens.shift()
    result = parseCommand(tokens, [result])
  }
  return result
}

function parseCommand(tokens: string[], piped: readonly Part[]): Part {
  const name = /^[.A-Za-z]/.test(tokens[0] ?? '') ? tokens.shift() : undefined
  // Before the operands, so that `if` or `printf` is the fault that is named.
  if (name !== undefined && !FUNCTIONS.has(name)) throw unknownFunction(name)
  const operands: Part[] = []
  while (!/^[|)]$/.test(tokens[0] ?? ')')) operands.push(parseOperand(tokens))
  if (name !== undefined) return callOf(name, [...operands, ...piped])
  const [only, extra] = operands
  if (only !== undefined && extra === undefined && piped.length === 0) return only
  throw new ScriptError('Expected a function here, as in {{ .Base64 `text` }} or {{ `text` | .Base64 }}.')
}

function parseOperand(tokens: string[]): Part {
  const token = tokens.shift() ?? ''
  if (token === '(') {
    const inner = parsePipeline(tokens)
    if (tokens.shift() !== ')') throw new ScriptError('This template has a "(" without its ")".')
    return inner
  }
  if (token.startsWith('`')) return { kind: 'string', parts: parsePlaceholders(token.slice(1, -1)) }
  if (token.startsWith('"')) return { kind: 'string', parts: parsePlaceholders(unquote(token)) }
  if (/^[+-]?\d+$|^-?\{/.test(token)) return { kind: 'string', parts: parsePlaceholders(token) }
  if (token.startsWith('.')) return callOf(token, [])
  throw new ScriptError(`Unexpected ${quote(token)} in a template. Put text in backticks.`)
}

function callOf(name: string, parts: readonly Part[]): Part {
  const known = FUNCTIONS.get(name)
  if (!known) throw unknownFunction(name)
  const { takes, least = takes, run } = known
  if (parts.length >= least && parts.length <= takes) return { kind: 'call', run, parts }
  const wanted = `${least < takes ? 'at most ' : ''}${pluralize(takes, 'argument')}`
  throw new ScriptError(`${name} takes ${wanted}, but is given ${parts.length}.`)
}

function unknownFunction(name: string): ScriptError {
  return new ScriptError(unknownName('template function', name, FUNCTIONS.keys()))
}

function unquote(token: string): string {
  try {
    return String(JSON.parse(token))
  } catch {
    throw new ScriptError(`The string ${token} has an escape that JSON lacks. Put the text in backticks.`)
  }
}
