import { existsSync } from 'node:fs'
import { messageOf } from '../../source/errors.ts'
import { realProcess } from '../../source/lazy.ts'
import type { LoaderOptions } from '../options.ts'
import { resolveSettings } from '../settings.ts'
import type { HostStage, ImportModule } from '../stage.ts'
import { FolderStore } from './store.ts'

/** Runs the teardowns in a host's main process, where there is no test left to fail. Gives whether they passed. */
export async function tearDownRun(
  runFolder: string,
  options: LoaderOptions,
  root: string,
  importModule: ImportModule,
): Promise<boolean> {
  if (!existsSync(runFolder)) return true
  // Most runs have no teardown, and their main process need not load the engine.
  const [{ errorsOf, tearDown }, { prepareStage }] = await Promise.all([
    import('./hooks.ts'),
    import('../stage.ts'),
  ])
  const prepare = async (): Promise<HostStage> =>
    prepareStage(options, resolveSettings(options, root), importModule)
  const errors = await tearDown(new FolderStore(() => runFolder), prepare).then(
    errorsOf,
    (error: unknown) => [error],
  )
  for (const error of errors) realProcess.stderr.write(`\n FAIL  ${messageOf(error)}\n\n`)
  return errors.length === 0
}
