import type { TextDecoder } from 'node:util'
import {
  type ActionContext,
  type ComputedRequest,
  encodePairs,
  type FormatContext,
  joinUrl,
  type Pair,
  type Position,
  quote,
  ScriptError,
  unknownName,
  type UrlPart,
} from '../kit.ts'
import { decode, decoderFor, findResource, normalizeLines, readResource } from './includes.ts'
import { compact, entriesOf, type Entry, findEntry, OffsetError, parseValue, scalarOf } from './json.ts'
import { atPlace, type MappedText } from './mapped-text.ts'

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']
const METHODS_WITH_BODY = ['POST', 'PUT', 'PATCH']
/** The body comes from the first of these keys that is present. */
const PAYLOAD_KEYS = ['payload', 'payloadAsString', 'payloadFromQuery', 'payloadFromResource']

export interface ParsedRequest extends ComputedRequest {
  readonly urlAt: Position
  /** Reads the body of `payloadFromResource`. Placeholders in that body are not expanded. */
  readonly loadBody?: (context: ActionContext) => Promise<string>
}

export function readRequest(request: Entry, text: MappedText, format: FormatContext): ParsedRequest {
  const entries = entriesOf(request.value, '"request"')
  const url = findEntry(entries, 'url')
  const address = url ? readUrl(url, text) : ''
  if (!url || address === '')
    throw new OffsetError('The request needs a "url".', url ?? request, 'MISSING_KEY')

  const method = readMethod(findEntry(entries, 'method'))
  const query = findEntry(entries, 'query')
  const pairs = readPairs(query)
  const form = atPlace(text.placeOf((query ?? request).offset), () =>
    encodeForm(pairs, format.options.restTests?.urlEncoding),
  )
  const [payload] = PAYLOAD_KEYS.flatMap((key) => findEntry(entries, key) ?? [])
  const withoutBody = {
    method,
    url: payload?.key === 'payloadFromQuery' ? address : withQuery(address, form),
    urlAt: text.placeOf(url.offset).at,
    headers: readPairs(findEntry(entries, 'header')),
  }
  if (!payload || !METHODS_WITH_BODY.includes(method)) return withoutBody
  if (payload.key === 'payload') return { ...withoutBody, body: compact(payload.value) }

  const content = scalarOf(payload.value, quote(payload.key))
  if (payload.key === 'payloadAsString') return { ...withoutBody, body: content }
  if (payload.key === 'payloadFromQuery') return { ...withoutBody, body: form }
  const place = text.placeOf(payload.offset)
  const location = atPlace(place, () => findResource(content, place, format))
  const loadBody = async (context: ActionContext): Promise<string> =>
    normalizeLines(await readResource(location, place, format, context)).text
  return { ...withoutBody, loadBody }
}

/** Joins the URL again from the pieces of its string, to tell the values of properties from what was written. */
function readUrl({ offset, value }: Entry, text: MappedText): string {
  const written = scalarOf(value, '"url"').trim()
  const [literal] = /^"(?:[^"\\]|\\.)*(?=")/s.exec(text.text.slice(value.offset)) ?? []
  const pieces = literal ? text.slice(value.offset, value.offset + literal.length) : []
  if (!pieces.some(({ data }) => data)) return written
  return atPlace(text.placeOf(offset), () => {
    const parts = pieces.flatMap(({ text: raw, data, isCopy }, index): UrlPart[] => {
      // A property can be the whole string, with its quotes.
      if (data && index === 0) return [{ ...data, value: written }]
      if (data) return [data]
      const decoded = scalarOf(parseValue(index === 0 ? `${raw}"` : `"${raw}"`), '"url"')
      return isCopy || decoded === '' ? [decoded] : [{ source: 'A property', value: decoded, kind: 'text' }]
    })
    return joinUrl(parts)
  })
}

function readMethod(entry: Entry | undefined): string {
  if (!entry) return 'GET'
  const method = scalarOf(entry.value, '"method"').toUpperCase() || 'GET'
  if (!METHODS.includes(method)) throw new OffsetError(unknownName('method', method, METHODS), entry)
  return method
}

function readPairs(entry: Entry | undefined): Pair[] {
  const entries = entry ? entriesOf(entry.value, quote(entry.key)) : []
  return entries.map(({ key, value }) => [key, scalarOf(value, quote(key))])
}

/** The core's `appendQuery` cannot be used here: it always encodes in UTF-8, with `%20` for a space. */
function withQuery(url: string, form: string): string {
  const [address = ''] = url.split('#')
  return form === '' ? url : `${address}${address.includes('?') ? '&' : '?'}${form}`
}

/** Encodes pairs as an HTML form does, with `+` for a space. */
function encodeForm(pairs: readonly Pair[], label = 'utf-8'): string {
  const decoder = decoderFor('urlEncoding', label)
  if (decoder.encoding === 'utf-8')
    return new URLSearchParams(pairs.map(([name, value]): [string, string] => [name, value])).toString()
  if (decoder.encoding.startsWith('utf-16'))
    throw new ScriptError(`A query cannot be sent in ${label}. Set formats.restTests.urlEncoding to "utf-8".`)

  const escapes = buildEscapeTable(decoder)
  return encodePairs(pairs)
    .replaceAll('%20', '+')
    .replace(/%[C-F][\dA-F](?:%[89AB][\dA-F])+/g, (inUtf8) => {
      const character = decodeURIComponent(inUtf8)
      const escape = escapes.get(character)
      if (escape === undefined) throw new ScriptError(`${quote(character)} cannot be encoded in ${label}.`)
      return escape
    })
}

/** Maps characters to percent escapes. Node only encodes UTF-8, so this decodes every code of one or two bytes. */
function buildEscapeTable(decoder: TextDecoder): Map<string, string> {
  const escapes = new Map<string, string>()
  const add = (character: string, bytes: number[]): void => {
    if (character === '\uFFFD' || escapes.has(character)) return
    escapes.set(character, bytes.map((byte) => `%${byte.toString(16).toUpperCase()}`).join(''))
  }
  for (let lead = 0x80; lead <= 0xff; lead++) {
    const alone = decode(Uint8Array.of(lead), decoder.encoding)
    add(alone, [lead])
    if (alone !== '\uFFFD') continue
    for (let trail = 0x40; trail <= 0xfe; trail++)
      add(decoder.decode(Uint8Array.of(lead, trail)), [lead, trail])
  }
  return escapes
}
