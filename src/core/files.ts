import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { messageOf, ScriptError } from './errors.ts'
import { displayPath, isUrl } from './paths.ts'
import { propertyOf } from './reflect.ts'
import { decodeText, detectEncoding, findOtherCodePage, markedEncoding } from './syntax/encoding.ts'
import { parseJsonTree } from './syntax/json.ts'
import { locate, type Position, type SourceFile } from './syntax/position.ts'
import type { Node } from './syntax/tree.ts'
import { parseYamlTree } from './syntax/yaml.ts'
import { formatList, quote } from './wording.ts'

const MAX_SCRIPT_BYTES = 16 * 2 ** 20

export function toSourceFile(location: string, bytes: Uint8Array): SourceFile {
  const encoding = detectEncoding(bytes)
  const isPlainUtf8 = encoding === 'utf-8' && !markedEncoding(bytes) && !isUrl(location)
  const file = { location, text: decodeText(bytes, encoding), isPlainUtf8 }
  const offset = encoding === 'mixed' ? findOtherCodePage(bytes) : undefined
  if (offset === undefined) return file
  const remedy = /\.[ct]sv$/i.test(location) ? 'Save the sheet as "CSV UTF-8".' : 'Save the file as UTF-8.'
  throw new ScriptError(`This is neither UTF-8 nor Western text in Windows-1252. ${remedy}`, {
    code: 'SYNTAX_ERROR',
    at: { file, offset },
  })
}

export function checkScriptSize(location: string, size: number): void {
  if (size <= MAX_SCRIPT_BYTES) return
  const message =
    'The script is larger than the limit of 16 MiB. Split it, or move large bodies to "@" files.'
  throw new ScriptError(message, { at: startOf(location), code: 'LIMIT_EXCEEDED' })
}

export function readScriptFile(path: string): SourceFile {
  checkScriptSize(path, statSync(path, { throwIfNoEntry: false })?.size ?? 0)
  return toSourceFile(path, readBytes(path))
}

export function readBytes(path: string): Uint8Array {
  try {
    return readFileSync(path)
  } catch (error) {
    throw new ScriptError(`Cannot read the file: ${messageOf(error)}`)
  }
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false
  } catch {
    return false
  }
}

/** If several processes try at once, exactly one of them gets `true`. */
export function createIfAbsent(path: string, content = ''): boolean {
  try {
    writeFileSync(path, content, { flag: 'wx' })
    return true
  } catch (error) {
    if (propertyOf(error, 'code') === 'EEXIST') return false
    throw error
  }
}

/** The position for an error about a whole file. */
export function startOf(location: string): Position {
  return { file: { location, text: '', isPlainUtf8: false }, offset: 0 }
}

/** Finds the files that `@` references name, and records every path that it tried, for watch mode. */
export class FileFinder {
  readonly root: string
  readonly lookedAt = new Set<string>()

  constructor(root: string) {
    this.root = root
  }

  /** Returns an absolute path or a URL. It looks beside the file `from` first, and then in the project root. */
  find(reference: string, from: string): string {
    if (isUrl(reference)) return reference
    if (isUrl(from)) return new URL(reference, from).href
    return this.firstOf([resolve(dirname(from), reference), resolve(this.root, reference)], reference)
  }

  /** The first of the paths that is a file. `reference` is how the user wrote it. */
  firstOf(paths: readonly string[], reference: string): string {
    for (const path of paths) {
      this.lookedAt.add(path)
      if (isFile(path)) return path
    }
    const places = formatList([...new Set(paths)].map((path) => displayPath(path, this.root)))
    throw new ScriptError(`Cannot find the file ${quote(reference)}. Looked for ${places}.`, {
      code: 'FILE_NOT_FOUND',
    })
  }
}

export function isYaml(location: string): boolean {
  return /\.ya?ml(?:\?.*)?$/i.test(location)
}

/** Parses a script or a data file: as YAML if it has that extension, and otherwise as JSON. */
export function parseTree(file: SourceFile): Node {
  return isYaml(file.location) ? parseYamlTree(file, { hasPlaceholders: true }) : parseJsonTree(file)
}

export function readTextFile(path: string): string {
  return toSourceFile(path, readBytes(path)).text
}

/** For a file of secrets, such as `.env`. Its error has a line number, but no position for a code frame. */
export function readSecretFile(path: string): string {
  try {
    return readTextFile(path)
  } catch (error) {
    const place = error instanceof ScriptError && error.at ? `${path}:${locate(error.at).line}` : path
    throw new ScriptError(`Cannot read ${place}. ${messageOf(error)}`)
  }
}
