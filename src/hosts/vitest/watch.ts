import { resolve } from 'node:path'
import type { TestModule, Vitest } from 'vitest/node'
import { isFile } from '../../source/files.ts'
import { isInside, toPosix } from '../../source/paths.ts'
import { propertyOf } from '../../source/reflect.ts'
import { envFilePaths, readEnvFiles } from '../environment.ts'
import type { Options } from '../options.ts'
import { DEPENDENCIES_KEY, variableKey } from './dependencies.ts'
import type { Provided } from './provided.ts'

/**
 * Reruns a script when a file or a `.env` variable that it reads changes. Vitest's own watcher knows only
 * the module graph, which has the script, the plug-ins and the app.
 */
export class DependencyWatcher {
  readonly #root: string
  readonly #options: Options
  /** What each script needed in order to load, which is all that is known of one that failed to. */
  readonly #neededToLoad = new Map<string, readonly string[]>()
  readonly #readInRun = new Map<string, readonly string[]>()
  #variables: Map<string, string> | undefined
  #vitest: Vitest | undefined

  constructor({ root, options }: Provided) {
    this.#root = root
    this.#options = options
  }

  loaded(script: string, dependencies: readonly string[]): void {
    this.#neededToLoad.set(script, dependencies)
    this.#follow(dependencies)
  }

  watch(vitest: Vitest): void {
    this.#vitest = vitest
    this.#variables = this.#readVariables()
    const envFiles = envFilePaths(this.#root, this.#options.envFile)
    this.#follow(envFiles)
    vitest.config.reporters.push({ onTestModuleEnd: (module) => this.#ran(module) })
    const { watcher } = vitest.vite
    watcher.on('all', (_, name: string) => {
      const path = resolve(name)
      const scripts = [
        ...this.#dependantsOf([path]),
        ...(envFiles.includes(path) ? this.#affectedByEnv() : []),
      ]
      // As if the script itself were saved: its titles may have changed, so it must be transformed again.
      for (const script of new Set(scripts.filter(isFile))) watcher.emit('change', toPosix(script))
    })
  }

  #dependantsOf(changed: readonly string[]): string[] {
    return [...this.#neededToLoad, ...this.#readInRun]
      .filter(([, dependencies]) => dependencies.some((each) => changed.includes(each)))
      .map(([script]) => script)
  }

  #affectedByEnv(): string[] {
    const before = this.#variables
    const now = (this.#variables = this.#readVariables())
    const all = [...this.#neededToLoad.keys()]
    // An app may well read the file by itself.
    if (!before || !now || this.#options.app !== undefined) return all
    const names = [...before.keys(), ...now.keys()].filter((name) => before.get(name) !== now.get(name))
    return names.some((name) => name.startsWith('CALLSHEET_'))
      ? all
      : this.#dependantsOf(names.map(variableKey))
  }

  #readVariables(): Map<string, string> | undefined {
    try {
      return readEnvFiles(this.#root, this.#options.envFile)
    } catch {
      // Each script reports it.
      return undefined
    }
  }

  #ran(module: TestModule): void {
    const script = resolve(module.moduleId)
    const read = propertyOf(module.meta(), DEPENDENCIES_KEY)
    if (!this.#neededToLoad.has(script)) return
    const dependencies = Array.isArray(read) ? read.map(String) : []
    this.#readInRun.set(script, dependencies)
    this.#follow(dependencies)
  }

  /** Vite watches only its root by itself. */
  #follow(files: readonly string[]): void {
    const vite = this.#vitest?.vite
    vite?.watcher.add(files.filter((file) => isFile(file) && !isInside(file, vite.config.root)))
  }
}
