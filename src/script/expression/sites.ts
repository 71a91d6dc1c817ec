import type * as Ast from 'acorn'
import { propertyOf } from '../../core/reflect.ts'
import type { Placeholder } from '../placeholders/parse.ts'
import type { Translation } from './groovy/translate.ts'
import { lineIndex } from './tokens.ts'

/** A subexpression, as it is written in the script. */
export interface Site {
  readonly text: string
  readonly offset: number
  readonly placeholder?: Placeholder | undefined
}

/** Assigns an id to each subexpression, and maps it from the translated code back to the source. */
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
    // A placeholder is longer than its substitute, which is followed by a space that marks its end.
    const written = this.#source.slice(offset, origins[placeholders.has(end - 1) ? end + 1 : end])
    return { text: written.replace(/\s*\n\s*/g, ' '), offset, placeholder: placeholders.get(start) }
  }

  /** A failure lists subexpressions in the order of their ids, so ask for a node's id before its children's. */
  idOf(node: Ast.Node): number {
    const id = this.#ids.get(node) ?? this.all.push(this.of(node)) - 1
    this.#ids.set(node, id)
    return id
  }

  /** A site with no source of its own, by which a message names an item of the list in `list*.name`. */
  idOfItem(list: Ast.Node): number {
    const { text, offset } = this.of(list)
    return this.all.push({ text: `an item of ${text}`, offset }) - 1
  }

  lineOf(node: Ast.Node): number {
    return lineIndex(this.#source, this.of(node).offset)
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
