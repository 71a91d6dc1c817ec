import { propertyOf } from '../core/reflect.ts'

type Check<Value> = (value: unknown) => value is Value

export const isArray: Check<unknown[]> = (value) => Array.isArray(value)
export const isFunction: Check<(...args: unknown[]) => unknown> = (value): value is () => unknown =>
  typeof value === 'function'

/** Access to the parts of a test runner that are not its public API. One that has gone must stop the run. */
export class Internals {
  readonly #host: string

  constructor(host: 'Vitest' | 'Jest') {
    this.#host = host
  }

  missing(part: string): Error {
    return new Error(
      `callsheet: This version of ${this.#host} has no ${part}, which Callsheet relies on. Update Callsheet, or go back to an earlier ${this.#host}.`,
    )
  }

  /** Follows a path such as `state.collectFiles`. */
  get<Value>(owner: unknown, path: string, check: Check<Value>): Value {
    const value = path.split('.').reduce(propertyOf, owner)
    if (!check(value)) throw this.missing(path)
    return value
  }

  /** Replaces a method with `wrapper`, which is given the original and the arguments. */
  wrap(
    owner: object,
    name: string,
    wrapper: (original: (...args: unknown[]) => unknown, ...args: unknown[]) => unknown,
  ): void {
    const original = this.get(owner, name, isFunction).bind(owner)
    Reflect.set(owner, name, (...args: unknown[]) => wrapper(original, ...args))
  }
}
