// A run whose files are all in this process: the loader's, and that of `runScripts`.
import { assertLoaderOptions } from './check-options.ts'
import { tearDown, type TornDown } from './hooks/hooks.ts'
import { MemoryStore } from './hooks/store.ts'
import type { LoaderOptions } from './options.ts'
import { pluginOf } from './plugins.ts'
import { withRealTimers } from './real-timers.ts'
import type { Run, Runner } from './script-file.ts'
import { resolveSettings } from './settings.ts'
import { prepareStage } from './stage.ts'

export function startRun(options: LoaderOptions, root: string, runner: Runner): Run {
  return { options, settings: resolveSettings(options, root), runner, store: new MemoryStore() }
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
