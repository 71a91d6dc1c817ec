import { relative, resolve } from 'node:path'
import type { Plugin, TestProjectInlineConfiguration, ViteUserConfig } from 'vitest/config'
import type { TestProject, Vitest } from 'vitest/node'
import { isInside, toPosix } from '../../source/files.ts'
import { toList } from '../../source/json.ts'
import { escapePattern } from '../../source/pattern.ts'
import { escapeGlob, scriptMatcher, type Selection, selectionOf } from '../discovery.ts'
import { entryPath } from '../entries.ts'
import { tearDownRun } from '../hooks/after-run.ts'
import { newRunFolder } from '../hooks/store.ts'
import { loadPlan } from '../load-plan.ts'
import type { Options } from '../options.ts'
import { resolveSettings } from '../settings.ts'
import { notingVariables } from './dependencies.ts'
import { generateModule } from './module-code.ts'
import { linkImports } from './module-graph.ts'
import { type Provided, PROVIDED_KEY } from './provided.ts'
import { warmUp } from './warm-up.ts'
import { DependencyWatcher } from './watch.ts'

const SCRIPT_PLUGIN = 'callsheet:scripts'

export interface ScriptPluginApi {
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

  return {
    name: SCRIPT_PLUGIN,
    enforce: 'pre',
    api: {
      identity: identityOf(options, root),
      isScript,
      attach(vitest) {
        for (const project of vitest.projects) if (!scriptApiOf(project)) hideScripts(project, selection)
        vitest.config.coverage.exclude?.push(
          ...selection.include.map((pattern) => `${escapeGlob(toPosix(selection.dir))}/${pattern}`),
        )
        vitest.config.reporters.push({
          onTestRunStart(specifications) {
            // These are all the shards' files, or with merged reports none that will run.
            if (vitest.config.shard || vitest.config.mergeReports) return
            void warmUp(
              specifications.filter(({ project, moduleId }) => scriptApiOf(project) && isScript(moduleId)),
            )
          },
          onTestRunEnd: () => tearDownAfterRun(vitest, provided),
        })
        if (vitest.config.watch) watcher.watch(vitest)
      },
    } satisfies ScriptPluginApi,

    // The project extends the user's config, and merging can only add to a list, so this overwrites.
    config: {
      order: 'post',
      handler(config) {
        const test = (config.test ??= {})
        Object.assign(test, ownSettings(test, options), {
          // A script's module depends on its includes, of which the cache on disk knows nothing.
          fsModuleCache: false,
          dir: selection.dir,
          include: selection.include,
          exclude: selection.exclude,
          provide: { ...test.provide, [PROVIDED_KEY]: provided },
        })
      },
    },

    configResolved: ({ plugins }) => passJsonPlugin(plugins, isScript),

    async transform(_, id) {
      if (!isScript(id)) return undefined
      const path = resolve(id)
      // The settings throw for a bad `.env` file, and mending that must rerun the script.
      watcher.loaded(path, [])
      const variables = new Set<string>()
      const { plan, finder } = loadPlan(path, notingVariables(resolveSettings(options, root), variables))
      watcher.loaded(path, [...finder.lookedAt, ...variables])
      if (this.environment?.mode === 'dev') await linkImports(this.environment.moduleGraph, id, provided)
      return { ...generateModule(toPosix(path), plan, options, root), moduleType: 'js' }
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

type TestConfig = NonNullable<ViteUserConfig['test']>

function ownSettings(inherited: TestConfig, { app, server, isolate, workers }: Options): TestConfig {
  // The setup files of a DOM environment would fail without it, and the scripts run in Node.
  const isForNode = (inherited.environment ?? 'node') === 'node' && !inherited.browser?.enabled
  const setupFiles = isForNode ? toList(inherited.setupFiles ?? []) : []
  return {
    environment: 'node',
    setupFiles,
    // Threads start sooner, but the user's own code may count on being in a process.
    pool: app !== undefined || setupFiles.length > 0 ? (inherited.pool ?? 'forks') : 'threads',
    // Isolation costs far more than the calls do, and a script has no modules of its own to leak.
    isolate: isolate ?? app !== undefined,
    // The user's own runs already, for the root project.
    globalSetup: server ? [entryPath('vitest-global-setup.mjs')] : [],
    includeSource: [],
    projects: undefined,
    browser: { enabled: false },
    typecheck: { enabled: false },
    benchmark: { include: [] },
    // In a workspace, or under `npm link`, Vite would transform our own files as if they were the user's.
    server: {
      ...inherited.server,
      deps: { ...inherited.server?.deps, external: [...(inherited.server?.deps?.external ?? []), OWN_FILES] },
    },
    // Projects that run side by side must agree on their number of workers.
    ...(workers && {
      maxWorkers: workers,
      sequence: { ...inherited.sequence, groupOrder: OWN_GROUP + workers },
    }),
  }
}

const OWN_GROUP = 1000
const OWN_FILES = new RegExp(escapePattern(`${toPosix(entryPath('.'))}/`))

/** Before Vite 8, the JSON plug-in would parse our module as JSON, going by the file's name. */
function passJsonPlugin(plugins: readonly Plugin[], isScript: (id: string) => boolean): void {
  const json = plugins.find(({ name }) => name === 'vite:json')
  const hook = json?.transform
  if (!json || !hook) return
  const transform = typeof hook === 'function' ? hook : hook.handler
  const handler: typeof transform = function (code, id, ...rest) {
    return isScript(id) ? undefined : transform.call(this, code, id, ...rest)
  }
  json.transform = typeof hook === 'function' ? handler : { ...hook, handler }
}
