import type { Vite } from 'vitest/node'
import { toPosix } from '../../source/paths.ts'
import { type Options, userModules } from '../options.ts'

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
