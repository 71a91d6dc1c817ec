import { performance } from 'node:perf_hooks'
import * as timers from 'node:timers'
import { clearTimeout, setTimeout } from 'node:timers'
import { ScriptError } from './errors.ts'
import { realProcess } from './lazy.ts'
import { propertyOf } from './reflect.ts'

/** Milliseconds since 1970, even if fake timers have replaced `Date`. */
export function realNow(): number {
  return performance.timeOrigin + performance.now()
}

const MAX_TIMER_DELAY = 2 ** 31 - 1

/** Returns a function that cancels the timer. */
export function after(milliseconds: number, run: () => void): () => void {
  const timer = setTimeout(run, Math.min(milliseconds, MAX_TIMER_DELAY))
  return () => clearTimeout(timer)
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => after(milliseconds, resolve))
}

/** Aborts running work when the time is up, or when the run is cancelled. */
export class Deadline {
  #reason: ScriptError | undefined
  readonly #listeners = new Set<(reason: ScriptError) => void>()
  readonly #signal: AbortSignal | undefined
  readonly #stopTimer: () => void
  readonly #cancel = (): void =>
    this.#expire(new ScriptError('The run was cancelled.', { code: 'CANCELLED' }))

  constructor(milliseconds: number, message: string, signal?: AbortSignal) {
    this.#signal = signal
    this.#stopTimer = after(milliseconds, () => this.#expire(new ScriptError(message, { code: 'TIMEOUT' })))
    if (signal?.aborted) this.#cancel()
    signal?.addEventListener('abort', this.#cancel)
  }

  /** Starts the work, unless the time is already up, and rejects as soon as it is. */
  race<Result>(
    start: (onExpiry: (stop: (reason: Error) => void) => void) => PromiseLike<Result>,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#reason) throw this.#reason
      this.#listeners.add(reject)
      start((stop) => (this.#reason ? stop(this.#reason) : this.#listeners.add(stop))).then(resolve, reject)
    })
  }

  end(): void {
    this.#stopTimer()
    this.#signal?.removeEventListener('abort', this.#cancel)
  }

  #expire(reason: ScriptError): void {
    this.#reason ??= reason
    for (const listener of this.#listeners) listener(reason)
  }
}

/** Rejects with `message` if the work takes longer than that. */
export function withDeadline<Result>(
  milliseconds: number,
  message: string,
  work: () => Result | PromiseLike<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  const deadline = new Deadline(milliseconds, message, signal)
  return deadline.race(async () => work()).finally(() => deadline.end())
}

const GLOBAL_SCHEDULERS = [
  'setTimeout',
  'clearTimeout',
  'setInterval',
  'clearInterval',
  'setImmediate',
  'clearImmediate',
  'queueMicrotask',
]

/** The number of running `withRealTimers` calls. The last one to end restores the fakes. */
let running = 0
const restorers: ((() => void) | undefined)[] = []

/**
 * Restores the real timers while `run` is running. A script cannot advance a fake clock, so an app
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
