import { resolve } from 'node:path'
import type { TestModule, TestProject } from 'vitest/node'
import { listScripts } from '../../config/discovery.ts'
import { envFilePaths, Environment } from '../../config/environment.ts'
import { isFile } from '../../core/files.ts'
import { isInside, toPosix } from '../../core/paths.ts'
import { propertyOf } from '../../core/reflect.ts'
import { dependenciesOf } from '../dependencies.ts'
import { whenFileChanges } from './internals.ts'
import type { Scripts } from './project-settings.ts'
import { DEPENDENCIES_KEY, variableKey } from './provided.ts'

/** The paths of files, and keys for environment variables. */
interface Dependencies {
  /** What the script's text names. Made when it is first needed. */
  named?: readonly string[] | undefined
  /** What it needed in order to load, which is all that is known of one that failed to. */
  loaded?: readonly string[]
  /** What its runs have read since it was loaded. A run of one test reads only a part. */
  read?: Set<string> | undefined
}

/**
 * Reruns a script when a file or a `.env` variable that it reads changes. Vitest's own watcher knows only
 * the module graph, which has the script, the plug-ins and the app.
 */
export class DependencyWatcher {
  readonly #own: TestProject
  readonly #scripts: Scripts
  readonly #envFiles: readonly string[]
  readonly #known = new Map<string, Dependencies>()
  #variables: Environment['fromFiles'] | undefined

  constructor(own: TestProject, scripts: Scripts) {
    this.#own = own
    this.#scripts = scripts
    this.#envFiles = envFilePaths(scripts.options, scripts.project)
    this.#variables = this.#readVariables()
    // An editor may never have asked for some of them.
    for (const script of listScripts(scripts.selection)) this.#known.set(script, {})
    this.#follow(this.#envFiles)

    const { config, vite } = own.vitest
    config.reporters.push({ onTestModuleEnd: (module) => this.#ran(module) })
    whenFileChanges(own, (path) => this.#affectedBy(resolve(path)).filter(isFile).map(toPosix))
    // Vitest reruns nothing for a file that is gone.
    vite.watcher.on('unlink', (path) => {
      for (const script of this.#affectedBy(resolve(path)).filter(isFile))
        vite.watcher.emit('change', toPosix(script))
    })
  }

  loaded(script: string, dependencies: readonly string[]): void {
    this.#known.set(script, { loaded: dependencies })
    this.#follow(dependencies)
  }

  #affectedBy(path: string): string[] {
    if (this.#envFiles.includes(path)) return this.#affectedByEnv()
    const { options, project } = this.#scripts
    const affected: string[] = []
    for (const [script, known] of this.#known) {
      known.named ??= dependenciesOf(script, options, project)
      if (known.named.includes(path) || usesAny(known, [path])) affected.push(script)
      if (script === path || affected.at(-1) === script) known.named = undefined
    }
    return affected
  }

  #affectedByEnv(): string[] {
    const before = this.#variables
    const now = (this.#variables = this.#readVariables())
    const all = [...this.#known.keys()]
    // An app may well read the file by itself.
    if (!before || !now || this.#scripts.options.app !== undefined) return all
    const names = [...before.keys(), ...now.keys()].filter(
      (name) => before.get(name)?.value !== now.get(name)?.value,
    )
    if (names.some((name) => name.startsWith('CALLSHEET_'))) return all
    const keys = names.map(variableKey)
    return [...this.#known]
      .filter(([, known]) => (known.read ? usesAny(known, keys) : keys.length > 0))
      .map(([script]) => script)
  }

  #readVariables(): Environment['fromFiles'] | undefined {
    try {
      return new Environment(this.#scripts.options, this.#scripts.project).fromFiles
    } catch {
      // Each script reports it.
      return undefined
    }
  }

  #ran(module: TestModule): void {
    const known = module.project === this.#own ? this.#known.get(resolve(module.moduleId)) : undefined
    const read = propertyOf(module.meta(), DEPENDENCIES_KEY)
    if (!known || !Array.isArray(read)) return
    known.read = new Set([...(known.read ?? []), ...read.map(String)])
    this.#follow([...known.read])
  }

  /** Vite watches only its root by itself. */
  #follow(files: readonly string[]): void {
    const { vite } = this.#own.vitest
    vite.watcher.add(files.filter((file) => isFile(file) && !isInside(file, vite.config.root)))
  }
}

function usesAny({ loaded = [], read }: Dependencies, changed: readonly string[]): boolean {
  return changed.some((each) => loaded.includes(each) || read?.has(each))
}
