import { assertOptions } from '../../config/check-options.ts'
import type { ProjectInfo } from '../../config/environment.ts'
import type { Options } from '../../config/options.ts'
import type { HostSettings } from '../../config/settings.ts'
import { propertyOf } from '../../core/reflect.ts'
import { isArray } from '../internals.ts'

/** The key under which the main process provides a `Provided` to the workers at the start of each run. */
export const PROVIDED_KEY = 'callsheet'

export interface Provided {
  readonly project: ProjectInfo
  readonly options: Options
  /** The folder through which the workers share the state of setup scripts. */
  readonly runFolder: string
  /** Why the `server` did not start. */
  readonly startError?: string | undefined
}

export function readProvided(provided: unknown): Provided {
  if (provided === undefined)
    throw new Error(
      'callsheet: Vitest ran this script without notifying the plugin. This version of Vitest is not supported.',
    )
  const project = propertyOf(provided, 'project')
  const options = propertyOf(provided, 'options')
  const startError = propertyOf(provided, 'startError')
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

// In watch mode, a script's dependencies are file paths and the `variableKey`s of environment variables.

/** The key in a test file's `meta` under which a worker tells the watcher what the script read. */
export const DEPENDENCIES_KEY = 'callsheetDependencies'

export function variableKey(name: string): string {
  return `env:${name}`
}

/** Returns a copy of the settings that adds each environment variable that is looked up to `read`. */
export function trackingVariables(settings: HostSettings, read: Set<string>): HostSettings {
  return {
    ...settings,
    environment(name) {
      read.add(variableKey(name))
      return settings.environment(name)
    },
  }
}
