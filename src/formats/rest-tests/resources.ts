import { dirname, isAbsolute, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { statusLine } from '../../report/exchange.ts'
import type { Context } from '../../script/plugin.ts'
import { ScriptError } from '../../source/errors.ts'
import { displayPath, isFile, readBytes } from '../../source/files.ts'
import { isUrl, type Position, type SourceFile } from '../../source/position.ts'
import { listed, quote } from '../../source/wording.ts'
import type { FormatContext } from '../format.ts'
import { decodeFile } from './encodings.ts'
import { errorAt, MappedText, type Place } from './mapped-text.ts'

/** The absolute path, or the trusted URL, that a name at `place` stands for. */
export function findResource(name: string, place: Place, format: FormatContext): string {
  if (isUrl(name)) return trusted(name, format)
  const { finder } = format
  const candidates = [...new Set(candidatesFor(name, place, format))]
  for (const candidate of candidates) {
    finder.lookedAt.add(candidate)
    if (isFile(candidate)) return candidate
  }
  const advice =
    candidates.length > 0
      ? `Looked for ${listed(candidates.map((candidate) => displayPath(candidate, finder.root)))}.`
      : 'List the folders of the class path in formats.restTests.sources.'
  throw new ScriptError(`Cannot find the file ${quote(name)}. ${advice}`)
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

function trusted(url: string, { allowRemote }: FormatContext): string {
  if (!URL.canParse(url)) throw new ScriptError(`${quote(url)} is not a valid URL.`)
  const { origin } = new URL(url)
  if (allowRemote.includes(origin)) return url
  throw new ScriptError(
    `Text from ${origin} is not included unless you trust it. To do so, add allowRemote: [${quote(origin)}] to the options.`,
  )
}

export function readLocal(path: string, { options }: FormatContext): SourceFile {
  return decodeFile(path, readBytes(path), options.restTests?.sourceEncoding)
}

export async function download(
  url: string,
  place: Place,
  format: FormatContext,
  { send }: Context,
): Promise<SourceFile> {
  try {
    const response = await send({ url })
    // A redirect may have led to another origin.
    trusted(response.url, format)
    if (response.status < 200 || response.status > 299)
      throw new ScriptError(`Cannot read ${url}: it answered ${statusLine(response)}.`)
    const encoding = format.options.restTests?.sourceEncoding
    return encoding === undefined
      ? { location: url, text: response.text(), isPlainUtf8: false }
      : decodeFile(url, response.bytes, encoding)
  } catch (error) {
    throw errorAt(place, error)
  }
}

/** A file as rest-tests reads it: every line ends in `\n`, and leading empty lines and the last ending go. */
export function normalised(file: SourceFile, via: readonly Position[] = []): MappedText {
  const whole = MappedText.of(file, via).replace(/\r\n?/g, (_, place) => [{ ...place, text: '\n' }])
  const start = whole.text.search(/[^\n]|$/)
  const end = whole.text.length - (whole.text.endsWith('\n') ? 1 : 0)
  return whole.with(start < end ? whole.slice(start, end) : [])
}
