import { existsSync } from 'node:fs'
import { messageOf } from '../../source/errors.ts'
import type { ProjectInfo } from '../environment.ts'
import { printNotice } from '../notices.ts'
import type { LoaderOptions } from '../options.ts'
import { resolveSettings } from '../settings.ts'
import type { HostStage, ImportModule } from '../stage.ts'
import { FolderStore } from './store.ts'

/** Runs the teardowns in a host's main process, after the last test. Gives their errors. */
export async function tearDownRun(
  runFolder: string,
  options: LoaderOptions,
  project: ProjectInfo,
  importModule: ImportModule,
): Promise<unknown[]> {
  if (!existsSync(runFolder)) return []
  // Most runs have no teardown, and their main process need not load the engine.
  const [{ errorsOf, tearDown }, { prepareStage }] = await Promise.all([
    import('./hooks.ts'),
    import('../stage.ts'),
  ])
  const prepare = async (): Promise<HostStage> =>
    prepareStage(options, resolveSettings(options, project), importModule)
  return tearDown(new FolderStore(() => runFolder), prepare).then(errorsOf, (error: unknown) => [error])
}

/** For when there is no test result left to put them in. */
export function printTeardownErrors(errors: readonly unknown[]): void {
  for (const error of errors) printNotice(`\n FAIL  ${messageOf(error)}\n`)
}
