import { basename } from 'node:path'
import type { ViteUserConfig } from 'vitest/config'
import type { TestProject } from 'vitest/node'
import type { Selection } from '../../config/discovery.ts'
import type { ProjectInfo } from '../../config/environment.ts'
import type { Options } from '../../config/options.ts'
import { toArray } from '../../core/json/value.ts'
import { entryPath } from '../../core/lazy.ts'
import { toPosix } from '../../core/paths.ts'
import { propertyAt, propertyOf } from '../../core/reflect.ts'
import { escapeRegex } from '../../core/regex.ts'
import { poolFor } from './pool.ts'

type TestConfig = NonNullable<ViteUserConfig['test']>

const OWN_GROUP = 1000
const OWN_FILES = new RegExp(escapeRegex(`${toPosix(entryPath('.'))}/`))

/** These stand in for a browser or an edge runtime. A custom environment is likelier to set up a database. */
const NOT_NODE = /dom|edge|nuxt/

/** Whether a project's setup files can be expected to work in Node, where the scripts run. */
export function runsInNode(test: unknown): boolean {
  return (
    !NOT_NODE.test(basename(String(propertyOf(test, 'environment')))) &&
    !propertyAt(test, 'browser', 'enabled')
  )
}

/** What a project may have from the command line or from Vitest's API, so that extending its config would miss it. */
export function inheritedSettings({ config }: TestProject): TestConfig {
  const { setupFiles, env, environment, environmentOptions, globals, hookTimeout } = config
  const { clearMocks, mockReset, restoreMocks, unstubEnvs, unstubGlobals } = config
  return {
    ...{ setupFiles, env, environment, environmentOptions, globals, hookTimeout },
    ...{ clearMocks, mockReset, restoreMocks, unstubEnvs, unstubGlobals },
  }
}

/** What the scripts' project has in place of the user's settings. */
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
    // A script's outline depends on its includes, of which the cache on disk knows nothing.
    fsModuleCache: false,
    environment: isForNode ? (inherited.environment ?? 'node') : 'node',
    setupFiles,
    pool: poolFor(inherited, app !== undefined || setupFiles.length > 0),
    // Isolation costs far more than the calls do, and a script has no modules of its own to leak.
    isolate: isolate ?? app !== undefined,
    // The user's own runs once, for the project that it belongs to.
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

/** Where the plug-in stands in the repo's config. */
export interface Origin {
  /** The project that it is in. */
  readonly parent?: TestProject
  /** The `projects` that it stands above, unless the config says which setup files the scripts get. */
  readonly siblings?: readonly unknown[] | undefined
}

/** One project of scripts, as the main process knows it. */
export interface Scripts extends Origin {
  readonly options: Options
  readonly project: ProjectInfo
  readonly selection: Selection
  readonly droppedSetupFiles: readonly string[]
}
