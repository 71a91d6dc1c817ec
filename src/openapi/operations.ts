import { unescape } from 'node:querystring'
import { type Json, memberOf } from '../source/json.ts'
import { escapePattern } from '../source/pattern.ts'
import type { Node } from '../source/tree.ts'
import type { OpenApiDocument } from './document.ts'

const METHODS = new Set(['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'])

export interface Operation {
  /** In upper case. */
  readonly method: string
  /** As the document writes it: `/orders/{id}`. */
  readonly path: string
  readonly node: Node
  /** The object that holds it and its siblings, with the parameters that they share. */
  readonly pathItem: Node
  /** The paths of its servers, as templates without a final slash. */
  readonly basePaths: readonly string[]
}

export function operationsOf(document: OpenApiDocument): Operation[] {
  const paths = document.entries(document.root, 'paths').filter(([path]) => path.startsWith('/'))
  return paths.flatMap(([path, item]) => {
    const pathItem = document.resolve(item)
    const methods = document.entries(pathItem).filter(([method]) => METHODS.has(method))
    return methods.map(([method, written]) => {
      const node = document.resolve(written)
      return {
        method: method.toUpperCase(),
        path,
        node,
        pathItem,
        basePaths: basePathsOf(document, [node, pathItem]),
      }
    })
  })
}

function basePathsOf(document: OpenApiDocument, owners: readonly Node[]): string[] {
  const tidy = (url: string): string =>
    url
      .replace(/^(?:[^/]*:)?\/\/[^/]*/, '')
      .replace(/^\.?\/?/, '/')
      .replace(/\/+$/, '')
  if (document.version === '2.0') return [tidy(String(memberOf(document.root.value, 'basePath') ?? ''))]
  const servers = [...owners, document.root]
    .map((owner) => document.get(owner, 'servers')?.items)
    .find((list) => list?.length)
  return [...new Set((servers ?? []).flatMap(({ value }) => serverUrls(value)).map(tidy))]
}

/** A server's URL with its variables at their defaults, and with them left open. */
function serverUrls(server: Json): string[] {
  const url = String(memberOf(server, 'url') ?? '')
  const filled = url.replace(/\{([^}]+)\}/g, (whole, name: string) => {
    return String(memberOf(memberOf(memberOf(server, 'variables'), name), 'default') ?? whole)
  })
  return url.startsWith('{') ? [filled] : [filled, url]
}

/** Finds the operation that a request is for. */
export class Router {
  readonly #routes: { readonly operation: Operation; readonly pattern: RegExp }[]

  /** `basePath` is that of the base URL, since a test server is often mounted elsewhere than the documented ones. */
  constructor(operations: readonly Operation[], basePath = '') {
    this.#routes = operations.toSorted(byPrecedence).map((operation) => {
      const bases = [...operation.basePaths, basePath.replace(/\/+$/, '')].map(templatePattern).join('|')
      const path = templatePattern(operation.path.replace(/[?#].*/, '').replace(/\/$/, ''))
      return { operation, pattern: new RegExp(`^(?:${bases})${path}/?$`) }
    })
  }

  /** The operations at that URL, whatever their method, the most specific first. */
  at(url: string): Operation[] {
    const segments = new URL(url).pathname
      .split('/')
      .map((segment) => unescape(segment).replaceAll('/', '%2F'))
    const path = segments.join('/')
    return this.#routes.filter(({ pattern }) => pattern.test(path)).map(({ operation }) => operation)
  }

  find(method: string, url: string): Operation | undefined {
    return this.at(url).find((operation) => operation.method === method)
  }
}

function templatePattern(template: string): string {
  return template
    .split(/\{[^}]*\}/)
    .map(escapePattern)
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
