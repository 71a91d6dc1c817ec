import { type Json, mapScalars } from '../../core/json/value.ts'

const MAX_FILE_NAME_LENGTH = 50
/** Setup and teardown scripts, Windows device names, and files that are never treated as scripts. */
const RESERVED_FILE = /^(?:setup|teardown|con|prn|aux|nul|com\d|lpt\d)$|^(?:[tj]sconfig|appsettings)/

/** Splits `petId`, `pet_id` or `Pet ID` into lowercase words. */
export function wordsOf(text: string): string[] {
  const spaced = text.normalize('NFKC').replace(/([a-z\d])([A-Z])/g, '$1 $2')
  return spaced.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []
}

/** Normalizes a name for comparison: `petId`, `pet_id` and `Pet ID` all become `petid`. */
export function normalize(text: string): string {
  return wordsOf(text).join('')
}

export function singular(noun: string): string {
  return noun.replace(/ies$/, 'y').replace(/(?<=ss|x|ch|sh|tus)es$|(?<![su])s$/, '')
}

export function variableName(text: string): string {
  const words = wordsOf(text).map((word, index) =>
    index > 0 ? word.replace(/^./u, (first) => first.toUpperCase()) : word,
  )
  return words.join('').replace(/^(?!\p{L})/u, '_')
}

export function fileNameFor(tag: string): string {
  // Going through upper case compares names as a case-insensitive file system does: ß equals ss.
  const folded = wordsOf(tag).join('-').toUpperCase().toLowerCase().normalize('NFC')
  const stem = [...folded].slice(0, MAX_FILE_NAME_LENGTH).join('').replace(/-$/, '') || 'api'
  return RESERVED_FILE.test(stem) ? `api-${stem}` : stem
}

/**
 * Escapes a string from the document, so that a script finds no placeholders in it.
 * Braces that cannot start a placeholder are kept, so that JSON inside a string stays readable.
 */
export function literal(text: string): string {
  return text.replace(/\{(?=[\p{L}_$.@=-])/gu, '{U+007B}')
}

/** For a whole body, where `@a` would be a file and a bare word a variable. Apply `literal` first. */
export function escapeStart(text: string): string {
  return text.replace(/^[^{]/u, (first) => {
    const code = (first.codePointAt(0) ?? 0).toString(16).toUpperCase()
    return `{U+${code.padStart(4, '0')}}`
  })
}

/** Replaces each string that is a placeholder for one of the variables. */
export function substitute(value: Json, variables: ReadonlyMap<string, Json>): Json {
  return mapScalars(value, (scalar) => {
    const name = typeof scalar === 'string' ? /^\{@?([^{}@]+)@?\}$/.exec(scalar)?.[1] : undefined
    return (name === undefined ? undefined : variables.get(name)) ?? scalar
  })
}
