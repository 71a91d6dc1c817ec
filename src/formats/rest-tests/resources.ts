import { dirname, isAbsolute, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import {
  type ActionContext,
  type FormatContext,
  isUrl,
  type Position,
  quote,
  readBytes,
  requireContent,
  requireTrusted,
  ScriptError,
  type SourceFile,
} from '../kit.ts'
import { decodeFile } from './encodings.ts'
import { errorIn, MappedText, type Place } from './mapped-text.ts'

/** The absolute path, or the trusted URL, that a name at `place` stands for. */
export function findResource(name: string, place: Place, format: FormatContext): string {
  if (isUrl(name)) return requireTrusted(name, format.allowRemote)
  const candidates = candidatesFor(name, place, format)
  if (candidates.length > 0) return format.finder.firstOf(candidates, name)
  throw new ScriptError(
    `Cannot find the file ${quote(name)}. List the folders of the class path in formats.restTests.sources.`,
  )
}

function candidatesFor(name: string, { at, via }: Place, { finder, options }: FormatContext): string[] {
  if (name.startsWith('file:/')) return [fileURLToPath(name)]
  if (name.startsWith('file:') || isAbsolute(name)) return [resolve(finder.root, name.replace(/^file:/, ''))]
  const sources = (options.restTests?.sources ?? []).map((source) => resolve(finder.root, source))
  if (name.startsWith('classpath:'))
    return sources.map((source) => resolve(source, name.replace(/^classpath:\/*/, '')))
  const including = [at, ...via].map(({ file }) => file.location).filter((location) => !isUrl(location))
  return [...sources, ...including.toReversed().map(dirname)].map((folder) => resolve(folder, name))
}

export function readLocal(path: string, { options }: FormatContext): SourceFile {
  return decodeFile(path, readBytes(path), options.restTests?.sourceEncoding)
}

export async function download(
  url: string,
  place: Place,
  format: FormatContext,
  { send }: ActionContext,
): Promise<SourceFile> {
  try {
    const response = await send({ url })
    // A redirect may have led to another origin.
    requireTrusted(response.url, format.allowRemote)
    requireContent(url, response)
    const encoding = format.options.restTests?.sourceEncoding
    return encoding === undefined
      ? { location: url, text: response.text(), isPlainUtf8: false }
      : decodeFile(url, response.bytes, encoding)
  } catch (error) {
    throw errorIn(place, error)
  }
}

/** A file as rest-tests reads it: every line ends in `\n`, and leading empty lines and the last ending go. */
export function normalised(file: SourceFile, via: readonly Position[] = []): MappedText {
  const whole = MappedText.of(file, via).replace(/\r\n?/g, (_, place) => [{ ...place, text: '\n' }])
  const start = whole.text.search(/[^\n]|$/)
  const end = whole.text.length - (whole.text.endsWith('\n') ? 1 : 0)
  return whole.with(start < end ? whole.slice(start, end) : [])
}
