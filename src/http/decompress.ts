import { constants } from 'node:buffer'
import { promisify } from 'node:util'
import zlib from 'node:zlib'
import { messageOf, ScriptError } from '../source/errors.ts'
import { propertyOf } from '../source/reflect.ts'
import { quote } from '../source/wording.ts'

type Decompressor = (bytes: Uint8Array, options: { maxOutputLength: number }) => Promise<Uint8Array>

function decompressorFor(coding: string, bytes: Uint8Array): Decompressor {
  if (coding === 'gzip' || coding === 'x-gzip') return promisify(zlib.gunzip)
  if (coding === 'br') return promisify(zlib.brotliDecompress)
  // Some servers leave out the zlib wrapper that the standard asks for.
  if (coding === 'deflate') return promisify(((bytes[0] ?? 0) & 0x0f) === 8 ? zlib.inflate : zlib.inflateRaw)
  if (coding !== 'zstd') {
    throw new ScriptError(
      `The response has the unknown Content-Encoding ${quote(coding)}. Known: gzip, deflate, br, zstd.`,
    )
  }
  const zstd = propertyOf(zlib, 'zstdDecompress')
  if (typeof zstd === 'function') return (input, options) => promisify(zstd)(input, options)
  throw new ScriptError('The response has the Content-Encoding "zstd", which needs Node 22.15 or later.')
}

export async function decompress(
  body: Uint8Array,
  contentEncoding: string,
  limit: number,
): Promise<Uint8Array> {
  const codings = contentEncoding.toLowerCase().match(/[^\s,]+/g) ?? []
  const maxOutputLength = Math.min(limit, constants.MAX_LENGTH)
  let bytes = body
  for (const coding of codings.toReversed()) {
    if (coding === 'identity' || bytes.length === 0) continue
    bytes = await decompressorFor(coding, bytes)(bytes, { maxOutputLength }).catch((error: unknown) => {
      if (propertyOf(error, 'code') === 'ERR_BUFFER_TOO_LARGE') throw bodyTooLarge(limit)
      throw new ScriptError(
        `The response says that it is ${coding}, but cannot be decompressed: ${messageOf(error)}.`,
      )
    })
  }
  return bytes
}

export function bodyTooLarge(limit: number): ScriptError {
  const size = limit % 2 ** 20 === 0 ? `${limit / 2 ** 20} MiB` : `${limit} bytes`
  return new ScriptError(
    `The response body is larger than the limit of ${size}. The maxBodySize option raises it.`,
  )
}
