import { ScriptError, withPosition } from '../core/errors.ts'
import { readBytes, toSourceFile } from '../core/files.ts'
import { HttpClient, type HttpSettings } from '../core/http/client.ts'
import { HttpHeaders } from '../core/http/messages.ts'
import { requireContent } from '../core/http/remote.ts'
import { isUrl } from '../core/paths.ts'
import { parseJsonTree } from '../core/syntax/json.ts'
import type { SourceFile } from '../core/syntax/position.ts'
import type { Node } from '../core/syntax/tree.ts'
import { parseYamlTree } from '../core/syntax/yaml.ts'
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
