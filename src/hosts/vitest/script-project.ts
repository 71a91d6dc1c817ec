import { resolve } from 'node:path'
import type { Plugin, TestProjectInlineConfiguration, ViteUserConfig } from 'vitest/config'
import type { TestProject, Vitest } from 'vitest/node'
import { toPosix } from '../../source/files.ts'
import { toList } from '../../source/json.ts'
import { scriptMatcher, selectionOf } from '../discovery.ts'
import { entryPath } from '../entries.ts'
import { envFilePaths } from '../environment.ts'
import { loadPlan } from '../load-plan.ts'
import type { Options } from '../options.ts'
import { resolveSettings } from '../settings.ts'
import { generateModule } from './module-code.ts'
import { type Provided, PROVIDED_KEY } from './provided.ts'
import { DependencyWatcher } from './watch.ts'

const SCRIPT_PLUGIN = 'callsheet:scripts'

export interface ScriptPluginApi {
  /** The same for two projects that would run the same scripts in the same way. */
  readonly identity: string
  /** Vitest does not call `configureVitest` for a project that a plug-in added. */
  readonly attach: (vitest: Vitest) => void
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
  const watcher = new DependencyWatcher()
  const provided: Provided = { root, options }

  return {
    name: SCRIPT_PLUGIN,
    enforce: 'pre',
    api: {
      identity: identityOf(options, root),
      attach(vitest) {
        vitest.config.coverage.exclude?.push(
          ...selection.include.map((pattern) => `${toPosix(selection.dir)}/${pattern}`),
        )
        if (vitest.config.watch) watcher.watch(vitest)
      },
    } satisfies ScriptPluginApi,

    // The project extends the user's config, and merging can only add to a list, so this overwrites.
    config: {
      order: 'post',
      handler(config) {
        const test = (config.test ??= {})
        Object.assign(test, ownSettings(test, options), {
          dir: selection.dir,
          include: selection.include,
          exclude: selection.exclude,
          provide: { ...test.provide, [PROVIDED_KEY]: provided },
        })
      },
    },

    configResolved: ({ plugins }) => passJsonPlugin(plugins, isScript),

    transform(_, id) {
      if (!isScript(id)) return undefined
      const path = resolve(id)
      const { plan, finder } = loadPlan(path, resolveSettings(options, root))
      watcher.loaded(path, [...finder.lookedAt, ...envFilePaths(root, options.envFile)])
      return { ...generateModule(toPosix(path), plan, options, root), moduleType: 'js' }
    },
  }
}

type TestConfig = NonNullable<ViteUserConfig['test']>

function ownSettings(inherited: TestConfig, { app, server, isolate, workers }: Options): TestConfig {
  // The setup files of a DOM environment would fail without it, and the scripts run in Node.
  const isForNode = (inherited.environment ?? 'node') === 'node' && !inherited.browser?.enabled
  const setupFiles = isForNode ? toList(inherited.setupFiles ?? []) : []
  // Isolation costs far more than the calls do, and a script has no modules of its own to leak.
  const runsUserCode = app !== undefined || setupFiles.length > 0
  return {
    environment: 'node',
    setupFiles,
    pool: runsUserCode ? (inherited.pool ?? 'forks') : 'threads',
    isolate: isolate ?? app !== undefined,
    // The user's own runs already, for the root project.
    globalSetup: server ? [entryPath('vitest-global-setup.mjs')] : [],
    includeSource: [],
    projects: undefined,
    browser: { enabled: false },
    typecheck: { enabled: false },
    benchmark: { include: [] },
    // Projects that run side by side must agree on their number of workers.
    ...(workers && {
      maxWorkers: workers,
      sequence: { ...inherited.sequence, groupOrder: OWN_GROUP + workers },
    }),
  }
}

const OWN_GROUP = 1000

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
