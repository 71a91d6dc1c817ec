import { existsSync } from 'node:fs'
import { selectionOf } from '../config/discovery.ts'
import type { ProjectInfo } from '../config/environment.ts'
import type { ImportModule, LoaderOptions } from '../config/options.ts'
import { type HostSettings, resolveSettings } from '../config/settings.ts'
import { FolderStore } from '../core/engine/setup-store.ts'
import { messageOf } from '../core/errors.ts'
import { TEXT_ONLY } from '../core/report/render.ts'
import { printNotice } from './notices.ts'

/** Runs the teardown scripts in the runner's main process, after the last test. Returns their errors. */
export async function tearDownRun(
  runFolder: string,
  options: LoaderOptions,
  project: ProjectInfo,
  importModule: ImportModule,
): Promise<unknown[]> {
  if (!existsSync(runFolder)) return []
  // Most runs have no teardown, and their main process need not load the engine.
  const { createRun, tearDown } = await import('./run.ts')
  try {
    const settings = resolveSettings(options, project)
    const runner = { ...TEXT_ONLY, importModule }
    const results = await tearDown(
      createRun({ options, settings, runner, store: new FolderStore(() => runFolder) }),
    )
    return results.flatMap(({ errors }) => errors)
  } catch (error) {
    return [error]
  }
}

/** Prints teardown errors when there is no test result left to attach them to. */
export function printTeardownErrors(errors: readonly unknown[]): void {
  for (const error of errors) printNotice(`\n FAIL  ${messageOf(error)}\n`)
}

/** For a runner's main process, which loads the engine only if there is a tag filter. */
export async function checkTagFilter(options: LoaderOptions, project: ProjectInfo): Promise<void> {
  let settings: HostSettings
  try {
    settings = resolveSettings(options, project)
  } catch {
    // Each script reports it.
    return
  }
  if (settings.tags.length > 0)
    (await import('./tags.ts')).checkTags(settings, selectionOf(options, project.root))
}
