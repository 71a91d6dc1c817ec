// The bulk of the code, apart from the setup file, so that the setup file can choose where to load it.
export { FolderStore } from '../hooks/store.ts'
export { ScriptFile } from '../script-file.ts'
export { AppHost } from '../app/app-host.ts'
