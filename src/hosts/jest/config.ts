import { isAbsolute } from 'node:path'
import { assertOptions } from '../../config/check-options.ts'
import type { Options } from '../../config/options.ts'
import { isRecord } from '../../core/json/value.ts'
import { entryPath } from '../../core/lazy.ts'
import { type Config, readPreset, splitConfig } from './base-config.ts'
import { hasteSetting, scriptProject, withoutScripts } from './script-project.ts'

/** Adds a project to a Jest config, in which every `*.test.json` is a test file. */
export function withCallsheet<Given extends object>(
  config: () => Given | Promise<Given>,
  options?: Options,
): () => Promise<Given>
export function withCallsheet<Given extends object>(config: Promise<Given>, options?: Options): Promise<Given>
export function withCallsheet<Given extends object>(config?: Given, options?: Options): Given
export function withCallsheet(config: unknown = {}, options: Options = {}): unknown {
  assertOptions(options)
  // `next/jest` and others give a function or a promise.
  if (typeof config === 'function') return async () => addScripts(await config(), options)
  if (config instanceof Promise) return config.then((awaited) => addScripts(awaited, options))
  return addScripts(config, options)
}

function addScripts(config: unknown, options: Options): Config {
  if (!isRecord(config))
    throw new TypeError('callsheet: withCallsheet takes your Jest config first, and the options second.')
  const misplaced = ['baseUrl', 'app', 'server'].find((key) => key in config)
  if (misplaced)
    throw new TypeError(
      `callsheet: ${misplaced} belongs in the second argument: withCallsheet({}, { ${misplaced} }).`,
    )
  const { global, project } = splitConfig(config)
  const own: unknown[] = Array.isArray(config.projects) ? config.projects : [anchored(project)]
  const projects = own.map((each) => (isRecord(each) ? withoutScripts(each, options) : each))
  const scripts = scriptProject(anchored(project), options, {
    isOneOfSeveral: Array.isArray(config.projects),
  })
  return {
    ...global,
    ...checkOfMatches(config),
    // Jest uses this only if it takes the whole config for one project, and then it reports that mistake.
    haste: hasteSetting({}),
    projects: [...projects, scripts],
  }
}

/** It has to run when no script does. `--reporters` would replace a reporter, so that is the second choice. */
function checkOfMatches(config: Config): Config {
  const path = entryPath('jest-check-matches.cjs')
  const preset = readPreset(config)
  if (preset && (config.globalSetup ?? preset.globalSetup) === undefined) return { globalSetup: path }
  return { reporters: [config.reporters ?? preset?.reporters ?? 'default', path].flat() }
}

/** Jest resolves a relative `rootDir` from the config's folder at the top, but from the working folder in a project. */
function anchored(project: Config): Config {
  const { rootDir } = project
  const isRelative = typeof rootDir === 'string' && !isAbsolute(rootDir) && !rootDir.startsWith('<rootDir>')
  return isRelative ? { ...project, rootDir: `<rootDir>/${rootDir}` } : project
}
