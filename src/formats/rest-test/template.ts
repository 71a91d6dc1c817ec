import {
  atPosition,
  describeValue,
  formatList,
  isRecord,
  type Json,
  type Node,
  positionOf,
  quote,
  ScriptError,
  toJson,
  tryParseJson,
} from '../kit.ts'
import { expressionAt } from './javascript.ts'
import { BARE_NAMES, type Globals, runInRealm } from './realm.ts'

/** The inside of a JavaScript template literal. */
export interface Template {
  readonly text: (globals: Globals) => string
  /** The text read as JSON, if it is JSON. */
  readonly value: (globals: Globals) => Json
}

interface Hole {
  readonly source: string
  /** With `?.` the author allowed for there being no value. */
  readonly isOptional: boolean
}

export function compileTemplate(written: string, node: Node): Template {
  const at = positionOf(node)
  const parts = atPosition(at, () => split(written))
  const [only, other] = parts.filter((part) => part !== '')
  const text = (globals: Globals): string =>
    atPosition(at, () =>
      parts.map((part) => (typeof part === 'string' ? part : textOf(fill(part, globals), part))).join(''),
    )
  const value = (globals: Globals): Json => {
    if (typeof only !== 'object' || other !== undefined) return jsonOrText(text(globals))
    return atPosition(at, () => {
      const found = fill(only, globals)
      return Array.isArray(found) || isRecord(found) ? toJson(found) : jsonOrText(textOf(found, only))
    })
  }
  return { text, value }
}

function split(written: string): (string | Hole)[] {
  const parts: (string | Hole)[] = []
  const opening = /\\.|\$\{/gs
  let copied = 0
  for (let match = opening.exec(written); match; match = opening.exec(written)) {
    if (match[0] !== '${') continue
    const { type, start, end } = expressionAt(written, opening.lastIndex)
    const [closing] = /^\s*\}/.exec(written.slice(end)) ?? []
    if (!closing) throw new ScriptError(`Expected } after ${quote(written.slice(match.index, end))}.`)
    const hole = { source: written.slice(start, end), isOptional: type === 'ChainExpression' }
    parts.push(unescaped(written.slice(copied, match.index)), hole)
    copied = opening.lastIndex = end + closing.length
  }
  return [...parts, unescaped(written.slice(copied))]
}

function unescaped(literal: string): string {
  if (!literal.includes('\\')) return literal
  const quoted = `\`${literal.replace(/\\.|`/gs, (found) => (found === '`' ? '\\`' : found))}\``
  const expression = expressionAt(quoted, 0)
  return expression.type === 'TemplateLiteral' ? (expression.quasis[0]?.value.cooked ?? '') : literal
}

function fill({ source, isOptional }: Hole, globals: Globals): unknown {
  const completion = runInRealm(`with (${BARE_NAMES}) (${source})`, globals)
  const names = [...globals.ctx.keys()].map(quote)
  const hint = /\bctx\b/.test(source)
    ? ` The earlier named cases of this suite: ${formatList(names) || 'none'}.`
    : ''
  if (completion.thrown !== undefined)
    throw new ScriptError(`\${${source}} failed: ${completion.thrown}.${hint}`)
  // `orders/undefined` would give the 404 that the case may be waiting for.
  if (completion.value === undefined && !isOptional) throw new ScriptError(`\${${source}} has no value.`)
  return completion.value
}

function textOf(value: unknown, { source }: Hole): string {
  if (!isRecord(value) && !Number.isNaN(value)) return String(value)
  throw new ScriptError(`\${${source}} is ${describeValue(value)}, which cannot stand in text.`)
}

function jsonOrText(text: string): Json {
  const value = tryParseJson(text)
  return value === undefined ? text : value
}
