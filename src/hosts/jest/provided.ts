import { assertOptions } from '../../config/check-options.ts'
import type { Selection } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { propertyOf } from '../../core/reflect.ts'

/** The key in the project's `globals` that passes the options to each test file. */
export const GLOBAL_KEY = '__callsheet__'
/** A key in `globals` that is set when the project has `resetModules`. */
export const RESETS_MODULES_KEY = '__callsheetResetsModules__'
/** The global that contains the function to stop the server. Jest loads global setup and teardown separately. */
export const STOP_KEY = '__callsheetStop__'

/** Workers inherit this variable. The folder is new for each run, so in the config it would invalidate Jest's cache. */
export const RUN_FOLDER_VARIABLE = 'CALLSHEET_INTERNAL_RUN_FOLDER'

export function runFolder(): string {
  const folder = process.env[RUN_FOLDER_VARIABLE]
  if (folder) return folder
  throw new Error(
    "callsheet: The globalSetup of the scripts' project did not run. Set your own globalSetup in the config that you pass to withCallsheet.",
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
  /** The config has `projects`, and does not say which setup files the scripts get. */
  readonly mayMissSetup: boolean
  /** The setup files that scripts skip because they belong to a DOM environment. */
  readonly droppedSetupFiles: readonly string[]
  /** Set when Jest has searched for scripts and found none. */
  unmatched?: { readonly root: string; readonly selection: Selection } | undefined
}

/** Returns the projects by `id`. The map is global, because the config may have loaded our ES module build. */
export function scriptProjects(): Map<string, ScriptProject> {
  const key = Symbol.for('callsheet.jest.projects')
  const known = propertyOf(globalThis, key)
  if (known instanceof Map) return known
  Reflect.set(globalThis, key, new Map())
  return scriptProjects()
}
