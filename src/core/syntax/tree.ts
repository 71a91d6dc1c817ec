import { type ErrorCode, ScriptError } from '../errors.ts'
import type { Json, JsonObject, Path } from '../json/value.ts'
import { quote } from '../wording.ts'
import { locate, type Position } from './position.ts'

/** A parsed value, with the positions of itself and of everything in it. */
export interface Node {
  readonly value: Json
  readonly at: Position
  /** The position of its key, if it is a property of an object. */
  readonly keyAt?: Position
  /** An object's properties, in the order written. */
  readonly members?: ReadonlyMap<string, Node>
  readonly items?: readonly Node[]
}

/** The node at `path`, or else the deepest node on that path that exists. */
export function nodeAt(node: Node, path: Path): Node {
  const [key, ...rest] = path
  const child =
    typeof key === 'number' ? node.items?.[key] : key === undefined ? undefined : node.members?.get(key)
  return child ? nodeAt(child, rest) : node
}

/** The position to report: that of the node's key, if it has one. */
export function positionOf(node: Node): Position {
  return node.keyAt ?? node.at
}

export function errorAt(node: Node, message: string, code?: ErrorCode): ScriptError {
  return new ScriptError(message, { at: positionOf(node), code })
}

/** The elements of an array, or else the node itself. */
export function itemsOf(node: Node | undefined): readonly Node[] {
  return node === undefined ? [] : (node.items ?? [node])
}

export function objectNode(members: Iterable<readonly [string, Node]>, at: Position): Node {
  const byKey = new Map(members)
  // Several times as fast as `Object.fromEntries`. Assigning to `__proto__` would not create a property.
  let value: JsonObject = {}
  for (const [key, node] of byKey) {
    if (key === '__proto__') value = { ...value, [key]: node.value }
    else value[key] = node.value
  }
  return { value, at, members: byKey }
}

export function repeatedKey(name: string, first: Position, at: Position): ScriptError {
  const { line } = locate(first)
  return new ScriptError(
    `The key ${quote(name)} is repeated; it is also on line ${line}. Keep one of them.`,
    { at },
  )
}
