import { dirname, resolve } from 'node:path'
import { unescape } from 'node:querystring'
import { ScriptError, withPosition } from '../core/errors.ts'
import { isContainer } from '../core/json/value.ts'
import { isUrl } from '../core/paths.ts'
import type { Node } from '../core/syntax/tree.ts'
import { preview, quote } from '../core/wording.ts'

type Version = '2.0' | '3.0' | '3.1'

/** An OpenAPI document and the files that it refers to, as trees that keep their positions. */
export class OpenApiDocument {
  readonly root: Node
  readonly version: Version
  /** A file that could not be read is an error only for the operations that need it. */
  readonly #files: ReadonlyMap<string, Node | ScriptError>

  constructor(root: Node, files: ReadonlyMap<string, Node | ScriptError>) {
    this.root = root
    this.version = versionOf(root)
    this.#files = files
  }

  get locations(): string[] {
    return [...this.#files.keys()]
  }

  /** The node itself, or what its chain of `$ref`s ends in. */
  resolve(node: Node): Node {
    const seen = new Set<Node>()
    let current = node
    for (let next = this.target(current); next; next = this.target(current)) {
      if (seen.has(next)) throw new ScriptError('These $refs lead only to each other.', node)
      seen.add((current = next))
    }
    return current
  }

  /** The member at the end of `keys`, with every `$ref` on the way followed. */
  get(node: Node | undefined, ...keys: string[]): Node | undefined {
    const resolved = node && this.resolve(node)
    const [key, ...rest] = keys
    return key === undefined ? resolved : this.get(resolved?.members?.get(key), ...rest)
  }

  /** The members of an object, with their own `$ref`s not yet followed. */
  entries(node: Node | undefined, ...keys: string[]): [string, Node][] {
    return [...(this.get(node, ...keys)?.members ?? [])]
  }

  /** What the node's own `$ref` names, if it has one. */
  target(node: Node): Node | undefined {
    const reference = node.members?.get('$ref')
    if (typeof reference?.value !== 'string') return undefined
    const [address = '', fragment = ''] = reference.value.split('#')
    const file = this.#files.get(locationOf(address, reference))
    if (file instanceof ScriptError) throw withPosition(file, reference.at)
    const found =
      file && (/^(?:\/|$)/.test(fragment) ? this.#follow(file, fragment) : findAnchor(file, fragment))
    if (found) return found
    throw new ScriptError(`The $ref ${quote(reference.value)} leads nowhere.`, reference)
  }

  #follow(file: Node, pointer: string): Node | undefined {
    const child = (node: Node | undefined, key: string): Node | undefined =>
      node?.members?.get(key) ?? node?.items?.[Number(key)]
    return pointer
      .split('/')
      .slice(1)
      .map((token) => unescape(token).replaceAll('~1', '/').replaceAll('~0', '~'))
      .reduce<Node | undefined>(
        (node, key) =>
          child(node, key) ?? (node === file ? undefined : child(node && this.target(node), key)),
        file,
      )
  }
}

export function locationOf(address: string, { at: { file } }: Node): string {
  if (address === '') return file.location
  if (isUrl(address)) return address
  return isUrl(file.location)
    ? new URL(address, file.location).href
    : resolve(dirname(file.location), unescape(address))
}

/** Every object that has text under that key, with the text. YAML's aliases can reach one object many times. */
export function objectsWith(key: string, root: Node): [Node, string][] {
  const found: [Node, string][] = []
  const seen = new Set<unknown>()
  const visit = (node: Node): void => {
    const children = node.members ?? node.items
    if (!children || seen.has(children)) return
    seen.add(children)
    const member = node.members?.get(key)
    if (typeof member?.value === 'string') found.push([node, member.value])
    children.forEach((child: Node) => visit(child))
  }
  visit(root)
  return found
}

function findAnchor(file: Node, name: string): Node | undefined {
  return objectsWith('$anchor', file).find(([, anchor]) => anchor === name)?.[0]
}

function versionOf(root: Node): Version {
  const declared = root.members?.get('openapi') ?? root.members?.get('swagger')
  const version = isContainer(declared?.value) ? preview(declared.value) : String(declared?.value)
  if (/^2(?:\.0)?$/.test(version)) return '2.0'
  if (/^3\.0/.test(version)) return '3.0'
  if (/^3\.[1-9]/.test(version)) return '3.1'
  const problem = declared
    ? `The version ${version} is not supported`
    : 'This has no "openapi" or "swagger" key'
  throw new ScriptError(
    `${problem}. Expected a Swagger 2.0, OpenAPI 3.0 or OpenAPI 3.1 document.`,
    declared ?? root,
  )
}
