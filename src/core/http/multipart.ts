import type * as MimeTypes from 'mime-types'
import { Buffer } from 'node:buffer'
import { randomUUID } from 'node:crypto'
import { extname } from 'node:path'
import { ScriptError } from '../errors.ts'
import { lazy } from '../lazy.ts'
import type { Body } from '../plugin.ts'

export interface Part {
  readonly name: string
  readonly content: string | Uint8Array
  readonly type?: string | undefined
  readonly filename?: string | undefined
}

const loadMimeTypes = lazy<typeof MimeTypes>('mime-types')

export function mediaTypeOfFile(path: string): string {
  return loadMimeTypes().lookup(extname(path)) || 'application/octet-stream'
}

export function encodeMultipart(parts: readonly Part[], boundary = `callsheet-${randomUUID()}`): Body {
  const chunks = [
    ...parts.flatMap((part) => [`--${boundary}\r\n${headersOf(part)}\r\n`, part.content, '\r\n']),
    `--${boundary}--\r\n`,
  ]
  return {
    content: Buffer.concat(chunks.map((chunk) => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk))),
    contentType: `multipart/form-data; boundary=${boundary}`,
  }
}

function headersOf({ name, filename, type }: Part): string {
  // Quotes and line breaks are escaped the way browsers do it.
  const quoted = (word: string): string => `"${word.replace(/["\r\n]/g, encodeURIComponent)}"`
  if (/[\r\n]/.test(type ?? ''))
    throw new ScriptError(`The type of the part ${quoted(name)} contains a line break.`)
  const file = filename === undefined ? '' : `; filename=${quoted(filename)}`
  return `Content-Disposition: form-data; name=${quoted(name)}${file}\r\n${type ? `Content-Type: ${type}\r\n` : ''}`
}
