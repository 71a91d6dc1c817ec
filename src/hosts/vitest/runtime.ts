// What a script's generated module imports. It is handed Vitest's API, and so never loads a second copy.
import { resolve } from 'node:path'
import type { ImportModule } from '../../config/options.ts'
import { resolveSettings } from '../../config/settings.ts'
import { ScriptFile } from '../../core/engine/script-file.ts'
import { FolderStore } from '../../core/engine/setup-store.ts'
import { callMethod } from '../../core/reflect.ts'
import { registerTestFile, type TestApi } from '../register.ts'
import { createRun, importPlugins } from '../run.ts'
import { DEPENDENCIES_KEY, notingVariables, PROVIDED_KEY, readProvided } from './provided.ts'
import { vitestRegistrar } from './registrar.ts'
import { isIsolated } from './worker-internals.ts'

/** The user's code by its path, imported by the generated module so that Vitest transforms and watches it. */
type UserModules = Readonly<Record<string, () => Promise<unknown>>>

export async function registerScript(api: TestApi, path: string, modules: UserModules): Promise<void> {
  const { project, options, runFolder, startError } = readProvided(callMethod(api, 'inject', PROVIDED_KEY))
  if (startError !== undefined) throw Object.assign(new Error(startError), { stack: `Error: ${startError}` })

  const importModule: ImportModule = async (each) => callMethod(modules, each)
  // They are imported again beside the app, since a hook may have reset the modules by then.
  const imported = await importPlugins(options, project.root, importModule)

  const registrar = vitestRegistrar(api)
  const variables = new Set<string>()
  const settings = notingVariables(resolveSettings(options, project), variables)
  const runner = { ...registrar, importModule }
  const run = createRun({ options, settings, runner, imported, store: new FolderStore(() => runFolder) })
  const file = new ScriptFile(resolve(path), run)
  registerTestFile(registrar, file, {
    hooks: options.hooks,
    async afterwards() {
      Object.assign(registrar.fileMeta(), { [DEPENDENCIES_KEY]: [...file.dependencies, ...variables] })
      // Otherwise the next file gets the same instance, which ends with the worker.
      return run.app && isIsolated() ? run.app.close() : []
    },
  })
}
