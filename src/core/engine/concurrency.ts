// Groups and data rows that run at the same time. A test runner asks for one test after another, so they all run
// during the first of their tests, and what they would have told the runner is kept until their own tests come.
import { setMaxListeners } from 'node:events'
import { groupBy } from '../collections.ts'
import { type Branch, enclosing, type Step } from '../plan.ts'
import { expectThat, isCounted, untilCounted } from '../report/expect.ts'
import type { Failure } from '../report/failure.ts'
import { explainErrors } from './explain.ts'
import type { Host } from './step-run.ts'

/** The outermost group or row that runs beside others, among those that contain the step and do not contain `outer`. */
export function laneOf(step: Step, outer?: Branch): Branch | undefined {
  return enclosing(step.branch).findLast((branch) => branch?.pool && !enclosing(outer).includes(branch))
}

/** The steps that run together with `step`, by their group or row. */
export function lanesBeside(step: Step, steps: readonly Step[], outer?: Branch): [Branch, Step[]][] {
  const pool = laneOf(step, outer)?.pool
  const lanes = groupBy(steps, (each) => laneOf(each, outer))
  return [...lanes].flatMap(([lane, own]) => (pool && lane?.pool === pool ? [[lane, own]] : []))
}

/** Calls `work` for each item in order, with at most `limit` calls unfinished. It waits for all, even if one throws. */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  limit: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = []
  const queue = items.entries()
  const workers = Array.from({ length: Math.min(limit, items.length) }, async () => {
    for (const [index, item] of queue) results[index] = await work(item)
  })
  await Promise.allSettled(workers)
  await Promise.all(workers)
  return results
}

/** Stands in for the host of a test that has not started yet. */
export class EarlyHost implements Host {
  readonly signal: AbortSignal | undefined
  readonly expect: Host['expect']
  readonly matchSnapshot: Host['matchSnapshot']
  readonly #calls: ((host: Host) => Failure[] | void)[] = []

  constructor(step: Step, running: Host) {
    this.signal = running.signal
    // Each request in progress listens to it.
    if (this.signal) setMaxListeners(0, this.signal)
    this.expect = untilCounted(running.expect)
    this.matchSnapshot =
      running.matchSnapshot &&
      ((text, run, at): void => {
        this.#calls.push((host) => {
          try {
            return host.matchSnapshot?.(text, run, at)
          } catch (error) {
            return explainErrors({ errors: [{ error, at }] }, step, run)
          }
        })
      })
  }

  readonly print = (text: string): void => void this.#calls.push((host) => host.print(text))

  readonly inOrder = (work: () => void): void => void this.#calls.push(work)

  /** Repeats the calls on the test's own host. Returns the failures of its snapshots. */
  replay(host: Host): Failure[] {
    // A runner may require that each test makes an assertion.
    if (isCounted(this.expect)) expectThat(host.expect, true, String)
    return this.#calls.flatMap((call) => call(host) ?? [])
  }
}
