import { isUtf8 } from 'node:buffer'
import { dirname, resolve } from 'node:path'
import {
  anyJson,
  atPosition,
  errorAt,
  type FormatContext,
  isContainer,
  type Json,
  memberOf,
  named,
  type Node,
  positionOf,
  readBytes,
  readNode,
  recordOf,
  type Shape,
  string,
  toSourceFile,
  tryParseJson,
} from '../kit.ts'

/** Reads an object as Go does: keys are case-insensitive, unknown keys are ignored, and null means absent. */
export class Fields {
  readonly node: Node
  readonly #noun: string
  readonly #values: ReadonlyMap<string, Node>

  /** `noun` names the object in error messages. */
  constructor(node: Node, noun: string) {
    if (!node.members) readNode(recordOf(anyJson), node)
    this.node = node
    this.#noun = noun
    const present = [...(node.members ?? [])].filter(([, { value }]) => value !== null)
    this.#values = new Map(present.map(([key, each]) => [key.toLowerCase(), each]))
  }

  get(key: string): Node | undefined {
    return this.#values.get(key.toLowerCase())
  }

  /** Like `get`, but an empty string also means absent. */
  nonEmpty(key: string): Node | undefined {
    return this.get(key)?.value === '' ? undefined : this.get(key)
  }

  /** `example` is a valid value, as JSON, for the error message. */
  require(key: string, example: string): Node {
    const node = this.get(key)
    if (node) return node
    throw errorAt(this.node, `${this.#noun} needs "${key}", such as "${key}": ${example}.`, 'MISSING_KEY')
  }

  read<Type>(key: string, shape: Shape<Type>): Type | undefined {
    const node = this.get(key)
    return node && readNode(shape, node)
  }

  object(key: string): Fields | undefined {
    const node = this.get(key)
    return node && new Fields(node, `"${key}"`)
  }
}

/** Returns the string in `node`, or the bytes of the file that it names. `@file` names a file after the test. */
export function readContent(
  node: Node,
  kind: 'payload' | 'expected',
  name: string,
  format: FormatContext,
): string | Uint8Array {
  const written = readNode(named('a string, such as "{\\"id\\": 1}" or "@file"', string), node)
  if (!written.startsWith('@')) return written
  const defaults = [name.toLowerCase(), name].flatMap((stem) => [
    `${stem}.${kind}.json`,
    `${kind}/${stem}.json`,
  ])
  const names = written === '@file' ? defaults : [written.slice(1)]
  const paths = names.map((each) => resolve(dirname(node.at.file.location), each))
  const path = atPosition(positionOf(node), () => format.finder.firstOf(paths, written))
  const bytes = atPosition(positionOf(node), () => readBytes(path))
  if (isUtf8(bytes)) format.findSecrets({ value: new TextDecoder().decode(bytes), at: node.at })
  return kind === 'expected' ? toSourceFile(path, bytes).text : bytes
}

/** Returns the property with exactly this key, or else one whose key differs only in case. */
export function getIgnoringCase(value: Json | undefined, key: string | number): Json | undefined {
  const exact = memberOf(value, key)
  if (exact !== undefined || typeof key === 'number' || !isContainer(value)) return exact
  return Object.entries(value).find(([other]) => other.toLowerCase() === key.toLowerCase())?.[1]
}

/** Parses a JSON object or array. Returns `undefined` for anything else. */
export function parseContainer(json: string): Json | undefined {
  const value = tryParseJson(json)
  return isContainer(value) ? value : undefined
}
