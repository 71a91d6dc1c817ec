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

/**
 * Puts the real schedulers back while `run` is under way. A script cannot advance a fake clock, so an app
 * that waited on one would wait for ever. A fake `Date` stays.
 */
export async function withRealTimers<Result>(run: () => Promise<Result>): Promise<Result> {
  const restorers = [
    ...GLOBAL_SCHEDULERS.map((name) => swap(globalThis, name, timers)),
    swap(process, 'nextTick', realProcess),
  ]
  try {
    return await run()
  } finally {
    for (const restore of restorers) restore?.()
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
