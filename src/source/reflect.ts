// For values that come from a host, a user's module or a `throw`: they may be anything, from any realm.

export function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function'
}

export function propertyOf(value: unknown, key: PropertyKey): unknown {
  return isObject(value) ? Reflect.get(value, key) : undefined
}

/** Follows a chain of properties, like `value?.a?.b`. */
export function propertyAt(value: unknown, ...keys: PropertyKey[]): unknown {
  return keys.reduce(propertyOf, value)
}

export function hasMethod(value: unknown, name: string): boolean {
  return typeof propertyOf(value, name) === 'function'
}

/** Throws if there is no such method, so that a call can never be lost in silence. */
export function callMethod(value: unknown, name: string, ...args: unknown[]): unknown {
  const method = propertyOf(value, name)
  if (typeof method !== 'function') throw new TypeError(`callsheet: Expected a method named ${name}.`)
  return method.apply(value, args)
}
