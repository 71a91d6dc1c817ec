// Finds the files that a script reads, without running it. Watch mode and runs of changed files need them.
import { dirname, resolve } from 'node:path'
import { envFilePaths, type ProjectInfo } from '../config/environment.ts'
import type { LoaderOptions } from '../config/options.ts'
import { contractSource, resolveSettings } from '../config/settings.ts'
import { loadFile } from '../core/engine/load.ts'
import { isFile, parseTree, readScriptFile } from '../core/files.ts'
import { isContainer, type Json } from '../core/json/value.ts'
import { foldersAbove, isUrl, setupPaths } from '../core/paths.ts'
import { anyFormat } from '../formats/index.ts'

/** Prefers an extra file to a stale result. It misses file names with placeholders, which only a run can resolve. */
export function dependenciesOf(script: string, options: LoaderOptions, project: ProjectInfo): string[] {
  const { root } = project
  const hooks = foldersAbove(script, root).flatMap((folder) => [
    ...setupPaths(folder, 'setup'),
    ...setupPaths(folder, 'teardown'),
  ])
  const found = new Set([script, ...hooks])
  const contract = contractSource(options, root)
  if (contract && !contract.isLive && !isUrl(contract.location)) found.add(contract.location)
  try {
    const settings = resolveSettings(options, project)
    for (const path of [script, ...hooks.filter(isFile)])
      for (const each of loadFile(path, settings, anyFormat(settings.formats)).finder.lookedAt)
        found.add(each)
  } catch {
    // The settings are invalid. The script reports that when it runs.
  }
  // Iterating over a Set also visits the entries added meanwhile, so this is transitive.
  for (const path of found) for (const each of filesNamedIn(path, root)) found.add(each)
  found.delete(script)
  return [...found, ...envFilePaths(options, project)]
}

/** Each format has its own keys for files, so any string that names an existing file counts as a dependency. */
function filesNamedIn(path: string, root: string): string[] {
  if (!/\.(?:jsonc?|ya?ml)$/i.test(path) || !isFile(path)) return []
  let value: Json
  try {
    value = parseTree(readScriptFile(path)).value
  } catch {
    return []
  }
  return [...new Set(stringsIn(value))]
    .map((text) => text.replace(/^@|#.*/g, ''))
    .filter((name) => /^[^\n\0]{1,255}$/.test(name))
    .flatMap((name) => [resolve(dirname(path), name), resolve(root, name)].find(isFile) ?? [])
}

function stringsIn(value: Json): string[] {
  if (!isContainer(value)) return typeof value === 'string' ? [value] : []
  // Skip the files that a script writes, or it would rerun forever.
  return Object.entries(value).flatMap(([key, member]) =>
    key.toLowerCase() === 'bind' ? [] : stringsIn(member),
  )
}
