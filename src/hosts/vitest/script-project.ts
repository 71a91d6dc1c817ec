import { existsSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import type { Plugin, TestProjectInlineConfiguration } from 'vitest/config'
import type { TestProject } from 'vitest/node'
import { isFile } from '../../source/files.ts'
import { isInside, toPosix } from '../../source/paths.ts'
import { escapeGlob, scriptMatcher, type Selection, selectionOf } from '../discovery.ts'
import { newRunFolder } from '../hooks/store.ts'
import type { Options } from '../options.ts'
import { passJsonPlugin } from './json-plugin.ts'
import { moduleCode, pathsOf } from './module-code.ts'
import { linkImports } from './module-graph.ts'
import { keepToOneWorker } from './pool.ts'
import { projectSettings } from './project-settings.ts'
import type { Provided } from './provided.ts'
import { RunEvents } from './run-events.ts'
import { DependencyWatcher } from './watch.ts'

const SCRIPT_PLUGIN = 'callsheet:scripts'

interface ScriptPluginApi {
  /** The same for two projects that would run the same scripts in the same way. */
  readonly identity: string
  /** Vitest does not call `configureVitest` for a project that a plug-in added. */
  readonly attach: (project: TestProject) => void
  readonly isScript: (id: string) => boolean
}

export function identityOf(options: Options, root: string): string {
  return JSON.stringify([toPosix(root), options])
}

/** Only a project of scripts has it. */
export function scriptApiOf(project: TestProject): ScriptPluginApi | undefined {
  return project.vite.config.plugins.find(({ name }) => name === SCRIPT_PLUGIN)?.api
}

/** Scripts get a project of their own, so that their pool and environment are not forced on the user's tests. */
export function scriptProject(name: string, options: Options, root: string): TestProjectInlineConfiguration {
  return { root, plugins: [scriptPlugin(options, root)], test: { name } }
}

function scriptPlugin(options: Options, root: string): Plugin {
  const selection = selectionOf(options, root)
  const matches = scriptMatcher(selection)
  const isScript = (id: string): boolean => !id.includes('?') && matches(id)
  const provided: Provided = { root, options, runFolder: newRunFolder() }
  const watcher = new DependencyWatcher(provided)
  const events = new RunEvents(provided)

  return {
    name: SCRIPT_PLUGIN,
    enforce: 'pre',
    api: {
      identity: identityOf(options, root),
      isScript,
      attach(own) {
        const { vitest } = own
        if (!existsSync(selection.dir))
          throw new Error(`callsheet: The dir option names ${selection.dir}, which does not exist.`)
        for (const project of vitest.projects) if (!scriptApiOf(project)) hideScripts(project, selection)
        vitest.config.coverage.exclude?.push(
          ...selection.include.map((pattern) => `${escapeGlob(toPosix(selection.dir))}/${pattern}`),
        )
        if (vitest.config.typecheck.only) own.config.include = []
        if (options.workers === 1 && vitest.version.startsWith('3.')) keepToOneWorker(own)
        vitest.config.reporters.push(events.reporterFor(own))
        if (vitest.config.watch) watcher.watch(vitest)
      },
    } satisfies ScriptPluginApi,

    // The project extends the user's config, and merging can only add to a list, so this overwrites.
    config: {
      order: 'post',
      handler(config) {
        const test = (config.test ??= {})
        Object.assign(test, projectSettings(test, selection, provided))
      },
    },

    configResolved: ({ plugins }) => passJsonPlugin(plugins, isScript),

    // Vite's own answer is slower than the transform, and would follow a link to a name that is no script's.
    resolveId: (id) => pathsOf(id, root).find((path) => isScript(path) && isFile(path)),

    async transform(_, id) {
      if (!isScript(id)) return undefined
      if (this.environment?.mode === 'dev') await linkImports(this.environment.moduleGraph, id, provided)
      const code = moduleCode(id, provided)
      if (events.isOnlyRunning) return { code, map: { mappings: '' }, moduleType: 'js' }

      // The settings throw for a bad `.env` file, and mending that must rerun the script.
      watcher.loaded(resolve(id), [])
      const { withOutline } = await import('./outline.ts')
      const { dependencies, ...outlined } = withOutline(code, id, provided)
      watcher.loaded(resolve(id), dependencies)
      return { ...outlined, moduleType: 'js' }
    },
  }
}

/** A project whose patterns are as wide as `*.test.*` would take the scripts for tests of its own, and find them empty. */
function hideScripts({ config }: TestProject, { dir, include }: Selection): void {
  const from = config.dir || config.root
  const base = isInside(from, dir) ? '' : `${escapeGlob(toPosix(relative(from, dir)))}/`
  const patterns = include.filter((pattern) => /json[\w,}]*$/.test(pattern))
  config.exclude = [...config.exclude, ...patterns.map((pattern) => base + pattern)]
}
