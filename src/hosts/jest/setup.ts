// Jest gives every `.json` file to `JSON.parse`, whatever its transformer made of it. So a script's tests
// are registered here, in a setup file, just before Jest loads the script itself.
import * as api from '@jest/globals'
import { lazy } from '../../source/lazy.ts'
import { titleOfFile } from '../../source/paths.ts'
import { entryPath } from '../entries.ts'
import { registerTestFile } from '../register.ts'
import { resolveSettings } from '../settings.ts'
import { projectRoot } from './internals.ts'
import type * as Engine from './engine.ts'
import { readOptions, RESETS_MODULES_KEY, runFolder } from './provided.ts'
import { jestRegistrar } from './registrar.ts'

const options = readOptions(globalThis)
// Jest compiles whatever its sandbox loads anew for each file. Only an app or a plug-in needs us in there with it.
const enginePath = entryPath('jest-engine.cjs')
const hasUserCode = options.app !== undefined || Boolean(options.plugins?.length)
const { AppHost, FolderStore, ScriptFile } = hasUserCode
  ? api.jest.requireActual<typeof Engine>(enginePath)
  : lazy<typeof Engine>(enginePath)()

const registrar = jestRegistrar(api)
const settings = resolveSettings(options, { root: projectRoot(api.expect) })
const app = AppHost.of(options, { settings, importModule: registrar.importModule })
const store = new FolderStore(runFolder)
const file = new ScriptFile(api.expect.getState().testPath ?? '', {
  options,
  settings,
  runner: registrar,
  store,
  app,
})

// As a test file's own imports do, the app shares its modules with the setup files.
if (RESETS_MODULES_KEY in globalThis && file.hooks === 'scenario') registrar.beforeAll(() => file.preload())
registerTestFile(registrar, file, {
  title: titleOfFile(file.path),
  afterwards: async () => (await app?.close()) ?? [],
})
