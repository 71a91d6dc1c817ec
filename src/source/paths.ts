import { basename, isAbsolute, relative, sep } from 'node:path'
import { isUrl } from './position.ts'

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
