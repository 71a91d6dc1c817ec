import { setImmediate as nextTurn } from 'node:timers/promises'
import type { TestSpecification } from 'vitest/node'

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
