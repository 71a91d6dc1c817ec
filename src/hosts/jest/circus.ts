// Jest has no public way to skip a running test, to report several errors or to place a test in a file that
// is not code. All that we take from the state of jest-circus, its default runner, is in this file.
import { callMethod, propertyOf } from '../../source/reflect.ts'

function state(): unknown {
  const symbol = Object.getOwnPropertySymbols(globalThis).find(
    ({ description }) => description === 'JEST_STATE_SYMBOL',
  )
  return symbol && propertyOf(globalThis, symbol)
}

/** Returning early would report a pass, so a test that cannot be marked fails instead. */
export function skipRunningTest(reason: string): void {
  const test = propertyOf(state(), 'currentlyRunningTest')
  if (!test)
    throw new Error(
      `Skipped, since ${reason}. Only jest-circus, Jest's default testRunner, can report that as a skip.`,
    )
  Object.defineProperty(test, 'status', { get: () => 'skip', set() {}, configurable: true })
}

export function failRunningTest(errors: readonly Error[]): never {
  const recorded = propertyOf(propertyOf(state(), 'currentlyRunningTest'), 'errors')
  if (Array.isArray(recorded)) recorded.push(...errors.slice(0, -1))
  throw Array.isArray(recorded) ? errors.at(-1) : errors[0]
}

/** `--testLocationInResults` reads the place from the stack of an error made when the test was declared. */
export function placeLastTest(place: string): void {
  const siblings = propertyOf(propertyOf(state(), 'currentDescribeBlock'), 'children')
  const declaration = Array.isArray(siblings) && propertyOf(siblings.at(-1), 'asyncError')
  if (declaration) Object.assign(declaration, { stack: `Error\n    at ${place}` })
}

/** `--randomize` shuffles a block's list and assigns it back. Called when the block is complete. */
export function keepOrderOfCurrentBlock(): void {
  const block = propertyOf(state(), 'currentDescribeBlock')
  const children = propertyOf(block, 'children')
  if (!block || !Array.isArray(children)) return
  const declared: unknown[] = [...children]
  Object.defineProperty(block, 'children', {
    get: () => children,
    set() {
      for (const [index, child] of declared.entries()) children[index] = child
    },
  })
}

/** A test is told the project's `rootDir` only by way of its snapshots. */
export function projectRoot(expect: unknown): string {
  const root = propertyOf(propertyOf(callMethod(expect, 'getState'), 'snapshotState'), '_rootDir')
  return typeof root === 'string' ? root : process.cwd()
}
