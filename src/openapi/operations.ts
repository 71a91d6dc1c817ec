import { type Json, memberOf } from '../core/json/value.ts'
import type { Node } from '../core/syntax/tree.ts'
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
