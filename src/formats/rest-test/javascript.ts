import type * as Acorn from 'acorn'
import { lazy, messageOf, propertyOf, ScriptError } from '../kit.ts'

const loadAcorn = lazy<typeof Acorn>('acorn')
const SYNTAX = { ecmaVersion: 2023 } as const

/** A script as code whose value is that of its last expression, or of a `return`. */
export function compileScript(source: string): string {
  const program = parsed(() => loadAcorn().parse(source, { ...SYNTAX, allowReturnOutsideFunction: true }))
  if (!holds(program, (node) => propertyOf(node, 'type') === 'ReturnStatement')) return source
  try {
    loadAcorn().parse(source, SYNTAX)
    return source
  } catch {
    const last = program.body.at(-1)
    const start = last?.type === 'ExpressionStatement' ? last.start : source.length
    return `(function () {${source.slice(0, start)}\n;return ${source.slice(start)}\n})()`
  }
}

export function expressionAt(source: string, offset: number): Acorn.Expression {
  return parsed(() => loadAcorn().parseExpressionAt(source, offset, { ...SYNTAX, preserveParens: true }))
}

function parsed<Tree>(parse: () => Tree): Tree {
  let tree: Tree
  try {
    tree = parse()
  } catch (error) {
    throw new ScriptError(`Invalid JavaScript: ${messageOf(error)}.`)
  }
  if (holds(tree, (node) => propertyOf(node, 'async') === true))
    throw new ScriptError(
      'Nothing waits for an async function, so what it throws would be lost. Remove "async".',
    )
  return tree
}

function holds(node: unknown, isWanted: (node: object) => boolean): boolean {
  if (typeof node !== 'object' || node === null) return false
  return isWanted(node) || Object.values(node).some((child) => holds(child, isWanted))
}
