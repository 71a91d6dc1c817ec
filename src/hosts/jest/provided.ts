import { assertOptions } from '../../config/check-options.ts'
import type { Selection } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { propertyOf } from '../../core/reflect.ts'

/** The name in the project's `globals` that carries the options into each test file. */
export const GLOBAL_KEY = '__callsheet__'
/** Set there too when the project has `resetModules`. */
export const RESETS_MODULES_KEY = '__callsheetResetsModules__'
/** Jest loads global setup and teardown apart, so the way to stop the server passes between them as a global. */
export const STOP_KEY = '__callsheetStop__'

/** Workers inherit the environment. In the config, a name that is new for each run would empty Jest's cache. */
export const RUN_FOLDER_VARIABLE = 'CALLSHEET_INTERNAL_RUN_FOLDER'

export function runFolder(): string {
  const folder = process.env[RUN_FOLDER_VARIABLE]
  if (folder) return folder
  throw new Error(
    "callsheet: Its project's globalSetup did not run. Set your own in the config that you pass to withCallsheet.",
  )
}

export function readOptions(globals: unknown): Options {
  const options = propertyOf(globals, GLOBAL_KEY)
  assertOptions(options)
  return options
}

/** The part of a project's resolved config that global setup and teardown use. */
export interface ProjectConfig {
  readonly rootDir: string
  readonly globals: unknown
}

/** What the main process knows of one project of scripts. */
export interface ScriptProject {
  readonly options: Options
  /** The config lists projects, and does not say which setup files the scripts get. */
  readonly mayMissSetup: boolean
  /** Those of a DOM environment. */
  readonly droppedSetupFiles: readonly string[]
  /** Set when Jest has looked, and found no script. */
  unmatched?: { readonly root: string; readonly selection: Selection } | undefined
}

/** By their `id` in the config. It is a global, since the config may have loaded our other build, the ES module. */
export function scriptProjects(): Map<string, ScriptProject> {
  const key = Symbol.for('callsheet.jest.projects')
  const known = propertyOf(globalThis, key)
  if (known instanceof Map) return known
  Reflect.set(globalThis, key, new Map())
  return scriptProjects()
}
