import { constants } from 'node:buffer'
import { promisify } from 'node:util'
import * as zlib from 'node:zlib'
import { messageOf, responseError, ScriptError } from '../errors.ts'
import { propertyOf } from '../reflect.ts'
import type { HttpHeaders } from './messages.ts'

type Decompressor = (bytes: Uint8Array, options: { maxOutputLength: number }) => Promise<Uint8Array>

/** Servers put a charset or "none" in Content-Encoding by mistake. Browsers ignore those, and so do we. */
const NO_CODING =
  /^(?:identity|none|null|binary|[78]bit|utf-?\d+\w*|(?:us-)?ascii|iso-?8859.*|windows-.*|latin-?1)$/

/** In the order in which they must be undone. */
export function codingsOf(headers: HttpHeaders): string[] {
  const codings =
    headers
      .get('content-encoding')
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? []
  return codings.filter((coding) => !NO_CODING.test(coding)).toReversed()
}

export function unsupportedCoding(headers: HttpHeaders): string | undefined {
  return codingsOf(headers).find((coding) => !decompressorFor(coding))
}

/** A body with an unsupported coding stays as it is, so that a test of only the status still works. */
export async function decompress(body: Uint8Array, headers: HttpHeaders, limit: number): Promise<Uint8Array> {
  const maxOutputLength = Math.min(limit, constants.MAX_LENGTH)
  let bytes = body
  for (const coding of codingsOf(headers)) {
    const decompressor = decompressorFor(coding)
    if (!decompressor || bytes.length === 0) break
    bytes = await decompressor(bytes, { maxOutputLength }).catch((error: unknown) => {
      if (propertyOf(error, 'code') === 'ERR_BUFFER_TOO_LARGE') throw bodyTooLarge(limit)
      throw responseError(
        `The response has the Content-Encoding ${coding}, but cannot be decompressed: ${messageOf(error)}.`,
      )
    })
  }
  return bytes
}

function decompressorFor(coding: string): Decompressor | undefined {
  if (coding === 'gzip' || coding === 'x-gzip') return promisify(zlib.gunzip)
  if (coding === 'br') return promisify(zlib.brotliDecompress)
  // Some servers leave out the zlib wrapper that the standard asks for.
  if (coding === 'deflate')
    return (bytes, options) =>
      promisify(((bytes[0] ?? 0) & 0x0f) === 8 ? zlib.inflate : zlib.inflateRaw)(bytes, options)
  const zstd = coding === 'zstd' && propertyOf(zlib, 'zstdDecompress')
  return typeof zstd === 'function' ? (bytes, options) => promisify(zstd)(bytes, options) : undefined
}

export function bodyTooLarge(limit: number): ScriptError {
  const size = limit % 2 ** 20 === 0 ? `${limit / 2 ** 20} MiB` : `${limit} bytes`
  return new ScriptError(
    `The response body is larger than the limit of ${size}. To raise it, set the maxBodySize option.`,
    { code: 'LIMIT_EXCEEDED' },
  )
}
