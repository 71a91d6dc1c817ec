// What the main process can do, as a run starts, to make it end sooner.
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { TestSpecification } from 'vitest/node'
import type { Options } from '../options.ts'

const FEW_FILES = 3

/**
 * Threads start sooner than processes. But V8 optimises undici's parser in the background, and a process cannot
 * end before that is done, whereas a forked one is killed. A very short run would spend a sixth of its time so.
 */
export function forkIfFew(scripts: readonly TestSpecification[], { app, plugins = [] }: Options): void {
  // The user's own code must not work in a short run and then fail in a long one.
  const hasUserCode =
    app !== undefined ||
    plugins.length > 0 ||
    scripts.some(({ project }) => project.config.setupFiles.length > 0)
  if (scripts.length <= FEW_FILES && !hasUserCode)
    for (const script of scripts) Object.assign(script, { pool: 'forks' })
}

/** Transforms scripts while the workers start. A worker asks for each only when it gets to it, and then waits. */
export async function transformAhead(scripts: readonly TestSpecification[]): Promise<void> {
  try {
    for (const { project, moduleId } of scripts) {
      // What a worker is waiting for goes first.
      await nextTurn()
      await project.vite.environments.ssr.transformRequest(moduleId)
    }
  } catch {
    // The worker's own request will report it, unless the run is over.
  }
}
