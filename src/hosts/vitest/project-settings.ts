import { basename } from 'node:path'
import type { ViteUserConfig } from 'vitest/config'
import type { TestProject, TestSpecification } from 'vitest/node'
import type { Selection } from '../../config/discovery.ts'
import type { ProjectInfo } from '../../config/environment.ts'
import type { Options } from '../../config/options.ts'
import { isRecord, toArray } from '../../core/json/value.ts'
import { entryPath } from '../../core/lazy.ts'
import { toPosix } from '../../core/paths.ts'
import { propertyAt, propertyOf } from '../../core/reflect.ts'
import { escapeRegex } from '../../core/regex.ts'
import { pluginsOf } from './internals.ts'

type TestConfig = NonNullable<ViteUserConfig['test']>

/** Where the plugin is in the user's config. */
export interface PluginLocation {
  /** The project that contains the plugin. */
  readonly parent?: TestProject
  /** The `projects` of the config that contains the plugin, unless that config sets `setupFiles` for the scripts. */
  readonly siblings?: readonly unknown[] | undefined
}

/** One project of scripts, as the main process knows it. */
export interface ScriptProject extends PluginLocation {
  readonly options: Options
  readonly project: ProjectInfo
  readonly selection: Selection
  readonly droppedSetupFiles: readonly string[]
}

export const SCRIPT_PLUGIN = 'callsheet:scripts'

export function isScriptConfig(config: { readonly plugins?: readonly unknown[] }): boolean {
  return pluginsOf(config).some(({ name }) => name === SCRIPT_PLUGIN)
}

/** The base of the scripts' `groupOrder`, high enough not to collide with the user's groups. */
const OWN_GROUP = 1000
const OWN_FILES = new RegExp(escapeRegex(`${toPosix(entryPath('.'))}/`))

/** Environments that emulate a browser or an edge runtime. A custom one is more likely to set up a database. */
const NOT_NODE = /dom|edge|nuxt/

const FEW_FILES = 3
/** Node reads these variables at process start, so a thread would ignore a value from the config. */
const READ_AT_START = /^(?:NODE_(?!ENV$)|(?:OPEN)?SSL_)/
/** The time zone and the locale belong to the whole process, so a thread cannot have its own. */
const READ_BY_THE_PROCESS = /^(?:TZ$|LANG$|LC_)/

/** Whether a project's setup files can be expected to work in Node, where the scripts run. */
export function runsInNode(test: unknown): boolean {
  return (
    !NOT_NODE.test(basename(String(propertyOf(test, 'environment')))) &&
    !propertyAt(test, 'browser', 'enabled')
  )
}

/** Settings that may come from the command line or Vitest's API, so that extending the config file would miss them. */
export function inheritedSettings({ config }: TestProject): TestConfig {
  const { setupFiles, env, environment, environmentOptions, globals, hookTimeout } = config
  const { clearMocks, mockReset, restoreMocks, unstubEnvs, unstubGlobals } = config
  return {
    ...{ setupFiles, env, environment, environmentOptions, globals, hookTimeout },
    ...{ clearMocks, mockReset, restoreMocks, unstubEnvs, unstubGlobals },
  }
}

/** Returns the settings that override the user's in the scripts' project. */
export function projectSettings(
  inherited: TestConfig,
  { dir, include, exclude }: Selection,
  { app, isolate, workers }: Options,
): TestConfig & { fsModuleCache: false } {
  const isForNode = runsInNode(inherited)
  const setupFiles = isForNode ? toArray(inherited.setupFiles ?? []) : []
  return {
    dir,
    include: [...include],
    exclude: [...exclude],
    // A script's outline depends on the files that it includes, which Vitest's disk cache does not track.
    fsModuleCache: false,
    environment: isForNode ? (inherited.environment ?? 'node') : 'node',
    setupFiles,
    pool: poolFor(inherited, app !== undefined || setupFiles.length > 0),
    // Isolation costs far more than the requests do, and a script has no modules of its own to leak.
    isolate: isolate ?? app !== undefined,
    // The user's global setup runs only once, for the project that it belongs to.
    globalSetup: [],
    includeSource: [],
    // Without Vite's runner, Node would read a script as plain JSON.
    ...(inherited.experimental?.viteModuleRunner === false && {
      experimental: { ...inherited.experimental, viteModuleRunner: true },
    }),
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

/** Threads start faster, but the user's code or environment may need a process. No verdict may depend on the pool. */
function poolFor({ pool, env = {} }: TestConfig, hasUserCode: boolean): 'threads' | 'forks' {
  // Never a `vm` pool, which cannot resolve Vitest from a `.json` module.
  return (hasUserCode || needsProcess(env)) && pool !== 'threads' && pool !== 'vmThreads'
    ? 'forks'
    : 'threads'
}

/**
 * V8 optimizes undici's parser in the background, and a process cannot exit until that is done, whereas a forked worker
 * is simply killed. In threads, a very short run would spend a sixth of its time waiting.
 */
export function forkIfFew(scripts: readonly TestSpecification[], { app, plugins = [] }: Options): void {
  if (scripts.length > FEW_FILES || app !== undefined || plugins.length > 0) return
  if (Object.keys(process.env).some((name) => READ_AT_START.test(name))) return
  for (const script of scripts) {
    const { setupFiles, env = {} } = script.project.config
    if (setupFiles.length === 0 && !needsProcess(env)) Object.assign(script, { pool: 'forks' })
  }
}

export function adaptToVitest3({ config, vitest }: TestProject, { workers }: Options): void {
  // Vitest 3 shards each pool separately, and rejects a pool that has fewer files than there are shards.
  if (vitest.config.shard && vitest.config.pool === 'forks') config.pool = 'forks'
  if (workers !== 1) return
  // Vitest 3 shares its workers among all projects. The only limit that a project can set is a single worker.
  const { isolate } = config
  const poolOptions = { threads: { singleThread: true, isolate }, forks: { singleFork: true, isolate } }
  Object.assign(config, { poolOptions })
}

/**
 * Vitest 3 has isolation and the number of workers per pool, and not per project. The user's tests run in forks by default,
 * so the pool of threads can have the scripts' settings as long as nothing else uses it.
 */
export function claimThreadsInVitest3(own: TestProject, { workers }: Options): void {
  const { config, projects, version } = own.vitest
  const usesThreads = (project: TestProject): boolean =>
    project.config.pool === 'threads' || Number(propertyAt(project.config, 'poolMatchGlobs', 'length')) > 0
  const users = projects.filter(usesThreads)
  const isFree =
    users.includes(own) &&
    users.every((project) => isScriptConfig(project.vite.config) && !project.config.isolate)
  if (!version.startsWith('3.') || !isFree) return
  const settings = {
    isolate: false,
    ...(workers && users.length === 1 && { minThreads: 1, maxThreads: workers }),
  }
  for (const each of [config, own.config]) {
    const [pools, threads] = [propertyOf(each, 'poolOptions'), propertyAt(each, 'poolOptions', 'threads')]
    const poolOptions = {
      ...(isRecord(pools) && pools),
      threads: { ...(isRecord(threads) && threads), ...settings },
    }
    Object.assign(each, { poolOptions })
  }
}

function needsProcess(env: object): boolean {
  return Object.keys(env).some((name) => READ_AT_START.test(name) || READ_BY_THE_PROCESS.test(name))
}
