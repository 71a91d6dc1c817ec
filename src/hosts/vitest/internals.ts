// All that we use of Vitest's main process beyond the public API. `worker-internals.ts` has the same for the workers.
import { readdirSync } from 'node:fs'
import { dirname } from 'node:path'
import type { ViteUserConfig } from 'vitest/config'
import type { TestModule, TestProject, TestSpecification, Vite, Vitest } from 'vitest/node'
import { messageOf } from '../../core/errors.ts'
import { toArray } from '../../core/json/value.ts'
import { callMethod, isObjectLike, propertyAt, propertyOf } from '../../core/reflect.ts'
import { Internals, isArray, isFunction } from '../internals.ts'

export const internals = new Internals('Vitest')

/** Vitest 5 extends the root's config unless it is told not to. The types of Vitest 4 have no such value. */
export const EXTENDS_NOTHING: object = { extends: false }

/** The plug-ins of a config that is still being resolved, Vitest's own among them. */
export function pluginsOf({ plugins = [] }: { readonly plugins?: readonly unknown[] }): Vite.Plugin[] {
  return plugins
    .flat(Infinity)
    .filter((plugin): plugin is Vite.Plugin => typeof propertyOf(plugin, 'name') === 'string')
}

export function isVitestsOwn({ name }: Vite.Plugin): boolean {
  return /^vitest(?::|$)/.test(name)
}

export function isRootConfig(config: { readonly plugins?: readonly unknown[] }): boolean {
  return !pluginsOf(config).some(({ name }) => name === 'vitest:project')
}

// Vitest applies `--project` before it calls `configureVitest`, which is the only place to add a project. So a filter
// that asks for the scripts alone would drop the project that adds them. The functions below keep that project.

/** Takes the filter out of the root's `test` config, where Vitest 5 has it, and gives it. */
export function liftFilter(test: object): string[] {
  const filter = toArray(propertyOf(test, 'project') ?? []).map(String)
  if (filter.length > 0) Reflect.set(test, 'project', [])
  return filter
}

/** Vitest 3 and 4 have it in options of their own. With a workspace file, the root is no project. */
export function liftOlderFilter(config: Vite.ResolvedConfig): string[] {
  const options = propertyOf(config, '_vitest')
  return isObjectLike(options) && !hasWorkspace(config) ? liftFilter(options) : []
}

/** Vitest 3's older way to list projects. */
function hasWorkspace(config: Vite.ResolvedConfig): boolean {
  const folder = config.configFile ? dirname(config.configFile) : config.root
  const isListed = propertyAt(config, '_vitest', 'workspace') !== undefined
  return isListed || readdirSync(folder).some((name) => /^vitest\.(?:workspace|projects)\./.test(name))
}

/** Puts it back, and drops what Vitest would have dropped. The root's server is closed in any case. */
export function restoreFilter(vitest: Vitest, filter: string[]): void {
  vitest.config.project = filter
  const matches = (name: string): boolean => vitest.matchesProjectFilter(name)
  const onlyExcludes = filter.every((pattern) => pattern.startsWith('!'))
  // A browser instance also goes by the name of the root.
  const { name: rootName } = vitest.config
  vitest.projects = vitest.projects.filter(({ name }) =>
    onlyExcludes ? matches(name) && matches(rootName) : matches(name) || matches(rootName),
  )
}

const KEPT_FOR_SCRIPTS = 'callsheetKeptForScripts'
const NO_TESTS = { include: [], includeSource: [], typecheck: { enabled: false }, [KEPT_FOR_SCRIPTS]: true }

/**
 * Keeps one of the root's `projects`, without its tests, if the filter selects `<its name>:<suffix>` but not it.
 * Call it in a `config` hook, and the result in `configResolved`.
 */
export async function keepForScripts(
  config: ViteUserConfig,
  suffix: string,
): Promise<(resolved: Vite.ResolvedConfig) => void> {
  const find = (name: string): Vite.Plugin | undefined =>
    pluginsOf(config).find((plugin) => plugin.name === name)
  const naming = find('vitest:project:name')
  if (naming) retryWithScriptName(naming, suffix)
  const loader = find('vitest:browser:loader')
  if (!naming && !loader) throw internals.missing('plug-in that filters projects')
  if (naming || config.test?.browser?.enabled) return () => undefined
  const harness = await harnessOf(loader)
  return (resolved) => restoreEntry(harness, resolved, suffix)
}

