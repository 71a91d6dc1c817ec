import * as timers from 'node:timers'
import { realProcess } from '../source/lazy.ts'
import { propertyOf } from '../source/reflect.ts'

const GLOBAL_SCHEDULERS = [
  'setTimeout',
  'clearTimeout',
  'setInterval',
  'clearInterval',
  'setImmediate',
  'clearImmediate',
  'queueMicrotask',
]

/** How many calls of `withRealTimers` are under way. The last to end puts the fakes back. */
let running = 0
const restorers: ((() => void) | undefined)[] = []

/**
 * Puts the real schedulers back while `run` is under way. A script cannot advance a fake clock, so an app
 * that waited on one would wait for ever. A fake `Date` stays.
 */
export async function withRealTimers<Result>(run: () => Promise<Result>): Promise<Result> {
  restorers.push(
    ...GLOBAL_SCHEDULERS.map((name) => swap(globalThis, name, timers)),
    swap(process, 'nextTick', realProcess),
  )
  running++
  try {
    return await run()
  } finally {
    if (--running === 0) for (const restore of restorers.splice(0)) restore?.()
  }
}

/** Both hosts use @sinonjs/fake-timers, whose clock keeps each original. Jest's legacy fakes are plain mocks. */
function swap(owner: object, name: string, fallback: object): (() => void) | undefined {
  const fake = propertyOf(owner, name)
  const real =
    propertyOf(propertyOf(fake, 'clock'), `_${name}`) ??
    (propertyOf(fake, '_isMockFunction') && propertyOf(fallback, name))
  if (typeof real !== 'function') return undefined
  Reflect.set(owner, name, real)
  return () => Reflect.set(owner, name, fake)
}
