import { isAbsolute, join, posix, relative } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Plugin } from 'vitest/config'
import type { TestSpecification, Vite } from 'vitest/node'
import { type Options, userModules } from '../../config/options.ts'
import { entryPath } from '../../core/lazy.ts'
import { isInside, toPosix } from '../../core/paths.ts'

/** Generates the test module for a script. It contains only the path, since the worker reads the script itself. */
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

/** Vite does not rewrite the imports of a `.json` file, and `--changed` follows only imports in Vite's URL form. */
function urlOf(path: string, root: string): string {
  return isInside(path, root) ? `/${toPosix(relative(root, path))}` : posix.join('/@fs', toPosix(path))
}

/** Returns the files that an ID may refer to, since it is either an absolute path or one of Vite's URLs. */
export function pathsOf(id: string, root: string): string[] {
  return isAbsolute(id) ? [id, id.replace(/^\/@fs(?:\/(?=\w:))?/, ''), toPosix(join(root, id))] : []
}

/**
 * Records that a script imports the app and the plugins, so that Vitest reruns the script when their code changes. Vite
 * does not look for imports in a `.json` file.
 */
export async function linkImports(
  graph: Vite.EnvironmentModuleGraph,
  script: string,
  options: Options,
  root: string,
): Promise<void> {
  const importer = graph.getModuleById(script)
  if (!importer) return
  for (const path of userModules(options, root)) {
    const imported = await graph.ensureEntryFromUrl(toPosix(path))
    imported.importers.add(importer)
    importer.importedModules.add(imported)
  }
}

/** Before Vite 8, Vite's JSON plugin would parse the generated module as JSON, because of the file's extension. */
export function bypassJsonPlugin(plugins: readonly Plugin[], isScript: (id: string) => boolean): void {
  const json = plugins.find(({ name }) => name === 'vite:json')
  const hook = json?.transform
  if (!json || !hook) return
  const transform = typeof hook === 'function' ? hook : hook.handler
  const handler: typeof transform = function (code, id, ...rest) {
    return isScript(id) ? undefined : transform.call(this, code, id, ...rest)
  }
  json.transform = typeof hook === 'function' ? handler : { ...hook, handler }
}

/** Transforms scripts while the workers start. Otherwise a worker would request each script in turn, and wait. */
export async function transformAhead(scripts: readonly TestSpecification[]): Promise<void> {
  try {
    for (const { project, moduleId } of scripts) {
      // Yield, so that a request that a worker is waiting for is served first.
      await nextTurn()
      await project.vite.environments.ssr.transformRequest(moduleId)
    }
  } catch {
    // The worker's own request will report the error, unless the run is over.
  }
}

/** Marks an escaped title. No real title starts with two spaces, since whitespace in titles is collapsed. */
const ESCAPED = '  '

/** Matches characters that need an escape, and strings that Vite or Vitest would remove from a title. */
const NEEDS_ESCAPING = /[\\\p{C}\u2028\u2029]|sourceMappingURL|^0,|__vi/u

/**
 * Vitest's static parser does not unescape a title. So this picks quotes that need no escapes or, if there are none,
 * marks the title for `restoreTitle`.
 */
export function titleLiteral(title: string): string {
  const quote = ['"', "'", '`'].find(
    (each) => !title.includes(each) && !(each === '`' && title.includes('${')),
  )
  if (quote && !NEEDS_ESCAPING.test(title)) return quote + title + quote
  return JSON.stringify(ESCAPED + title)
    .replaceAll('=', '\\u003d')
    .replaceAll('_', '\\u005f')
}

export function restoreTitle(parsed: string): string {
  return parsed.startsWith(ESCAPED) ? String(JSON.parse(`"${parsed.slice(ESCAPED.length)}"`)) : parsed
}
