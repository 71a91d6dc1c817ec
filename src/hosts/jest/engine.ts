// The engine is a separate entry, so that `setup.ts` can choose to load it inside or outside Jest's sandbox.
export { ScriptFile } from '../../core/engine/script-file.ts'
export { FolderStore } from '../../core/engine/setup-store.ts'
export { createRun } from '../run.ts'
