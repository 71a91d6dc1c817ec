import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { decodeText, detectEncoding, markedEncoding } from './decode.ts'
import { messageOf, ScriptError } from './errors.ts'
import { isUrl, type Position, type SourceFile } from './position.ts'
import { propertyOf } from './reflect.ts'

const MAX_SCRIPT_BYTES = 16 * 2 ** 20

export function toSourceFile(location: string, bytes: Uint8Array): SourceFile {
  const encoding = detectEncoding(bytes)
  const isPlainUtf8 = encoding === 'utf-8' && !markedEncoding(bytes) && !isUrl(location)
  return { location, text: decodeText(bytes, encoding), isPlainUtf8, isGuessed: encoding === 'mixed' }
}

export function checkScriptSize(location: string, size: number): void {
  if (size <= MAX_SCRIPT_BYTES) return
  const message =
    'The script is larger than the limit of 16 MiB. Split it, or move large bodies to "@" files.'
  throw new ScriptError(message, { at: startOf(location) })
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

/** Of several processes that try at once, exactly one gets `true`. */
export function createIfAbsent(path: string, content = ''): boolean {
  try {
    writeFileSync(path, content, { flag: 'wx' })
    return true
  } catch (error) {
    if (propertyOf(error, 'code') === 'EEXIST') return false
    throw error
  }
}

/** For an error about a file as a whole. */
export function startOf(location: string): Position {
  return { file: { location, text: '', isPlainUtf8: false }, offset: 0 }
}
