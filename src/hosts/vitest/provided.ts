import { propertyOf } from '../../source/reflect.ts'
import { assertOptions } from '../check-options.ts'
import type { Options } from '../options.ts'

/** The name under which the main process provides the options to the workers. */
export const PROVIDED_KEY = 'callsheet'

export interface Provided {
  readonly root: string
  readonly options: Options
  /** Where the workers share what setup left. */
  readonly runFolder: string
}

export function readProvided(provided: unknown): Provided {
  const options = propertyOf(provided, 'options')
  assertOptions(options)
  return {
    options,
    root: String(propertyOf(provided, 'root')),
    runFolder: String(propertyOf(provided, 'runFolder')),
  }
}
