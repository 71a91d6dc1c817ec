import type * as Ast from 'acorn'
import { propertyOf } from '../source/reflect.ts'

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
