import { basename, isAbsolute, join, relative, sep } from 'node:path'
import { pathToFileURL } from 'node:url'

/** Derived from `node:path`, so that a test can swap in `path.win32` and get all of Windows' rules. */
export const IS_WINDOWS = sep === '\\'

export function isInside(path: string, folder: string): boolean {
  const way = relative(folder, path)
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way)
}

export function displayPath(location: string, root: string): string {
  return isUrl(location) || !isInside(location, root) ? location : toPosix(relative(root, location))
}

export function titleOfFile(location: string): string {
  return basename(location).replace(/(?<=.)(?:\.(?:test|spec|x?suite))?\.\w+$/, '')
}

export function toPosix(path: string): string {
  return path.replaceAll(sep, '/')
}

/** For `import()`, which takes `C:\…` for a URL with an unknown scheme, and `#` or `%` in a name for URL syntax. */
export function toFileUrl(path: string): string {
  return pathToFileURL(path, { windows: IS_WINDOWS }).href
}

export function isUrl(location: string): boolean {
  return /^https?:\/\//i.test(location)
}

/** The possible paths of a folder's setup or teardown file. It runs around the folder's scripts, and is not a test file. */
export function setupPaths(folder: string, hook: 'setup' | 'teardown'): string[] {
  return ['json', 'yaml', 'yml'].map((extension) => join(folder, `${hook}.test.${extension}`))
}

/** From the project root down to the script's folder. For a script outside the root, it starts where the two paths diverge. */
export function foldersAbove(path: string, root: string): string[] {
  const folder = join(path, '..')
  // Not compared as strings: on Windows, `c:\` and `C:\` are one folder.
  if (relative(folder, root) === '') return [folder]
  return isInside(root, folder) || folder === path ? [] : [...foldersAbove(folder, root), folder]
}

export function isSetupOrTeardown(path: string): boolean {
  return /^(?:setup|teardown)\.test\.(?:json|ya?ml)$/.test(basename(path))
}
