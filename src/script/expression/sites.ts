import type * as Ast from 'acorn'
import { ScriptError } from '../../core/errors.ts'
import { propertyOf } from '../../core/reflect.ts'
import { quote } from '../../core/wording.ts'
import type { Placeholder } from '../placeholders/parse.ts'
import type { Translation } from './groovy/translate.ts'
import { lineIndex } from './tokens.ts'

/** A part of an expression, as its author wrote it. */
export interface Site {
  readonly text: string
  readonly offset: number
  readonly placeholder?: Placeholder | undefined
}

/** Numbers the parts of an expression, and leads from each back to its author's text. */
export class Sites {
  readonly all: Site[] = []
  readonly #ids = new Map<Ast.Node, number>()
  readonly #source: string
  readonly #translation: Translation

  constructor(source: string, translation: Translation) {
    this.#source = source
    this.#translation = translation
  }

  of({ start, end }: Ast.Node): Site {
    const { origins, placeholders } = this.#translation
    const offset = origins[start] ?? 0
    // A placeholder is longer than its stand-in, which is followed by a space that marks its end.
    const written = this.#source.slice(offset, origins[placeholders.has(end - 1) ? end + 1 : end])
    return { text: written.replace(/\s*\n\s*/g, ' '), offset, placeholder: placeholders.get(start) }
  }

  idOf(node: Ast.Node): number {
    const id = this.#ids.get(node) ?? this.all.push(this.of(node)) - 1
    this.#ids.set(node, id)
    return id
  }

  /** An error that quotes the node between two parts of a sentence. */
  error(node: Ast.Node, before: string, after: string): ScriptError {
    const { text, offset } = this.of(node)
    return new ScriptError(`${before} ${quote(text)} ${after}`, { path: [lineIndex(this.#source, offset)] })
  }
}

export function isNode(value: unknown): value is Ast.AnyNode {
  return typeof propertyOf(value, 'type') === 'string' && typeof propertyOf(value, 'start') === 'number'
}

export function isNullLiteral(node: Ast.AnyNode): boolean {
  return (
    (node.type === 'Literal' && node.raw === 'null') ||
    (node.type === 'Identifier' && node.name === 'undefined')
  )
}

/** After one `?.`, the rest of the chain may be missing too. */
export function isOptional(node: Ast.AnyNode): boolean {
  if (node.type === 'MemberExpression') return node.optional || isOptional(node.object)
  return node.type === 'CallExpression' && isOptional(node.callee)
}

export function isLoop({ type }: Ast.AnyNode): boolean {
  return /^(?:For|While|DoWhile)/.test(type)
}
