import { unescape } from 'node:querystring'
import { mediaType } from '../core/http/messages.ts'
import { memberOf, valueAt } from '../core/json/value.ts'
import { escapeRegex } from '../core/regex.ts'
import type { Node } from '../core/syntax/tree.ts'
import type { OpenApiDocument } from './document.ts'

const METHODS = new Set(['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'])

export interface Operation {
  readonly document: OpenApiDocument
  /** In upper case. */
  readonly method: string
  /** As the document writes it: `/orders/{id}`. */
  readonly path: string
  readonly node: Node
  /** The Path Item Object, which contains the operations of one path and their shared parameters. */
  readonly pathItem: Node
  /** The paths of its servers, as templates without a trailing slash. */
  readonly basePaths: readonly string[]
}

export function operationsOf(document: OpenApiDocument): Operation[] {
  const paths = document.entries(document.root, 'paths').filter(([path]) => path.startsWith('/'))
  return paths.flatMap(([path, item]) => {
    const pathItem = document.resolve(item)
    const methods = document.entries(pathItem).filter(([method]) => METHODS.has(method))
    return methods.map(([method, written]) => {
      const node = document.resolve(written)
      const basePaths = basePathsOf(document, [node, pathItem])
      return { document, method: method.toUpperCase(), path, node, pathItem, basePaths }
    })
  })
}

function basePathsOf(document: OpenApiDocument, owners: readonly Node[]): string[] {
  const toPath = (url: string): string =>
    url
      .replace(/^(?:[^/]*:)?\/\/[^/]*/, '')
      .replace(/^\.?\/?/, '/')
      .replace(/\/+$/, '')
  if (document.version === '2.0') return [toPath(String(memberOf(document.root.value, 'basePath') ?? ''))]
  const declared = [...owners, document.root].map((owner) => document.items('servers', owner))
  const servers = declared.find(({ length }) => length > 0) ?? []
  return [...new Set(servers.flatMap(serverUrls).map(toPath))]
}

/** Returns a server's URL twice: with the defaults of its variables filled in, and as a template. */
function serverUrls({ value: server }: Node): string[] {
  const url = String(memberOf(server, 'url') ?? '')
  const filled = url.replace(/\{([^}]+)\}/g, (whole, name: string) =>
    String(valueAt(server, ['variables', name, 'default']) ?? whole),
  )
  return url.startsWith('{') ? [filled] : [filled, url]
}

/** The responses by their keys: `200`, `4XX` or `default`. */
export function responsesOf({ document, node }: Operation): Map<string, Node> {
  const entries = document.entries(node, 'responses').filter(([key]) => !key.startsWith('x-'))
  return new Map(entries.map(([key, response]) => [key.replace(/xx$/, 'XX'), response]))
}

/** Finds the key for a status: the exact status, then its range, then `default`. */
export function responseKey(responses: ReadonlyMap<string, Node>, status: number): string | undefined {
  return [String(status), `${Math.floor(status / 100)}XX`, 'default'].find((key) => responses.has(key))
}

/** A response's schemas by media type or range. Empty when it has no body. */
export function contentOf({ document, node }: Operation, response: Node): Map<string, Node | undefined> {
  if (document.version !== '2.0') {
    const content = document.entries(response, 'content')
    return new Map(content.map(([type, media]) => [mediaType(type), document.schemaOf(media)]))
  }
  const schema = document.schemaOf(response)
  const produces = document.items('produces', node, document.root)
  const types = produces.length > 0 ? produces.map(({ value }) => mediaType(String(value))) : ['*/*']
  return new Map(schema ? types.map((type) => [type, schema]) : [])
}

/** Finds the operation that a request is for. */
export class Router {
  readonly #routes: { readonly operation: Operation; readonly regex: RegExp }[]

  /** `basePath` is the path of the base URL. A test server is often mounted at a path that is not documented. */
  constructor(operations: readonly Operation[], basePath = '') {
    this.#routes = operations.toSorted(byPrecedence).map((operation) => {
      const bases = [...operation.basePaths, basePath.replace(/\/+$/, '')].map(templateToRegex).join('|')
      const path = templateToRegex(operation.path.replace(/[?#].*/, '').replace(/\/$/, ''))
      return { operation, regex: new RegExp(`^(?:${bases})${path}/?$`) }
    })
  }

  /** Returns the operations of every method that match the URL, most specific first. */
  at(url: string): Operation[] {
    const segments = new URL(url).pathname.split('/')
    const path = segments.map((segment) => unescape(segment).replaceAll('/', '%2F')).join('/')
    return this.#routes.filter(({ regex }) => regex.test(path)).map(({ operation }) => operation)
  }

  find(method: string, url: string): Operation | undefined {
    return this.at(url).find((operation) => operation.method === method)
  }
}

function templateToRegex(template: string): string {
  return template
    .split(/\{[^}]*\}/)
    .map(escapeRegex)
    .join('[^/]+')
}

/** `/accounts/me` comes before `/accounts/{id}`, segment by segment. */
function byPrecedence(a: Operation, b: Operation): number {
  const rank = ({ path }: Operation): string =>
    path
      .split('/')
      .map((segment) => (!segment.includes('{') ? 0 : /^\{[^}]*\}$/.test(segment) ? 2 : 1))
      .join('')
  return rank(a).localeCompare(rank(b))
}
