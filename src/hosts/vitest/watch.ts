import { resolve } from 'node:path'
import type { TestModule, TestProject } from 'vitest/node'
import { listScripts } from '../../config/discovery.ts'
import { envFilePaths, Environment } from '../../config/environment.ts'
import { isFile } from '../../core/files.ts'
import { isInside, toPosix } from '../../core/paths.ts'
import { propertyOf } from '../../core/reflect.ts'
import { dependenciesOf } from '../dependencies.ts'
import { whenFileChanges } from './internals.ts'
import type { ScriptProject } from './project-settings.ts'
import { DEPENDENCIES_KEY, variableKey } from './provided.ts'

/** What one script depends on: file paths, and the `variableKey`s of environment variables. */
interface Dependencies {
  /** The files that the script's source names. Computed on first use. */
  named?: readonly string[] | undefined
  /** What was read to load the script. If loading failed, nothing more is known. */
  loaded?: readonly string[]
  /** What the script's runs have read since it was loaded. It accumulates, as a filtered run reads only a part. */
  read?: Set<string> | undefined
}

/**
 * Reruns a script when a file or a `.env` variable that it reads changes. Vitest's own watcher knows only the module
 * graph, which contains the script, the plugins and the app.
 */
export class DependencyWatcher {
  readonly #testProject: TestProject
  readonly #scripts: ScriptProject
  readonly #envFiles: readonly string[]
  readonly #known = new Map<string, Dependencies>()
  #variables: Environment['fromFiles'] | undefined

  constructor(own: TestProject, scripts: ScriptProject) {
    this.#testProject = own
    this.#scripts = scripts
    this.#envFiles = envFilePaths(scripts.options, scripts.project)
    this.#variables = this.#readVariables()
    // Start with all scripts, since an editor may never have loaded some of them.
    for (const script of listScripts(scripts.selection)) this.#known.set(script, {})
    this.#watchFiles(this.#envFiles)

    const { config, vite } = own.vitest
    config.reporters.push({ onTestModuleEnd: (module) => this.#recordReads(module) })
    whenFileChanges(own, (path) => this.#affectedBy(resolve(path)).filter(isFile).map(toPosix))
    // Vitest reruns nothing when a file is deleted.
    vite.watcher.on('unlink', (path) => {
      for (const script of this.#affectedBy(resolve(path)).filter(isFile))
        vite.watcher.emit('change', toPosix(script))
    })
  }

  loaded(script: string, dependencies: readonly string[]): void {
    this.#known.set(script, { loaded: dependencies })
    this.#watchFiles(dependencies)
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
    // An app may read the `.env` file itself, so with an app every script is affected.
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
      // The `envFile` option is invalid. Each script reports that when it runs.
      return undefined
    }
  }

  #recordReads(module: TestModule): void {
    const known = module.project === this.#testProject ? this.#known.get(resolve(module.moduleId)) : undefined
    const read = propertyOf(module.meta(), DEPENDENCIES_KEY)
    if (!known || !Array.isArray(read)) return
    known.read = new Set([...(known.read ?? []), ...read.map(String)])
    this.#watchFiles([...known.read])
  }

  /** By default, Vite watches only the files inside its root. */
  #watchFiles(files: readonly string[]): void {
    const { vite } = this.#testProject.vitest
    vite.watcher.add(files.filter((file) => isFile(file) && !isInside(file, vite.config.root)))
  }
}

function usesAny({ loaded = [], read }: Dependencies, changed: readonly string[]): boolean {
  return changed.some((each) => loaded.includes(each) || read?.has(each))
}
