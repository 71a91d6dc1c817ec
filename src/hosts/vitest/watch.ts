import { resolve } from 'node:path'
import type { Vitest } from 'vitest/node'
import { propertyOf } from '../../source/reflect.ts'
import { isFile, toPosix } from '../../source/files.ts'
import { DEPENDENCIES_KEY } from './provided.ts'

/**
 * Reruns a script when a file that it reads changes. Vitest's own watcher knows only the module graph,
 * which has the script, the plug-ins and the app.
 */
export class DependencyWatcher {
  /** What each script needed in order to load, which is all that is known of one that failed to. */
  readonly #neededToLoad = new Map<string, readonly string[]>()
  #vitest: Vitest | undefined

  loaded(script: string, dependencies: readonly string[]): void {
    this.#neededToLoad.set(script, dependencies)
    this.#vitest?.vite.watcher.add(dependencies.filter(isFile))
  }

  watch(vitest: Vitest): void {
    this.#vitest = vitest
    const { watcher } = vitest.vite
    watcher.on('all', (_, changed: string) => {
      // As if the script itself were saved: its titles may have changed, so it must be transformed again.
      for (const script of this.#dependantsOf(resolve(changed), vitest))
        watcher.emit('change', toPosix(script))
    })
  }

  #dependantsOf(changed: string, vitest: Vitest): string[] {
    const readIt = (script: string): boolean =>
      vitest.state.getFiles([toPosix(script)]).some(({ meta }) => {
        const read = propertyOf(meta, DEPENDENCIES_KEY)
        return Array.isArray(read) && read.includes(changed)
      })
    return [...this.#neededToLoad]
      .filter(([script, needed]) => (needed.includes(changed) || readIt(script)) && isFile(script))
      .map(([script]) => script)
  }
}
