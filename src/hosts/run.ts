// Builds a run from the user's options: the engine's settings, front ends, plugins and OpenAPI contract.
import { resolve } from 'node:path'
import { pluginOf } from '../config/check-options.ts'
import type { ProjectInfo } from '../config/environment.ts'
import type { ImportModule, LoaderOptions } from '../config/options.ts'
import { type HostSettings, resolveSettings } from '../config/settings.ts'
import type { Run } from '../core/engine/script-file.ts'
import type { ContractCheck } from '../core/engine/session.ts'
import { MemoryStore, type RunStore } from '../core/engine/setup-store.ts'
import { runTeardowns, type TeardownResult } from '../core/engine/setup.ts'
import { type FileFinder, isFile } from '../core/files.ts'
import { isUrl } from '../core/paths.ts'
import type { Plugin } from '../core/plugin.ts'
import type { HostRendering } from '../core/report/render.ts'
import { withRealTimers } from '../core/time.ts'
import { anyFormat } from '../formats/index.ts'
import { builtIns } from '../script/builtins/index.ts'
import { unravlPlugin } from '../script/unravl.ts'
import { AppHost } from './app/app-host.ts'
import { printNotice } from './notices.ts'

/** What differs between test runners, apart from how tests are registered. */
export interface Runner extends HostRendering {
  readonly importModule: ImportModule
}

export interface HostRun extends Run {
  readonly settings: HostSettings
  readonly app: AppHost | undefined
}

interface RunOptions {
  readonly options: LoaderOptions
  readonly settings: HostSettings
  readonly runner: Runner
  /** Stores the state of setup scripts. The default is in memory, for a run with all its files in this process. */
  readonly store?: RunStore
  /** The plugins of the options, if the host has already imported them. */
  readonly imported?: readonly Plugin[]
  /** The calling program continues after the run, and may reuse the app that it passed. */
  readonly callerContinues?: boolean
}

/** A constant, because registries are cached per array, and all runs without plugins should share one. */
const ONLY_BUILT_INS = [builtIns]

export function createRun({
  options,
  settings,
  runner,
  store = new MemoryStore(),
  imported,
  callerContinues,
}: RunOptions): HostRun {
  const { importModule } = runner
  const frontEnd = anyFormat(settings.formats)
  const given = imported ?? options.plugins ?? []
  return {
    settings,
    frontEnd,
    store,
    rendering: runner,
    plugins: given.every((plugin) => typeof plugin !== 'string') ? withBuiltIns(given, settings) : undefined,
    app: AppHost.of(options, { settings, importModule, callerContinues }),
    async prepare(finder) {
      const plugins = withBuiltIns(await importPlugins(options, settings.root, importModule), settings)
      return { settings, frontEnd, plugins, checkContract: await loadContractCheck(settings, finder) }
    },
  }
}

export async function importPlugins(
  { plugins = [] }: LoaderOptions,
  root: string,
  importModule: ImportModule,
): Promise<Plugin[]> {
  const imported: Plugin[] = []
  for (const each of plugins)
    imported.push(typeof each === 'string' ? pluginOf(await importModule(resolve(root, each)), each) : each)
  return imported
}

export function withBuiltIns(plugins: readonly Plugin[], { formats }: HostSettings): readonly Plugin[] {
  if (formats.unravl) return [builtIns, unravlPlugin, ...plugins]
  return plugins.length > 0 ? [builtIns, ...plugins] : ONLY_BUILT_INS
}

async function loadContractCheck(
  settings: HostSettings,
  finder?: FileFinder,
): Promise<ContractCheck | undefined> {
  if (!settings.openapi) return undefined
  const { location, isLive, warnsOfUndocumented } = settings.openapi
  if (!isLive && !isUrl(location)) {
    finder?.lookedAt.add(location)
    if (!isFile(location))
      throw new Error(
        `callsheet: The openapi option names ${location}, which is not a file. For a document that the API serves, write { url: '/its/path' }.`,
      )
  }
  const { liveContractCheck, loadContract } = await import('../openapi/contract.ts')
  if (isLive) return liveContractCheck(location, warnsOfUndocumented)
  const contract = await loadContract(location, settings)
  for (const each of contract.document.locations) if (!isUrl(each)) finder?.lookedAt.add(each)
  return async (exchange) => contract.check(exchange, warnsOfUndocumented)
}

/** For the loader and `runScripts`, which have all their files in this process. */
export function startLocalRun(
  options: LoaderOptions,
  project: ProjectInfo,
  runner: Runner,
  callerContinues = false,
): HostRun {
  const settings = resolveSettings(options, project)
  if (settings.redirectNotice) printNotice(settings.redirectNotice)
  return createRun({ options, settings, runner, callerContinues })
}

export function tearDown({ store, prepare }: Run): Promise<TeardownResult[]> {
  return withRealTimers(() => runTeardowns(store, prepare))
}
