import { isAbsolute, resolve } from 'node:path'
import { listScripts, selectionOf } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { newRunFolder } from '../../core/engine/setup-store.ts'
import { isRecord, toArray } from '../../core/json/value.ts'
import { isInside } from '../../core/paths.ts'
import { propertyOf } from '../../core/reflect.ts'
import { startServer } from '../app/server.ts'
import { checkTagFilter } from '../main-process.ts'
import { describeDroppedSetup, describeMissedSetup, printNotice, printRedirect } from '../notices.ts'
import { requireFromJest } from './internals.ts'
import { type ProjectConfig, readOptions, RUN_FOLDER_VARIABLE, scriptProjects, STOP_KEY } from './provided.ts'

/** Jest calls this only when a script is going to run. */
export default async function setup(
  { projects = [] }: { readonly projects?: readonly unknown[] },
  { id, rootDir: root, globals }: ProjectConfig & { readonly id: string },
): Promise<void> {
  const options = readOptions(globals)
  process.env[RUN_FOLDER_VARIABLE] = newRunFolder()
  printRedirect(options, { root })
  const { droppedSetupFiles = [], mayMissSetup } = scriptProjects().get(id) ?? {}
  const hint =
    'To give scripts setup files, move the browser tests into projects, and keep the top level of the config for scripts.'
  describeDroppedSetup(droppedSetupFiles, options, hint).forEach(printNotice)
  if (mayMissSetup) await reportMissedSetup(projects, options, root)
  await checkTagFilter(options, { root })
  Reflect.set(globalThis, STOP_KEY, await startServer(options, { root }))
}

/** Scripts get their settings from the top level of the config, even if they are in the folder of a project. */
async function reportMissedSetup(
  projects: readonly unknown[],
  options: Options,
  root: string,
): Promise<void> {
  const readConfig = requireFromJest('jest-config', 'readInitialOptions')
  for (const given of projects) {
    // Jest has already reported or ignored any project that cannot be read.
    const read = async (): Promise<unknown> => propertyOf(await readConfig(given), 'config')
    const config = typeof given === 'string' ? await read().catch(() => undefined) : given
    if (!isRecord(config) || typeof config.rootDir !== 'string' || scriptProjects().has(String(config.id)))
      continue
    const { rootDir, displayName } = config
    const files = [config.setupFiles ?? [], config.setupFilesAfterEnv ?? []].flatMap(toArray).map(String)
    if (files.length === 0 || /dom/.test(String(config.testEnvironment))) continue
    if (!listScripts(selectionOf(options, root)).some((script) => isInside(script, rootDir))) continue
    const paths = files
      .map((file) => file.replace(/^<rootDir>/, '.'))
      .map((file) => (file.startsWith('.') || isAbsolute(file) ? resolve(rootDir, file) : file))
    const name = String(propertyOf(displayName, 'name') ?? displayName ?? rootDir)
    const hint =
      'List the setup files that scripts need in setupFilesAfterEnv at the top level of the config, or set it to [].'
    printNotice(describeMissedSetup({ name, setupFiles: paths, root, hint }))
  }
}
