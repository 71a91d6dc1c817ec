// Safe access to values from a test runner, a user's module or a `throw`. They may be anything, from any realm.

export function isObjectLike(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function'
}

export function propertyOf(value: unknown, key: PropertyKey): unknown {
  return isObjectLike(value) ? Reflect.get(value, key) : undefined
}

/** Follows a chain of properties, like `value?.a?.b`. */
export function propertyAt(value: unknown, ...keys: PropertyKey[]): unknown {
  return keys.reduce(propertyOf, value)
}

export function hasMethod(value: unknown, name: string): boolean {
  return typeof propertyOf(value, name) === 'function'
}

/** Throws if there is no such method, so that a call is never silently skipped. */
export function callMethod(value: unknown, name: string, ...args: unknown[]): unknown {
  const method = propertyOf(value, name)
  if (typeof method !== 'function') throw new TypeError(`callsheet: Expected a method named ${name}.`)
  return method.apply(value, args)
}

/**
 * Makes `instanceof` work across copies of a class. One process can have several: ESM and CommonJS, one in
 * each Jest sandbox, and the one that the other tools' formats load.
 */
export function brand(type: abstract new (...args: never[]) => object, name: string): void {
  const mark = Symbol.for(`callsheet.${name}`)
  Object.defineProperty(type.prototype, mark, { value: true })
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: { prototype: object }, value: unknown): boolean {
      if (typeof value !== 'object' || value === null) return false
      return this === type ? mark in value : Object.prototype.isPrototypeOf.call(this.prototype, value)
    },
  })
}
