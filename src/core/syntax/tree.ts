import { type ErrorCode, ScriptError } from '../errors.ts'
import type { Json, Path } from '../json/value.ts'
import { quote } from '../wording.ts'
import { locate, type Position } from './position.ts'

/** A value that knows where it, and everything in it, was written. */
export interface Node {
  readonly value: Json
  readonly at: Position
  /** Where its key stands, for a member of an object. */
  readonly keyAt?: Position
  /** An object's members, in the order written. */
  readonly members?: ReadonlyMap<string, Node>
  readonly items?: readonly Node[]
}

/** The node at `path`, or the last one on the way there. */
export function nodeAt(node: Node, path: Path): Node {
  const [key, ...rest] = path
  const child =
    typeof key === 'number' ? node.items?.[key] : key === undefined ? undefined : node.members?.get(key)
  return child ? nodeAt(child, rest) : node
}

/** Where a reader's eye should go: to the key, when there is one. */
export function positionOf(node: Node): Position {
  return node.keyAt ?? node.at
}

export function errorAt(node: Node, message: string, code?: ErrorCode): ScriptError {
  return new ScriptError(message, { at: positionOf(node), code })
}

/** The items of a list; any other node alone. */
export function itemsOf(node: Node | undefined): readonly Node[] {
  return node === undefined ? [] : (node.items ?? [node])
}

export function objectNode(members: Iterable<readonly [string, Node]>, at: Position): Node {
  const byKey = new Map(members)
  return {
    value: Object.fromEntries(Array.from(byKey, ([key, node]) => [key, node.value])),
    at,
    members: byKey,
  }
}

export function repeatedKey(name: string, first: Position, at: Position): ScriptError {
  const { line } = locate(first)
  return new ScriptError(
    `The key ${quote(name)} is repeated; it is also on line ${line}. Keep one of them.`,
    { at },
  )
}
