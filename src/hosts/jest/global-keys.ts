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
