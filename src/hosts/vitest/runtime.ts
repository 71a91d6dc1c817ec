// A script's generated module imports this file. It passes Vitest's API in, so no second copy of Vitest is loaded.
import { resolve } from 'node:path'
import type { ImportModule } from '../../config/options.ts'
import { resolveSettings } from '../../config/settings.ts'
import { ScriptFile } from '../../core/engine/script-file.ts'
import { FolderStore } from '../../core/engine/setup-store.ts'
import { callMethod } from '../../core/reflect.ts'
import { registerTestFile, type TestApi } from '../register.ts'
import { createRun, importPlugins } from '../run.ts'
import { DEPENDENCIES_KEY, PROVIDED_KEY, readProvided, trackingVariables } from './provided.ts'
import { vitestRegistrar } from './registrar.ts'
import { isIsolated } from './worker-internals.ts'

/** Importers of the user's modules, by path. They are in the generated module, so Vitest transforms and watches them. */
type UserModules = Readonly<Record<string, () => Promise<unknown>>>

export async function registerScript(api: TestApi, path: string, modules: UserModules): Promise<void> {
  const { project, options, runFolder, startError } = readProvided(callMethod(api, 'inject', PROVIDED_KEY))
  if (startError !== undefined) throw Object.assign(new Error(startError), { stack: `Error: ${startError}` })

  const importModule: ImportModule = async (each) => callMethod(modules, each)
  // The plugins are imported again together with the app, since a hook may have reset the modules by then.
  const imported = await importPlugins(options, project.root, importModule)

  const registrar = vitestRegistrar(api)
  const variables = new Set<string>()
  const settings = trackingVariables(resolveSettings(options, project), variables)
  const runner = { ...registrar, importModule }
  const run = createRun({ options, settings, runner, imported, store: new FolderStore(() => runFolder) })
  const file = new ScriptFile(resolve(path), run)
  registerTestFile(registrar, file, {
    hooks: options.hooks,
    async afterwards() {
      Object.assign(registrar.fileMeta(), { [DEPENDENCIES_KEY]: [...file.dependencies, ...variables] })
      // Without isolation the next file gets the same app instance, which then lives as long as the worker.
      return run.app && isIsolated() ? run.app.close() : []
    },
  })
}
