import { dirname, resolve } from 'node:path'
import { unescape } from 'node:querystring'
import { ScriptError, withPosition } from '../core/errors.ts'
import { readBytes, toSourceFile } from '../core/files.ts'
import { HttpClient, type HttpSettings } from '../core/http/client.ts'
import { HttpHeaders } from '../core/http/messages.ts'
import { requireContent } from '../core/http/remote.ts'
import { escapeToken, isContainer, unescapeToken } from '../core/json/value.ts'
import { isUrl } from '../core/paths.ts'
import { parseJsonTree } from '../core/syntax/json.ts'
import type { Position, SourceFile } from '../core/syntax/position.ts'
import { errorAt, type Node, positionOf } from '../core/syntax/tree.ts'
import { parseYamlTree } from '../core/syntax/yaml.ts'
import { preview, quote } from '../core/wording.ts'
import { isRaml, loadRaml } from './raml.ts'

/** 3.2 counts as 3.1, since it only adds keys. */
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
    const document = new OpenApiDocument(root, files)
    const walker = new ReferenceWalker()
    const references = walker.referencesIn(root, false)
    for (const { text, isMap } of references) {
      const other = locationOf(String(text.value).replace(/#.*/s, ''), text)
      const file =
        files.get(other) ??
        (await read(other)
          .then((bytes) => parseFile(toSourceFile(other, bytes)))
          .catch((error: unknown) => withPosition(error, text.at)))
      files.set(other, file)
      if (file instanceof ScriptError) continue
      // A pointer may pass through a reference to a file that is not loaded yet.
      const target = document.find(text)
      for (const each of walker.referencesIn(target ?? file, isMap || !target)) references.push(each)
    }
    return document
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
    const found = this.#lookUp(reference)
    if (found) return found
    throw new ScriptError(`Cannot resolve the $ref ${quote(reference.value)}.`, reference)
  }

  /** Returns the node that the text of a reference points to, or `undefined` if there is none. */
  find(reference: Node): Node | undefined {
    try {
      return this.#lookUp(reference)
    } catch {
      return undefined
    }
  }

  /** Returns the JSON Pointer to a position, within its file. */
  pointerTo({ file, offset }: Position): string {
    const root = this.#files.get(file.location)
    let node = root instanceof ScriptError ? undefined : root
    let pointer = ''
    while (node && positionOf(node).offset < offset) {
      const children = [...(node.members ?? node.items?.entries() ?? [])]
      const [key, child] = children.findLast(([, each]) => positionOf(each).offset <= offset) ?? []
      if (key !== undefined) pointer += `/${escapeToken(key)}`
      node = child
    }
    return pointer
  }

  #lookUp(reference: Node): Node | undefined {
    const [address = '', fragment = ''] = String(reference.value).split('#')
    const file = this.#files.get(locationOf(address, reference))
    if (file instanceof ScriptError) throw withPosition(file, reference.at)
    return file && (/^(?:\/|$)/.test(fragment) ? this.#follow(file, fragment) : findAnchor(file, fragment))
  }

  #follow(file: Node, pointer: string): Node | undefined {
    const child = (node: Node | undefined, key: string): Node | undefined =>
      node?.members?.get(key) ?? node?.items?.[Number(key)]
    let node: Node | undefined = file
    for (const token of pointer.split('/').slice(1)) {
      const key = unescapeToken(unescape(token))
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

/** The keys whose values are data, in which a `$ref` is only text. */
const DATA_KEYS = new Set('example x-example default enum const value dataValue'.split(' '))
/** The keys of the objects in which any name is allowed, `default` and `example` included. */
const MAP_KEYS = new Set(
  `properties patternProperties dependentSchemas $defs definitions schemas responses parameters headers examples
  requestBodies links callbacks pathItems mediaTypes securitySchemes`.split(/\s+/),
)

interface Reference {
  /** The string that says where to look. */
  readonly text: Node
  /** Whether it stands for an object of names. */
  readonly isMap: boolean
}

/** Visits each object once, however many references and YAML aliases lead to it. */
class ReferenceWalker {
  readonly #seen = new Set<unknown>()

  referencesIn(node: Node, isMap: boolean, found: Reference[] = []): Reference[] {
    const children = node.members ?? node.items
    if (!children || this.#seen.has(children)) return found
    this.#seen.add(children)
    for (const item of node.items ?? []) this.referencesIn(item, false, found)
    for (const [key, child] of node.members ?? []) {
      if (key === '$ref' && typeof child.value === 'string') found.push({ text: child, isMap })
      else if (isMap || !isData(key, child)) this.referencesIn(child, !isMap && MAP_KEYS.has(key), found)
    }
    // A discriminator's mapping has references too, beside plain names.
    for (const text of node.members?.get('discriminator')?.members?.get('mapping')?.members?.values() ?? [])
      if (/[/#]|\.(?:json|ya?ml)$/.test(String(text.value))) found.push({ text, isMap: false })
    return found
  }
}

/** `examples` is data in a schema, where it is an array, and in Swagger 2.0, where its keys are media types. */
function isData(key: string, { items, members }: Node): boolean {
  if (key !== 'examples') return DATA_KEYS.has(key)
  return (
    items !== undefined || [...(members?.keys() ?? [])].some((name) => /^(?:application|text)\//.test(name))
  )
}

function findAnchor(file: Node, name: string): Node | undefined {
  const nodes = new Set([file])
  for (const node of nodes) {
    if (node.members?.get('$anchor')?.value === name) return node
    for (const child of node.members?.values() ?? node.items ?? []) nodes.add(child)
  }
  return undefined
}

function versionOf(root: Node): Version {
  const declared = root.members?.get('openapi') ?? root.members?.get('swagger')
  const version = isContainer(declared?.value) ? preview(declared.value) : String(declared?.value)
  if (/^2(?:\.0)?$/.test(version)) return '2.0'
  if (/^3\.0/.test(version)) return '3.0'
  if (/^3\.[1-9]/.test(version)) return '3.1'
  const expected = 'Expected a Swagger 2.0 or OpenAPI 3 document.'
  if (!declared) throw errorAt(root, `The file has no "openapi" or "swagger" key. ${expected}`, 'MISSING_KEY')
  const message = `Version ${version} is not supported. ${expected}`
  throw new ScriptError(message, { at: declared.at, code: 'INVALID_VALUE' })
}
