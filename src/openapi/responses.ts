import { mediaType } from '../core/http/messages.ts'
import type { Node } from '../core/syntax/tree.ts'
import type { OpenApiDocument } from './document.ts'
import type { Operation } from './operations.ts'

/** The responses by their keys: `200`, `4XX` or `default`. */
export function responsesOf(document: OpenApiDocument, operation: Operation): Map<string, Node> {
  const entries = document.entries(operation.node, 'responses').filter(([key]) => !key.startsWith('x-'))
  return new Map(entries.map(([key, node]) => [key.replace(/xx$/, 'XX'), node]))
}

/** The key that documents a status: itself, else its range, else `default`. */
export function responseKey(responses: ReadonlyMap<string, Node>, status: number): string | undefined {
  return [String(status), `${Math.floor(status / 100)}XX`, 'default'].find((key) => responses.has(key))
}

/** A response's schemas by media type or range. Empty when it has no body. */
export function contentOf(
  document: OpenApiDocument,
  operation: Operation,
  response: Node,
): Map<string, Node | undefined> {
  if (document.version !== '2.0') {
    return new Map(
      document
        .entries(response, 'content')
        .map(([type, media]) => [mediaType(type), document.get(media)?.members?.get('schema')]),
    )
  }
  const schema = document.get(response)?.members?.get('schema')
  const produces =
    (document.get(operation.node, 'produces') ?? document.get(document.root, 'produces'))?.items ?? []
  const types = produces.length > 0 ? produces.map(({ value }) => mediaType(String(value))) : ['*/*']
  return new Map(schema ? types.map((type) => [type, schema]) : [])
}

/** The most specific of `types` that covers a Content-Type. */
export function coveringType(
  types: ReadonlyMap<string, unknown>,
  contentType: string | undefined,
): string | undefined {
  const type = mediaType(contentType)
  const ranges = [type.replace(/\/.*\+/, '/*+'), type.replace(/\/.*/, '/*'), '*/*']
  return [type, ...ranges].find((each) => types.has(each))
}
