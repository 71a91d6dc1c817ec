import { Buffer } from 'node:buffer'
import { randomUUID } from 'node:crypto'
import { basename, extname } from 'node:path'
import { within } from '../../expression/expand.ts'
import type { Body, Context } from '../../script/plugin.ts'
import { ScriptError } from '../../source/errors.ts'
import { toText } from '../../source/json-text.ts'
import { isContainer, type Json, memberOf, toList } from '../../source/json.ts'
import { anyJson, fields, filledText, mapOf, named, read, text } from '../../source/shape.ts'
import { quote } from '../../source/wording.ts'
import { builtIn, isReference } from '../key.ts'

interface Part {
  readonly name: string
  readonly content: string | Uint8Array
  readonly type?: string | undefined
  readonly filename?: string
}

const takes = named('fields, each a value or {"file": path}', mapOf(anyJson, 1))
const upload = fields({ file: filledText, type: filledText, filename: text }, ['file'])

const TYPES = new Map(
  Object.entries({
    '.txt': 'text/plain',
    '.csv': 'text/csv',
    '.html': 'text/html',
    '.md': 'text/markdown',
    '.json': 'application/json',
    '.xml': 'application/xml',
    '.pdf': 'application/pdf',
    '.zip': 'application/zip',
    '.png': 'image/png',
    '.jpg': 'image/jpeg',
    '.jpeg': 'image/jpeg',
    '.gif': 'image/gif',
    '.webp': 'image/webp',
    '.svg': 'image/svg+xml',
  }),
)

export const multipart = builtIn<Body>({
  about: 'Sends multipart form data. A field is a value, or {"file", "type", "filename"}; a list repeats it.',
  takes,
  validate(argument) {
    for (const [name, value] of Object.entries(isContainer(argument) ? argument : {})) {
      for (const each of toList(value).filter(isUpload)) within(name, () => read(upload, each))
    }
  },
  async run(argument, context) {
    // Only the author can name a file. A `{"file": …}` that a placeholder inserts is data.
    const isWritten = isContainer(argument)
    const parts: Part[] = []
    for (const [key, value] of Object.entries(read(takes, isWritten ? argument : context.expand(argument)))) {
      const name = isWritten ? context.expandText(key) : key
      for (const each of toList(value)) {
        if (isWritten && (await namesFile(each, context))) throw curlStyle(key, String(each))
        if (isWritten && isUpload(each)) parts.push(await filePart(name, each, context))
        else parts.push(...valueParts(name, isWritten ? within(key, () => context.expand(each)) : each))
      }
    }
    const boundary = `callsheet-${randomUUID()}`
    const chunks = [
      ...parts.flatMap((part) => [`--${boundary}\r\n${headOf(part)}\r\n`, part.content, '\r\n']),
      `--${boundary}--\r\n`,
    ]
    return {
      content: Buffer.concat(chunks.map((chunk) => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk))),
      contentType: `multipart/form-data; boundary=${boundary}`,
    }
  },
})

function isUpload(value: Json): boolean {
  return memberOf(value, 'file') !== undefined
}

/** `@` may as well start a handle, so it counts only before the name of a file that is there. */
async function namesFile(value: Json, context: Context): Promise<boolean> {
  if (!isReference(value) || !/^@[\w./-]+$/.test(value)) return false
  return context.read(value).then(Boolean, () => false)
}

function curlStyle(key: string, reference: string): ScriptError {
  return new ScriptError(
    `This would send the text ${quote(reference)}. To upload the file, write {"file": ${quote(reference.slice(1))}}.`,
    { path: [key] },
  )
}

async function filePart(name: string, written: Json, context: Context): Promise<Part> {
  const { file, type, filename } = read(upload, written)
  const { bytes, location } = await context.read(file)
  return {
    name,
    content: bytes,
    type: type
      ? context.expandText(type)
      : (TYPES.get(extname(location).toLowerCase()) ?? 'application/octet-stream'),
    filename: filename === undefined ? basename(location) : context.expandText(filename),
  }
}

function valueParts(name: string, value: Json): Part[] {
  return toList(value ?? []).map((each) => ({
    name,
    content: toText(each),
    type: isContainer(each) ? 'application/json' : undefined,
  }))
}

function headOf({ name, filename, type }: Part): string {
  // As browsers escape them.
  const quoted = (word: string): string => `"${word.replace(/["\r\n]/g, encodeURIComponent)}"`
  if (/[\r\n]/.test(type ?? ''))
    throw new ScriptError(`The type of the part ${quoted(name)} holds a line break.`)
  const file = filename === undefined ? '' : `; filename=${quoted(filename)}`
  return `Content-Disposition: form-data; name=${quoted(name)}${file}\r\n${type ? `Content-Type: ${type}\r\n` : ''}`
}
