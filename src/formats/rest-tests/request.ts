import { type ComputedRequest, type FormatContext, type Pair, quote, unknownName } from '../kit.ts'
import { encodeForm } from './encodings.ts'
import { type MappedText, type Place, placed } from './mapped-text.ts'
import { findResource } from './resources.ts'
import { compact, entriesOf, type Entry, entryOf, OffsetError, scalarOf } from './values.ts'

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']
const METHODS_WITH_BODY = ['POST', 'PUT', 'PATCH']
/** The first of these that is present gives the body. */
const PAYLOAD_KEYS = ['payload', 'payloadAsString', 'payloadFromQuery', 'payloadFromResource']

export interface WrittenRequest extends ComputedRequest {
  readonly urlPlace: Place
  /** Where the body is to be read from. */
  readonly resource?: Place & { readonly location: string }
}

export function readRequest(request: Entry, text: MappedText, format: FormatContext): WrittenRequest {
  const entries = entriesOf(request.value, '"request"')
  const url = entryOf(entries, 'url')
  const address = url ? scalarOf(url.value, '"url"').trim() : ''
  if (!url || address === '') throw new OffsetError('The request needs a "url".', url ?? request)

  const method = readMethod(entryOf(entries, 'method'))
  const query = entryOf(entries, 'query')
  const pairs = readPairs(query)
  const form = placed(text.placeOf((query ?? request).offset), () =>
    encodeForm(pairs, format.options.restTests?.urlEncoding),
  )
  const [payload] = PAYLOAD_KEYS.flatMap((key) => entryOf(entries, key) ?? [])
  const bodiless = {
    method,
    url: payload?.key === 'payloadFromQuery' ? address : withQuery(address, form),
    urlPlace: text.placeOf(url.offset),
    headers: readPairs(entryOf(entries, 'header')),
  }
  if (!payload || !METHODS_WITH_BODY.includes(method)) return bodiless
  if (payload.key === 'payload') return { ...bodiless, body: compact(payload.value) }

  const written = scalarOf(payload.value, quote(payload.key))
  if (payload.key === 'payloadAsString') return { ...bodiless, body: written }
  if (payload.key === 'payloadFromQuery') return { ...bodiless, body: form }
  const place = text.placeOf(payload.offset)
  return {
    ...bodiless,
    resource: { ...place, location: placed(place, () => findResource(written, place, format)) },
  }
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

/** The core's `appendQuery` encodes for itself, in UTF-8 and with `%20` for a space. */
function withQuery(url: string, form: string): string {
  const [address = ''] = url.split('#')
  return form === '' ? url : `${address}${address.includes('?') ? '&' : '?'}${form}`
}
