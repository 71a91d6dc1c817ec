// Edits only insert text, so that every comment and all the formatting of a file stay as they are.
import type { Position } from '../../core/syntax/position.ts'

export interface Span {
  readonly start: number
  readonly end: number
}

export type Insertion = readonly [offset: number, text: string]

/** How a file is written. New text follows it. */
export interface Style {
  readonly quote: string
  readonly semicolon: string
  readonly indent: string
  readonly newline: string
}

export const DEFAULT_STYLE: Style = { quote: "'", semicolon: '', indent: '  ', newline: '\n' }

/** A file cannot be edited safely, so the user has to do it. The message says why. */
export class CannotEdit extends Error {
  override name = 'CannotEdit'
  readonly at: Position | undefined

  constructor(message: string, at?: Position) {
    super(message)
    this.at = at
  }
}

export function layoutOf(text: string): Pick<Style, 'indent' | 'newline'> {
  return {
    // The lines of a block comment are aligned, not indented.
    indent: /^[ \t]+(?=[^\s*])/m.exec(text)?.[0] ?? DEFAULT_STYLE.indent,
    newline: /\r?\n/.exec(text)?.[0] ?? DEFAULT_STYLE.newline,
  }
}

/** Insertions at the same offset keep their order. */
export function insert(text: string, insertions: readonly Insertion[]): string {
  const { newline } = layoutOf(text)
  return insertions
    .toSorted(([a], [b]) => a - b)
    .reduceRight(
      (result, [offset, added]) =>
        result.slice(0, offset) + added.replaceAll('\n', newline) + result.slice(offset),
      text,
    )
}

/** Adds a last item to an array or object, in JavaScript or JSON. `list` includes the brackets. */
export function append(text: string, list: Span, last: Span | undefined, item: string): Insertion[] {
  const close = list.end - 1
  const rest = text.slice(last?.end ?? list.start + 1, close)
  // After any comments, which belong to the items that are there.
  const end = close - (rest.length - rest.trimEnd().length)
  const closesOnOwnLine = text.slice(end, close).includes('\n')
  const outer = indentAt(text, list.start)
  const startsLine = last && /\n[ \t]*$/.test(text.slice(list.start, last.start))
  const inner = startsLine ? indentAt(text, last.start) : outer + layoutOf(text).indent
  const lines = `\n${item}`.replaceAll('\n', `\n${inner}`)

  if (!last) {
    if (closesOnOwnLine) return [[end, lines]]
    if (item.includes('\n')) return [[end, `${lines}\n${outer}`]]
    const padding = text[close] === '}' ? ' ' : ''
    return [[end, padding + item + (end === close ? padding : '')]]
  }
  if (!closesOnOwnLine) return [[last.end, `, ${item.replace(/\n\s*/g, ' ')}`]]
  const hasTrailingComma = rest.replace(/\/\/.*|\/\*[^]*?\*\//g, '').includes(',')
  if (hasTrailingComma) return [[end, `${lines},`]]
  return [
    [last.end, ','],
    [end, lines],
  ]
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf('\n', offset) + 1))?.[0] ?? ''
}

/** A string literal that holds exactly `value`, whatever characters it has. */
export function stringLiteral(value: string, { quote }: Style): string {
  const json = JSON.stringify(value)
  if (quote === '"') return json
  return `'${json.slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`
}

type Literal = string | boolean | readonly string[]

/** Leaves out the properties that are `undefined`. */
export function objectLiteral(members: Readonly<Record<string, Literal | undefined>>, style: Style): string {
  const code = (value: Literal): string =>
    typeof value === 'object'
      ? `[${value.map(code).join(', ')}]`
      : typeof value === 'string'
        ? stringLiteral(value, style)
        : String(value)
  const written = Object.entries(members).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}: ${code(value)}`,
  )
  return `{ ${written.join(', ')} }`
}
