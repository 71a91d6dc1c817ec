import { createHash } from 'node:crypto'
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { isAbsolute, resolve, sep } from 'node:path'
import { assertOptions } from '../../config/check-options.ts'
import { hasTeardown, selectionOf } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { isRecord } from '../../core/json/value.ts'
import { entryPath } from '../../core/lazy.ts'
import { toPosix } from '../../core/paths.ts'
import { escapeRegex } from '../../core/regex.ts'
import { rootDirHint } from '../notices.ts'
import { whenRootDirIsSet } from './internals.ts'
import { scriptFolder, scriptPatterns, scriptSuffixes, suffixRegexSource } from './patterns.ts'
import { GLOBAL_KEY, RESETS_MODULES_KEY, scriptProjects } from './provided.ts'

type Config = Record<string, unknown>

/** The options that Jest reads only from the top level of a config, and warns about in a project. */
const GLOBAL_ONLY = new Set(
  `bail changedFilesWithAncestor changedSince ci collectCoverage collectTests coverageProvider coverageReporters
  coverageThreshold expand findRelatedTests forceExit globalSetup globalTeardown json lastCommit listTests logHeapUsage
  maxConcurrency maxWorkers noStackTrace notify notifyMode onlyChanged onlyFailures outputFile passWithNoTests projects
  randomize replname reporters runTestsByPath seed showSeed silent testFailureExitCode testNamePattern
  testResultsProcessor testSequencer testTimeout updateSnapshot useStderr verbose watch watchAll watchman watchPlugins
  workerGracefulExitTimeout workerIdleMemoryLimit workerThreads`.split(/\s+/),
)

/** The options that both the top level and the projects need. */
const SHARED = new Set(
  `rootDir cache cacheDirectory collectCoverageFrom coverageDirectory detectLeaks detectOpenHandles errorOnDeprecated
  filter openHandlesTimeout preset skipFilter snapshotFormat transform
  waitForUnhandledRejections`.split(/\s+/),
)

/** Jest's defaults for the arrays that we extend. */
const DEFAULTS: Config = {
  moduleFileExtensions: ['js', 'mjs', 'cjs', 'jsx', 'ts', 'mts', 'cts', 'tsx', 'json', 'node'],
  coveragePathIgnorePatterns: ['/node_modules/'],
  transformIgnorePatterns: ['/node_modules/', '\\.pnp\\.[^\\/]+$'],
}

/** Adds a project of `*.test.json` scripts to the Jest config that a function returns, such as that of `next/jest`. */
export function withCallsheet<Given extends object>(
  config: () => Given | Promise<Given>,
  options?: Options,
): () => Promise<Given>
/** Adds a project of `*.test.json` scripts to the Jest config that a promise resolves to. */
export function withCallsheet<Given extends object>(config: Promise<Given>, options?: Options): Promise<Given>
/**
 * Adds a project to a Jest config, in which every `*.test.json` script is a test file.
 * @example
 * module.exports = withCallsheet({ preset: 'ts-jest' }, { baseUrl: 'http://localhost:3000' })
 */
export function withCallsheet<Given extends object>(config?: Given, options?: Options): Given
export function withCallsheet(config: unknown = {}, options: Options = {}): unknown {
  assertOptions(options)
  if (typeof config === 'function') return async () => addScripts(await config(), options)
  if (config instanceof Promise) return config.then((awaited) => addScripts(awaited, options))
  return addScripts(config, options)
}

function addScripts(config: unknown, options: Options): Config {
  if (!isRecord(config))
    throw new TypeError('callsheet: withCallsheet takes your Jest config first, and the options second.')
  const misplaced = ['baseUrl', 'app', 'server'].find((key) => key in config)
  if (misplaced)
    throw new TypeError(
      `callsheet: ${misplaced} belongs in the second argument: withCallsheet({}, { ${misplaced} }).`,
    )
  const { global, project } = splitConfig(config)
  const own: unknown[] = Array.isArray(config.projects) ? config.projects : [withAnchoredRootDir(project)]
  const projects = own.map((each) => (isRecord(each) ? withoutScripts(each, options) : each))
  const scripts = scriptProject(withAnchoredRootDir(project), options, Array.isArray(config.projects))
  return {
    ...global,
    ...noScriptsCheck(config),
    // Jest uses this only if the config is nested in another config's `projects`. Our haste map then reports that.
    haste: hasteSetting({}),
    projects: [...projects, scripts],
  }
}

