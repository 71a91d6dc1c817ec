// What a script depends on, for watch mode: the paths of files, and keys for environment variables.
import type { HostSettings } from '../settings.ts'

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
