// Every use of the private API of Vitest's main process. `worker-internals.ts` is the same for the workers.
import { readdirSync } from 'node:fs'
import { dirname } from 'node:path'
import type { ViteUserConfig } from 'vitest/config'
import type { TestModule, TestProject, TestSpecification, Vite, Vitest } from 'vitest/node'
import { messageOf } from '../../core/errors.ts'
import { toArray } from '../../core/json/value.ts'
import { callMethod, isObjectLike, propertyAt, propertyOf } from '../../core/reflect.ts'
import { Internals, isArray, isFunction, type Wrapper } from '../internals.ts'

export const internals = new Internals('Vitest')

/** In Vitest 5 a project extends the root config by default. It is an `object` as Vitest 4's types reject `false`. */
export const EXTENDS_NOTHING: object = { extends: false }

/** Returns the plugins of a config that is still being resolved, including Vitest's own. */
export function pluginsOf({ plugins = [] }: { readonly plugins?: readonly unknown[] }): Vite.Plugin[] {
  return plugins
    .flat(Infinity)
    .filter((plugin): plugin is Vite.Plugin => typeof propertyOf(plugin, 'name') === 'string')
}

export function isVitestPlugin({ name }: Vite.Plugin): boolean {
  return /^vitest(?::|$)/.test(name)
}

export function isRootConfig(config: { readonly plugins?: readonly unknown[] }): boolean {
  return !pluginsOf(config).some(({ name }) => name === 'vitest:project')
}

// Vitest applies `--project` before it calls `configureVitest`, the only hook that can add a project. So a filter that
// selects only the scripts would drop the project whose plugin adds them. The functions below keep that project.

/** Removes the `--project` filter from the root's `test` config, where Vitest 5 stores it, and returns the filter. */
export function removeFilter(test: object): string[] {
  const filter = toArray(propertyOf(test, 'project') ?? []).map(String)
  if (filter.length > 0) Reflect.set(test, 'project', [])
  return filter
}

/** Vitest 3 and 4 store the filter in `_vitest`. With a workspace file the root is not a project, so it can stay. */
export function removeLegacyFilter(config: Vite.ResolvedConfig): string[] {
  const options = propertyOf(config, '_vitest')
  return isObjectLike(options) && !hasWorkspace(config) ? removeFilter(options) : []
}

/** Whether the projects are listed in a workspace file, which is the older way in Vitest 3. */
function hasWorkspace(config: Vite.ResolvedConfig): boolean {
  const folder = config.configFile ? dirname(config.configFile) : config.root
  const isListed = propertyAt(config, '_vitest', 'workspace') !== undefined
  return isListed || readdirSync(folder).some((name) => /^vitest\.(?:workspace|projects)\./.test(name))
}

/** Restores the filter, and drops the projects that it excludes. Vitest closes the root's server even if dropped. */
export function restoreFilter(vitest: Vitest, filter: string[]): void {
  vitest.config.project = filter
  const matches = (name: string): boolean => vitest.matchesProjectFilter(name)
  const onlyExcludes = filter.every((pattern) => pattern.startsWith('!'))
  // A browser instance also matches the name of the root project.
  const { name: rootName } = vitest.config
  vitest.projects = vitest.projects.filter(({ name }) =>
    onlyExcludes ? matches(name) && matches(rootName) : matches(name) || matches(rootName),
  )
}

const KEPT_FOR_SCRIPTS = 'callsheetKeptForScripts'
const NO_TESTS = { include: [], includeSource: [], typecheck: { enabled: false }, [KEPT_FOR_SCRIPTS]: true }

/**
 * Keeps one of the root's `projects`, without its tests, if the filter selects `<project>:<suffix>` but not the project
 * itself. Call this in a `config` hook, and call the function that it returns in `configResolved`.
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
  if (!naming && !loader) throw internals.missing('plugin that filters projects')
  if (naming || config.test?.browser?.enabled) return () => undefined
  const harness = await harnessOf(loader)
  return (resolved) => restoreEntry(harness, resolved, suffix)
}

/** Vitest 3 and 4 throw in this plugin's hook unless the filter matches the project or one of its browser instances. */
function retryWithScriptName(naming: Vite.Plugin, suffix: string): void {
  internals.wrap(naming, 'config', (original, config, ...rest) => {
    try {
      return original(config, ...rest)
    } catch {
      // Vitest names a browser instance `<project> (<browser>)`, which is the only way to learn the project's name.
      let name: string | undefined
      const instance = Object.defineProperty({ browser: '' }, 'name', {
        get: () => name,
        set(given: string) {
          name = `${given.slice(0, -' ()'.length)}:${suffix}`
        },
      })
      const test = internals.get(config, 'test', isObjectLike)
      const browser = { enabled: true, instances: [instance] }
      const result = original({ test: { ...test, browser } }, ...rest)
      Object.assign(test, NO_TESTS, { browser: { enabled: false } })
      return result
    }
  })
}