/** Splits a config into the options that stay at the top level and those that form a project. */
function splitConfig(config: Config): { global: Config; project: Config } {
  const pick = (isWanted: (key: string) => boolean): Config =>
    Object.fromEntries(Object.entries(config).filter(([key]) => isWanted(key)))
  return {
    global: pick((key) => GLOBAL_ONLY.has(key) || SHARED.has(key)),
    project: pick((key) => !GLOBAL_ONLY.has(key)),
  }
}

/** The check must run even if no script does. A reporter is the second choice, as `--reporters` would replace it. */
function noScriptsCheck(config: Config): Config {
  const path = entryPath('jest-check-matches.cjs')
  const preset = readPreset(config)
  if (preset && (config.globalSetup ?? preset.globalSetup) === undefined) return { globalSetup: path }
  return { reporters: [config.reporters ?? preset?.reporters ?? 'default', path].flat() }
}

/** A relative `rootDir` starts at the config's folder at the top level, but at the working directory in a project. */
function withAnchoredRootDir(project: Config): Config {
  const { rootDir } = project
  const isRelative = typeof rootDir === 'string' && !isAbsolute(rootDir) && !rootDir.startsWith('<rootDir>')
  return isRelative ? { ...project, rootDir: `<rootDir>/${rootDir}` } : project
}

/** Derives the scripts' project from the user's config, whose transforms and aliases the app and plugins need. */
function scriptProject(config: Config, options: Options, hasProjects: boolean): Config {
  const id = createHash('sha1')
    .update(JSON.stringify([process.cwd(), config.rootDir, options]))
    .digest('hex')
  const mayMissSetup = hasProjects && !('setupFiles' in config || 'setupFilesAfterEnv' in config)
  const preset = readPreset(config)
  const droppedSetupFiles = usesDom(config, preset)
    ? [preset, config].flatMap((each) => [each?.setupFiles ?? [], each?.setupFilesAfterEnv ?? []].flat())
    : []
  scriptProjects().set(id, { options, mayMissSetup, droppedSetupFiles: droppedSetupFiles.map(String) })

  const project: Config = { ...settingsFor(config, preset, options), id }
  whenRootDirIsSet(project, (root) => {
    if (!isAbsolute(root)) return
    const selection = selectionOf(options, root)
    if (!existsSync(selection.dir))
      throw new Error(
        `callsheet: The dir option names ${selection.dir}, which does not exist.${rootDirHint(root)}`,
      )
    Object.assign(project, scriptPatterns(options, root))
    // A second runner starts a second set of workers, so only a project that needs it gets it.
    if (hasTeardown(selection, root)) project.runner = entryPath('jest-runner.cjs')
  })
  return project
}

function hasteSetting({ haste }: Config): Config {
  return { ...(isRecord(haste) && haste), hasteMapModulePath: entryPath('jest-haste-map.cjs') }
}

function usesDom(config: Config, preset: Config | undefined): boolean {
  return /dom/.test(String(config.testEnvironment ?? preset?.testEnvironment))
}

