import { createRequire } from 'node:module'
import type * as VitestNode from 'vitest/node'
import { toFileUrl } from '../../core/paths.ts'
import type { ConfiguredProject } from '../check.ts'
import { scriptApiOf } from './script-project.ts'

/** Has the project's own Vitest resolve a config, and passes its projects of scripts to `use`. It runs no test. */
export async function withVitestProjects<Result>(
  config: string,
  use: (projects: ConfiguredProject[]) => Promise<Result>,
): Promise<Result> {
  // As Vitest's command sets them. A config that is shared with the build often tests for them.
  Object.assign(process.env, { TEST: 'true', VITEST: 'true', NODE_ENV: process.env.NODE_ENV ?? 'test' })
  const { createVitest }: typeof VitestNode = await import(
    toFileUrl(createRequire(config).resolve('vitest/node'))
  )
  const vitest = await createVitest('test', { config, watch: false, api: false, reporters: [] })
  try {
    return await use(
      vitest.projects.flatMap((own) => {
        const scripts = scriptApiOf(own)?.configured()
        return scripts ? [{ ...scripts, importModule: (path: string) => own.import(path) }] : []
      }),
    )
  } finally {
    await vitest.close()
  }
}
