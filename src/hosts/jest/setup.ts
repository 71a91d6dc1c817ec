// Jest gives every `.json` file to `JSON.parse`, whatever its transformer made of it. So a script's tests
// are registered here, in a setup file, just before Jest loads the script itself.
import * as api from '@jest/globals'
import { FolderStore } from '../hooks/store.ts'
import { registerFile } from '../register.ts'
import { ScriptFile } from '../script-file.ts'
import { resolveSettings } from '../settings.ts'
import { projectRoot } from './circus.ts'
import { readOptions, runFolder } from './provided.ts'
import { jestRegistrar } from './registrar.ts'

const options = readOptions(globalThis)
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
