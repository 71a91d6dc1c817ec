import { lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { resolveSettings } from '../config/settings.ts'
import { ScriptError } from '../core/errors.ts'
import { isFile } from '../core/files.ts'
import { isUrl } from '../core/paths.ts'
import { quote } from '../core/wording.ts'
import { loadDocument, type OpenApiDocument } from '../openapi/document.ts'
import { operationsOf } from '../openapi/operations.ts'
import { indentedList, relativePath } from './command.ts'

/** Loads a path or URL from the command line, with the default limits and proxies of a test run. */
export async function openDocument(location: string): Promise<OpenApiDocument> {
  if (isUrl(location) && !URL.canParse(location)) throw new Error(`${quote(location)} is not a valid URL.`)
  if (!isUrl(location) && !isFile(location)) throw new Error(`Cannot find the OpenAPI document ${location}.`)
  const settings = resolveSettings({}, { root: process.cwd() })
  const document = await loadDocument(isUrl(location) ? location : resolve(location), settings)
  if (operationsOf(document).length > 0) return document
  throw new ScriptError('The document has no operations.', document.root)
}

/** Checks every path first, so that a conflict writes nothing. The error lists the conflicts under `advice`. */
export function writeFiles(
  folder: string,
  files: ReadonlyMap<string, string>,
  canOverwrite: (path: string) => boolean,
  advice: string,
): void {
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false)
    throw new Error(`Cannot write to ${relativePath(folder)}, which is not a folder.`)
  const targets = new Map([...files].map(([name, text]) => [join(folder, name), text]))
  const conflicts = [...targets.keys()].filter((path) => {
    // Not `stat`: a broken symlink is a conflict too.
    const existing = lstatSync(path, { throwIfNoEntry: false })
    if (existing?.isDirectory()) throw new Error(`Nothing was written: ${relativePath(path)} is a folder.`)
    return existing !== undefined && !canOverwrite(path)
  })
  if (conflicts.length > 0)
    throw new Error(indentedList(`Nothing was written. ${advice}`, conflicts.map(relativePath)))

  for (const [path, text] of targets) {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, text)
  }
}
