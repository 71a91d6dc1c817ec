import { createHash } from 'node:crypto'
import { existsSync } from 'node:fs'
import { isAbsolute, join, sep } from 'node:path'
import { hasTeardown, selectionOf } from '../../config/discovery.ts'
import type { Options } from '../../config/options.ts'
import { isRecord } from '../../core/json/value.ts'
import { entryPath } from '../../core/lazy.ts'
import { toPosix } from '../../core/paths.ts'
import { escapeRegex } from '../../core/regex.ts'
import { nestHint } from '../notices.ts'
import { type Config, inlinePreset, readPreset, splitConfig } from './base-config.ts'
import { whenRootDirIsSet } from './internals.ts'
import { endingPattern, scriptEndings, scriptFolder, scriptPatterns } from './patterns.ts'
import { GLOBAL_KEY, RESETS_MODULES_KEY, scriptProjects } from './provided.ts'

/** Jest's own, for the lists that we add to. */
const DEFAULTS: Config = {
  moduleFileExtensions: ['js', 'mjs', 'cjs', 'jsx', 'ts', 'mts', 'cts', 'tsx', 'json', 'node'],
  coveragePathIgnorePatterns: ['/node_modules/'],
  transformIgnorePatterns: ['/node_modules/', '\\.pnp\\.[^\\/]+$'],
}

/** The user's config, with its transforms and aliases for `app` and plug-ins, but finding only scripts. */
export function scriptProject(config: Config, options: Options, { isOneOfSeveral = false } = {}): Config {
  const id = createHash('sha1')
    .update(JSON.stringify([process.cwd(), config.rootDir, options]))
    .digest('hex')
  const mayMissSetup = isOneOfSeveral && !('setupFiles' in config || 'setupFilesAfterEnv' in config)
  const preset = readPreset(config)
  const droppedSetupFiles = isForDom(config, preset)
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

/** NestJS sets `rootDir` to `src`, which is easy to overlook. */
export function rootDirHint(root: string): string {
  if (existsSync(join(root, 'package.json'))) return ''
  return ` Paths are relative to Jest's rootDir, which is ${root}. ${nestHint()}`
}

export function hasteSetting({ haste }: Config): Config {
  return { ...(isRecord(haste) && haste), hasteMapModulePath: entryPath('jest-haste-map.cjs') }
}

function isForDom(config: Config, preset: Config | undefined): boolean {
  return /dom/.test(String(config.testEnvironment ?? preset?.testEnvironment))
}

function settingsFor(config: Config, preset: Config | undefined, options: Options): Config {
  const setting = (key: string): unknown => config[key] ?? preset?.[key] ?? DEFAULTS[key]
  const extend = (key: string, ...more: string[]): unknown[] => [
    ...new Set([setting(key) ?? [], more].flat()),
  ]
  const { runner: _, ...inherited } = isForDom(config, preset) ? withoutDom(config, preset) : config

  const endings = scriptEndings(options)
  // Jest's default of babel-jest holds only while no transform is named, and we name one.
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
      ...endings.flatMap((ending) => /\.(\w+)$/.exec(ending)?.[1] ?? []),
    ),
    transform: {
      [endingPattern(endings)]: entryPath('jest-transformer.cjs'),
      ...(needsBabel && { '\\.[jt]sx?$': 'babel-jest' }),
      ...(isRecord(inherited.transform) && inherited.transform),
    },
    // In a workspace, or under `npm link`, our own files are not in node_modules.
    transformIgnorePatterns: extend('transformIgnorePatterns', escapeRegex(toPosix(entryPath('.') + sep))),
    coveragePathIgnorePatterns: extend('coveragePathIgnorePatterns', endingPattern(endings)),
    // It would mock our own modules, and every part of the app.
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

/** One of the user's projects, kept from taking scripts for its own when its patterns are as wide as `*.test.*`. */
export function withoutScripts(project: Config, options: Options): Config {
  const { testMatch, testRegex, runner } = project
  // Another runner, such as a linter, may well want JSON files.
  if (runner !== undefined) return project
  const endings = scriptEndings(options)
  const narrow = (pattern: unknown): string => `^(?!.*${endingPattern(endings)}).*?(?:${String(pattern)})`
  return {
    ...project,
    ...(Array.isArray(testMatch) &&
      testMatch.length > 0 && { testMatch: [...testMatch, ...endings.map((ending) => `!**/*${ending}`)] }),
    ...(Boolean(testRegex) && { testRegex: [testRegex].flat().map(narrow) }),
  }
}
