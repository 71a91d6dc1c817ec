import { createRequire } from 'node:module'
import { callMethod, propertyAt, propertyOf } from '../../core/reflect.ts'
import type { ConfiguredProject } from '../check.ts'
import { isArray } from '../internals.ts'
import { internals } from './internals.ts'
import { GLOBAL_KEY, readOptions } from './provided.ts'

/** Has the project's own Jest resolve a config, and passes its projects of scripts to `use`. It runs no test. */
export async function withJestProjects<Result>(
  config: string,
  use: (projects: ConfiguredProject[]) => Promise<Result>,
): Promise<Result> {
  process.env.NODE_ENV ??= 'test'
  // These packages are Jest's own dependencies, which a strict package manager hides from the project.
  const core = ['jest', '@jest/core'].reduce((from, name) => createRequire(from).resolve(name), config)
  const load = createRequire(core)
  const resolved = await callMethod(load('jest-config'), 'readConfigs', { _: [], $0: 'jest', config }, [
    process.cwd(),
  ])
  const projects = internals
    .get(resolved, 'configs', isArray)
    .filter((each) => propertyAt(each, 'globals', GLOBAL_KEY) !== undefined)
  return use(
    projects.map((each) => ({
      options: readOptions(propertyOf(each, 'globals')),
      project: { root: String(propertyOf(each, 'rootDir')) },
      async importModule(path) {
        // Our own transformer finds Jest's packages through this one.
        load(core)
        const transformer = await callMethod(load('@jest/transform'), 'createScriptTransformer', each)
        return callMethod(transformer, 'requireAndTranspileModule', path, undefined, {
          applyInteropRequireDefault: false,
        })
      },
    })),
  )
}
