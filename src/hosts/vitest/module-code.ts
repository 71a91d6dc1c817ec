import { isAbsolute, join, posix, relative } from 'node:path'
import { isInside, toPosix } from '../../source/paths.ts'
import { entryPath } from '../entries.ts'
import { type Options, userModules } from '../options.ts'

/** The test module for a script. It holds nothing of the script, which the worker reads for itself. */
export function moduleCode(path: string, options: Options, root: string): string {
  const importers = userModules(options, root).map(
    (file) => `${JSON.stringify(file)}: () => import(${JSON.stringify(urlOf(file, root))})`,
  )
  return [
    `import * as vitest from 'vitest'`,
    `import { registerScript } from ${JSON.stringify(toPosix(entryPath('vitest-runtime.mjs')))}`,
    `await registerScript(vitest, ${JSON.stringify(path)}, { ${importers.join(', ')} });`,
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
