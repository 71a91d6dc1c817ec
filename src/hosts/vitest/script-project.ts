import { existsSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import type { Plugin } from 'vitest/config'
import type { TestProject } from 'vitest/node'
import { escapeGlob, scriptMatcher, type Selection, selectionOf } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { isFile } from '../../core/files.ts'
import { isInside, toPosix } from '../../core/paths.ts'
import { renameParsedTasks } from './internals.ts'
import { bypassJsonPlugin, linkImports, moduleCode, pathsOf, restoreTitle } from './module-code.ts'
import {
  adaptToVitest3,
  inheritedSettings,
  type PluginLocation,
  projectSettings,
  runsInNode,
  SCRIPT_PLUGIN,
  type ScriptProject,
} from './project-settings.ts'
import { RunEvents } from './run-events.ts'
import type { DependencyWatcher } from './watch.ts'

interface ScriptPluginApi {
  /** Equal for two projects that would run the same scripts with the same options. */
  readonly identity: string
  readonly attach: (project: TestProject) => Promise<void>
  readonly isScript: (id: string) => boolean
  readonly configured: () => Pick<ScriptProject, 'options' | 'project'>
}

export function identityOf(options: Options, root: string): string {
  return JSON.stringify([toPosix(root), options])
}

/** Returns `undefined` unless this is a project of scripts. */
export function scriptApiOf(project: TestProject): ScriptPluginApi | undefined {
  return project.vite.config.plugins.find(({ name }) => name === SCRIPT_PLUGIN)?.api
}

/** Configures the scripts' project. It is separate so that its pool and environment are not forced on other tests. */
export function scriptPlugin(options: Options, root: string, location: PluginLocation): Plugin {
  const selection = selectionOf(options, root)
  const matches = scriptMatcher(selection)
  const isScript = (id: string): boolean => !id.includes('?') && matches(id)
  let scripts: ScriptProject = { ...location, options, selection, project: { root }, droppedSetupFiles: [] }
  let events: RunEvents | undefined
  let watcher: DependencyWatcher | undefined

  async function attach(own: TestProject): Promise<void> {
    // Vitest 5 creates a second project with the same plugins for a project's benchmarks.
    if (events) return
    // Vitest passes `--mode` to the root config, but not to the configs of its projects.
    const mode = [own.vitest.vite, own.vite].map(({ config }) => config.mode).find((each) => each !== 'test')
    scripts = { ...scripts, project: { root, mode, env: own.config.env } }
    events = new RunEvents(own, scripts)
    adjustProjects(own, scripts)
    renameParsedTasks(own, restoreTitle)
    if (own.vitest.config.watch) watcher = new (await import('./watch.ts')).DependencyWatcher(own, scripts)
  }

  return {
    name: SCRIPT_PLUGIN,
    enforce: 'pre',
    api: {
      identity: identityOf(options, root),
      isScript,
      attach,
      configured: () => scripts,
    } satisfies ScriptPluginApi,

    // The project extends the user's config. A merge can only add to an array, so this hook overwrites instead.
    config: {
      order: 'post',
      handler(config) {
        const { parent } = location
        const test = Object.assign((config.test ??= {}), parent && inheritedSettings(parent))
        if (!runsInNode(test)) scripts = { ...scripts, droppedSetupFiles: [test.setupFiles ?? []].flat() }
        Object.assign(test, projectSettings(test, selection, options))
      },
    },

    configResolved: ({ plugins }) => bypassJsonPlugin(plugins, isScript),

    configureVitest: ({ project }) => attach(project),

    // Vite's resolver is slower than the transform, and would follow a symlink to a name that is not a script's.
    resolveId: (id) => pathsOf(id, root).find((path) => isScript(path) && isFile(path)),

    async transform(_, id) {
      if (!isScript(id)) return undefined
      if (this.environment?.mode === 'dev') await linkImports(this.environment.moduleGraph, id, options, root)
      const code = moduleCode(id, options, root)
      if (!events?.isOnlyRunning) {
        const { outline } = await import('./outline.ts')
        const { dependencies, error, module } = outline(code, id, scripts)
        watcher?.loaded(resolve(id), dependencies)
        if (module) return { ...module, moduleType: 'js' }
        // Throw, or a test explorer would say only that the file has no tests. In a run, the worker reports the error.
        if (!events?.isRunning) throw error
      }
      events.withoutOutline.add(id)
      return { code, map: { mappings: '' }, moduleType: 'js' }
    },
  }
}

/** Makes the changes that must wait until all projects are resolved. */
function adjustProjects(own: TestProject, { options, selection, parent }: ScriptProject): void {
  const { vitest } = own
  if (!existsSync(selection.dir))
    throw new Error(`callsheet: The dir option names ${selection.dir}, which does not exist.`)
  for (const project of vitest.projects) if (!scriptApiOf(project)) hideScripts(project, selection)
  vitest.config.coverage.exclude?.push(
    ...selection.include.map((glob) => `${escapeGlob(toPosix(selection.dir))}/${glob}`),
  )
  if (vitest.config.typecheck.only) own.config.include = []
  if (vitest.version.startsWith('3.')) adaptToVitest3(own, options)
  // By now Vitest has moved these values out of an inline project's `define`, so they were not inherited.
  own.config.defines = { ...parent?.config.defines, ...own.config.defines }
}

/** A project with globs as broad as `*.test.*` would run the scripts as its own test files, and find them empty. */
function hideScripts({ config }: TestProject, { dir, include }: Selection): void {
  const from = config.dir || config.root
  const base = isInside(from, dir) ? '' : `${escapeGlob(toPosix(relative(from, dir)))}/`
  const globs = include.filter((glob) => /json[\w,}]*$/.test(glob))
  config.exclude = [...config.exclude, ...globs.map((glob) => base + glob)]
}
