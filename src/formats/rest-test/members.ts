// The original ignores keys that it does not know, so its objects are read a member at a time.
import {
  anyJson,
  boolean,
  errorAt,
  named,
  type Node,
  nullValue,
  number,
  oneOf,
  readNode,
  recordOf,
  type Shape,
  string,
} from '../kit.ts'

type Typed<Type> = Omit<Node, 'value'> & { readonly value: Type }

export const anyMap = recordOf(anyJson)
export const word = named('text, a number, true or false', oneOf(string, number, boolean, nullValue))

/** A key with nothing after it counts as left out. */
export function optional<Type>(
  node: Node | undefined,
  key: string,
  shape: Shape<Type>,
): Typed<Type> | undefined {
  const member = node?.members?.get(key)
  return member && member.value !== null ? { ...member, value: readNode(shape, member) } : undefined
}

export function required<Type>(node: Node, key: string, shape: Shape<Type>): Typed<Type> {
  readNode(anyMap, node)
  const member = optional(node, key, shape)
  if (member) return member
  throw errorAt(node, `The key "${key}" is missing. It takes ${shape.expected}.`)
}

export function wordOf(node: Node): string {
  return String(readNode(word, node) ?? '')
}

/** The members of a map of plain values, such as `headers`. */
export function wordsIn(node: Node | undefined, key: string): [name: string, value: Node][] {
  return [...(optional(node, key, recordOf(word))?.members ?? [])]
}
