import type { ViteUserConfig } from 'vitest/config'
import { toList } from '../../source/json.ts'
import { toPosix } from '../../source/paths.ts'
import { escapePattern } from '../../source/pattern.ts'
import type { Selection } from '../discovery.ts'
import { entryPath } from '../entries.ts'
import { poolFor } from './pool.ts'
import { type Provided, PROVIDED_KEY } from './provided.ts'

type TestConfig = NonNullable<ViteUserConfig['test']>

const OWN_GROUP = 1000
const OWN_FILES = new RegExp(escapePattern(`${toPosix(entryPath('.'))}/`))

/** What the scripts' project has in place of the user's settings. */
export function projectSettings(
  inherited: TestConfig,
  { dir, include, exclude }: Selection,
  provided: Provided,
): TestConfig & { fsModuleCache: false } {
  const { app, server, isolate, workers } = provided.options
  // The setup files of a DOM environment would fail without it, and the scripts run in Node.
  const isForNode = (inherited.environment ?? 'node') === 'node' && !inherited.browser?.enabled
  const setupFiles = isForNode ? toList(inherited.setupFiles ?? []) : []
  return {
    dir,
    include: [...include],
    exclude: [...exclude],
    provide: { ...inherited.provide, [PROVIDED_KEY]: provided },
    // A script's outline depends on its includes, of which the cache on disk knows nothing.
    fsModuleCache: false,
    environment: 'node',
    setupFiles,
    pool: poolFor(inherited, app !== undefined || setupFiles.length > 0),
    // Isolation costs far more than the calls do, and a script has no modules of its own to leak.
    isolate: isolate ?? app !== undefined,
    // The user's own runs already, for the root project.
    globalSetup: server ? [entryPath('vitest-global-setup.mjs')] : [],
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
