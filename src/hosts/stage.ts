import { resolve } from 'node:path'
import { builtIns } from '../builtins/index.ts'
import { Registry } from '../run/registry.ts'
import type { Stage } from '../run/session.ts'
import type { Plugin } from '../script/plugin.ts'
import type { FileFinder } from '../source/file-finder.ts'
import { isFile } from '../source/files.ts'
import { isUrl } from '../source/position.ts'
import type { LoaderOptions } from './options.ts'
import { pluginOf } from './plugins.ts'
import type { HostSettings } from './settings.ts'

export interface HostStage extends Stage {
  readonly settings: HostSettings
}

/** Loads one of the user's modules as the runner would, with its transforms and aliases. `isFresh` asks for a new copy. */
export type ImportModule = (path: string, options?: { readonly isFresh: boolean }) => Promise<unknown>

let builtInsAlone: Registry | undefined

export function registryOf(plugins: readonly Plugin[]): Registry {
  return plugins.length > 0
    ? new Registry([builtIns, ...plugins])
    : (builtInsAlone ??= new Registry([builtIns]))
}

/** Loads what the options name. `finder` is told of the contract's files, for watch mode. */
export async function prepareStage(
  options: LoaderOptions,
  settings: HostSettings,
  importModule: ImportModule,
  finder?: FileFinder,
): Promise<HostStage> {
  const plugins: Plugin[] = []
  for (const given of options.plugins ?? []) {
    plugins.push(
      typeof given === 'string' ? pluginOf(await importModule(resolve(settings.root, given)), given) : given,
    )
  }
  const stage = { settings, registry: registryOf(plugins) }
  if (settings.openapi === undefined) return stage

  finder?.lookedAt.add(settings.openapi)
  if (!isUrl(settings.openapi) && !isFile(settings.openapi))
    throw new Error(`callsheet: The openapi option names ${settings.openapi}, which is not a file.`)
  const { loadContract } = await import('../openapi/load-contract.ts')
  const contract = await loadContract(settings.openapi, settings)
  for (const location of contract.document.locations) if (!isUrl(location)) finder?.lookedAt.add(location)
  return { ...stage, findBreach: (...exchange) => contract.check(...exchange) }
}
