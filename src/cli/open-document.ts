import { resolve } from 'node:path'
import { resolveSettings } from '../config/settings.ts'
import { isFile } from '../core/files.ts'
import { isUrl } from '../core/paths.ts'
import { quote } from '../core/wording.ts'
import type { OpenApiDocument } from '../openapi/document.ts'
import { loadDocument } from '../openapi/load-document.ts'

/** A path or a URL from the command line, read with the limits and proxies that a run has by default. */
export async function openDocument(given: string): Promise<OpenApiDocument> {
  if (isUrl(given) && !URL.canParse(given)) throw new Error(`${quote(given)} is not a valid URL.`)
  if (!isUrl(given) && !isFile(given)) throw new Error(`Cannot find the OpenAPI document ${given}.`)
  return loadDocument(isUrl(given) ? given : resolve(given), resolveSettings({}, { root: process.cwd() }))
}
