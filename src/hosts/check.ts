// A host that runs nothing. It loads each script as a run would, and collects every mistake instead of the first.
import type { ProjectInfo } from '../config/environment.ts'
import type { ImportModule, Options } from '../config/options.ts'
import { type HostSettings, resolveSettings } from '../config/settings.ts'
import { loadFile } from '../core/engine/load.ts'
import { SESSION_VARIABLES } from '../core/engine/session.ts'
import { hasCode, messageOf, type Report, type Warning, withPosition } from '../core/errors.ts'
import { isFile, startOf } from '../core/files.ts'
import { foldersAbove, setupPaths } from '../core/paths.ts'
import { type FrontEnd, stepsIn } from '../core/plan.ts'
import type { Plugin } from '../core/plugin.ts'
import { findSecretsInText } from '../core/secrets/find.ts'
import type { Position } from '../core/syntax/position.ts'
import { anyFormat } from '../formats/index.ts'
import { BoundNames } from '../script/check/bound-names.ts'
import { inspectScript } from '../script/check/index.ts'
import { isScriptPlan } from '../script/planner.ts'
import { registryFor } from '../script/registry.ts'
import { literalsIn } from '../script/secrets.ts'
import { printNotice } from './notices.ts'
import { importPlugins, withBuiltIns } from './run.ts'

/** One use of the plugin in a runner's config. */
export interface ConfiguredProject {
  readonly options: Options
  readonly project: ProjectInfo
  readonly importModule: ImportModule
}

export interface Diagnostic {
  readonly severity: 'error' | 'warning'
  /** In kebab case. */
  readonly code: string
  readonly message: string
  readonly at: Position
}

export interface CheckedFile {
  readonly diagnostics: readonly Diagnostic[]
  /** The files that it includes or reads. */
  readonly dependencies: ReadonlySet<string>
  /** What it leaves for the scripts below it, if it is a setup file. */
  readonly bound: BoundNames
}

export class Checker {
  readonly #settings: HostSettings
  readonly #frontEnd: FrontEnd
  readonly #plugins: readonly Plugin[]
  readonly #knowsPlugins: boolean
  readonly #initial = new BoundNames()
  readonly #checked = new Map<string, Promise<CheckedFile>>()

  /** Without `knowsOptions`, the options are only the defaults, and any variable may be in the real ones. */
  static async of(
    { options, project, importModule }: ConfiguredProject,
    knowsOptions = true,
  ): Promise<Checker> {
    const settings = resolveSettings(options, project)
    // A plugin may work only inside a test, if it uses the runner's mocks for example.
    const plugins = await importPlugins(options, project.root, importModule).catch((error: unknown) => {
      printNotice(
        `callsheet: Unknown keys, functions and variables are not reported, since a plugin cannot be imported outside a test: ${messageOf(error).split('\n')[0]}`,
      )
      return undefined
    })
    return new Checker(settings, plugins, knowsOptions)
  }

  private constructor(settings: HostSettings, plugins: readonly Plugin[] | undefined, knowsOptions: boolean) {
    this.#settings = settings
    this.#frontEnd = anyFormat(settings.formats)
    this.#plugins = withBuiltIns(plugins ?? [], settings)
    this.#knowsPlugins = plugins !== undefined
    for (const name of [...SESSION_VARIABLES, ...Object.keys(settings.vars)]) this.#initial.add(name)
    if (!plugins || !knowsOptions) this.#initial.addAnything()
  }

  check(path: string): Promise<CheckedFile> {
    let checked = this.#checked.get(path)
    if (!checked) this.#checked.set(path, (checked = this.#check(path)))
    return checked
  }

  async #check(path: string): Promise<CheckedFile> {
    const found: Diagnostic[] = []
    const report: Report = (thrown) => {
      const { code, message, at = startOf(path) } = withPosition(thrown, startOf(path))
      found.push({ severity: 'error', code: code.toLowerCase().replaceAll('_', '-'), message, at })
    }
    const warn = (warning: Warning): void =>
      void found.push({ severity: this.#settings.strict ? 'error' : 'warning', ...warning })

    const { plan, error, finder, secrets } = loadFile(path, this.#settings, this.#frontEnd, report)
    if (error) report(error)
    plan?.validate?.(
      this.#plugins,
      (each) => (this.#knowsPlugins || !hasCode(each, 'UNKNOWN_KEY')) && report(each),
    )
    const isIncomplete = found.length > 0
    for (const step of plan ? stepsIn(plan.root) : [])
      if (step.skip === undefined) step.warnings?.forEach(warn)

    let bound = new BoundNames()
    if (plan && isScriptPlan(plan)) {
      const pending: Promise<void>[] = []
      const functions = this.#plugins.flatMap((plugin) => Object.keys(plugin.functions ?? {}))
      bound = inspectScript(plan.outline, {
        ...{ finder, report, warn, isIncomplete },
        registry: registryFor(this.#plugins),
        functions: this.#knowsPlugins ? new Set(functions) : undefined,
        bound: await this.#boundBySetups(path),
        waitFor: (check) => pending.push(check),
      })
      await Promise.all(pending)
    } else bound.addAnything()

    // A message may quote a part of the file that did not load, and so was not searched.
    for (const file of new Set(
      found.flatMap(({ at }) => (isIncomplete || at.file.location !== path ? at.file : [])),
    ))
      findSecretsInText(file.text, secrets, literalsIn)
    const diagnostics = found.map((each) => ({ ...each, message: secrets.mask(each.message) }))
    return { diagnostics, dependencies: finder.lookedAt, bound }
  }

  /** Each setup file passes on what the ones above it bound, so the innermost has it all. */
  async #boundBySetups(script: string): Promise<BoundNames> {
    const setup = foldersAbove(script, this.#settings.root)
      .flatMap((folder) => setupPaths(folder, 'setup').find(isFile) ?? [])
      .findLast((path) => path !== script)
    return setup === undefined ? this.#initial : (await this.check(setup)).bound
  }
}
