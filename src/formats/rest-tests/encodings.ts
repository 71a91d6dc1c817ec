import { TextDecoder } from 'node:util'
import {
  decodeBody,
  encodePairs,
  HttpHeaders,
  type Pair,
  quote,
  ScriptError,
  type SourceFile,
  toSourceFile,
} from '../kit.ts'

export function decodeFile(location: string, bytes: Uint8Array, encoding: string | undefined): SourceFile {
  const detected = toSourceFile(location, bytes)
  if (encoding === undefined) return detected
  const text = decode(bytes, decoderFor('sourceEncoding', encoding).encoding)
  return text === detected.text ? detected : { location, text, isPlainUtf8: false }
}

/** As a form is encoded, with `+` for a space. */
export function encodeForm(pairs: readonly Pair[], label = 'utf-8'): string {
  const decoder = decoderFor('urlEncoding', label)
  if (decoder.encoding === 'utf-8')
    return new URLSearchParams(pairs.map(([name, value]): [string, string] => [name, value])).toString()
  if (decoder.encoding.startsWith('utf-16'))
    throw new ScriptError(`A query cannot be sent in ${label}. Set formats.restTests.urlEncoding to "utf-8".`)

  const escapes = escapesOf(decoder)
  return encodePairs(pairs)
    .replaceAll('%20', '+')
    .replace(/%[C-F][\dA-F](?:%[89AB][\dA-F])+/g, (inUtf8) => {
      const character = decodeURIComponent(inUtf8)
      const escape = escapes.get(character)
      if (escape === undefined) throw new ScriptError(`${quote(character)} cannot be written in ${label}.`)
      return escape
    })
}

/** Node encodes only to UTF-8, so the table comes from decoding every code of one or two bytes. */
function escapesOf(decoder: TextDecoder): Map<string, string> {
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

function decode(bytes: Uint8Array, encoding: string): string {
  return decodeBody(bytes, new HttpHeaders([['Content-Type', `text/plain; charset=${encoding}`]]))
}

function decoderFor(option: string, label: string): TextDecoder {
  try {
    return new TextDecoder(label)
  } catch {
    throw new ScriptError(
      `formats.restTests.${option} is the unknown encoding ${quote(label)}. Use a name such as "utf-8" or "iso-8859-2".`,
    )
  }
}
