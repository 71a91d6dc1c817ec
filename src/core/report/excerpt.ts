// Cuts a message body down to what a failure or a transcript can show.
import { decodeBody } from '../http/body.ts'
import { type HttpHeaders, type HttpResponse, mediaType } from '../http/messages.ts'
import { stringifyJson } from '../json/convert.ts'
import { isContainer, type Json, type Path } from '../json/value.ts'
import { decodeText } from '../syntax/encoding.ts'
import { pluralize, truncate } from '../wording.ts'

interface Limits {
  readonly lines: number
  readonly bytes: number
}

const IN_A_FAILURE: Limits = { lines: 20, bytes: 1500 }
export const IN_DEBUG: Limits = { lines: 200, bytes: 20_000 }

/** A larger body is not parsed just to be shown. */
const MAX_BYTES_PARSED = 4 * 2 ** 20

/**
 * The body for a failure. The start of a long one is often a list or a style sheet, so JSON is shortened throughout,
 * except along `focus`, and HTML is reduced to its text.
 */
export function responseExcerpt(
  response: HttpResponse,
  focus: Path,
  mask: (text: string) => string,
): string[] {
  const { bytes, headers } = response
  const { lines, isWhole } = startOfBody(bytes, headers, IN_A_FAILURE)
  if (isWhole) return lines
  const json = smallJson(response)
  if (isContainer(json)) return [abridgeToFit(json, focus, bytes.length)]
  if (mediaType(headers.get('content-type')) !== 'text/html' || bytes.length > MAX_BYTES_PARSED) return lines
  // Masked first, since a secret may not survive the removal of tags in one piece.
  const text = textOfHtml(mask(decodeStart(bytes, headers, MAX_BYTES_PARSED)))
  return text
    ? [`${truncate(text, IN_A_FAILURE.bytes)} (the text of ${pluralize(bytes.length, 'byte')} of HTML)`]
    : lines
}

export function startOfBody(
  bytes: Uint8Array,
  headers: HttpHeaders,
  limits: Limits,
): { lines: string[]; isWhole: boolean } {
  if (bytes.length === 0) return { lines: [], isWhole: true }
  const text = decodeStart(bytes, headers, limits.bytes)
  if (isBinary(text)) return { lines: [`(${pluralize(bytes.length, 'byte')} of binary data)`], isWhole: true }
  const lines = text.trimEnd().split(/\r?\n/)
  if (bytes.length <= limits.bytes && lines.length <= limits.lines) return { lines, isWhole: true }
  const start = `${lines.slice(0, limits.lines).join('\n')}… (${pluralize(bytes.length, 'byte')} in all)`
  return { lines: start.split('\n'), isWhole: false }
}

export function isBinary(text: string): boolean {
  // oxlint-disable-next-line no-control-regex -- these are what marks data as binary
  return /[\0-\x08\x0e-\x1a]/.test(text)
}

function decodeStart(bytes: Uint8Array, headers: HttpHeaders, length: number): string {
  // Cutting inside a character would make valid UTF-8 look like another encoding.
  let end = Math.min(length, bytes.length)
  while (end > length - 3 && ((bytes[end] ?? 0) & 0xc0) === 0x80) end--
  try {
    return decodeBody(bytes.subarray(0, end), headers)
  } catch {
    return decodeText(bytes.subarray(0, end), 'utf-8')
  }
}

/** The body's value, if it is JSON of a size that is worth parsing for a message. */
export function smallJson({ bytes, json }: HttpResponse): Json | undefined {
  try {
    return bytes.length <= MAX_BYTES_PARSED ? json() : undefined
  } catch {
    return undefined
  }
}

interface Detail {
  readonly elements: number
  readonly properties: number
  readonly characters: number
}

const DETAILS: readonly Detail[] = [
  { elements: 1000, properties: 1000, characters: IN_A_FAILURE.bytes },
  { elements: 3, properties: 40, characters: 300 },
  { elements: 1, properties: 25, characters: 120 },
  { elements: 0, properties: 15, characters: 60 },
]

function abridgeToFit(value: Json, focus: Path, size: number): string {
  let text = ''
  for (const detail of DETAILS) {
    text = abridge(value, focus, detail)
    if (text.length <= IN_A_FAILURE.bytes) break
  }
  text = truncate(text, IN_A_FAILURE.bytes)
  return text.includes('…') ? `${text} (${pluralize(size, 'byte')} in all)` : text
}

function abridge(value: Json, focus: Path, detail: Detail): string {
  if (typeof value === 'string') return JSON.stringify(truncate(value, detail.characters))
  if (!isContainer(value)) return stringifyJson(value)
  const isArray = Array.isArray(value)
  const entries: [string | number, Json][] = isArray ? [...value.entries()] : Object.entries(value)
  const parts: string[] = []
  let shownUpTo = 0
  const skipTo = (index: number): void => {
    if (index > shownUpTo) parts.push(`… ${index - shownUpTo} more`)
    shownUpTo = index + 1
  }
  for (const [index, [key, member]] of entries.entries()) {
    const isFocus = key === focus[0]
    if (index >= (isArray ? detail.elements : detail.properties) && !isFocus) continue
    skipTo(index)
    parts.push(
      `${isArray ? '' : `${JSON.stringify(key)}:`}${abridge(member, isFocus ? focus.slice(1) : [], detail)}`,
    )
  }
  skipTo(entries.length)
  return isArray ? `[${parts.join(',')}]` : `{${parts.join(',')}}`
}

function textOfHtml(html: string): string {
  return html
    .replace(/<(script|style|svg)\b[^]*?(?:<\/\1>|$)|<[^<>]*>/gi, ' ')
    .replace(/(?:\s|&nbsp;)+/g, ' ')
    .trim()
}
