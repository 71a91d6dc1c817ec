// Finds the runner's config that has the plugin, and reads the options from it.
import { readdirSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { messageOf } from '../../core/errors.ts'
import { isFile, readTextFile } from '../../core/files.ts'
import type { ConfiguredProject } from '../../hosts/check.ts'
import { relativePath } from '../command.ts'

/** In the order in which they are tried. */
const DEFAULT_CONFIGS = [
  /^vitest\.config\.[cm]?[jt]s$/,
  /^vite\.config\.[cm]?[jt]s$/,
  /^jest\.config\.[cm]?[jt]s$/,
]

/** Calls `use` with the projects of the first config that has any. Returns `undefined` if no config has. */
export async function withProjects<Result>(
  given: string | undefined,
  use: (projects: ConfiguredProject[]) => Promise<Result>,
): Promise<Result | undefined> {
  if (given !== undefined && !isFile(given)) throw new Error(`Cannot find the config ${given}.`)
  const { folder, configs } =
    given === undefined ? findConfigs(process.cwd()) : { folder: process.cwd(), configs: [resolve(given)] }
  for (const config of configs) {
    const withRunner = isForVitest(config)
      ? (await import('../../hosts/vitest/read-config.ts')).withVitestProjects
      : (await import('../../hosts/jest/read-config.ts')).withJestProjects
    let isRead = false
    try {
      const result = await withRunner(config, folder, async (projects) => {
        isRead = true
        return projects.length > 0 ? use(projects) : undefined
      })
      if (result !== undefined) return result
    } catch (error) {
      if (isRead) throw error
      // A config that has nothing to do with scripts may need a runner that is not installed.
      if (given !== undefined || mentionsCallsheet(config))
        throw new Error(`Cannot read ${relativePath(config)}. ${messageOf(error)}`, { cause: error })
    }
  }
  if (given !== undefined) throw new Error(`${given} does not use the Callsheet plugin.`)
  return undefined
}

/** Looks in the nearest folder that has a config or is a package, and then in the workspace around that. */
function findConfigs(folder: string): { folder: string; configs: string[] } {
  const names = readdirSync(folder)
  const usual = DEFAULT_CONFIGS.flatMap((pattern) => names.filter((name) => pattern.test(name)))
  const manifest = join(folder, 'package.json')
  // Such as NestJS's `jest --config ./test/jest-e2e.js`.
  const inScripts = isFile(manifest)
    ? [...readTextFile(manifest).matchAll(/\b(?:jest|vitest)\b[^"&|]*? (?:--config[ =]|-c )([^\s"]+)/g)].map(
        ([, path = '']) => path,
      )
    : []
  const found = [...new Set([...usual, ...inScripts].map((path) => resolve(folder, path)))].filter(isFile)
  if (found.length === 0 && !names.includes('.git') && dirname(folder) !== folder)
    return findConfigs(dirname(folder))
  // Another may still list projects that use the plugin.
  return {
    folder,
    configs: [...found.filter(mentionsCallsheet), ...found.filter((each) => !mentionsCallsheet(each))],
  }
}

function mentionsCallsheet(config: string): boolean {
  return readTextFile(config).includes('callsheet')
}

function isForVitest(config: string): boolean {
  const name = basename(config)
  return name.includes('vite') || (!name.includes('jest') && /["'/]vitest/.test(readTextFile(config)))
}
