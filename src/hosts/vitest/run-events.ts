import { resolve } from 'node:path'
import type { TestModule, TestProject, TestSpecification } from 'vitest/node'
import { describeNoMatch, NO_MATCH_HINT } from '../../config/discovery.ts'
import { hasDebugger, isVariableOverride } from '../../config/environment.ts'
import { newRunFolder } from '../../core/engine/setup-store.ts'
import { messageOf } from '../../core/errors.ts'
import { toPosix } from '../../core/paths.ts'
import { callMethod } from '../../core/reflect.ts'
import { startServer, type Stop } from '../app/server.ts'
import { checkTagFilter, printTeardownErrors, tearDownRun } from '../main-process.ts'
import { printNotice, printRedirect } from '../notices.ts'
import * as internal from './internals.ts'
import { describeMissedSettings } from './missed-settings.ts'
import { transformAhead } from './module-code.ts'
import { claimThreadsInVitest3, forkIfFew, type ScriptProject } from './project-settings.ts'
import { type Provided, PROVIDED_KEY } from './provided.ts'

/** What the main process does around each run of one project of scripts. */
export class RunEvents {
  /** Vitest is running scripts, or following their imports. Otherwise it is parsing them, to list their tests. */
  isRunning = false
  /** No test explorer or watcher will read the modules, so the main process need not plan the scripts. */
  isOnlyRunning = false
  /** The scripts whose modules were generated for a run, and so have no outline. */
  readonly withoutOutline = new Set<string>()
  readonly #testProject: TestProject
  readonly #scripts: ScriptProject
  readonly #runFolder = newRunFolder()
  #stopServer: Stop | undefined
  #hasRun = false

  constructor(own: TestProject, scripts: ScriptProject) {
    this.#testProject = own
    this.#scripts = scripts
    internal.whenFilesArePicked(own, (specifications, pick) => this.#pick(specifications, pick))
    own.vitest.config.reporters.push({
      onTestRunStart: (specifications) => this.#prepare(specifications),
      onTestRunEnd: () => this.#reset(),
    })
    internal.aroundRuns(own, { start: () => this.#start(), stop: () => this.#stop() })
    internal.beforeRunEnds(own, (modules) =>
      this.#tearDown(modules.findLast((module) => module.state() !== 'skipped') ?? modules.at(-1)),
    )
  }

  /** For `--changed` and `vitest related`, Vitest follows only imports. This adds the scripts that read a changed file. */
  async #pick(specifications: TestSpecification[], pick: () => Promise<void>): Promise<TestSpecification[]> {
    await this.#checkMatches()
    const wasRunning = this.isRunning
    this.isRunning = true
    await pick().finally(() => (this.isRunning = wasRunning))

    const { related } = this.#testProject.vitest.config
    if (!related) return []
    const { dependenciesOf } = await import('../dependencies.ts')
    const { options, project } = this.#scripts
    return specifications.filter(({ moduleId }) =>
      dependenciesOf(resolve(moduleId), options, project).some((path) => related.includes(toPosix(path))),
    )
  }

  /** Fails a run without scripts, which Vitest would pass as long as another project has tests. */
  async #checkMatches(): Promise<void> {
    const { vitest } = this.#testProject
    const { passWithNoTests, typecheck, watch, changed, related, testNamePattern } = vitest.config
    if (passWithNoTests || this.#testProject.config.passWithNoTests) return
    if (typecheck.only || internal.isBenchmarkRun(vitest)) return
    if ((await this.#testProject.globTestFiles()).testFiles.length > 0) return
    const message = `${describeNoMatch(this.#scripts.selection)} ${NO_MATCH_HINT}`
    if (watch || changed || related || testNamePattern || internal.hasFileFilter(vitest)) printNotice(message)
    else throw Object.assign(new Error(message), { stack: `Error: ${message}` })
  }

  #prepare(specifications: readonly TestSpecification[]): void {
    const { watch, shard, mergeReports } = this.#testProject.vitest.config
    this.isRunning = true
    this.isOnlyRunning = !watch
    claimThreadsInVitest3(this.#testProject, this.#scripts.options)
    // With shards, this has the files of every shard. With merged reports, none of the files will run.
    if (shard || mergeReports) return
    const scripts = specifications.filter((each) => each.project === this.#testProject)
    if (this.isOnlyRunning) forkIfFew(scripts, this.#scripts.options)
    void transformAhead(scripts)
  }

  async #start(): Promise<void> {
    const { options, project, parent } = this.#scripts
    this.isRunning = true
    if (!this.#hasRun) describeMissedSettings(this.#testProject, this.#scripts).forEach(printNotice)
    this.#hasRun = true

    // Run the user's global setup first, since the server may need a database that it starts.
    for (const each of [this.#testProject.vitest.getRootProject(), parent ?? []].flat())
      await internal.runGlobalSetup(each)
    for (const [key, value] of Object.entries(parent?.getProvidedContext() ?? {})) this.#provide(key, value)
    printRedirect(options, project)

    // Pass the error to the workers. If it were thrown, Vitest would run nothing and report "No test files found".
    let startError: string | undefined
    try {
      await checkTagFilter(options, project)
      this.#stopServer ??= await startServer(options, project)
    } catch (error) {
      startError = messageOf(error)
    }
    const { root, mode, env = {} } = project
    const variableNames = Object.keys({ ...process.env, ...env }).filter(isVariableOverride)
    const provided: Provided = {
      project: { root, mode, variableNames, hasDebugger: hasDebugger() },
      options,
      runFolder: this.#runFolder,
      startError,
    }
    this.#provide(PROVIDED_KEY, provided)
  }

  /** Drops modules without an outline, as a program may parse them next. Reporters go first, to draw code frames. */
  #reset(): void {
    this.isRunning = this.isOnlyRunning = false
    for (const script of this.withoutOutline) this.#testProject.vitest.invalidateFile(script)
    this.withoutOutline.clear()
  }

  async #stop(): Promise<void> {
    // The teardown is still pending if the run was interrupted.
    await this.#tearDown(undefined)
    await this.#stopServer?.()
  }

  /** A teardown belongs to no test, so its failure is added to the last script, where every reporter shows it. */
  async #tearDown(last: TestModule | undefined): Promise<void> {
    const { options, project } = this.#scripts
    const errors = await tearDownRun(this.#runFolder, options, project, (path) =>
      this.#testProject.import(path),
    )
    if (errors.length === 0) return
    if (last) internal.failModule(last, errors)
    else printTeardownErrors(errors)
    process.exitCode = 1
  }

  #provide(key: string, value: unknown): void {
    callMethod(this.#testProject, 'provide', key, value)
  }
}
