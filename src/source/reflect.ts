// For values that come from a host, a user's module or a `throw`: they may be anything, from any realm.

export function propertyOf(value: unknown, key: PropertyKey): unknown {
  const canHaveOne = (typeof value === 'object' && value !== null) || typeof value === 'function'
  return canHaveOne ? Reflect.get(value, key) : undefined
}

export function hasMethod(value: unknown, name: string): boolean {
  return typeof propertyOf(value, name) === 'function'
}

/** Gives `undefined` if there is no such method. */
export function callMethod(value: unknown, name: string, ...args: unknown[]): unknown {
  const method = propertyOf(value, name)
  return typeof method === 'function' ? method.apply(value, args) : undefined
}
