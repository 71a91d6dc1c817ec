import { assertOptions } from '../../config/check-options.ts'
import type { ProjectInfo } from '../../config/environment.ts'
import type { Options } from '../../config/options.ts'
import type { HostSettings } from '../../config/settings.ts'
import { propertyOf } from '../../core/reflect.ts'
import { isArray } from '../internals.ts'

/** The name under which the main process provides this to the workers, as each run starts. */
export const PROVIDED_KEY = 'callsheet'

export interface Provided {
  readonly project: ProjectInfo
  readonly options: Options
  /** Where the workers share what setup left. */
  readonly runFolder: string
  /** Why the `server` did not start. */
  readonly startError?: string | undefined
}

export function readProvided(provided: unknown): Provided {
  if (provided === undefined)
    throw new Error(
      'callsheet: Vitest ran this script without telling the plug-in. This version of Vitest is not supported.',
    )
  const [project, options, startError] = ['project', 'options', 'startError'].map((key) =>
    propertyOf(provided, key),
  )
  assertOptions(options)
  const variableNames = propertyOf(project, 'variableNames')
  return {
    options,
    project: {
      root: String(propertyOf(project, 'root')),
      mode: String(propertyOf(project, 'mode') ?? 'test'),
      variableNames: isArray(variableNames) ? variableNames.map(String) : [],
      hasDebugger: propertyOf(project, 'hasDebugger') === true,
    },
    runFolder: String(propertyOf(provided, 'runFolder')),
    startError: typeof startError === 'string' ? startError : undefined,
  }
}

// What a script depends on, for watch mode: the paths of files, and keys for environment variables.

/** The name in a file's `meta` under which a worker tells the watcher what the script read. */
export const DEPENDENCIES_KEY = 'callsheetDependencies'

export function variableKey(name: string): string {
  return `env:${name}`
}

/** The same settings, but each environment variable that is asked for is noted in `read`. */
export function notingVariables(settings: HostSettings, read: Set<string>): HostSettings {
  return {
    ...settings,
    environment(name) {
      read.add(variableKey(name))
      return settings.environment(name)
    },
  }
}
