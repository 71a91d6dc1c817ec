// A run whose files are all in this process: the loader's, and that of `runScripts`.
import { AppHost } from './app/app-host.ts'
import { assertLoaderOptions } from './check-options.ts'
import type { ProjectInfo } from './environment.ts'
import { tearDown, type TornDown } from './hooks/hooks.ts'
import { MemoryStore } from './hooks/store.ts'
import { printNotice } from './notices.ts'
import type { LoaderOptions } from './options.ts'
import { pluginOf } from './plugins.ts'
import { withRealTimers } from './real-timers.ts'
import type { Run, Runner } from './script-file.ts'
import { resolveSettings } from './settings.ts'
import { prepareStage } from './stage.ts'

export function startRun(
  options: LoaderOptions,
  project: ProjectInfo,
  runner: Runner,
  { callerContinues = false } = {},
): Run {
  const settings = resolveSettings(options, project)
  if (settings.redirectNotice) printNotice(settings.redirectNotice)
  const app = AppHost.of(options, { settings, importModule: runner.importModule, callerContinues })
  return { options, settings, runner, store: new MemoryStore(), app }
}

/** Runs the teardowns. */
export function endRun({ options, settings, runner, store }: Run): Promise<TornDown[]> {
  return withRealTimers(() => tearDown(store, () => prepareStage(options, settings, runner.importModule)))
}

export function checkedOptions(options: unknown): LoaderOptions {
  assertLoaderOptions(options)
  const plugins = options.plugins?.map((plugin, index) =>
    typeof plugin === 'string' ? plugin : pluginOf(plugin, `plugins[${index}]`),
  )
  return { ...options, plugins }
}
