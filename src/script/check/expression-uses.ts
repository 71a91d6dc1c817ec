import type * as Ast from 'acorn'
import { compile, parseExpression } from '../expression/evaluate.ts'
import { isGlobal } from '../expression/globals.ts'
import { RESERVED_PREFIX } from '../expression/groovy/translate.ts'
import { isNode } from '../expression/sites.ts'
import { lineIndex } from '../expression/tokens.ts'

/** Something that an expression takes from outside itself. */
export interface Use {
  /** A `text` is a string or a placeholder, to be filled. A `regex` is one in which a placeholder may be literal. */
  readonly kind: 'variable' | 'function' | 'text' | 'regex'
  readonly text: string
  /** Counted from 0. */
  readonly line: number
}

const DECLARING_KEYS = new Set(['id', 'params', 'param'])

const cache = new Map<string, Use[]>()

/** Throws if the expression does not compile. */
export function usesOf(source: string): Use[] {
  let uses = cache.get(source)
  if (!uses) cache.set(source, (uses = findUses(source)))
  return uses
}

function findUses(source: string): Use[] {
  // An identifier that has no site is a property, a label or a type.
  const evaluated = new Set(compile(source).sites.map(({ offset, text }) => `${offset} ${text}`))
  const { program, translation } = parseExpression(source)
  const declared = new Set(['println', 'assert', 'arguments'])
  const uses: Use[] = []

  const visit = (node: Ast.AnyNode, key: string, parent: Ast.AnyNode, isDeclaration: boolean): void => {
    const offset = translation.origins[node.start] ?? 0
    const add = (kind: Use['kind'], text: string): unknown =>
      uses.push({ kind, text, line: lineIndex(source, offset) })
    const placeholder = translation.placeholders.get(node.start)

    // The expression may be prepared for a variable to be missing.
    if (node.type === 'TryStatement') return
    if (node.type === 'Literal' && node.regex) add('regex', node.regex.pattern)
    else if (node.type === 'Literal' && typeof node.value === 'string') add('text', node.value)
    else if (node.type === 'Identifier' && placeholder) add('text', placeholder.source)
    else if (node.type === 'Identifier') {
      const name = node.name.replace(RESERVED_PREFIX, '')
      const isAssigned = key === 'left' && /^(?:Assignment|For(?:In|Of))/.test(parent.type)
      if (isDeclaration || isAssigned) declared.add(name)
      else if (key === 'callee' && parent.type === 'CallExpression') add('function', name)
      else if (evaluated.has(`${offset} ${name}`)) add('variable', name)
    }
    for (const [childKey, value] of Object.entries(node))
      for (const child of [value].flat().filter(isNode))
        visit(child, childKey, node, isDeclaration || DECLARING_KEYS.has(childKey))
  }
  visit(program, '', program, false)

  const isOwn = ({ kind, text }: Use): boolean =>
    (kind === 'variable' || kind === 'function') && (declared.has(text) || isGlobal(text))
  return uses.filter((use) => !isOwn(use))
}
