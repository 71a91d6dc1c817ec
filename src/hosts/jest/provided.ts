import { propertyOf } from '../../source/reflect.ts'
import { assertOptions } from '../check-options.ts'
import type { Options } from '../options.ts'

/** The name in the project's `globals` that carries the options into each test file. */
export const GLOBAL_KEY = '__callsheet__'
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
