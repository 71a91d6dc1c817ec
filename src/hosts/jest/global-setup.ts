import { startServer } from '../app/server.ts'
import { newRunFolder } from '../hooks/store.ts'
import { readOptions, RUN_FOLDER_VARIABLE, STOP_KEY } from './provided.ts'

export default async function setup(
  _: unknown,
  project: { rootDir: string; globals: unknown },
): Promise<void> {
  process.env[RUN_FOLDER_VARIABLE] = newRunFolder()
  Reflect.set(globalThis, STOP_KEY, await startServer(readOptions(project.globals), project.rootDir))
}