function settingsFor(config: Config, preset: Config | undefined, options: Options): Config {
  const setting = (key: string): unknown => config[key] ?? preset?.[key] ?? DEFAULTS[key]
  const extend = (key: string, ...more: string[]): unknown[] => [
    ...new Set([setting(key) ?? [], more].flat()),
  ]
  const { runner: _, ...inherited } = usesDom(config, preset) ? withoutDom(config, preset) : config

  const suffixes = scriptSuffixes(options)
  // Jest defaults to babel-jest only if no transform is configured, and we configure one.
  const needsBabel = preset !== undefined && setting('transform') === undefined

  return {
    ...inherited,
    displayName: 'callsheet',
    roots: extend('roots', scriptFolder(options)),
    testRegex: [],
    ...scriptPatterns(options, config.rootDir),
    moduleFileExtensions: extend(
      'moduleFileExtensions',
      'js',
      'json',
      ...suffixes.flatMap((suffix) => /\.(\w+)$/.exec(suffix)?.[1] ?? []),
    ),
    transform: {
      [suffixRegexSource(suffixes)]: entryPath('jest-transformer.cjs'),
      ...(needsBabel && { '\\.[jt]sx?$': 'babel-jest' }),
      ...(isRecord(inherited.transform) && inherited.transform),
    },
    // In a workspace, or under `npm link`, our own files are not in node_modules.
    transformIgnorePatterns: extend('transformIgnorePatterns', escapeRegex(toPosix(entryPath('.') + sep))),
    coveragePathIgnorePatterns: extend('coveragePathIgnorePatterns', suffixRegexSource(suffixes)),
    // Automocking would replace our own modules, and every part of the app.
    automock: false,
    setupFilesAfterEnv: [inherited.setupFilesAfterEnv ?? [], entryPath('jest-setup.cjs')].flat(),
    globals: {
      ...(isRecord(inherited.globals) && inherited.globals),
      [GLOBAL_KEY]: options,
      ...(setting('resetModules') === true && { [RESETS_MODULES_KEY]: true }),
    },
    haste: hasteSetting({ haste: setting('haste') }),
    globalSetup: entryPath('jest-global-setup.cjs'),
    globalTeardown: entryPath('jest-global-teardown.cjs'),
  }
}

/** The scripts run in Node, where the setup files of a DOM environment would fail. */
function withoutDom(config: Config, preset: Config | undefined): Config {
  // Jest would add the preset's setup files back.
  const hasSetup = preset?.setupFiles !== undefined || preset?.setupFilesAfterEnv !== undefined
  return {
    ...(hasSetup ? splitConfig(inlinePreset(config, preset)).project : config),
    testEnvironment: 'node',
    testEnvironmentOptions: {},
    setupFiles: [],
    setupFilesAfterEnv: [],
  }
}

/** Keeps one of the user's projects from running scripts as its own tests when its globs are as broad as `*.test.*`. */
function withoutScripts(project: Config, options: Options): Config {
  const { testMatch, testRegex, runner } = project
  // Another runner, such as a linter, may well want JSON files.
  if (runner !== undefined) return project
  const suffixes = scriptSuffixes(options)
  const narrow = (pattern: unknown): string =>
    `^(?!.*${suffixRegexSource(suffixes)}).*?(?:${String(pattern)})`
  return {
    ...project,
    ...(Array.isArray(testMatch) &&
      testMatch.length > 0 && { testMatch: [...testMatch, ...suffixes.map((suffix) => `!**/*${suffix}`)] }),
    ...(Boolean(testRegex) && { testRegex: [testRegex].flat().map(narrow) }),
  }
}

/**
 * Returns the settings of a config's preset: `{}` if it has none, and `undefined` if the preset cannot be read. Jest
 * reads the preset only later, but we need to know now which of its settings ours would override.
 */
function readPreset({ preset, rootDir }: Config): Config | undefined {
  if (typeof preset !== 'string') return {}
  const folder = resolve(typeof rootDir === 'string' ? rootDir : '.')
  const name = preset.replace(/^<rootDir>/, '.')
  try {
    const load = createRequire(resolve(folder, 'jest.config.js'))
    const loaded: unknown = load(name.startsWith('.') || isAbsolute(name) ? name : `${name}/jest-preset`)
    const settings = isRecord(loaded) ? (loaded.default ?? loaded) : undefined
    return isRecord(settings) ? settings : undefined
  } catch {
    return undefined
  }
}

/** Merges the preset into the config, so that parts of the preset can be left out. */
function inlinePreset(config: Config, preset: Config): Config {
  const { preset: _, ...merged } = { ...preset, ...config }
  for (const [key, own] of Object.entries(config)) {
    const base = preset[key]
    // The config's own entries come first, and win.
    if (['transform', 'moduleNameMapper', 'globals'].includes(key) && isRecord(own) && isRecord(base))
      merged[key] = { ...own, ...base, ...own }
    if (key === 'modulePathIgnorePatterns') merged[key] = [base ?? [], own].flat()
  }
  return merged
}
