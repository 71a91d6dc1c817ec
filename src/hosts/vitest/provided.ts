import { propertyOf } from '../../source/reflect.ts'
import { assertOptions, type Options } from '../options.ts'

/** The name under which the main process provides the options to the workers. */
export const PROVIDED_KEY = 'callsheet'

export interface Provided {
  readonly root: string
  readonly options: Options
}

export function readProvided(provided: unknown): Provided {
  const options = propertyOf(provided, 'options')
  assertOptions(options)
  return { root: String(propertyOf(provided, 'root')), options }
}
