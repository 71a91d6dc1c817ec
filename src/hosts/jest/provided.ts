import { propertyOf } from '../../source/reflect.ts'
import { assertOptions, type Options } from '../options.ts'

/** The name in the project's `globals` that carries the options into each test file. */
export const GLOBAL_KEY = '__callsheet__'
/** Jest loads global setup and teardown apart, so the way to stop the server passes between them as a global. */
export const STOP_KEY = '__callsheetStop__'

export function readOptions(globals: unknown): Options {
  const options = propertyOf(globals, GLOBAL_KEY)
  assertOptions(options)
  return options
}