/** Vitest 3 and 4 throw in this hook, unless the filter has the project's name or that of a browser instance. */
function retryWithScriptName(naming: Vite.Plugin, suffix: string): void {
  internals.wrap(naming, 'config', (original, config, ...rest) => {
    try {
      return original(config, ...rest)
    } catch {
      // It names an instance `<project> (<browser>)`, which is the only way to learn the project's name.
      let name: string | undefined
      const instance = Object.defineProperty({ browser: '' }, 'name', {
        get: () => name,
        set(given: string) {
          name = `${given.slice(0, -' ()'.length)}:${suffix}`
        },
      })
      const test = internals.get(config, 'test', isObjectLike)
      const result = original(
        { test: { ...test, browser: { enabled: true, instances: [instance] } } },
        ...rest,
      )
      Object.assign(test, NO_TESTS, { browser: { enabled: false } })
      return result
    }
  })
}

/** Vitest 5 resolves its projects before it exists. It shows the object that will hold it only to a browser provider. */
async function harnessOf(loader: unknown): Promise<object> {
  let harness: unknown
  const load = async (provided: unknown): Promise<unknown> =>
    callMethod(loader, 'config', {
      test: { browser: { enabled: true, provider: { serverFactory: () => provided } } },
    })
  await load({ config: (_: unknown, given: unknown) => void (harness = given) })
  // This fails, after it has made Vitest forget the provider.
  await load(undefined).catch(() => undefined)
  return internals.get({ harness }, 'harness', isObjectLike)
}

function restoreEntry(harness: object, viteConfig: Vite.ResolvedConfig, suffix: string): void {
  let isDone = false
  internals.wrap(harness, 'setVitest', (setVitest, vitest) => {
    if (isDone || !isObjectLike(vitest)) return setVitest(vitest)
    internals.wrap(vitest, '_attachProjectServers', (attach) => {
      const entries = internals.get(vitest, 'config.resolvedProjects', isArray)
      const projectConfig = internals.get(viteConfig, 'test', isObjectLike)
      const name = `${String(propertyOf(projectConfig, 'name'))}:${suffix}`
      const isDropped = !entries.some((entry) => propertyOf(entry, 'viteConfig') === viteConfig)
      if (!isDone && isDropped && callMethod(vitest, 'matchesProjectFilter', name))
        entries.push({ viteConfig, projectConfig: Object.assign(projectConfig, NO_TESTS) })
      // A restart keeps this wrapper, and resolves the config anew.
      isDone = true
      return attach()
    })
    return setVitest(vitest)
  })
}

export function isKeptForScripts({ config }: TestProject): boolean {
  return propertyOf(config, KEPT_FOR_SCRIPTS) === true
}

/** Vitest awaits `start` before every run that has files of the project, and `stop` when it closes. */
export function aroundRuns(
  project: TestProject,
  start: () => Promise<void>,
  stop: () => Promise<void>,
): void {
  internals.wrap(project, '_initializeGlobalSetup', (original) => start().then(() => original()))
  internals.wrap(project, '_teardownGlobalSetup', (original) => stop().then(() => original()))
}

/** Once only, whether we or Vitest ask first. Vitest undoes it when it closes. */
export async function runGlobalSetup(project: TestProject): Promise<void> {
  await internals.get(project, '_initializeGlobalSetup', isFunction).call(project)
}

/** Reporters are all told of a run's end at once, so one of ours would be too late to change what the others see. */
export function beforeRunEnds(
  project: TestProject,
  listener: (modules: TestModule[]) => Promise<void>,
): void {
  wrapWhileActive(project, '_testRun', 'end', async (end, specifications, ...rest) => {
    await listener(ownSpecifications(project, specifications).flatMap(({ testModule }) => testModule ?? []))
    return end(specifications, ...rest)
  })
}

