import { HttpClient, type HttpSettings } from '../http/client.ts'
import { HttpHeaders } from '../http/headers.ts'
import { requireContent } from '../run/remote.ts'
import { ScriptError, withPosition } from '../source/errors.ts'
import { readBytes, toSourceFile } from '../source/files.ts'
import { parseJsonTree } from '../source/parse-json-tree.ts'
import { parseYamlTree } from '../source/parse-yaml-tree.ts'
import { isUrl, type SourceFile } from '../source/position.ts'
import type { Node } from '../source/tree.ts'
import { locationOf, objectsWith, OpenApiDocument } from './document.ts'

/** `location` is an absolute path or a URL. A document on disk may refer to URLs, but not the other way round. */
export async function loadDocument(location: string, settings: HttpSettings): Promise<OpenApiDocument> {
  const client = new HttpClient(settings)
  try {
    const root = parse(await fetchFile(location, client))
    const files = new Map<string, Node | ScriptError>([[location, root]])
    for (const file of files.values()) {
      for (const [reference, address] of file instanceof ScriptError ? [] : objectsWith('$ref', file)) {
        const other = locationOf(address.replace(/#.*/s, ''), reference)
        if (files.has(other)) continue
        const loading = fetchFile(other, client).then(parse)
        files.set(other, await loading.catch((error: unknown) => withPosition(error, reference.at)))
      }
    }
    return new OpenApiDocument(root, files)
  } finally {
    await client.close()
  }
}

async function fetchFile(location: string, client: HttpClient): Promise<SourceFile> {
  if (!isUrl(location)) return toSourceFile(location, readBytes(location))
  const response = await client.send({ method: 'GET', url: location, headers: new HttpHeaders() })
  requireContent(location, response)
  return toSourceFile(location, response.bytes)
}

function parse(file: SourceFile): Node {
  return /^\s*[[{]/.test(file.text) && !/\.ya?ml$/i.test(file.location)
    ? parseJsonTree(file)
    : parseYamlTree(file)
}
