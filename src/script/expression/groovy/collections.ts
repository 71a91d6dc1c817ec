// Groovy's methods on lists, and the checks on the closures that they take.
import { ScriptError } from '../../../core/errors.ts'
import { toJson, toText } from '../../../core/json/convert.ts'
import { isJson, isRecord } from '../../../core/json/value.ts'
import { describeValue } from '../../../core/wording.ts'
import { rejectIgnoredFalse, requireItems, requireSubstring } from '../../lint/expressions.ts'
import { JsonSet } from '../json-set.ts'
import { comparator } from '../native.ts'
import { add } from '../operators.ts'
import {
  isGroovyTrue,
  isSame,
  isTruthy,
  requireArray,
  requireInteger,
  requireNumber,
  wrongType,
} from '../values.ts'

/** `name` is how an error message refers to the method, such as `size()`. */
export type Method = (name: string, receiver: unknown, ...args: unknown[]) => unknown

/** A callback returned `undefined`, usually because it read a missing property. */
export class NoAnswerError extends ScriptError {}

/** Where Groovy returns `null` for an empty list, these throw, since `null` would pass a `!=`. */
export const COLLECTION_METHODS: Readonly<Record<string, Method>> = {
  each,
  eachWithIndex: (name, value, act) => each(name, requireArray(name, value), act),
  first: (name, value) => nonEmpty(name, value)[0],
  last: (name, value) => nonEmpty(name, value).at(-1),
  min: (name, value, by) => extreme(name, value, by, -1),
  max: (name, value, by) => extreme(name, value, by, 1),
  sum(name, value, startOrClosure) {
    const isClosure = typeof startOrClosure === 'function'
    const start = isClosure || startOrClosure === undefined ? undefined : requireNumber(name, startOrClosure)
    const items =
      start === undefined ? nonEmpty(name, value, ' To allow that, write sum(0).') : requireArray(name, value)
    const terms = isClosure ? items.map(callback(name, startOrClosure)) : items
    return terms.reduce((total, term) => add(total, term, name), start ?? 0)
  },
  count(name, value, part) {
    if (typeof value === 'string') return occurrences(value, requireSubstring(name, part))
    const test = typeof part === 'function' ? predicate(name, part) : (item: unknown) => isSame(item, part)
    return requireArray(name, value).filter(test).length
  },
  unique(name, value, by) {
    const keyOf = by === undefined ? toJson : keyFunction(name, by)
    const seen = new JsonSet()
    return requireArray(name, value).filter((item) => seen.size < seen.add(keyOf(item)).size)
  },
  groupBy(name, value, by) {
    const keyOf = keyFunction(name, by)
    const groups = new Map<string, unknown[]>()
    for (const item of requireArray(name, value)) {
      const key = toText(toJson(keyOf(item)))
      const group = groups.get(key) ?? []
      groups.set(key, group)
      group.push(item)
    }
    return Object.fromEntries(groups)
  },
  containsAll(name, value, parts) {
    const items = new JsonSet(requireArray(name, value))
    return requireItems(name, requireArray(name, parts)).every((part) => items.has(part))
  },
  flatten: (name, value) => requireArray(name, value).flat(Infinity),
  take: (name, value, count) => sequence(name, value).slice(0, Math.max(0, requireInteger(name, count))),
  drop: (name, value, count) => sequence(name, value).slice(Math.max(0, requireInteger(name, count))),
}

/** On an object, a closure takes the key and the value, or one entry that has both. */
function each(name: string, value: unknown, act: unknown): void {
  if (typeof act !== 'function') throw wrongType(name, 'a function', act)
  const results = isRecord(value)
    ? Object.entries(value).map(([key, member]) =>
        act.length === 2 ? act(key, member) : act({ key, value: member }),
      )
    : requireArray(name, value).map((item, index) => act(item, index))
  rejectIgnoredFalse(name, results)
}

function nonEmpty(name: string, value: unknown, remedy = ''): unknown[] {
  const items = requireArray(name, value)
  if (items.length > 0) return items
  throw new ScriptError(`${name} has no value for an empty array.${remedy}`)
}

function extreme(name: string, value: unknown, by: unknown, sign: 1 | -1): unknown {
  const compare = comparator(name.replace('()', ''), by)
  const items = nonEmpty(name, value)
  // The first item meets itself, so that a lone `null` is an error too.
  return items.reduce((best, item) => (sign * compare(item, best) > 0 ? item : best), items[0])
}

/** As in Groovy, occurrences may overlap. */
function occurrences(text: string, part: string): number {
  let count = 0
  for (let at = text.indexOf(part); at !== -1; at = text.indexOf(part, at + 1)) count++
  return count
}

function sequence(name: string, value: unknown): string | unknown[] {
  return typeof value === 'string' ? value : requireArray(name, value)
}

function keyFunction(name: string, fn: unknown): (item: unknown) => unknown {
  if (typeof fn === 'function' && fn.length > 1)
    throw new ScriptError(`The callback of ${name} must take one item, and return its key.`)
  return callback(name, fn)
}

export function callback(name: string, fn: unknown): (...args: unknown[]) => unknown {
  if (typeof fn !== 'function') throw wrongType(name, 'a function, such as { it > 0 } or x => x > 0', fn)
  return (...args) => {
    const result: unknown = fn(...args)
    if (result === undefined) throw new NoAnswerError(`The callback of ${name} returned no value.`)
    return result
  }
}

export function predicate(name: string, fn: unknown): (...args: unknown[]) => boolean {
  const test = callback(name, fn)
  return (...args) => {
    const value = test(...args)
    // JavaScript and Groovy disagree on an empty array, and a promise or a regex would always count as true.
    const isClear = isTruthy(value) === isGroovyTrue(value) && (Array.isArray(value) || isJson(value))
    if (isClear) return isTruthy(value)
    throw new ScriptError(
      `The callback of ${name} must return true or false, but returned ${describeValue(value)}.`,
    )
  }
}
