import { existsSync } from 'node:fs'
import { isAbsolute, relative, resolve } from 'node:path'
import type { Plugin, TestProjectInlineConfiguration } from 'vitest/config'
import type { TestProject, Vitest } from 'vitest/node'
import { isInside, toPosix } from '../../source/paths.ts'
import { escapeGlob, scriptMatcher, type Selection, selectionOf } from '../discovery.ts'
import { tearDownRun } from '../hooks/after-run.ts'
import { newRunFolder } from '../hooks/store.ts'
import type { Options } from '../options.ts'
import { forkIfFew, transformAhead } from './head-start.ts'
import { passJsonPlugin } from './json-plugin.ts'
import { moduleCode } from './module-code.ts'
import { linkImports } from './module-graph.ts'
import { projectSettings } from './project-settings.ts'
import type { Provided } from './provided.ts'
import { DependencyWatcher } from './watch.ts'

const SCRIPT_PLUGIN = 'callsheet:scripts'

interface ScriptPluginApi {
  /** The same for two projects that would run the same scripts in the same way. */
  readonly identity: string
  /** Vitest does not call `configureVitest` for a project that a plug-in added. */
  readonly attach: (vitest: Vitest) => void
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
  /** No explorer or watcher is going to read the modules, so the scripts need not be planned here too. */
  let isOnlyRunning = false

  return {
    name: SCRIPT_PLUGIN,
    enforce: 'pre',
    api: {
      identity: identityOf(options, root),
      isScript,
      attach(vitest) {
        if (!existsSync(selection.dir))
          throw new Error(`callsheet: The dir option names ${selection.dir}, which does not exist.`)
        for (const project of vitest.projects) if (!scriptApiOf(project)) hideScripts(project, selection)
        vitest.config.coverage.exclude?.push(
          ...selection.include.map((pattern) => `${escapeGlob(toPosix(selection.dir))}/${pattern}`),
        )
        vitest.config.reporters.push({
          onTestRunStart(specifications) {
            isOnlyRunning = !vitest.config.watch
            // These are all the shards' files, or with merged reports none that will run.
            if (vitest.config.shard || vitest.config.mergeReports) return
            const scripts = specifications.filter(
              ({ project, moduleId }) => scriptApiOf(project) && isScript(moduleId),
            )
            if (isOnlyRunning) forkIfFew(scripts, options)
            void transformAhead(scripts)
          },
          onTestRunEnd(modules) {
            // A program may go on to parse what it has run.
            if (isOnlyRunning)
              for (const { moduleId } of modules) if (isScript(moduleId)) vitest.invalidateFile(moduleId)
            isOnlyRunning = false
            return tearDownAfterRun(vitest, provided)
          },
        })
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

    // Vitest asks several times for each file, and Vite's own answer takes longer than the transform.
    resolveId: (id) => (isAbsolute(id) && isScript(id) ? id : undefined),

    async transform(_, id) {
      if (!isScript(id)) return undefined
      if (this.environment?.mode === 'dev') await linkImports(this.environment.moduleGraph, id, provided)
      const code = moduleCode(id, provided)
      if (isOnlyRunning) return { code, map: { mappings: '' }, moduleType: 'js' }

      // The settings throw for a bad `.env` file, and mending that must rerun the script.
      watcher.loaded(resolve(id), [])
      const { withOutline } = await import('./outline.ts')
      const { dependencies, ...outlined } = withOutline(code, id, provided)
      watcher.loaded(resolve(id), dependencies)
      return { ...outlined, moduleType: 'js' }
    },
  }
}

/** A reporter is told of the end of every run, watch reruns too, and before any global setup is undone. */
async function tearDownAfterRun(vitest: Vitest, { root, options, runFolder }: Provided): Promise<void> {
  const project = vitest.projects.find((each) => scriptApiOf(each)?.identity === identityOf(options, root))
  const importModule = (path: string): Promise<unknown> => (project ?? vitest).import(path)
  if (!(await tearDownRun(runFolder, options, root, importModule))) process.exitCode = 1
}

/** A project whose patterns are as wide as `*.test.*` would take the scripts for tests of its own, and find them empty. */
function hideScripts({ config }: TestProject, { dir, include }: Selection): void {
  const from = config.dir || config.root
  const base = isInside(from, dir) ? '' : `${escapeGlob(toPosix(relative(from, dir)))}/`
  const patterns = include.filter((pattern) => /json[\w,}]*$/.test(pattern))
  config.exclude = [...config.exclude, ...patterns.map((pattern) => base + pattern)]
}
