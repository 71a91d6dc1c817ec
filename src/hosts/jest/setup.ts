// Jest gives every `.json` file to `JSON.parse`, whatever its transformer made of it. So a script's tests
// are registered here, in a setup file, just before Jest loads the script itself.
import * as api from '@jest/globals'
import { resolveSettings } from '../../config/settings.ts'
import { entryPath, loadEntry } from '../../core/lazy.ts'
import { titleOfFile } from '../../core/paths.ts'
import { registerTestFile } from '../register.ts'
import type * as Engine from './engine.ts'
import { projectRoot } from './internals.ts'
import { readOptions, RESETS_MODULES_KEY, runFolder } from './provided.ts'
import { jestRegistrar } from './registrar.ts'

const options = readOptions(globalThis)
// Jest compiles whatever its sandbox loads anew for each file. Only an app or a plug-in needs us in there with it.
const ENGINE = 'jest-engine.cjs'
const hasUserCode = options.app !== undefined || Boolean(options.plugins?.length)
const { createRun, FolderStore, ScriptFile } = hasUserCode
  ? api.jest.requireActual<typeof Engine>(entryPath(ENGINE))
  : loadEntry<typeof Engine>(ENGINE)

const registrar = jestRegistrar(api)
const settings = resolveSettings(options, { root: projectRoot(api.expect) })
const run = createRun({ options, settings, runner: registrar, store: new FolderStore(runFolder) })
const file = new ScriptFile(api.expect.getState().testPath ?? '', run)

// As a test file's own imports do, the app shares its modules with the setup files.
if (RESETS_MODULES_KEY in globalThis && options.hooks !== 'step') registrar.beforeAll(() => file.preload())
registerTestFile(registrar, file, {
  title: titleOfFile(file.path),
  hooks: options.hooks,
  afterwards: async () => (await run.app?.close()) ?? [],
})
