import { ScriptError } from '../../core/errors.ts'
import { preview } from '../../core/wording.ts'

/** `{name}`, `{env:NAME}`, `{@name@}` or `{=expression}`. `source` is the placeholder as written, with its braces. */
export type Placeholder = { readonly source: string } & (
  | { readonly kind: 'variable' | 'environment'; readonly name: string; readonly fallback?: Part[] }
  | { readonly kind: 'typed'; readonly name: string }
  | { readonly kind: 'expression'; readonly expression: string }
)

export type Part = string | Placeholder

const NAME = String.raw`[\p{L}_$.-](?:[\p{L}\p{M}\p{N}_$.-]|\[\d+\])*`
const WHOLE_NAME = new RegExp(`^${NAME}$`, 'u')
const OPENING = new RegExp(
  String.raw`\{(?:[Uu]\+(?<code>[\da-fA-F]{4,6})\}|@(?<typed>${NAME})@\}|(?<env>env:)?(?<name>${NAME})(?<end>\}|\|(?!\|))|=)`,
  'uy',
)
const MAX_FALLBACK_NESTING = 32

export function isName(text: string): boolean {
  return WHOLE_NAME.test(text)
}

/** Splits a string into literal parts and placeholders. */
export function parsePlaceholders(text: string, depth = 0): Part[] {
  const parts: Part[] = []
  const reader = new PlaceholderReader(text, depth)
  let literal = ''
  let copied = 0
  for (let brace = text.indexOf('{'); brace !== -1; brace = text.indexOf('{', Math.max(copied, brace + 1))) {
    const found = reader.read(brace)
    if (!found) continue
    literal += text.slice(copied, brace)
    copied = found.end
    if (typeof found.part === 'string') {
      literal += found.part
    } else {
      parts.push(...(literal ? [literal] : []), found.part)
      literal = ''
    }
  }
  literal += text.slice(copied)
  return literal ? [...parts, literal] : parts
}

/** Returns the placeholder if it is the only part. */
export function lonePlaceholder(parts: readonly Part[]): Placeholder | undefined {
  const [first] = parts
  return parts.length === 1 && typeof first !== 'string' ? first : undefined
}

/** Whether the value is a string that expands to a value of any type. */
export function isTypedPlaceholder(value: unknown): boolean {
  try {
    const kind = typeof value === 'string' && lonePlaceholder(parsePlaceholders(value))?.kind
    return kind === 'typed' || kind === 'expression'
  } catch {
    // The error is reported when the string is validated or expanded, where its position is known.
    return false
  }
}

export class PlaceholderReader {
  readonly #text: string
  readonly #depth: number
  #closers: Map<number, number> | undefined

  constructor(text: string, depth = 0) {
    this.#text = text
    this.#depth = depth
  }

  /** Reads the placeholder or escape that opens at `start`. Returns `undefined` if that brace is literal. */
  read(start: number): { part: Part; end: number } | undefined {
    OPENING.lastIndex = start
    const opening = OPENING.exec(this.#text)
    if (!opening) return undefined
    const { code, typed, env, name, end: nameEnd } = opening.groups ?? {}
    const [source, inside] = [opening[0], OPENING.lastIndex]

    if (code !== undefined) {
      const codePoint = Number.parseInt(code, 16)
      if (codePoint > 0x10ffff)
        throw new ScriptError(`${source} is out of range. The highest code point is {U+10FFFF}.`)
      return { part: String.fromCodePoint(codePoint), end: inside }
    }
    if (typed !== undefined) return { part: { kind: 'typed', name: typed, source }, end: inside }
    if (name === undefined) return this.#readExpression(start)

    const kind = env ? 'environment' : 'variable'
    if (nameEnd === '}') return { part: { kind, name, source }, end: inside }
    const close = this.#closerOf(start)
    if (close === undefined) return undefined
    if (this.#depth >= MAX_FALLBACK_NESTING)
      throw new ScriptError(`Fallback nesting limit exceeded (${MAX_FALLBACK_NESTING} levels).`, {
        code: 'LIMIT_EXCEEDED',
      })
    const fallback = parsePlaceholders(this.#text.slice(inside, close), this.#depth + 1)
    return { part: { kind, name, fallback, source: this.#text.slice(start, close + 1) }, end: close + 1 }
  }

  #readExpression(start: number): { part: Placeholder; end: number } {
    const tokens = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`(?:[^`\\]|\\.)*`|[{}]/gs
    tokens.lastIndex = start
    let depth = 0
    for (let token = tokens.exec(this.#text); token; token = tokens.exec(this.#text)) {
      if (token[0] === '{') depth++
      if (token[0] !== '}' || --depth > 0) continue
      const source = this.#text.slice(start, tokens.lastIndex)
      return { part: { kind: 'expression', expression: source.slice(2, -1), source }, end: tokens.lastIndex }
    }
    const rest = preview(this.#text.slice(start))
    throw new ScriptError(
      `The expression in ${rest} has no closing brace. For a literal "{", write {U+007B}.`,
    )
  }

  /** Pairs all braces in one pass, so that many unclosed ones do not each scan to the end. */
  #closerOf(opening: number): number | undefined {
    if (!this.#closers) {
      this.#closers = new Map()
      const open: number[] = []
      for (const { 0: brace, index } of this.#text.matchAll(/[{}]/g)) {
        if (brace === '{') open.push(index)
        else this.#closers.set(open.pop() ?? -1, index)
      }
    }
    return this.#closers.get(opening)
  }
}
