import { UniqueNames } from '../../core/collections.ts'

const MAX_FILE_LENGTH_NAME = 50
/** The run-once scripts, the files that are never taken for scripts, and the devices of Windows. */
const RESERVED_FILE = /^(?:setup|teardown|con|prn|aux|nul|com\d|lpt\d)$|^(?:[tj]sconfig|appsettings)/

/** In lower case, whether written `petId`, `pet_id` or `Pet ID`. */
export function wordsOf(text: string): string[] {
  const spaced = text.normalize('NFKC').replace(/([a-z\d])([A-Z])/g, '$1 $2')
  return spaced.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []
}

/** What all the spellings of a name have in common. */
export function plainName(text: string): string {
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

export class FileNames {
  readonly #names = new UniqueNames()

  take(tag: string): string {
    // Through upper case, as a disk that ignores case would compare them: ß is ss.
    const folded = wordsOf(tag).join('-').toUpperCase().toLowerCase().normalize('NFC')
    const stem = [...folded].slice(0, MAX_FILE_LENGTH_NAME).join('').replace(/-$/, '') || 'api'
    return `${this.#names.take(RESERVED_FILE.test(stem) ? `api-${stem}` : stem)}.test.json`
  }
}
