import { type Action, action, errorAt, MAX_NESTING, type Node } from '../kit.ts'
import { member, membersOf } from './nodes.ts'
import { namesIn } from './template.ts'
import { type CaseVariables, setVariable, templateOf } from './variables.ts'

/** Sets each argument once, after those that it refers to. Its own name means the value that it had before. */
export function planArgs(args: Node | undefined, variables: CaseVariables): Action<void>[] {
  const actions = new Map<string, Action<void>>()

  const plan = (name: string, node: Node, waiting: readonly string[]): void => {
    if (actions.has(name)) return
    const chain = [...waiting, name]
    if (waiting.includes(name) || waiting.length > MAX_NESTING) {
      throw errorAt(
        node,
        `These arguments refer to each other without end: ${chain.join(' → ')}. Give one of them a value.`,
      )
    }
    const template = typeof node.value === 'string' ? templateOf(node) : undefined
    for (const other of namesIn(template ?? [])) {
      const sibling = other === name ? undefined : member(args, other)
      if (sibling) plan(other, sibling, chain)
    }
    const fill = template && variables.template(template, node)
    variables.define(name, node)
    actions.set(
      name,
      action(node, (context) => setVariable(name, fill ? fill(context) : node.value, context)),
    )
  }

  for (const [name, node] of membersOf(args)) plan(name, node, [])
  return [...actions.values()]
}
