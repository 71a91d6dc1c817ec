import { createRequire } from 'node:module'
import { isAbsolute, resolve } from 'node:path'
import { isRecord } from '../../core/json/value.ts'

/**
 * What a config's preset sets: `{}` without one, and `undefined` if it cannot be read from here.
 * Jest reads it only after us, and we must know what our own settings would displace.
 */
export function readPreset({ preset, rootDir }: Config): Config | undefined {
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

/** The config with its preset written out, so that parts of the preset can be left out. */
export function inlinePreset(config: Config, preset: Config): Config {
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

/** The options that Jest reads from the top of a config alone, and warns of in a project. */
const GLOBAL_ONLY = new Set(
  `bail changedFilesWithAncestor changedSince ci collectCoverage collectTests coverageProvider coverageReporters
  coverageThreshold expand findRelatedTests forceExit globalSetup globalTeardown json lastCommit listTests logHeapUsage
  maxConcurrency maxWorkers noStackTrace notify notifyMode onlyChanged onlyFailures outputFile passWithNoTests projects
  randomize replname reporters runTestsByPath seed showSeed silent testFailureExitCode testNamePattern
  testResultsProcessor testSequencer testTimeout updateSnapshot useStderr verbose watch watchAll watchman watchPlugins
  workerGracefulExitTimeout workerIdleMemoryLimit workerThreads`.split(/\s+/),
)

/** What the top level needs as well as the projects. */
const SHARED = new Set(
  `rootDir cache cacheDirectory collectCoverageFrom coverageDirectory detectLeaks detectOpenHandles errorOnDeprecated
  filter openHandlesTimeout preset skipFilter snapshotFormat transform waitForUnhandledRejections`.split(
    /\s+/,
  ),
)

export type Config = Record<string, unknown>

/** Divides a config into what stays at the top and what makes a project. */
export function splitConfig(config: Config): { global: Config; project: Config } {
  const pick = (isWanted: (key: string) => boolean): Config =>
    Object.fromEntries(Object.entries(config).filter(([key]) => isWanted(key)))
  return {
    global: pick((key) => GLOBAL_ONLY.has(key) || SHARED.has(key)),
    project: pick((key) => !GLOBAL_ONLY.has(key)),
  }
}
