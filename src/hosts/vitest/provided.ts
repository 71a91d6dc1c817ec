import { propertyOf } from '../../source/reflect.ts'
import { assertOptions } from '../check-options.ts'
import type { ProjectInfo } from '../environment.ts'
import { isArray } from '../internals.ts'
import type { Options } from '../options.ts'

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
