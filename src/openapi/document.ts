import { dirname, resolve } from 'node:path'
import { unescape } from 'node:querystring'
import { ScriptError, withPosition } from '../core/errors.ts'
import { readBytes, toSourceFile } from '../core/files.ts'
import { HttpClient, type HttpSettings } from '../core/http/client.ts'
import { HttpHeaders } from '../core/http/messages.ts'
import { requireContent } from '../core/http/remote.ts'
import { isContainer } from '../core/json/value.ts'
import { isUrl } from '../core/paths.ts'
import { parseJsonTree } from '../core/syntax/json.ts'
import type { SourceFile } from '../core/syntax/position.ts'
import { errorAt, type Node } from '../core/syntax/tree.ts'
import { parseYamlTree } from '../core/syntax/yaml.ts'
import { preview, quote } from '../core/wording.ts'
import { isRaml, loadRaml } from './raml.ts'

type Version = '2.0' | '3.0' | '3.1'

/** `location` is an absolute path or a URL. A file on disk may refer to URLs, but a URL may not refer to files. */
export async function loadDocument(location: string, settings: HttpSettings): Promise<OpenApiDocument> {
  const client = new HttpClient(settings)
  try {
    const read = async (from: string): Promise<Uint8Array> =>
      isUrl(from) ? download(from, client) : readBytes(from)
    const source = toSourceFile(location, await read(location))
    if (isRaml(source)) return new OpenApiDocument(...(await loadRaml(source, read)))
    const root = parseFile(source)
    const files = new Map<string, Node | ScriptError>([[location, root]])
    for (const file of files.values()) {
      for (const [reference, address] of file instanceof ScriptError ? [] : objectsWith('$ref', file)) {
        const other = locationOf(address.replace(/#.*/s, ''), reference)
        if (files.has(other)) continue
        const loading = read(other).then((bytes) => parseFile(toSourceFile(other, bytes)))
        files.set(other, await loading.catch((error: unknown) => withPosition(error, reference.at)))
      }
    }
    return new OpenApiDocument(root, files)
  } finally {
    await client.close()
  }
}

function parseFile(file: SourceFile): Node {
  const isJson = /^\s*[[{]/.test(file.text) && !/\.ya?ml$/i.test(file.location)
  return isJson ? parseJsonTree(file) : parseYamlTree(file)
}

async function download(url: string, client: HttpClient): Promise<Uint8Array> {
  const response = await client.send({ method: 'GET', url, headers: new HttpHeaders() })
  requireContent(url, response)
  return response.bytes
}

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

  /** Follows a chain of `$ref`s to its end. A node without a `$ref` is returned as it is. */
  resolve(node: Node): Node {
    const seen = new Set<Node>()
    let current = node
    for (let next = this.target(current); next; next = this.target(current)) {
      if (seen.has(next)) throw new ScriptError('These $refs form a loop and never reach a value.', node)
      seen.add((current = next))
    }
    return current
  }

  /** Returns the property at the path `keys`, following every `$ref` on the way. */
  get(node: Node | undefined, ...keys: string[]): Node | undefined {
    const resolved = node && this.resolve(node)
    const [key, ...rest] = keys
    return key === undefined ? resolved : this.get(resolved?.members?.get(key), ...rest)
  }

  /** Returns the properties of an object, without following their own `$ref`s. */
  entries(node: Node | undefined, ...keys: string[]): [string, Node][] {
    return [...(this.get(node, ...keys)?.members ?? [])]
  }

  /** Returns the elements of the array at `key`, from `fallback` if `owner` has no such property. */
  items(key: string, owner: Node, fallback?: Node): readonly Node[] {
    return (this.get(owner, key) ?? this.get(fallback, key))?.items ?? []
  }

  /** Returns the `schema` property without following its `$ref`, since keywords next to that may apply. */
  schemaOf(owner: Node | undefined): Node | undefined {
    return this.get(owner)?.members?.get('schema')
  }

  /** Returns the node that this node's own `$ref` points to, if it has one. */
  target(node: Node): Node | undefined {
    const reference = node.members?.get('$ref')
    if (typeof reference?.value !== 'string') return undefined
    const [address = '', fragment = ''] = reference.value.split('#')
    const file = this.#files.get(locationOf(address, reference))
    if (file instanceof ScriptError) throw withPosition(file, reference.at)
    const found =
      file && (/^(?:\/|$)/.test(fragment) ? this.#follow(file, fragment) : findAnchor(file, fragment))
    if (found) return found
    throw new ScriptError(`Cannot resolve the $ref ${quote(reference.value)}.`, reference)
  }

  #follow(file: Node, pointer: string): Node | undefined {
    const child = (node: Node | undefined, key: string): Node | undefined =>
      node?.members?.get(key) ?? node?.items?.[Number(key)]
    let node: Node | undefined = file
    for (const token of pointer.split('/').slice(1)) {
      const key = unescape(token).replaceAll('~1', '/').replaceAll('~0', '~')
      node = child(node, key) ?? (node === file ? undefined : child(node && this.target(node), key))
    }
    return node
  }
}

function locationOf(address: string, { at: { file } }: Node): string {
  if (address === '') return file.location
  if (isUrl(address)) return address
  return isUrl(file.location)
    ? new URL(address, file.location).href
    : resolve(dirname(file.location), unescape(address))
}

/** Finds every object that has a string at `key`. Each is visited once, however many YAML aliases it has. */
function objectsWith(key: string, root: Node): [Node, string][] {
  const found: [Node, string][] = []
  const seen = new Set<unknown>()
  const visit = (node: Node): void => {
    const children = node.members ?? node.items
    if (!children || seen.has(children)) return
    seen.add(children)
    const property = node.members?.get(key)
    if (typeof property?.value === 'string') found.push([node, property.value])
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
  const expected = 'Expected a Swagger 2.0, OpenAPI 3.0 or OpenAPI 3.1 document.'
  if (!declared) throw errorAt(root, `The file has no "openapi" or "swagger" key. ${expected}`, 'MISSING_KEY')
  const message = `Version ${version} is not supported. ${expected}`
  throw new ScriptError(message, { at: declared.at, code: 'INVALID_VALUE' })
}
