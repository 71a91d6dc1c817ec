import { createRequire } from 'node:module'
import { callMethod } from '../../source/reflect.ts'
import { tearDownRun } from '../hooks/after-run.ts'
import { requireOrImport } from './modules.ts'
import { readOptions, runFolder, STOP_KEY } from './provided.ts'

export default async function teardown(
  run: { watch: boolean; watchAll: boolean },
  { rootDir, globals }: { rootDir: string; globals: unknown },
): Promise<void> {
  const importModule = (path: string): Promise<unknown> => requireOrImport(path, createRequire(path))
  const hasPassed = await tearDownRun(runFolder(), readOptions(globals), rootDir, importModule)
  await callMethod(globalThis, STOP_KEY)
  // Throwing would keep the user's own teardown from running, and `--forceExit` overrides an earlier exit code.
  if (!hasPassed && !run.watch && !run.watchAll) process.once('exit', () => (process.exitCode = 1))
}
