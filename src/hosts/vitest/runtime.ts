// What a script's generated module imports. It is handed Vitest's API, and so never loads a second copy.
import { resolve } from 'node:path'
import { callMethod } from '../../source/reflect.ts'
import { AppHost } from '../app/app-host.ts'
import { FolderStore } from '../hooks/store.ts'
import { pluginOf } from '../plugins.ts'
import { registerTestFile, type TestApi } from '../register.ts'
import { ScriptFile } from '../script-file.ts'
import { resolveSettings } from '../settings.ts'
import type { ImportModule } from '../stage.ts'
import { DEPENDENCIES_KEY, notingVariables } from './dependencies.ts'
import { PROVIDED_KEY, readProvided } from './provided.ts'
import { vitestRegistrar } from './registrar.ts'
import { isIsolated } from './worker-internals.ts'

/** The user's code by its path, imported by the generated module so that Vitest transforms and watches it. */
type UserModules = Readonly<Record<string, () => Promise<unknown>>>

export async function registerScript(api: TestApi, path: string, modules: UserModules): Promise<void> {
  const { project, options, runFolder, startError } = readProvided(callMethod(api, 'inject', PROVIDED_KEY))
  if (startError !== undefined) throw Object.assign(new Error(startError), { stack: `Error: ${startError}` })

  const importModule: ImportModule = async (each) => callMethod(modules, each)
  // They are imported again beside the app, since a hook may have reset the modules by then.
  const plugins = []
  for (const name of options.plugins ?? [])
    plugins.push(pluginOf(await importModule(resolve(project.root, name)), name))

  const registrar = vitestRegistrar(api)
  const variables = new Set<string>()
  const settings = notingVariables(resolveSettings(options, project), variables)
  const app = AppHost.of(options, { settings, importModule })
  const run = {
    options,
    settings,
    app,
    runner: { ...registrar, importModule },
    store: new FolderStore(() => runFolder),
  }
  const file = new ScriptFile(resolve(path), run, plugins)
  registerTestFile(registrar, file, {
    async afterwards() {
      Object.assign(registrar.fileMeta(), { [DEPENDENCIES_KEY]: [...file.dependencies, ...variables] })
      // Otherwise the next file gets the same instance, which ends with the worker.
      return app && isIsolated() ? app.close() : []
    },
  })
}
