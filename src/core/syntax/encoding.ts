import { Buffer, isUtf8 } from 'node:buffer'

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be' | 'windows-1252' | 'mixed'

const BYTE_ORDER_MARKS: [Encoding, number[]][] = [
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
]

export function markedEncoding(bytes: Uint8Array): Encoding | undefined {
  return BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, index) => bytes[index] === byte))?.[0]
}

/** Detects a file's encoding by its byte-order mark, or else by the zero bytes around its first character. */
export function detectEncoding(bytes: Uint8Array): Encoding {
  const marked = markedEncoding(bytes)
  if (marked) return marked
  const zeros = [0, 1, 2, 3].map((index) => (bytes[index] === 0 ? '0' : 'x')).join('')
  if (zeros === 'x000') return 'utf-32le'
  if (zeros === '000x') return 'utf-32be'
  if (zeros.startsWith('x0')) return 'utf-16le'
  if (zeros.startsWith('0x')) return 'utf-16be'
  return isUtf8(bytes) ? 'utf-8' : 'mixed'
}

/** Decodes the bytes, and drops the byte-order mark. */
export function decodeText(bytes: Uint8Array, encoding: Encoding = detectEncoding(bytes)): string {
  const text = decoders[encoding](asBuffer(bytes))
  return text.startsWith('\uFEFF') ? text.slice(1) : text
}

/** A view, not a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

// Some Node releases decode this label as Latin-1, which differs in exactly these 32 characters.
const WINDOWS_1252 = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008DŽ\u008F\u0090‘’“”•–—˜™š›œ\u009DžŸ'

const decoders: Record<Encoding, (bytes: Buffer) => string> = {
  'utf-8': (bytes) => bytes.toString('utf8'),
  'utf-16le': (bytes) => bytes.toString('utf16le'),
  'utf-16be': (bytes) =>
    Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)))
      .swap16()
      .toString('utf16le'),
  'utf-32le': (bytes) => decodeUtf32(bytes, (offset) => bytes.readUInt32LE(offset)),
  'utf-32be': (bytes) => decodeUtf32(bytes, (offset) => bytes.readUInt32BE(offset)),
  // One byte pasted from elsewhere must not garble the UTF-8 around it.
  mixed: (bytes) =>
    bytes.toString('latin1').replace(/[\x80-\xff]+/g, (run) => {
      const part = Buffer.from(run, 'latin1')
      return decoders[isUtf8(part) ? 'utf-8' : 'windows-1252'](part)
    }),
  'windows-1252': (bytes) =>
    bytes
      .toString('latin1')
      .replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80)),
}

function decodeUtf32(bytes: Buffer, read: (offset: number) => number): string {
  let text = ''
  for (let offset = 0; offset + 4 <= bytes.length; offset += 4) {
    const codePoint = read(offset)
    text += codePoint > 0x10ffff ? '\uFFFD' : String.fromCodePoint(codePoint)
  }
  return text
}

/**
 * A file that is not UTF-8 is read as Windows-1252. This finds the offset at which it is more likely to be in another
 * code page: Western text has single non-ASCII letters inside words, but Cyrillic and Asian text has runs of them.
 */
export function findOtherCodePage(bytes: Uint8Array): number | undefined {
  // A garbled comment does no harm.
  const text = asBuffer(bytes)
    .toString('latin1')
    .replace(/^[ \t]*(?:#|\/\/).*/gm, (line) => ' '.repeat(line.length))
  // In Shift JIS, these bytes start a kana or a kanji whose second byte may be ASCII.
  const runs = [...text.matchAll(/(?:[\x81-\x83\x88\x89\x8d\x8f\x90\x98\x9d][@-~]|[\x80-\xff])+/g)].filter(
    ([run]) => !isUtf8(Buffer.from(run, 'latin1')),
  )
  const foreign = runs.filter(({ 0: run, index }) => {
    const isWholeWord = !/[a-z]/i.test(text.charAt(index - 1) + text.charAt(index + run.length))
    const hasPunctuation = /[\x80\x84\x85\x91-\x94\x96\x97\xa0\xab\xbb]/.test(run)
    return (
      run.length > 3 || (run.length > 1 && isWholeWord && !hasPunctuation && /[\x81-\x83\xc0-\xff]/.test(run))
    )
  })
  const [first] = foreign
  return first && foreign.length * 3 >= runs.length
    ? decodeText(bytes.subarray(0, first.index), 'mixed').length
    : undefined
}
