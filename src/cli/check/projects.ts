// Finds the runner's config that has the plugin, and reads the options from it.
import { basename, dirname, resolve } from 'node:path'
import { messageOf } from '../../core/errors.ts'
import { isFile, readTextFile } from '../../core/files.ts'
import type { ConfiguredProject } from '../../hosts/check.ts'
import { relativePath } from '../command.ts'
import { JEST } from '../init/jest.ts'
import { Project } from '../init/project.ts'
import { findPlugin, rankRunners, type Runner } from '../init/runner.ts'
import { VITEST } from '../init/vitest.ts'

interface Config {
  readonly path: string
  readonly runner: Runner
  /** Where the runner would be started. */
  readonly folder: string
  /** It may well have nothing to do with scripts, and need a runner that is not installed. */
  readonly isGuess?: boolean
}

/** Calls `use` with the projects of the first config that has any. Returns `undefined` if no config has. */
export async function withProjects<Result>(
  given: string | undefined,
  use: (projects: ConfiguredProject[]) => Promise<Result>,
): Promise<Result | undefined> {
  for (const { path, runner, folder, isGuess } of given === undefined
    ? findConfigs(process.cwd())
    : [namedConfig(given)]) {
    const withRunner =
      runner === VITEST
        ? (await import('../../hosts/vitest/read-config.ts')).withVitestProjects
        : (await import('../../hosts/jest/read-config.ts')).withJestProjects
    let isRead = false
    const start = process.cwd()
    try {
      // The paths in a config are relative to the working directory, unless it sets a root.
      process.chdir(folder)
      const result = await withRunner(path, async (projects) => {
        isRead = true
        process.chdir(start)
        return projects.length > 0 ? use(projects) : undefined
      })
      if (result !== undefined) return result
    } catch (error) {
      process.chdir(start)
      if (isRead) throw error
      if (!isGuess)
        throw new Error(`Cannot read ${relativePath(path)}. ${messageOf(error)}`, { cause: error })
    }
  }
  if (given !== undefined) throw new Error(`${given} does not use the Callsheet plugin.`)
  return undefined
}

function namedConfig(given: string): Config {
  if (!isFile(given)) throw new Error(`Cannot find the config ${given}.`)
  const name = basename(given)
  const isForVitest =
    name.includes('vite') || (!name.includes('jest') && /["'/]vitest/.test(readTextFile(given)))
  return { path: resolve(given), runner: isForVitest ? VITEST : JEST, folder: process.cwd() }
}

/** Looks in the nearest folder that has a config, which in a monorepo may be the root. */
function findConfigs(folder: string): Config[] {
  const project = new Project(folder)
  const runners = rankRunners(project, [VITEST, JEST]).map(({ runner }) => runner)
  const configsBy = (find: (runner: Runner) => string | undefined, isGuess: boolean): Config[] =>
    runners.flatMap((runner) => {
      const name = find(runner)
      return name === undefined ? [] : [{ path: project.path(name), runner, folder, isGuess }]
    })
  const configs = [
    ...configsBy((runner) => findPlugin(project, runner), false),
    // The plugin may be in one of the projects that a config lists.
    ...configsBy((runner) => runner.defaultConfig(project), true),
  ]
  return configs.length > 0 || dirname(folder) === folder ? configs : findConfigs(dirname(folder))
}
