// Jest finds no dependencies in a JSON file. This wraps Jest's index of files, the haste map, and adds the files that
// each script reads, so that `--watch`, `--onlyChanged` and `--findRelatedTests` rerun scripts.
import { basename } from 'node:path'
import { listScripts, scriptMatcher, selectionOf } from '../../config/discovery.ts'
import { userModules } from '../../config/options.ts'
import { isFile } from '../../core/files.ts'
import { callMethod, isObjectLike } from '../../core/reflect.ts'
import { dependenciesOf } from '../dependencies.ts'
import { isArray, isFunction } from '../internals.ts'
import { internals, requireFromJest } from './internals.ts'
import { type ScriptProject, scriptProjects } from './provided.ts'

interface HasteOptions {
  readonly id: string
  readonly rootDir: string
  readonly extensions: readonly string[]
  readonly watch?: boolean
}

/** Also watched, in case a script begins to read such a file after watch mode has started. */
const LIKELY_EXTENSIONS = ['csv', 'graphql', 'yaml', 'yml']

function hasteMap(method: string, ...args: unknown[]): unknown {
  return callMethod(requireFromJest('jest-haste-map', 'default'), method, ...args)
}

/** Jest calls this with `new`, and awaits the result. */
function HasteMap(given: HasteOptions): Promise<object> {
  const project = scriptProjects().get(given.id)
  if (project) return createMap(given, project)
  throw new Error(
    `callsheet: The config in ${given.rootDir} calls withCallsheet, but is one of the projects of another config. Jest ignores projects inside projects, so its scripts would not run. Call withCallsheet in the outer config instead.`,
  )
}

export default Object.assign(HasteMap, {
  getCacheFilePath: (...args: unknown[]) => hasteMap('getCacheFilePath', ...args),
  getModuleMapFromJSON: (...args: unknown[]) => hasteMap('getModuleMapFromJSON', ...args),
})

async function createMap(given: HasteOptions, project: ScriptProject): Promise<object> {
  const { options } = project
  const root = given.rootDir
  const selection = selectionOf(options, root)
  const isScript = scriptMatcher(selection)
  const modules = userModules(options, root)
  const filesOf = (script: string): string[] => dependenciesOf(script, options, { root })

  // Jest chooses the files to watch by extension, and treats `env` as the extension of `.env`.
  const watched = given.watch ? listScripts(selection).flatMap(filesOf) : []
  const extensions = watched.map((path) => basename(path).replace(/.*\./, ''))
  const map = await hasteMap('create', {
    ...given,
    hasteMapModulePath: undefined,
    extensions: [...new Set([...given.extensions, ...extensions, ...(given.watch ? LIKELY_EXTENSIONS : [])])],
  })
  if (!isObjectLike(map)) throw internals.missing('haste map')

  /** Jest creates a new `hasteFS` after each change, so the cache in this function is never stale. */
  const addScripts = (state: unknown): void => {
    const files = internals.get(state, 'hasteFS', isObjectLike)
    const allFiles = internals.require('file list', callMethod(files, 'getAllFiles'), isArray)
    const scripts = allFiles.map(String).filter(isScript)
    project.unmatched = scripts.length === 0 ? { root, selection } : undefined
    let cache: Map<unknown, string[]> | undefined
    const dependencies = (): Map<unknown, string[]> =>
      (cache ??= new Map(scripts.map((script) => [script, [...modules, ...filesOf(script).filter(isFile)]])))
    internals.wrap(files, 'getDependencies', (original, path) => dependencies().get(path) ?? original(path))
    internals.wrap(
      files,
      'exists',
      (original, path) =>
        original(path) || [...dependencies().values()].some((paths) => paths.includes(String(path))),
    )
  }
  internals.get(map, 'on', isFunction).call(map, 'change', addScripts)
  internals.wrap(map, 'build', async (build) => {
    const state = await build()
    addScripts(state)
    return state
  })
  return map
}
