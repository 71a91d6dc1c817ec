// Whether scripts run in threads or in processes. No verdict may depend on the choice.
import type { TestProject, TestSpecification } from 'vitest/node'
import type { Options } from '../../config/options.ts'

const FEW_FILES = 3
/** Node reads these as a process starts, so a thread would ignore a value from the config. */
const READ_AT_START = /^(?:NODE_(?!ENV$)|(?:OPEN)?SSL_)/
const READ_BY_THE_PROCESS = /^(?:TZ$|LANG$|LC_)/

interface Inherited {
  readonly pool?: unknown
  readonly env?: object | undefined
}

function needsProcess(env: object): boolean {
  return Object.keys(env).some((name) => READ_AT_START.test(name) || READ_BY_THE_PROCESS.test(name))
}

/** Threads start sooner, but the user's own code or environment may count on being in a process. */
export function poolFor({ pool, env = {} }: Inherited, hasUserCode: boolean): 'threads' | 'forks' {
  // The `vm` pools cannot find Vitest from a module that is named `.json`.
  return (hasUserCode || needsProcess(env)) && pool !== 'threads' && pool !== 'vmThreads'
    ? 'forks'
    : 'threads'
}

/**
 * V8 optimises undici's parser in the background, and a process cannot end before that is done, whereas a
 * forked one is killed. In threads, a very short run would spend a sixth of its time waiting.
 */
export function forkIfFew(scripts: readonly TestSpecification[], { app, plugins = [] }: Options): void {
  if (scripts.length > FEW_FILES || app !== undefined || plugins.length > 0) return
  if (Object.keys(process.env).some((name) => READ_AT_START.test(name))) return
  for (const script of scripts) {
    const { setupFiles, env = {} } = script.project.config
    if (setupFiles.length === 0 && !needsProcess(env)) Object.assign(script, { pool: 'forks' })
  }
}

export function fitVitest3({ config, vitest }: TestProject, { workers }: Options): void {
  // It shards each pool by itself, and refuses one that has fewer files than there are shards.
  if (vitest.config.shard && vitest.config.pool === 'forks') config.pool = 'forks'
  if (workers !== 1) return
  // It has one set of workers for all projects, of which a project can only ask for a single one.
  const { isolate } = config
  const poolOptions = { threads: { singleThread: true, isolate }, forks: { singleFork: true, isolate } }
  Object.assign(config, { poolOptions })
}
