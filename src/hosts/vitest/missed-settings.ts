// Reports the settings of the user's projects that scripts do not inherit. They could otherwise go unnoticed: a missing
// `vi.mock` does not fail a script, but lets the real mailer run.
import { readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import type { TestProject } from 'vitest/node'
import { listScripts } from '../../config/discovery.ts'
import { isFile } from '../../core/files.ts'
import { toArray } from '../../core/json/value.ts'
import { displayPath, foldersAbove, isInside } from '../../core/paths.ts'
import { propertyAt, propertyOf } from '../../core/reflect.ts'
import { describeDroppedSetup, describeMissedSetup, type MissedSetup } from '../notices.ts'
import { isVitestPlugin } from './internals.ts'
import { runsInNode, type ScriptProject } from './project-settings.ts'

const CONFIG_FILES = ['vitest', 'vite'].flatMap((tool) =>
  ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `${tool}.config.${extension}`),
)

type Missed = Pick<MissedSetup, 'name' | 'setupFiles' | 'others'> & { readonly folder: string }

export function describeMissedSettings(own: TestProject, scripts: ScriptProject): string[] {
  const { project, options, selection, siblings, droppedSetupFiles } = scripts
  const { root } = project
  const notices = describeDroppedSetup(
    droppedSetupFiles.map((file) => displayPath(resolve(root, file), root)),
    options,
    'To give scripts setup files, put the plugin in a project whose environment is node.',
  )
  if (!siblings) return notices

  const paths = listScripts(selection)
  const hint = 'Move the plugin into that project, or set setupFiles next to the plugin, even to [].'
  const loaded = own.vitest.projects.filter((each) => each !== own)
  const loadedNames = loaded.flatMap(({ name, vite }) => [
    name,
    displayPath(vite.config.configFile ?? '', root),
  ])
  const configured = [...inlineProjects(siblings, root), ...configFiles(paths, root)]
  const unloaded = configured.filter(({ name }) => !loadedNames.includes(name))
  for (const missed of [...loaded.flatMap((each) => differences(each, own)), ...unloaded]) {
    if (paths.some((path) => isInside(path, missed.folder)))
      notices.push(describeMissedSetup({ ...missed, root, hint }))
  }
  return notices
}

function differences(other: TestProject, own: TestProject): Missed[] {
  if (!runsInNode(other.config) || other.vite.config.plugins.some(({ name }) => name === 'callsheet:scripts'))
    return []
  const lacks = (list: (project: TestProject) => string[]): string[] =>
    list(other).filter((item) => !list(own).includes(item))
  const settings = {
    env: lacks(({ config }) => Object.entries(config.env ?? {}).map(String)),
    plugins: lacks(({ vite }) =>
      vite.config.plugins.filter((each) => !isVitestPlugin(each)).map(({ name }) => name),
    ),
    aliases: lacks(({ vite }) => vite.config.resolve.alias.map(({ find }) => String(find))),
    globalSetup: toArray(other.config.globalSetup).filter(
      (file) => !own.vitest.config.globalSetup.includes(file),
    ),
  }
  const setupFiles = lacks(({ config }) => config.setupFiles)
  const others = Object.entries(settings).flatMap(([name, missing]) => (missing.length > 0 ? [name] : []))
  return setupFiles.length + others.length > 0
    ? [{ name: other.name, folder: other.config.root, setupFiles, others }]
    : []
}

/** Vitest does not load a project that `--project` excludes, so its settings are read from the raw config. */
function inlineProjects(definitions: readonly unknown[], root: string): Missed[] {
  return definitions.flatMap((each, index) => {
    const test = propertyOf(each, 'test')
    const folder = resolve(root, String(propertyOf(test, 'root') ?? propertyOf(each, 'root') ?? '.'))
    const setupFiles = toArray(propertyOf(test, 'setupFiles') ?? []).map((file) =>
      resolve(folder, String(file)),
    )
    const name = String(propertyAt(test, 'name', 'label') ?? propertyOf(test, 'name') ?? index)
    return setupFiles.length > 0 && runsInNode(test) ? [{ name, folder, setupFiles }] : []
  })
}

function configFiles(scripts: readonly string[], root: string): Missed[] {
  const folders = new Set(scripts.flatMap((script) => foldersAbove(script, root).slice(1)))
  return [...folders].flatMap((folder) => {
    const file = CONFIG_FILES.map((name) => join(folder, name)).find(isFile)
    if (!file || !readFileSync(file, 'utf8').includes('setupFiles')) return []
    return [{ name: displayPath(file, root), folder, setupFiles: [], others: ['setup files'] }]
  })
}
