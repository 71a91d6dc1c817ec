import { isAbsolute, join, posix, relative } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Plugin } from 'vitest/config'
import type { TestSpecification, Vite } from 'vitest/node'
import { type Options, userModules } from '../../config/options.ts'
import { entryPath } from '../../core/lazy.ts'
import { isInside, toPosix } from '../../core/paths.ts'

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

/**
 * Records that a script imports the app and the plug-ins, so that Vitest reruns it when their code changes.
 * Vite does not look for imports in a file that is named `.json`.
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

/** Before Vite 8, the JSON plug-in would parse our module as JSON, going by the file's name. */
export function passJsonPlugin(plugins: readonly Plugin[], isScript: (id: string) => boolean): void {
  const json = plugins.find(({ name }) => name === 'vite:json')
  const hook = json?.transform
  if (!json || !hook) return
  const transform = typeof hook === 'function' ? hook : hook.handler
  const handler: typeof transform = function (code, id, ...rest) {
    return isScript(id) ? undefined : transform.call(this, code, id, ...rest)
  }
  json.transform = typeof hook === 'function' ? handler : { ...hook, handler }
}

/** Transforms scripts while the workers start. A worker asks for each only when it gets to it, and then waits. */
export async function transformAhead(scripts: readonly TestSpecification[]): Promise<void> {
  try {
    for (const { project, moduleId } of scripts) {
      // What a worker is waiting for goes first.
      await nextTurn()
      await project.vite.environments.ssr.transformRequest(moduleId)
    }
  } catch {
    // The worker's own request will report it, unless the run is over.
  }
}
