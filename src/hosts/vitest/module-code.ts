import { isAbsolute, join, posix, relative, resolve } from 'node:path'
import { isInside, toPosix } from '../../source/paths.ts'
import { entryPath } from '../entries.ts'
import type { Provided } from './provided.ts'

/** The test module for a script. It holds nothing of the script, which the worker reads for itself. */
export function moduleCode(path: string, { root, options }: Provided): string {
  const importOf = (file: string): string => `import(${JSON.stringify(urlOf(resolve(root, file), root))})`
  const plugins = (options.plugins ?? []).map((file) => `await ${importOf(file)}`).join(', ')
  const app = options.app ? importOf(options.app) : 'undefined'
  return [
    `import * as vitest from 'vitest'`,
    `import { registerScript } from ${JSON.stringify(toPosix(entryPath('vitest-runtime.mjs')))}`,
    `registerScript(vitest, ${JSON.stringify(path)}, { plugins: [${plugins}], importApp: () => ${app} });`,
  ].join('\n')
}

/** Vite leaves the imports of a `.json` file as they are, and `--changed` follows only those in Vite's own form. */
function urlOf(path: string, root: string): string {
  return isInside(path, root) ? `/${toPosix(relative(root, path))}` : posix.join('/@fs', toPosix(path))
}

/** The files that Vite may mean by an absolute path, or by a URL of its own. */
export function pathsOf(id: string, root: string): string[] {
  return isAbsolute(id) ? [id, id.replace(/^\/@fs(?:\/(?=\w:))?/, ''), toPosix(join(root, id))] : []
}
