import { itemsOf, type Node } from '../kit.ts'

export function member(node: Node | undefined, key: string): Node | undefined {
  return node?.members?.get(key)
}

export function membersOf(node: Node | undefined): [string, Node][] {
  return [...(node?.members ?? [])]
}

export function textOf(node: Node | undefined, key: string): string | undefined {
  const value = member(node, key)?.value
  return typeof value === 'string' ? value : undefined
}

export function callsOf(testCase: Node): readonly Node[] {
  return itemsOf(member(testCase, 'calls'))
}
