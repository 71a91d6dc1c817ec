import { resolve } from 'node:path'
import type { TestModule, TestProject, TestSpecification } from 'vitest/node'
import { describeNoMatch, NO_MATCH_REMEDY } from '../../config/discovery.ts'
import { hasDebugger, isVariableOverride } from '../../config/environment.ts'
import { newRunFolder } from '../../core/engine/setup-store.ts'
import { messageOf } from '../../core/errors.ts'
import { toPosix } from '../../core/paths.ts'
import { callMethod } from '../../core/reflect.ts'
import { startServer, type Stop } from '../app/server.ts'
import { printNotice, printRedirect } from '../notices.ts'
import { printTeardownErrors, tearDownRun } from '../teardown.ts'
import * as internal from './internals.ts'
import { describeMissedSettings } from './missed-settings.ts'
import { transformAhead } from './module-code.ts'
import { forkIfFew } from './pool.ts'
import type { Scripts } from './project-settings.ts'
import { type Provided, PROVIDED_KEY } from './provided.ts'

/** What the main process does around each run of one project of scripts. */
export class RunEvents {
  /** Vitest is running scripts, or following their imports. Otherwise it is parsing them, to list their tests. */
  isRunning = false
  /** No explorer or watcher is going to read the modules, so the main process need not plan the scripts. */
  isOnlyRunning = false
  /** Their modules were made for a run, and have no outline. */
  readonly withoutOutline = new Set<string>()
  readonly #own: TestProject
  readonly #scripts: Scripts
  readonly #runFolder = newRunFolder()
  #stopServer: Stop | undefined
  #hasRun = false

  constructor(own: TestProject, scripts: Scripts) {
    this.#own = own
    this.#scripts = scripts
    internal.whenFilesArePicked(own, (specifications, pick) => this.#pick(specifications, pick))
    own.vitest.config.reporters.push({
      onTestRunStart: (specifications) => this.#prepare(specifications),
      onTestRunEnd: () => this.#reset(),
    })
    internal.aroundRuns(
      own,
      () => this.#start(),
      () => this.#stop(),
    )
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

    const { related } = this.#own.vitest.config
    if (!related) return []
    const { dependenciesOf } = await import('../dependencies.ts')
    const { options, project } = this.#scripts
    return specifications.filter(({ moduleId }) =>
      dependenciesOf(resolve(moduleId), options, project).some((path) => related.includes(toPosix(path))),
    )
  }

  /** Vitest passes a run in which one project has no tests. */
  async #checkMatches(): Promise<void> {
    const { vitest } = this.#own
    const { passWithNoTests, typecheck, watch, changed, related, testNamePattern } = vitest.config
    if (
      passWithNoTests ||
      this.#own.config.passWithNoTests ||
      typecheck.only ||
      internal.isBenchmarkRun(vitest)
    )
      return
    if ((await this.#own.globTestFiles()).testFiles.length > 0) return
    const message = `${describeNoMatch(this.#scripts.selection)} ${NO_MATCH_REMEDY}`
    if (watch || changed || related || testNamePattern || internal.hasFileFilter(vitest)) printNotice(message)
    else throw Object.assign(new Error(message), { stack: `Error: ${message}` })
  }

  #prepare(specifications: readonly TestSpecification[]): void {
    const { watch, shard, mergeReports } = this.#own.vitest.config
    this.isRunning = true
    this.isOnlyRunning = !watch
    // These are all the shards' files, or with merged reports none that will run.
    if (shard || mergeReports) return
    const scripts = specifications.filter((each) => each.project === this.#own)
    if (this.isOnlyRunning) forkIfFew(scripts, this.#scripts.options)
    void transformAhead(scripts)
  }

  async #start(): Promise<void> {
    const { options, project, parent } = this.#scripts
    this.isRunning = true
    if (!this.#hasRun) describeMissedSettings(this.#own, this.#scripts).forEach(printNotice)
    this.#hasRun = true

    // The server, too, may need the database that the repo's own global setup starts.
    for (const each of [this.#own.vitest.getRootProject(), parent ?? []].flat())
      await internal.runGlobalSetup(each)
    for (const [key, value] of Object.entries(parent?.getProvidedContext() ?? {})) this.#provide(key, value)
    printRedirect(options, project)

    // If this threw, Vitest would run nothing, and say first that it had found no test files.
    let startError: string | undefined
    try {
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

  /** A program may go on to parse what it has run. The other reporters need the modules for code frames, and come first. */
  #reset(): void {
    this.isRunning = this.isOnlyRunning = false
    for (const script of this.withoutOutline) this.#own.vitest.invalidateFile(script)
    this.withoutOutline.clear()
  }

  async #stop(): Promise<void> {
    // It is left if the run never came to its end.
    await this.#tearDown(undefined)
    await this.#stopServer?.()
  }

  /** A teardown belongs to no test, so its failure goes to the last script, where every report has it. */
  async #tearDown(last: TestModule | undefined): Promise<void> {
    const { options, project } = this.#scripts
    const errors = await tearDownRun(this.#runFolder, options, project, (path) => this.#own.import(path))
    if (errors.length === 0) return
    if (last) internal.failModule(last, errors)
    else printTeardownErrors(errors)
    process.exitCode = 1
  }

  #provide(key: string, value: unknown): void {
    callMethod(this.#own, 'provide', key, value)
  }
}
