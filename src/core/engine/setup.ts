// Runs the `setup.test.json` and `teardown.test.json` files around the scripts of a folder.
import { withPosition } from '../errors.ts'
import { isFile, startOf } from '../files.ts'
import { parseJson, stringifyJson } from '../json/convert.ts'
import { displayPath, foldersAbove, setupPaths } from '../paths.ts'
import { type FrontEnd, stepsIn } from '../plan.ts'
import { type Failure, toFailure } from '../report/failure.ts'
import { describePosition, renderFailure, TEXT_ONLY } from '../report/render.ts'
import { arrayOf, objectOf, string, type TypeOf, validated } from '../shape.ts'
import { quote } from '../wording.ts'
import { loadFile } from './load.ts'
import { Sequence } from './sequence.ts'
import {
  EMPTY_SETUP_STATE,
  type RunConfig,
  Session,
  type SessionFile,
  SETUP_STATE,
  type SetupState,
} from './session.ts'
import type { RunStore } from './setup-store.ts'
import { hostWithoutRunner } from './step-run.ts'

/** The result of one folder's setup. Workers share it as JSON. */
const SETUP_RESULT = objectOf(
  { folder: string, state: SETUP_STATE, failures: arrayOf(string), dependencies: arrayOf(string) },
  ['folder', 'state', 'failures', 'dependencies'],
)
type SetupResult = TypeOf<typeof SETUP_RESULT>

/** A run's config, with the way to read its files. */
export interface SetupConfig extends RunConfig {
  readonly frontEnd: FrontEnd
}

export function hasSetup(script: string, root: string): boolean {
  return foldersAbove(script, root).some((folder) => setupPaths(folder, 'setup').some(isFile))
}

/** Runs each setup file above a script that has not run yet, outermost first. Throws if one has failed. */
export async function runSetups(
  { path: script, finder }: SessionFile,
  config: SetupConfig,
  store: RunStore,
): Promise<SetupState> {
  let state = EMPTY_SETUP_STATE
  for (const folder of foldersAbove(script, config.settings.root)) {
    const others = (kind: 'setup' | 'teardown'): string[] =>
      setupPaths(folder, kind).filter((path) => path !== script)
    const paths = [...others('setup'), ...others('teardown')]
    for (const path of paths) finder.lookedAt.add(path)
    if (!paths.some(isFile)) continue

    const outer = state
    const setup = others('setup').find(isFile)
    const stored = await store.once(folder, async () => {
      const result = setup
        ? await runFile(setup, config, outer)
        : { state: outer, failures: [], dependencies: [] }
      return stringifyJson({ folder, ...result })
    })
    const result = validated(SETUP_RESULT, parseJson(stored))
    for (const path of result.dependencies) finder.lookedAt.add(path)
    if (result.failures.length > 0) throw errorFromReport(result.failures.join('\n\n'))
    state = result.state
  }
  return state
}

export interface TeardownResult {
  readonly path: string
  readonly errors: Error[]
}

/** Runs the teardown file of each folder that was set up, innermost first, whatever has failed. */
export async function runTeardowns(
  store: RunStore,
  prepare: () => Promise<SetupConfig>,
): Promise<TeardownResult[]> {
  const setups = store.drain().map((stored) => validated(SETUP_RESULT, parseJson(stored)))
  const results: TeardownResult[] = []
  let config: SetupConfig | undefined
  for (const { folder, state, failures } of setups.toSorted((a, b) => b.folder.length - a.folder.length)) {
    const path = setupPaths(folder, 'teardown').find(isFile)
    if (path === undefined) continue
    const result = await runFile(path, (config ??= await prepare()), state, failures.length > 0)
    results.push({ path, errors: result.failures.map(errorFromReport) })
  }
  return results
}

export function errorsOf(results: readonly TeardownResult[]): Error[] {
  return results.flatMap(({ errors }) => errors)
}

/** With `followsFailure`, a cleanup step is skipped if the setup never bound what it needs. */
async function runFile(
  path: string,
  config: SetupConfig,
  state: SetupState,
  followsFailure = false,
): Promise<Omit<SetupResult, 'folder'>> {
  const { root } = config.settings
  const file = loadFile(path, config.settings, config.frontEnd)
  const session = new Session(config, file, state)
  const failures: string[] = []
  const report = (place: string, failure: Failure): void => {
    const { message } = renderFailure(failure, { ...TEXT_ONLY, root, secrets: file.secrets })
    failures.push(
      `${displayPath(path, root)} failed${place}. ${message}\n    at ${describePosition(failure.at, root)}`,
    )
  }

  let sequence: Sequence | undefined
  try {
    if (!file.plan) throw file.error
    file.plan.validate?.(config.plugins)
    sequence = new Sequence(file.plan, session, { followsFailure })
    for (const step of stepsIn(file.plan.root)) {
      const outcome = await sequence.outcomeOf(step, hostWithoutRunner())
      if (outcome.status === 'failed')
        for (const failure of outcome.failures) report(` in ${quote(step.title)}`, failure)
    }
    session.saveRecording()
  } catch (thrown) {
    const at = startOf(path)
    report('', toFailure(withPosition(thrown, at), at))
  }
  for (const failure of (await sequence?.close()) ?? []) report('', failure)
  return { state: session.exportState(), failures, dependencies: session.dependencies }
}

/** The report has its code frames already. The stack gets its positions, so that an editor can link to them. */
function errorFromReport(report: string): Error {
  const frames = /\n {4}at .*/g
  const error = new Error(report.replace(frames, ''))
  return Object.assign(error, { stack: `Error: ${error.message}${report.match(frames)?.join('') ?? ''}` })
}
