// Jest passes every `.json` file to `JSON.parse`, whatever its transformer returns. So a script's tests are registered
// here, in a setup file, just before Jest loads the script itself.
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
// Jest recompiles the modules in its sandbox for each file, so load the engine there only for an app or a plugin.
const ENGINE = 'jest-engine.cjs'
const hasUserCode = options.app !== undefined || Boolean(options.plugins?.length)
const { createRun, FolderStore, ScriptFile } = hasUserCode
  ? api.jest.requireActual<typeof Engine>(entryPath(ENGINE))
  : loadEntry<typeof Engine>(ENGINE)

const registrar = jestRegistrar(api)
const settings = resolveSettings(options, { root: projectRoot(api.expect) })
const run = createRun({ options, settings, runner: registrar, store: new FolderStore(runFolder) })
const file = new ScriptFile(api.expect.getState().testPath ?? '', run)

// Load the app before `resetModules` applies, so that it shares modules with the setup files, as a test's imports do.
if (RESETS_MODULES_KEY in globalThis && options.hooks !== 'step') registrar.beforeAll(() => file.preload())
registerTestFile(registrar, file, {
  title: titleOfFile(file.path),
  hooks: options.hooks,
  afterwards: async () => (await run.app?.close()) ?? [],
})
