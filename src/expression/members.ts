import { isNumber } from '../source/exact-number.ts'
import { isRecord } from '../source/json.ts'
import { propertyOf } from '../source/reflect.ts'

export function isData(value: unknown): boolean {
  if (typeof value === 'function') return false
  return (
    typeof value !== 'object' || value === null || Array.isArray(value) || isRecord(value) || isNumber(value)
  )
}

/** JSON has only its own members; what JavaScript made (`Math`, a date) has all of them. */
export function readMember(object: unknown, key: string | number): unknown {
  if (Array.isArray(object) || typeof object === 'string') {
    if (typeof key === 'number') return object.at(key)
    return Object.hasOwn(Object(object), key) ? propertyOf(Object(object), key) : undefined
  }
  if (isRecord(object)) return Object.hasOwn(object, key) ? object[key] : undefined
  return isNumber(object) ? undefined : propertyOf(object, key)
}
