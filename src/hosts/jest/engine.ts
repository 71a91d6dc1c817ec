// The bulk of the code, apart from the setup file, so that the setup file can choose where to load it.
export { ScriptFile } from '../../core/engine/script-file.ts'
export { FolderStore } from '../../core/engine/setup-store.ts'
export { createRun } from '../run.ts'
