import { createRequire } from 'node:module'
import { isAbsolute, join, normalize } from 'node:path'
import { toPosix } from '../../source/files.ts'
import { isRecord } from '../../source/json.ts'
import { escapePattern } from '../../source/pattern.ts'
import { propertyOf } from '../../source/reflect.ts'
import { selectionOf } from '../discovery.ts'
import { entryPath } from '../entries.ts'
import { assertOptions, type Options } from '../options.ts'
import { splitConfig } from './global-keys.ts'
import { GLOBAL_KEY } from './provided.ts'

type Config = Record<string, unknown>

/** Adds a project to a Jest config, in which every `*.test.json` is a test file. */
export function withCallsheet<Given extends object>(
  config: () => Given | Promise<Given>,
  options?: Options,
): () => Promise<Given>
export function withCallsheet<Given extends object>(config: Promise<Given>, options?: Options): Promise<Given>
export function withCallsheet<Given extends object>(config?: Given, options?: Options): Given
export function withCallsheet(config: unknown = {}, options: Options = {}): unknown {
  assertOptions(options)
  // `next/jest` and others give a function or a promise.
  if (typeof config === 'function') return async () => addScripts(await config(), options)
  if (config instanceof Promise) return config.then((awaited) => addScripts(awaited, options))
  return addScripts(config, options)
}

function addScripts(config: unknown, options: Options): Config {
  if (!isRecord(config))
    throw new TypeError('callsheet: withCallsheet takes your Jest config first, and the options second.')
  const { global, project } = splitConfig(config)
  const own = Array.isArray(config.projects) ? config.projects : [project]
  return { ...global, projects: [...own, scriptProject(project, options)] }
}

/** The user's config, with its transforms and aliases for `app` and plug-ins, but finding only scripts. */
function scriptProject(inherited: Config, options: Options): Config {
  const { dir = '.' } = options
  const { include, exclude } = selectionOf(options, '.')
  const base = isAbsolute(dir) ? toPosix(dir) : `<rootDir>/${toPosix(normalize(dir))}`.replace(/\/\.?$/, '')
  const extensions = [
    ...new Set(include.flatMap((pattern) => /\.\{?([\w,]+)\}?$/.exec(pattern)?.[1]?.split(',') ?? [])),
  ]
  const list = (key: string): unknown[] => [inherited[key] ?? []].flat()
  // The setup files of a DOM environment would fail without it, and the scripts run in Node.
  const isForNode = !/dom/.test(String(inherited.testEnvironment))

  return {
    ...Object.fromEntries(Object.entries(inherited).filter(([key]) => key !== 'id' && key !== 'runner')),
    displayName: 'callsheet',
    roots: [...new Set([...list('roots'), base])],
    testRegex: [],
    testMatch: [
      ...include.map((pattern) => `${base}/${pattern}`),
      ...exclude.map((pattern) => `!${pattern.startsWith('**') ? pattern : `${base}/${pattern}`}`),
    ],
    testPathIgnorePatterns: [],
    moduleFileExtensions: [
      ...new Set([
        ...(inherited.moduleFileExtensions ? list('moduleFileExtensions') : DEFAULT_EXTENSIONS),
        'js',
        'json',
        ...extensions,
      ]),
    ],
    transform: {
      [transformPattern(include)]: entryPath('jest-transformer.cjs'),
      ...inheritedTransforms(inherited),
    },
    coveragePathIgnorePatterns: [
      ...(inherited.coveragePathIgnorePatterns ? list('coveragePathIgnorePatterns') : ['/node_modules/']),
      transformPattern(include),
    ],
    ...(!isForNode && { testEnvironmentOptions: {} }),
    testEnvironment: isForNode ? (inherited.testEnvironment ?? 'node') : 'node',
    setupFiles: isForNode ? list('setupFiles') : [],
    setupFilesAfterEnv: [...(isForNode ? list('setupFilesAfterEnv') : []), entryPath('jest-setup.cjs')],
    globals: { ...(isRecord(inherited.globals) && inherited.globals), [GLOBAL_KEY]: options },
    ...(options.server && {
      globalSetup: entryPath('jest-global-setup.cjs'),
      globalTeardown: entryPath('jest-global-teardown.cjs'),
    }),
  }
}

const DEFAULT_EXTENSIONS = ['js', 'mjs', 'cjs', 'jsx', 'ts', 'mts', 'cts', 'tsx', 'json', 'node']

/** By the file's name alone, since Jest tests the pattern against absolute paths. */
function transformPattern(include: readonly string[]): string {
  const endings = include.map((pattern) => /[^*?/\\{}[\]()]*$/.exec(pattern)?.[0] || '.json')
  return `(?:${endings.map(escapePattern).join('|')})$`
}

/** Jest's default of babel-jest holds only while no transform is named, and we name one. */
function inheritedTransforms({ transform, preset }: Config): Config {
  if (isRecord(transform)) return transform
  return typeof preset === 'string' && presetTransforms(preset) ? {} : { '\\.[jt]sx?$': 'babel-jest' }
}

function presetTransforms(preset: string): boolean {
  try {
    const load = createRequire(join(process.cwd(), 'jest.config.js'))
    return propertyOf(load(`${preset}/jest-preset`), 'transform') !== undefined
  } catch {
    return true
  }
}
