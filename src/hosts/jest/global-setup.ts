import { startServer } from '../app/server.ts'
import { readOptions, STOP_KEY } from './provided.ts'

export default async function setup(
  _: unknown,
  project: { rootDir: string; globals: unknown },
): Promise<void> {
  Reflect.set(globalThis, STOP_KEY, await startServer(readOptions(project.globals), project.rootDir))
}
