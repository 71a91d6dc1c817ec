import { anyJson, errorAt, type Node, type Pair, readNode, recordOf, type Shape, string } from '../kit.ts'

/** An object as Go decodes it: keys in any letter case, unknown ones ignored, and null the same as absent. */
export class Fields {
  readonly node: Node
  readonly #noun: string
  readonly #members: ReadonlyMap<string, Node>

  constructor(node: Node, noun: string) {
    if (!node.members) readNode(recordOf(anyJson), node)
    this.node = node
    this.#noun = noun
    const given = [...(node.members ?? [])].filter(([, { value }]) => value !== null)
    this.#members = new Map(given.map(([key, member]) => [key.toLowerCase(), member]))
  }

  get(name: string): Node | undefined {
    return this.#members.get(name.toLowerCase())
  }

  /** `example` is a value for it, as JSON. */
  require(name: string, example: string): Node {
    const member = this.get(name)
    if (member) return member
    throw errorAt(this.node, `${this.#noun} needs "${name}", such as "${name}": ${example}.`)
  }

  read<Type>(name: string, shape: Shape<Type>): Type | undefined {
    const member = this.get(name)
    return member && readNode(shape, member)
  }

  object(name: string): Fields | undefined {
    const member = this.get(name)
    return member && new Fields(member, `"${name}"`)
  }

  pairs(name: string): Pair[] {
    return Object.entries(this.read(name, recordOf(string)) ?? {})
  }
}
