import type * as Jsonc from 'jsonc-parser'
import { ScriptError } from '../errors.ts'
import { parseNumber } from '../json/numbers.ts'
import { type Json, MAX_NESTING } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { quote } from '../wording.ts'
import type { Position, SourceFile } from './position.ts'
import { type Node, objectNode, repeatedKey } from './tree.ts'

// The package's index also loads its formatter, which takes several times as long as the parser.
const loadParser = lazy<Pick<typeof Jsonc, 'visit'>>('jsonc-parser/lib/umd/impl/parser.js')
const loadJsonc = lazy<typeof Jsonc>('jsonc-parser')

interface OpenContainer {
  readonly at: Position
  readonly items: Node[]
  readonly members: Map<string, Node>
  key?: { readonly name: string; readonly at: Position }
}

/** Parses JSON with comments and trailing commas. Throws the first error, with its position. */
export function parseJsonTree(file: SourceFile): Node {
  const top: OpenContainer = { at: { file, offset: 0 }, items: [], members: new Map() }
  const outer: OpenContainer[] = []
  let current = top

  const add = (node: Node): void => {
    if (current.key) current.members.set(current.key.name, Object.assign(node, { keyAt: current.key.at }))
    else current.items.push(node)
  }
  const open = (offset: number): void => {
    const at = { file, offset }
    if (outer.push(current) > MAX_NESTING) {
      throw new ScriptError(`This is nested deeper than the limit of ${MAX_NESTING} levels.`, {
        at,
        code: 'LIMIT_EXCEEDED',
      })
    }
    current = { at, items: [], members: new Map() }
  }
  const close = (node: Node): void => {
    current = outer.pop() ?? top
    add(node)
  }

  const visitor: Jsonc.JSONVisitor = {
    onObjectBegin: open,
    onArrayBegin: open,
    onObjectEnd: () => close(objectNode(current.members, current.at)),
    onArrayEnd: () =>
      close({ value: current.items.map((item) => item.value), at: current.at, items: current.items }),
    onObjectProperty(name, offset) {
      const at = { file, offset }
      const earlier = current.members.get(name)
      if (earlier) throw repeatedKey(name, earlier.keyAt ?? earlier.at, at)
      current.key = { name, at }
    },
    onLiteralValue(literal: Json, offset, length) {
      const value =
        typeof literal === 'number' ? parseNumber(file.text.slice(offset, offset + length)) : literal
      add({ value, at: { file, offset } })
    },
    onError(code, offset, length) {
      const problem = top.items.length > 0 ? 'EndOfFileExpected' : loadJsonc().printParseErrorCode(code)
      const message = explain(problem, file.text.slice(offset, offset + length))
      throw new ScriptError(`Invalid JSON: ${message}`, { code: 'SYNTAX_ERROR', at: { file, offset } })
    },
  }
  loadParser().visit(file.text, visitor, { allowTrailingComma: true, allowEmptyContent: true })

  const [root] = top.items
  if (!root) throw new ScriptError('The file contains no JSON.', { at: top.at })
  return root
}

function explain(code: ReturnType<typeof Jsonc.printParseErrorCode>, token: string): string {
  const found =
    token === '' ? 'the end of the file' : token.startsWith('"') ? quote(token.slice(1, -1)) : quote(token)
  switch (code) {
    case 'InvalidSymbol':
      return explainSymbol(token)
    case 'InvalidNumberFormat':
    case 'UnexpectedEndOfNumber':
      return `${found} is not a number.`
    case 'PropertyNameExpected':
      return `expected a key in double quotes, but found ${found}.`
    case 'ColonExpected':
      return `expected ":" after the key, but found ${found}.`
    case 'CommaExpected':
      return `expected a comma before ${found}.`
    case 'CloseBraceExpected':
      return `expected "}" to close the object, but found ${found}.`
    case 'CloseBracketExpected':
      return `expected "]" to close the array, but found ${found}.`
    case 'EndOfFileExpected':
      return `there is text after the top-level value: ${found}. Put several steps in an array: [ … ].`
    case 'UnexpectedEndOfComment':
      return 'this comment is never closed with "*/".'
    case 'UnexpectedEndOfString':
      return 'this string is not closed on its line. Write a line break as \\n.'
    case 'InvalidUnicode':
      return 'this string has a \\u without four hexadecimal digits.'
    case 'InvalidEscapeCharacter':
      return 'this string has an unknown escape. Write a backslash as \\\\.'
    case 'InvalidCharacter':
      return 'this string contains a control character. Write a tab as \\t.'
    default:
      return `expected a value, but found ${found}.`
  }
}

function explainSymbol(token: string): string {
  const invisible = /[\p{Z}\p{C}]/u.exec(token)?.[0].codePointAt(0)
  if (invisible !== undefined) {
    const name = `U+${invisible.toString(16).toUpperCase().padStart(4, '0')}`
    return `found the invisible character ${name}. Delete it, or use a plain space.`
  }
  if (/^[“”„‘’]/.test(token)) return `found the curly quote ${token.charAt(0)}. Use straight double quotes.`
  return `unexpected ${quote(token)}. Keys and strings must be in double quotes.`
}
