// What a script's generated module imports. It is handed Vitest's API, and so never loads a second copy.
import { resolve } from 'node:path'
import { callMethod } from '../../source/reflect.ts'
import { FolderStore } from '../hooks/store.ts'
import { pluginOf } from '../plugins.ts'
import { registerItem, type TestApi } from '../register.ts'
import { ScriptFile } from '../script-file.ts'
import { resolveSettings } from '../settings.ts'
import { DEPENDENCIES_KEY, notingVariables } from './dependencies.ts'
import { PROVIDED_KEY, readProvided } from './provided.ts'
import { vitestRegistrar } from './registrar.ts'

/** The user's code, imported by the generated module so that Vitest transforms and watches it. */
interface UserModules {
  readonly plugins: readonly unknown[]
  readonly importApp: () => Promise<unknown>
}

export function registerScript(api: TestApi, path: string, modules: UserModules): void {
  const { root, options, runFolder } = readProvided(callMethod(api, 'inject', PROVIDED_KEY))
  const plugins = modules.plugins.map((module, index) => pluginOf(module, options.plugins?.[index] ?? ''))
  const registrar = vitestRegistrar(api)
  const variables = new Set<string>()
  const file = new ScriptFile(resolve(path), {
    options: { ...options, plugins },
    settings: notingVariables(resolveSettings(options, root), variables),
    runner: { ...registrar, importModule: modules.importApp },
    store: new FolderStore(() => runFolder),
  })
  // As with a syntax error in code, the file fails whichever tests are selected.
  if (!file.plan) throw file.loadError
  registerItem(registrar, file, file.plan.root)

  // Outside the `describe`, where reports have no place for a failed hook.
  registrar.afterAll(async (host) => {
    const errors = await file.finish(host)
    const meta = registrar.fileMeta()
    if (meta) Object.assign(meta, { [DEPENDENCIES_KEY]: [...file.dependencies, ...variables] })
    return errors
  })
}
