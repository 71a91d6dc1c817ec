import { performance } from 'node:perf_hooks'
import { clearTimeout, setTimeout } from 'node:timers'

/** Milliseconds since 1970, whatever fake timers have made of `Date`. */
export function now(): number {
  return performance.timeOrigin + performance.now()
}

const LONGEST_TIMER = 2 ** 31 - 1

/** Returns the way to call it off. */
export function after(milliseconds: number, run: () => void): () => void {
  const timer = setTimeout(run, Math.min(milliseconds, LONGEST_TIMER))
  return () => clearTimeout(timer)
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => after(milliseconds, resolve))
}
