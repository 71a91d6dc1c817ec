import type FastGlob from 'fast-glob'
import { isAbsolute, relative, resolve } from 'node:path'
import type Picomatch from 'picomatch'
import { isFile } from '../core/files.ts'
import { toArray } from '../core/json/value.ts'
import { lazy } from '../core/lazy.ts'
import { foldersAbove, isInside, setupPaths, toPosix } from '../core/paths.ts'
import type { Options } from './options.ts'

const loadFastGlob = lazy<typeof FastGlob>('fast-glob')
const loadPicomatch = lazy<typeof Picomatch>('picomatch')

/** Other tools have config files that also end in `.test.json`, such as `tsconfig.test.json`. */
const ALWAYS_EXCLUDED = [
  '**/node_modules/**',
  '**/.git/**',
  '**/{tsconfig,jsconfig,appsettings}*.{json,jsonc}',
]

/** Which files are scripts. The globs are relative to `dir`, which is absolute. */
export interface Selection {
  readonly dir: string
  readonly include: readonly string[]
  readonly exclude: readonly string[]
}

export function selectionOf(options: Pick<Options, 'dir' | 'include' | 'exclude'>, root: string): Selection {
  const dir = resolve(root, options.dir ?? '.')
  const include = toArray(options.include ?? '**/*.test.json')
  const isNegated = (glob: string): boolean => /^!(?!\()/.test(glob)
  const exclude = [
    ...toArray(options.exclude ?? []),
    ...include.filter(isNegated).map((glob) => glob.slice(1)),
  ]
    .map((glob) => normalizeGlob(glob, dir))
    // `exclude: 'legacy'` should exclude everything inside that folder.
    .flatMap((glob) => [glob, `${glob.replace(/\/$/, '')}/**`])
  return {
    dir,
    include: include.filter((glob) => !isNegated(glob)).map((glob) => normalizeGlob(glob, dir)),
    exclude: [...ALWAYS_EXCLUDED, '**/{setup,teardown}.test.{json,yaml,yml}', ...exclude],
  }
}

/** A glob that was built with `path.join` may be absolute, and has backslashes on Windows. */
function normalizeGlob(glob: string, dir: string): string {
  const local = isAbsolute(glob) && isInside(glob, dir) ? relative(dir, glob) : glob
  const separator = /\\(?![()[\]{}!+@?])/g
  // A backslash before a special character is an escape, unless the glob is clearly a Windows path.
  const isWindowsPath = !local.includes('/') && separator.test(local)
  return local.replace(isWindowsPath ? /\\/g : separator, '/').replace(/^\.\//, '')
}

/** Returns sorted paths, so that every run has the same order. `dir` may also be a single script. */
export function listScripts({ dir, include, exclude }: Selection): string[] {
  if (isFile(dir)) return [dir]
  const found = loadFastGlob().sync([...include], { cwd: dir, ignore: [...exclude], dot: true })
  return found.toSorted().map((path) => resolve(dir, path))
}

/** Like `listScripts`, but throws if there are no scripts. */
export function requireScripts(selection: Selection): string[] {
  const found = listScripts(selection)
  if (found.length === 0) throw new Error(describeNoMatch(selection))
  return found
}

/** The setup and teardown files that are in `dir`, or above it in the project. */
export function listSetupsAndTeardowns(
  { dir }: Selection,
  root: string,
  kinds: readonly ('setup' | 'teardown')[] = ['setup', 'teardown'],
): string[] {
  const include = kinds.map((kind) => `**/${kind}.test.{json,yaml,yml}`)
  const above = foldersAbove(dir, root).flatMap((folder) => kinds.flatMap((kind) => setupPaths(folder, kind)))
  return [...above.filter(isFile), ...listScripts({ dir, include, exclude: ALWAYS_EXCLUDED })]
}

export function hasTeardown(selection: Selection, root: string): boolean {
  return listSetupsAndTeardowns(selection, root, ['teardown']).length > 0
}

export function describeNoMatch({ dir, include }: Selection): string {
  return `callsheet: No script in ${dir} matches ${include.join(' or ')}.`
}

export const NO_MATCH_HINT = 'Check the dir and include options, or set passWithNoTests.'

/** Escapes a path such as `(shop)` for a glob. It uses brackets, because Jest turns a backslash into a slash. */
export function escapeGlob(path: string): string {
  return path.replace(/[()[\]{}?+*|]/g, '[$&]')
}

/** Returns the source of the equivalent regular expression, including `^` and `$`. */
export function globToRegexSource(glob: string): string {
  return loadPicomatch().makeRe(glob, { dot: true, windows: false }).source
}

export function scriptMatcher({ dir, include, exclude }: Selection): (path: string) => boolean {
  const matches = loadPicomatch()([...include], { ignore: [...exclude], dot: true })
  return (path) => isInside(path, dir) && matches(toPosix(relative(dir, path)))
}
