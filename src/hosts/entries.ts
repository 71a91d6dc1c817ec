import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { propertyOf } from '../source/reflect.ts'

/** A file that a host or a process loads by path. The build puts every chunk and entry in one folder. */
export function entryPath(name: string): string {
  return join(dirname(fileURLToPath(import.meta.url)), name)
}

export function packageVersion(): string {
  return String(propertyOf(JSON.parse(readFileSync(entryPath('../package.json'), 'utf8')), 'version'))
}