export function failModule(module: TestModule, errors: readonly unknown[]): void {
  const task = internals.get(module, 'task', isObjectLike)
  const result = propertyOf(task, 'result')
  const added = errors.map((error) => ({
    name: 'Error',
    message: messageOf(error),
    stack: propertyOf(error, 'stack'),
  }))
  const all = [propertyOf(result, 'errors') ?? [], added].flat()
  Object.assign(task, {
    mode: 'run',
    result: { ...(isObjectLike(result) && result), state: 'fail', errors: all },
  })
}

/** Vitest picks the files of a run here. `extra` is given the project's files, and returns those to run in any case. */
export function whenFilesArePicked(
  project: TestProject,
  extra: (own: TestSpecification[], pick: () => Promise<void>) => Promise<TestSpecification[]>,
): void {
  wrapWhileActive(project, 'specifications', 'filterTestsBySource', async (filter, all) => {
    let picked: unknown
    const added = await extra(ownSpecifications(project, all), async () => void (picked = await filter(all)))
    return [...new Set([...internals.get({ picked }, 'picked', isArray), ...added])]
  })
}

/** Whether the command or the API has narrowed the run to some files. */
export function hasFileFilter(vitest: Vitest): boolean {
  return Boolean(propertyOf(vitest, 'filenamePattern'))
}

export function isBenchmarkRun(vitest: Vitest): boolean {
  return vitest.mode === 'benchmark' || Boolean(propertyAt(vitest.config, 'cliOptions', 'benchmarkOnly'))
}

/** Both Vitest's watcher and an editor's report a saved file here. `affected` gives the scripts to rerun. */
export function whenFileChanges(project: TestProject, affected: (path: string) => string[]): void {
  const { vitest } = project
  const changedTests = internals.get(vitest, 'watcher.changedTests', (value) => value instanceof Set)
  wrapWhileActive(project, 'watcher', 'handleFileChanged', (original, path) => {
    const needsRerun = original(path)
    const scripts = affected(String(path))
    for (const script of scripts) {
      // Its titles may have changed, so it must be transformed again.
      vitest.invalidateFile(script)
      changedTests.add(script)
    }
    return needsRerun || scripts.length > 0
  })
}

/** Lets `rename` correct the titles that Vitest, or an editor on Vitest 3, has found by parsing a script's module. */
export function renameParsedTasks(project: TestProject, rename: (title: string) => string): void {
  const visit = (task: unknown, titles: string[]): void => {
    if (!isObjectLike(task)) return
    const path = [...titles, rename(String(propertyOf(task, 'name')))]
    const names = { name: path.at(-1), fullName: path.join(' > '), fullTestName: path.slice(1).join(' > ') }
    for (const [key, value] of Object.entries(names))
      if (titles.length > 0 && key in task) Reflect.set(task, key, value)
    for (const child of toArray(propertyOf(task, 'tasks') ?? [])) visit(child, path)
  }
  const visitFiles = (files: unknown): void => {
    for (const file of toArray(files)) if (propertyOf(file, 'projectName') === project.name) visit(file, [])
  }
  wrapWhileActive(
    project,
    'state',
    'collectFiles',
    (collect, owner, files) => (visitFiles(files), collect(owner, files)),
  )
  if (project.vitest.version.startsWith('3.'))
    project.vitest.config.reporters.unshift(Object.assign({ onInit() {} }, { onCollected: visitFiles }))
}

/** Some parts of Vitest outlive a restart, and with them the wrappers of a project that is gone. */
function wrapWhileActive(
  project: TestProject,
  part: string,
  method: string,
  wrapper: Parameters<Internals['wrap']>[2],
): void {
  const { vitest } = project
  internals.wrap(internals.get(vitest, part, isObjectLike), method, (original, ...args) =>
    vitest.projects.includes(project) ? wrapper(original, ...args) : original(...args),
  )
}

function ownSpecifications(project: TestProject, all: unknown): TestSpecification[] {
  return internals
    .get({ specifications: all }, 'specifications', isArray)
    .filter((each): each is TestSpecification => propertyOf(each, 'project') === project)
}