/** Vitest 5 resolves projects before its instance exists. Only a browser provider sees the harness that will get it. */
async function harnessOf(loader: unknown): Promise<object> {
  let harness: unknown
  const load = async (provided: unknown): Promise<unknown> =>
    callMethod(loader, 'config', {
      test: { browser: { enabled: true, provider: { serverFactory: () => provided } } },
    })
  await load({ config: (_: unknown, given: unknown) => void (harness = given) })
  // This call fails, but first it makes Vitest forget the fake provider.
  await load(undefined).catch(() => undefined)
  return internals.require('harness', harness, isObjectLike)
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
      // After a restart this wrapper is still installed, but the config has been resolved again.
      isDone = true
      return attach()
    })
    return setVitest(vitest)
  })
}

export function isKeptForScripts({ config }: TestProject): boolean {
  return propertyOf(config, KEPT_FOR_SCRIPTS) === true
}

/** Vitest awaits `start` before every run that includes files of the project, and `stop` when it closes. */
export function aroundRuns(
  project: TestProject,
  { start, stop }: Record<'start' | 'stop', () => Promise<void>>,
): void {
  internals.wrap(project, '_initializeGlobalSetup', (original) => start().then(() => original()))
  internals.wrap(project, '_teardownGlobalSetup', (original) => stop().then(() => original()))
}

/** The global setup runs only once, whether we or Vitest call it first. Vitest tears it down when it closes. */
export async function runGlobalSetup(project: TestProject): Promise<void> {
  await internals.get(project, '_initializeGlobalSetup', isFunction).call(project)
}

/** Vitest tells all reporters at once that a run has ended, so a reporter could not change what the others see. */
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

/** Hooks into Vitest's choice of files to run. `extra` receives the project's files, and returns those to add. */
export function whenFilesArePicked(
  project: TestProject,
  extra: (own: TestSpecification[], pick: () => Promise<void>) => Promise<TestSpecification[]>,
): void {
  wrapWhileActive(project, 'specifications', 'filterTestsBySource', async (filter, all) => {
    let picked: unknown
    const added = await extra(ownSpecifications(project, all), async () => void (picked = await filter(all)))
    return [...new Set([...internals.require('list of picked files', picked, isArray), ...added])]
  })
}

/** Whether the command or the API has narrowed the run to some files. */
export function hasFileFilter(vitest: Vitest): boolean {
  return Boolean(propertyOf(vitest, 'filenamePattern'))
}

export function isBenchmarkRun(vitest: Vitest): boolean {
  return vitest.mode === 'benchmark' || Boolean(propertyAt(vitest.config, 'cliOptions', 'benchmarkOnly'))
}

/** Hooks into the method that Vitest's watcher and editors call on save. `affected` returns the scripts to rerun. */
export function whenFileChanges(project: TestProject, affected: (path: string) => string[]): void {
  const { vitest } = project
  const changedTests = internals.get(vitest, 'watcher.changedTests', (value) => value instanceof Set)
  wrapWhileActive(project, 'watcher', 'handleFileChanged', (original, path) => {
    const needsRerun = original(path)
    const scripts = affected(String(path))
    for (const script of scripts) {
      // The script's test titles may have changed, so it must be transformed again.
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
  wrapWhileActive(project, 'state', 'collectFiles', (collect, owner, files) => {
    visitFiles(files)
    return collect(owner, files)
  })
  if (project.vitest.version.startsWith('3.'))
    project.vitest.config.reporters.unshift(Object.assign({ onInit() {} }, { onCollected: visitFiles }))
}

/** Wraps a method only while the project exists, since parts of Vitest, with their wrappers, survive a restart. */
function wrapWhileActive(project: TestProject, part: string, method: string, wrapper: Wrapper): void {
  const { vitest } = project
  internals.wrap(internals.get(vitest, part, isObjectLike), method, (original, ...args) =>
    vitest.projects.includes(project) ? wrapper(original, ...args) : original(...args),
  )
}

function ownSpecifications(project: TestProject, all: unknown): TestSpecification[] {
  return internals
    .require('specifications', all, isArray)
    .filter((each): each is TestSpecification => propertyOf(each, 'project') === project)
}
