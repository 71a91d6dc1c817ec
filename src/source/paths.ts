import { basename, isAbsolute, relative, sep } from 'node:path'
import { pathToFileURL } from 'node:url'
import { isUrl } from './position.ts'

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
