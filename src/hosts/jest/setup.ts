// Jest gives every `.json` file to `JSON.parse`, whatever its transformer made of it. So a script's tests
// are registered here, in a setup file, just before Jest loads the script itself.
import * as api from '@jest/globals'
import { lazy } from '../../source/lazy.ts'
import { entryPath } from '../entries.ts'
import { registerFile } from '../register.ts'
import { resolveSettings } from '../settings.ts'
import { projectRoot } from './circus.ts'
import type * as Engine from './engine.ts'
import { readOptions, runFolder } from './provided.ts'
import { jestRegistrar } from './registrar.ts'

const options = readOptions(globalThis)
// Jest compiles whatever its sandbox loads anew for each file. Only an app or a plug-in needs us in there with it.
const enginePath = entryPath('jest-engine.cjs')
const hasUserCode = options.app !== undefined || Boolean(options.plugins?.length)
const { FolderStore, ScriptFile } = hasUserCode
  ? api.jest.requireActual<typeof Engine>(enginePath)
  : lazy<typeof Engine>(enginePath)()

const registrar = jestRegistrar(api)
const settings = resolveSettings(options, projectRoot(api.expect))
const store = new FolderStore(runFolder)
const file = new ScriptFile(api.expect.getState().testPath ?? '', {
  options,
  settings,
  runner: registrar,
  store,
})

// As with a syntax error in code, the file fails whichever tests are selected.
if (file.loadError) throw file.loadError
registerFile(registrar, file)
