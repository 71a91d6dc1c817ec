import { type Failure, toFailure } from '../../report/failure.ts'
import { describePosition, renderFailure } from '../../report/render.ts'
import { type Inheritance, INHERITANCE, NOTHING_INHERITED } from '../../run/inheritance.ts'
import { Sequence } from '../../run/sequence.ts'
import { Session } from '../../run/session.ts'
import { validatePlan } from '../../run/validate.ts'
import { testsIn } from '../../script/plan.ts'
import { withPosition } from '../../source/errors.ts'
import type { FileFinder } from '../../source/file-finder.ts'
import { isFile, startOf } from '../../source/files.ts'
import { parseJson, stringifyJson } from '../../source/json-text.ts'
import { displayPath } from '../../source/paths.ts'
import { fields, listOf, read, text, type TypeOf } from '../../source/shape.ts'
import { quote } from '../../source/wording.ts'
import { foldersAbove, hookPaths } from '../discovery.ts'
import { loadPlan } from '../load-plan.ts'
import { hostWithoutRunner, TEXT_ONLY } from '../no-runner.ts'
import { saveRecording } from '../recordings.ts'
import type { HostStage } from '../stage.ts'
import type { RunStore } from './store.ts'

/** What came of one folder's setup. It passes between workers as JSON. */
const ENTRY = fields({ folder: text, inheritance: INHERITANCE, failures: listOf(text), read: listOf(text) }, [
  'folder',
  'inheritance',
  'failures',
  'read',
])
type Entry = TypeOf<typeof ENTRY>

export function hasSetup(script: string, root: string): boolean {
  return foldersAbove(script, root).some((folder) => hookPaths(folder, 'setup').some(isFile))
}

/** Runs each `setup.test.json` above a script that has not run yet, outermost first. Throws if one failed. */
export async function setUp(
  script: string,
  stage: HostStage,
  store: RunStore,
  finder: FileFinder,
): Promise<Inheritance> {
  let inheritance = NOTHING_INHERITED
  for (const folder of foldersAbove(script, stage.settings.root)) {
    const paths = [...hookPaths(folder, 'setup'), ...hookPaths(folder, 'teardown')].filter(
      (path) => path !== script,
    )
    for (const path of paths) finder.lookedAt.add(path)
    if (!paths.some(isFile)) continue

    const outer = inheritance
    const setup = hookPaths(folder, 'setup').find((path) => path !== script && isFile(path))
    const stored = await store.once(folder, async () => {
      const result = setup
        ? await runHook(setup, stage, outer)
        : { inheritance: outer, failures: [], read: [] }
      return stringifyJson({ folder, ...result })
    })
    const entry = read(ENTRY, parseJson(stored))
    for (const path of entry.read) finder.lookedAt.add(path)
    if (entry.failures.length > 0) throw plainError(entry.failures.join('\n\n'))
    inheritance = entry.inheritance
  }
  return inheritance
}

export interface TornDown {
  readonly path: string
  readonly errors: Error[]
}

/** Runs the `teardown.test.json` of each folder that was set up, innermost first, whatever has failed. */
export async function tearDown(store: RunStore, prepare: () => Promise<HostStage>): Promise<TornDown[]> {
  const entries = store.drain().map((stored) => read(ENTRY, parseJson(stored)))
  const results: TornDown[] = []
  let stage: HostStage | undefined
  for (const { folder, inheritance, failures } of entries.toSorted(
    (a, b) => b.folder.length - a.folder.length,
  )) {
    const path = hookPaths(folder, 'teardown').find(isFile)
    if (path === undefined) continue
    const result = await runHook(path, (stage ??= await prepare()), inheritance, failures.length > 0)
    results.push({ path, errors: result.failures.map(plainError) })
  }
  return results
}

export function errorsOf(results: readonly TornDown[]): Error[] {
  return results.flatMap(({ errors }) => errors)
}

/** `followsFailure` lets the clean-up steps of a teardown be skipped when setup never bound what they need. */
async function runHook(
  path: string,
  stage: HostStage,
  inheritance: Inheritance,
  followsFailure = false,
): Promise<Omit<Entry, 'folder'>> {
  const { settings, registry } = stage
  const { plan, error, finder, secrets } = loadPlan(path, settings)
  const session = new Session(stage, finder, secrets, inheritance)
  const failures: string[] = []
  const report = (place: string, failure: Failure): void => {
    const { message } = renderFailure(failure, { ...TEXT_ONLY, root: settings.root, secrets })
    failures.push(
      `${displayPath(path, settings.root)} failed${place}.\n\n${message}\n    at ${describePosition(failure.at, settings.root)}`,
    )
  }
  try {
    if (!plan) throw error
    validatePlan(plan, registry)
    const sequence = new Sequence(plan, session, { startsWithGaps: followsFailure })
    for (const test of testsIn(plan.root)) {
      const outcome = await sequence.outcomeOf(test, hostWithoutRunner())
      if (outcome.status === 'failed')
        for (const failure of outcome.failures) report(` in ${quote(test.title)}`, failure)
    }
    saveRecording(path, session)
  } catch (thrown) {
    const at = startOf(path)
    report('', toFailure(withPosition(thrown, at), at))
  } finally {
    await session.client.close()
  }
  return {
    inheritance: session.bequeath(),
    failures,
    read: [...finder.lookedAt].filter((each) => !session.hasWritten(each)),
  }
}

/** Its text has the code frames already. Its stack is the places in the script, for an editor to link to. */
function plainError(report: string): Error {
  const frames = /\n {4}at .*/g
  const error = new Error(report.replace(frames, ''))
  return Object.assign(error, { stack: `Error: ${error.message}${report.match(frames)?.join('') ?? ''}` })
}
