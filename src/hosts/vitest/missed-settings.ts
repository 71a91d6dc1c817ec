// Says what the scripts' project could not take over from the repo's own. A missing `vi.mock` would not fail a
// script: it would let the real mailer run.
import { readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import type { TestProject } from 'vitest/node'
import { listScripts } from '../../config/discovery.ts'
import { isFile } from '../../core/files.ts'
import { toArray } from '../../core/json/value.ts'
import { displayPath, foldersAbove, isInside } from '../../core/paths.ts'
import { propertyAt, propertyOf } from '../../core/reflect.ts'
import { describeDroppedSetup, describeMissedSetup, type MissedSetup } from '../notices.ts'
import { isVitestsOwn } from './internals.ts'
import { runsInNode, type Scripts } from './project-settings.ts'

const CONFIG_FILES = ['vitest', 'vite'].flatMap((tool) =>
  ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `${tool}.config.${extension}`),
)

type Missed = Pick<MissedSetup, 'name' | 'setupFiles' | 'others'> & { readonly folder: string }

export function describeMissedSettings(own: TestProject, scripts: Scripts): string[] {
  const { project, options, selection, siblings, droppedSetupFiles } = scripts
  const { root } = project
  const notices = describeDroppedSetup(
    droppedSetupFiles.map((file) => displayPath(resolve(root, file), root)),
    options,
    'To give them some, put the plug-in in a project whose environment is node.',
  )
  if (!siblings) return notices

  const paths = listScripts(selection)
  const remedy = 'Move the plug-in into that project, or set setupFiles beside it, if only to [].'
  const loaded = own.vitest.projects.filter((each) => each !== own)
  const unloaded = [...inlineProjects(siblings, root), ...configFiles(paths, root)].filter(
    ({ name }) =>
      !loaded.some(
        (each) => each.name === name || displayPath(each.vite.config.configFile ?? '', root) === name,
      ),
  )
  for (const missed of [...loaded.flatMap((each) => differences(each, own)), ...unloaded]) {
    if (paths.some((path) => isInside(path, missed.folder)))
      notices.push(describeMissedSetup({ ...missed, root, remedy }))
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
    'plug-ins': lacks(({ vite }) =>
      vite.config.plugins.filter((each) => !isVitestsOwn(each)).map(({ name }) => name),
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

/** For a project that `--project` has left out, there is only what the config says. */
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
