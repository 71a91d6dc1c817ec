import { existsSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import type { Plugin } from 'vitest/config'
import type { TestProject } from 'vitest/node'
import { escapeGlob, scriptMatcher, type Selection, selectionOf } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { isFile } from '../../core/files.ts'
import { isInside, toPosix } from '../../core/paths.ts'
import { pluginsOf, renameParsedTasks } from './internals.ts'
import { linkImports, moduleCode, passJsonPlugin, pathsOf } from './module-code.ts'
import { fitVitest3 } from './pool.ts'
import {
  inheritedSettings,
  type Origin,
  projectSettings,
  runsInNode,
  type Scripts,
} from './project-settings.ts'
import { RunEvents } from './run-events.ts'
import { restoreTitle } from './titles.ts'
import type { DependencyWatcher } from './watch.ts'

const SCRIPT_PLUGIN = 'callsheet:scripts'

interface ScriptPluginApi {
  /** The same for two projects that would run the same scripts in the same way. */
  readonly identity: string
  readonly attach: (project: TestProject) => Promise<void>
  readonly isScript: (id: string) => boolean
}

export function identityOf(options: Options, root: string): string {
  return JSON.stringify([toPosix(root), options])
}

export function isScriptConfig(config: { readonly plugins?: readonly unknown[] }): boolean {
  return pluginsOf(config).some(({ name }) => name === SCRIPT_PLUGIN)
}

/** Only a project of scripts has it. */
export function scriptApiOf(project: TestProject): ScriptPluginApi | undefined {
  return project.vite.config.plugins.find(({ name }) => name === SCRIPT_PLUGIN)?.api
}

/** Makes a project one of scripts. They get their own, so that their pool and environment are not forced on other tests. */
export function scriptPlugin(options: Options, root: string, origin: Origin): Plugin {
  const selection = selectionOf(options, root)
  const matches = scriptMatcher(selection)
  const isScript = (id: string): boolean => !id.includes('?') && matches(id)
  let scripts: Scripts = { ...origin, options, selection, project: { root }, droppedSetupFiles: [] }
  let events: RunEvents | undefined
  let watcher: DependencyWatcher | undefined

  async function attach(own: TestProject): Promise<void> {
    // Vitest 5 gives a project's benchmarks a second project with the same plug-ins.
    if (events) return
    // Vitest gives `--mode` to the root's config, and not to those of its projects.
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
    api: { identity: identityOf(options, root), isScript, attach } satisfies ScriptPluginApi,

    // The project extends the user's config, and merging can only add to a list, so this overwrites.
    config: {
      order: 'post',
      handler(config) {
        const test = Object.assign((config.test ??= {}), origin.parent && inheritedSettings(origin.parent))
        if (!runsInNode(test)) scripts = { ...scripts, droppedSetupFiles: [test.setupFiles ?? []].flat() }
        Object.assign(test, projectSettings(test, selection, options))
      },
    },

    configResolved: ({ plugins }) => passJsonPlugin(plugins, isScript),

    configureVitest: ({ project }) => attach(project),

    // Vite's own answer is slower than the transform, and would follow a link to a name that is no script's.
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
        // An explorer would say only that the file has no tests. In a run, the worker reports it.
        if (!events?.isRunning) throw error
      }
      events.withoutOutline.add(id)
      return { code, map: { mappings: '' }, moduleType: 'js' }
    },
  }
}

/** What can be done only when all the projects are resolved. */
function adjustProjects(own: TestProject, { options, selection, parent }: Scripts): void {
  const { vitest } = own
  if (!existsSync(selection.dir))
    throw new Error(`callsheet: The dir option names ${selection.dir}, which does not exist.`)
  for (const project of vitest.projects) if (!scriptApiOf(project)) hideScripts(project, selection)
  vitest.config.coverage.exclude?.push(
    ...selection.include.map((pattern) => `${escapeGlob(toPosix(selection.dir))}/${pattern}`),
  )
  if (vitest.config.typecheck.only) own.config.include = []
  if (vitest.version.startsWith('3.')) fitVitest3(own, options)
  // Vitest has taken these out of an inline project's `define` by now.
  own.config.defines = { ...parent?.config.defines, ...own.config.defines }
}

/** A project whose patterns are as wide as `*.test.*` would take the scripts for tests of its own, and find them empty. */
function hideScripts({ config }: TestProject, { dir, include }: Selection): void {
  const from = config.dir || config.root
  const base = isInside(from, dir) ? '' : `${escapeGlob(toPosix(relative(from, dir)))}/`
  const patterns = include.filter((pattern) => /json[\w,}]*$/.test(pattern))
  config.exclude = [...config.exclude, ...patterns.map((pattern) => base + pattern)]
}
