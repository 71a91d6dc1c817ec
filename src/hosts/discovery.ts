import type FastGlob from 'fast-glob'
import { join, relative, resolve } from 'node:path'
import type Picomatch from 'picomatch'
import { isFile } from '../source/files.ts'
import { toList } from '../source/json.ts'
import { lazy } from '../source/lazy.ts'
import { isInside, toPosix } from '../source/paths.ts'
import type { Options } from './options.ts'

const loadFastGlob = lazy<typeof FastGlob>('fast-glob')
const loadPicomatch = lazy<typeof Picomatch>('picomatch')

/** Other tools name their configuration for tests `*.test.json` too. */
const NEVER_SCRIPTS = ['**/node_modules/**', '**/.git/**', '**/{tsconfig,jsconfig,appsettings}*.{json,jsonc}']

/** What a folder's setup or teardown may be named. They run around its scripts, and are not test files themselves. */
export function hookPaths(folder: string, hook: 'setup' | 'teardown'): string[] {
  return ['json', 'yaml', 'yml'].map((extension) => join(folder, `${hook}.test.${extension}`))
}

/** Which files are scripts. The patterns are relative to `dir`, which is absolute. */
export interface Selection {
  readonly dir: string
  readonly include: readonly string[]
  readonly exclude: readonly string[]
}

export function selectionOf(options: Pick<Options, 'dir' | 'include' | 'exclude'>, root: string): Selection {
  const patterns = (given: string | string[]): string[] =>
    toList(given).map((pattern) => pattern.replace(/^\.\//, ''))
  // `exclude: 'legacy'` is meant for all that is in that folder.
  const exclude = patterns(options.exclude ?? []).flatMap((pattern) => [
    pattern,
    `${pattern.replace(/\/$/, '')}/**`,
  ])
  return {
    dir: resolve(root, options.dir ?? '.'),
    include: patterns(options.include ?? '**/*.test.json'),
    exclude: [...NEVER_SCRIPTS, '**/{setup,teardown}.test.{json,yaml,yml}', ...exclude],
  }
}

/** Sorted, so that every run has the same order. `dir` may also be one script. */
export function findScripts({ dir, include, exclude }: Selection): string[] {
  if (isFile(dir)) return [dir]
  const found = loadFastGlob().sync([...include], { cwd: dir, ignore: [...exclude], dot: true })
  if (found.length === 0) throw new Error(`callsheet: No script in ${dir} matches ${include.join(' or ')}.`)
  return found.toSorted().map((path) => resolve(dir, path))
}

/** For a folder's name, such as `(shop)` or `[id]`, that goes into a pattern. */
export function escapeGlob(path: string): string {
  return path.replace(/[()[\]{}?+]/g, '\\$&')
}

/** The source of a regular expression, from `^` to `$`. */
export function globToPattern(glob: string): string {
  return loadPicomatch().makeRe(glob, { dot: true, windows: false }).source
}

export function scriptMatcher({ dir, include, exclude }: Selection): (path: string) => boolean {
  const matches = loadPicomatch()([...include], { ignore: [...exclude], dot: true })
  return (path) => isInside(path, dir) && matches(toPosix(relative(dir, path)))
}
