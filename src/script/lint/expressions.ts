import type * as Ast from 'acorn'
import { ScriptError } from '../../core/errors.ts'
import { quote } from '../../core/wording.ts'
import { isLoop, type Sites } from '../expression/sites.ts'

interface Surroundings {
  /** Nothing uses the node's value. */
  readonly isEffect: boolean
  /** It is a statement of a function, and not the one whose value a closure returns. */
  readonly isDropped: boolean
}

/** Refuses JavaScript that is valid, but would pass without checking what its author meant. */
export function lintExpression(node: Ast.AnyNode, sites: Sites, { isEffect, isDropped }: Surroundings): void {
  switch (node.type) {
    case 'SequenceExpression':
      if (isEffect) return
      throw sites.error(node, 'The comma in', 'would discard what stands before it. To check both, write &&.')
    case 'LabeledStatement':
      if (isLoop(node.body)) return
      throw sites.error(node, 'The colon in', 'compares nothing. To compare, write ==.')
    case 'AssignmentExpression':
      // As in `every { it = 5 }`, which would always hold.
      if (node.operator !== '=' || isEffect) return
      throw sites.error(node, 'The assignment', 'stands where a value is needed. To compare, write ==.')
    case 'ExpressionStatement':
      if (!isDropped || node.expression.type !== 'BinaryExpression') return
      throw sites.error(
        node.expression,
        'Inside a function, the value of',
        'is not used. Join checks with &&, and return the result.',
      )
    case 'Literal':
      // Read as a dollar sign and a placeholder, it would differ from everything, and so pass any `!=`.
      if (!node.raw?.startsWith('"') || !node.raw.includes('${')) return
      throw sites.error(
        node,
        "Groovy's interpolation in",
        'is not supported; write {name}, or single quotes for a dollar sign.',
      )
    case 'BinaryExpression':
      // A row's column of that name hides the response's.
      if (
        ![node.left, node.right].every((side) => /^(?:status|\{@?status@?\})\s*$/.test(sites.of(side).text))
      )
        return
      throw sites.error(
        node,
        'Both sides of',
        'are one variable. The response has responseStatus, or write {"status": "{status}"}.',
      )
  }
}

export function comparedWithItself(name: string): ScriptError {
  return new ScriptError(
    `No row or variable binds ${quote(name)}, so it is the response's own, and would be compared with itself.`,
  )
}
