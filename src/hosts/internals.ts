import { propertyOf } from '../core/reflect.ts'

export type AnyFunction = (...args: unknown[]) => unknown
export type Wrapper = (original: AnyFunction, ...args: unknown[]) => unknown
type Check<Value> = (value: unknown) => value is Value

export const isArray = (value: unknown): value is unknown[] => Array.isArray(value)
export const isFunction = (value: unknown): value is AnyFunction => typeof value === 'function'

/** Checked access to a test runner's private API. If a part is missing, the run stops with a clear error. */
export class Internals {
  readonly #host: string

  constructor(host: 'Vitest' | 'Jest') {
    this.#host = host
  }

  missing(part: string): Error {
    return new Error(
      `callsheet: This version of ${this.#host} has no ${part}, which Callsheet relies on. Update Callsheet, or use an earlier version of ${this.#host}.`,
    )
  }

  /** Returns `value` if it passes the check, and otherwise reports `name` as missing. */
  require<Value>(name: string, value: unknown, check: Check<Value>): Value {
    if (!check(value)) throw this.missing(name)
    return value
  }

  /** Follows a path such as `state.collectFiles`. */
  get<Value>(owner: unknown, path: string, check: Check<Value>): Value {
    return this.require(path, path.split('.').reduce(propertyOf, owner), check)
  }

  /** Replaces a method with `wrapper`, which receives the original method and then the arguments. */
  wrap(owner: object, name: string, wrapper: Wrapper): void {
    const original = this.get(owner, name, isFunction).bind(owner)
    Reflect.set(owner, name, (...args: unknown[]) => wrapper(original, ...args))
  }
}
