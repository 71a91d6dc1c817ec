import { resolve } from 'node:path'
import type { Vite } from 'vitest/node'
import { toPosix } from '../../source/paths.ts'
import type { Provided } from './provided.ts'

/**
 * Records that a script imports the app and the plug-ins, so that Vitest reruns it when their code changes.
 * Vite does not look for imports in a file that is named `.json`.
 */
export async function linkImports(
  graph: Vite.EnvironmentModuleGraph,
  script: string,
  { root, options }: Provided,
): Promise<void> {
  const importer = graph.getModuleById(script)
  if (!importer) return
  for (const path of [options.app ?? [], options.plugins ?? []].flat()) {
    const imported = await graph.ensureEntryFromUrl(toPosix(resolve(root, path)))
    imported.importers.add(importer)
    importer.importedModules.add(imported)
  }
}
