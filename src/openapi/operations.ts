import { mediaType } from '../core/http/messages.ts'
import { memberOf, valueAt } from '../core/json/value.ts'
import type { Node } from '../core/syntax/tree.ts'
import type { OpenApiDocument } from './document.ts'

const METHODS = new Set(['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query'])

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
    return [...methods, ...document.entries(pathItem, 'additionalOperations')].map(([method, written]) => {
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
  return servers.length > 0 ? [...new Set(servers.flatMap(serverUrls).map(toPath))] : ['']
}

/** A server's URL with each value that its variables allow. One without an `enum` also stays as a template. */
function serverUrls({ value: server }: Node): string[] {
  const expand = (url: string): string[] => {
    const [whole, name = ''] = /\{([^}]+)\}/.exec(url) ?? []
    if (!whole) return [url]
    const [before = '', after = ''] = [
      url.slice(0, url.indexOf(whole)),
      url.slice(url.indexOf(whole) + whole.length),
    ]
    const variable = valueAt(server, ['variables', name])
    const allowed = memberOf(variable, 'enum')
    const values = [memberOf(variable, 'default') ?? [], allowed ?? []].flat().map(String)
    // A variable at the start stands for the scheme or the host, which no path contains.
    if (!allowed && (before !== '' || values.length === 0)) values.push(whole)
    return expand(after).flatMap((rest) => [...new Set(values)].map((value) => before + value + rest))
  }
  return expand(String(memberOf(server, 'url') ?? ''))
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

/** One of the bodies that a response may have. */
export interface Media {
  /** As the document writes it. */
  readonly name: string
  /** A media type or range, without parameters. */
  readonly type: string
  readonly parameters: ReadonlyMap<string, string>
  readonly schema: Node | undefined
  /** For each message of a stream. */
  readonly itemSchema?: Node | undefined
}

/** Empty when the response has no body. */
export function mediaOf({ document, node }: Operation, response: Node): Media[] {
  const parse = (name: string): Omit<Media, 'schema'> => ({
    name,
    type: mediaType(name),
    parameters: parametersOf(name),
  })
  if (document.version !== '2.0') {
    return document.entries(response, 'content').map(([name, media]) => ({
      ...parse(name),
      schema: document.schemaOf(media),
      itemSchema: document.get(media)?.members?.get('itemSchema'),
    }))
  }
  const schema = document.schemaOf(response)
  const produces = document.items('produces', node, document.root)
  const names = produces.length > 0 ? produces.map(({ value }) => String(value)) : ['*/*']
  return schema ? names.map((name) => ({ ...parse(name), schema })) : []
}

/** A response's schemas by media type or range. */
export function contentOf(operation: Operation, response: Node): Map<string, Node | undefined> {
  return new Map(mediaOf(operation, response).map(({ type, schema }) => [type, schema]))
}

/** Finds the most specific of `content` that matches a Content-Type: by type, and then by parameters such as `version`. */
export function findMedia(content: readonly Media[], contentType: string | undefined): Media | undefined {
  const type = mediaType(contentType)
  const actual = parametersOf(contentType ?? '')
  for (const range of [type, type.replace(/\/.*\+/, '/*+'), type.replace(/\/.*/, '/*'), '*/*']) {
    const candidates = content.filter((media) => media.type === range)
    // A missing parameter matters only when there is a choice to make.
    const fits = ([name, value]: [string, string]): boolean =>
      actual.get(name) === value || (!actual.has(name) && candidates.length === 1)
    const [found] = candidates
      .filter(({ parameters }) => [...parameters].every(fits))
      .toSorted((a, b) => b.parameters.size - a.parameters.size)
    if (found) return found
  }
  return undefined
}

/** Leaves out the parameters that say how a body is encoded, and not what it holds. */
function parametersOf(contentType: string): Map<string, string> {
  const found = [...contentType.toLowerCase().matchAll(/;\s*([^\s;=]+)=(?:"([^"]*)"|([^\s;]*))/g)]
  const parameters = new Map(found.map(([, name = '', quoted, plain = '']) => [name, quoted ?? plain]))
  for (const name of ['charset', 'boundary']) parameters.delete(name)
  return parameters
}
