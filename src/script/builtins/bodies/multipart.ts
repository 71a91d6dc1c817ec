import { basename } from 'node:path'
import { atKey } from '../../../core/errors.ts'
import { encodeMultipart, mediaTypeOfFile, type Part } from '../../../core/http/multipart.ts'
import { toText } from '../../../core/json/convert.ts'
import { isContainer, type Json, memberOf, toArray } from '../../../core/json/value.ts'
import type { Body, Context } from '../../../core/plugin.ts'
import {
  anyJson,
  isValid,
  named,
  nonEmptyString,
  objectOf,
  recordOf,
  string,
  validated,
} from '../../../core/shape.ts'
import { rejectCurlUpload } from '../../lint/arguments.ts'
import { readText, textContent } from '../content.ts'
import { builtIn } from '../key.ts'

const multipartSchema = named('an object whose fields are values or {"file": path}', recordOf(anyJson, 1))
const upload = objectOf({ file: nonEmptyString, type: nonEmptyString, filename: string }, ['file'])
const typedText = objectOf({ text: textContent, type: string }, ['text', 'type'])

export const multipart = builtIn<Body>({
  description:
    'Sends multipart form data. Each field is a value, an upload such as {"file": "a.png"} (with optional "type" and "filename"), text with its own media type such as {"text": "<a/>", "type": "application/xml"}, or an array of those.',
  schema: multipartSchema,
  validate(argument) {
    for (const [name, value] of Object.entries(isContainer(argument) ? argument : {})) {
      for (const each of toArray(value).filter(isUpload)) atKey(name, () => validated(upload, each))
    }
  },
  async run(argument, context) {
    // Only the author can name a file or a type. A `{"file": …}` that a placeholder inserts is data.
    const isWritten = isContainer(argument)
    const parts: Part[] = []
    for (const [key, value] of Object.entries(
      validated(multipartSchema, isWritten ? argument : context.expand(argument)),
    )) {
      const name = isWritten ? context.expandText(key) : key
      for (const each of toArray(value)) {
        if (isWritten) await rejectCurlUpload(key, each, context)
        const typed = isWritten ? await typedPart(name, each, context) : undefined
        if (typed) parts.push(typed)
        else if (isWritten && isUpload(each)) parts.push(await filePart(name, each, context))
        else parts.push(...valueParts(name, isWritten ? atKey(key, () => context.expand(each)) : each))
      }
    }
    return encodeMultipart(parts)
  },
})

function isUpload(value: Json): boolean {
  return memberOf(value, 'file') !== undefined
}

async function filePart(name: string, written: Json, context: Context): Promise<Part> {
  const { file, type, filename } = validated(upload, written)
  const { bytes, location } = await context.read(file)
  return {
    name,
    content: bytes,
    type: type ? context.expandText(type) : mediaTypeOfFile(location),
    filename: filename === undefined ? basename(location) : context.expandText(filename),
  }
}

/** Any other object is the user's JSON, even `{"text": "hi", "type": "note"}`. */
export function isTypedText(value: Json): boolean {
  return isValid(typedText, value) && isMediaType(value.type)
}

function isMediaType(text: string): boolean {
  return /^[\w.+-]+\/[\w.+-]+\s*(?:;|$)/.test(text)
}

async function typedPart(name: string, written: Json, context: Context): Promise<Part | undefined> {
  if (!isValid(typedText, written)) return undefined
  const type = context.expandText(written.type)
  return isMediaType(type) ? { name, type, content: await readText(written.text, context) } : undefined
}

function valueParts(name: string, value: Json): Part[] {
  return toArray(value ?? []).map((each) => ({
    name,
    content: toText(each),
    type: isContainer(each) ? 'application/json' : undefined,
  }))
}
