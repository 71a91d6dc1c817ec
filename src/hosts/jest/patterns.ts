// Translates `dir`, `include` and `exclude` into Jest's settings. Only Jest knows what `<rootDir>` will be.
import { isAbsolute, normalize, resolve } from 'node:path'
import { escapeGlob, globToRegexSource, selectionOf } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { toPosix } from '../../core/paths.ts'
import { escapeRegex } from '../../core/regex.ts'

export function scriptFolder({ dir = '.' }: Options): string {
  return isAbsolute(dir) ? toPosix(dir) : `<rootDir>/${toPosix(normalize(dir))}`.replace(/\/\.?$/, '')
}

type TestFileSettings = Record<'testMatch' | 'testPathIgnorePatterns', string[]>

export function scriptPatterns(options: Options, rootDir: unknown): TestFileSettings {
  const { dir, include, exclude } = selectionOf(options, typeof rootDir === 'string' ? rootDir : '.')
  const folder = scriptFolder(options)
  // Jest inserts `<rootDir>` into a regex without escaping it or resolving `..`, so also match the path we resolved.
  const prefixes = [folder.replace(/^<rootDir>(?:\/\.\.)+/, ''), toPosix(resolve(dir))].map(escapeRegex)
  const isAnywhere = (glob: string): boolean => glob.startsWith('**')
  // Jest's escapes in `<rootDir>` turn into separators, and on Windows a `\` before `.`, `(` or `{` is misread too. So
  // the absolute folder is listed as well.
  const folders = typeof rootDir === 'string' && isAbsolute(rootDir) ? [folder, toPosix(dir)] : [folder]
  return {
    testMatch: [
      ...new Set(folders.flatMap((each) => include.map((glob) => `${escapeGlob(each)}/${glob}`))),
      ...exclude.filter(isAnywhere).map((glob) => `!${glob}`),
    ],
    // Jest does not fill in `<rootDir>` after a `!`.
    testPathIgnorePatterns: exclude
      .filter((glob) => !isAnywhere(glob))
      .map((glob) => `(?:${prefixes.join('|')})/${globToRegexSource(glob).slice(1)}`)
      // On Windows, Jest turns each plain slash into a separator.
      .map((regex) => regex.replaceAll('\\/', '/')),
  }
}

/** Returns the suffixes of scripts' file names, for the settings that Jest matches against absolute paths. */
export function scriptSuffixes(options: Options): string[] {
  return selectionOf(options, '.')
    .include.flatMap((glob) => {
      const [, head, choices] = /^(.*)\{([^{}]*)\}$/.exec(glob) ?? []
      return choices?.split(',').map((choice) => head + choice) ?? [glob]
    })
    .map((glob) => /[^*?/\\{}[\]()]*$/.exec(glob)?.[0] || '.json')
}

export function suffixRegexSource(suffixes: readonly string[]): string {
  return `(?:${suffixes.map(escapeRegex).join('|')})$`
}
