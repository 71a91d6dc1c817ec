// Which files are scripts, in the terms of a Jest config. Only Jest knows what `<rootDir>` will be.
import { isAbsolute, normalize, resolve } from 'node:path'
import { escapeGlob, globToPattern, selectionOf } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { toPosix } from '../../core/paths.ts'
import { escapeRegex } from '../../core/regex.ts'

export function scriptFolder({ dir = '.' }: Options): string {
  return isAbsolute(dir) ? toPosix(dir) : `<rootDir>/${toPosix(normalize(dir))}`.replace(/\/\.?$/, '')
}

export function scriptPatterns(
  options: Options,
  rootDir: unknown,
): { testMatch: string[]; testPathIgnorePatterns: string[] } {
  const { dir, include, exclude } = selectionOf(options, typeof rootDir === 'string' ? rootDir : '.')
  const folder = scriptFolder(options)
  // Jest puts `<rootDir>` into a regular expression unescaped and leaves `..` there, so we add our own reckoning.
  const prefixes = [folder.replace(/^<rootDir>(?:\/\.\.)+/, ''), toPosix(resolve(dir))].map(escapeRegex)
  const isAnywhere = (pattern: string): boolean => pattern.startsWith('**')
  // Jest's own escapes of `<rootDir>` turn into separators, and on Windows so does a `\` before `.`, `(` or `{`.
  const folders = typeof rootDir === 'string' && isAbsolute(rootDir) ? [folder, toPosix(dir)] : [folder]
  return {
    testMatch: [
      ...new Set(folders.flatMap((each) => include.map((pattern) => `${escapeGlob(each)}/${pattern}`))),
      ...exclude.filter(isAnywhere).map((pattern) => `!${pattern}`),
    ],
    // Jest does not fill in `<rootDir>` after a `!`.
    testPathIgnorePatterns: exclude
      .filter((pattern) => !isAnywhere(pattern))
      .map((pattern) => `(?:${prefixes.join('|')})/${globToPattern(pattern).slice(1)}`)
      // On Windows, Jest turns each plain slash into a separator.
      .map((pattern) => pattern.replaceAll('\\/', '/')),
  }
}

/** How the names of scripts end, for the settings that are tested against absolute paths. */
export function scriptEndings(options: Options): string[] {
  return selectionOf(options, '.')
    .include.flatMap((pattern) => {
      const [, head, choices] = /^(.*)\{([^{}]*)\}$/.exec(pattern) ?? []
      return choices?.split(',').map((choice) => head + choice) ?? [pattern]
    })
    .map((pattern) => /[^*?/\\{}[\]()]*$/.exec(pattern)?.[0] || '.json')
}

export function endingPattern(endings: readonly string[]): string {
  return `(?:${endings.map(escapeRegex).join('|')})$`
}
