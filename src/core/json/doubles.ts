import {
  compareNumbers,
  ExactNumber,
  fitsDouble,
  isNumber,
  isWhole,
  type JsonNumber,
  toDecimal,
} from './numbers.ts'
import { isContainer, type Json, mapScalars } from './value.ts'

type PlainJson = null | boolean | number | string | PlainJson[] | { [key: string]: PlainJson }

export interface StandIns {
  (value: Json): PlainJson
  /** Puts back the numbers that the doubles stand for. */
  readonly original: (value: Json) => Json
}

/**
 * Schema and JSONPath libraries know only doubles. This maps each number in `values` to a double, keeping
 * their order, so that two long ids that would round to the same double stay different.
 */
export function standInsFor(values: readonly Json[]): StandIns {
  if (!values.some(hasLongNumber)) {
    const plain = (value: Json): PlainJson => (isPlain(value) ? value : withDoubles(value, Number))
    return Object.assign(plain, { original: (value: Json) => value })
  }

  const distinct = new Map(values.flatMap(numbersIn).map((number) => [toDecimal(number).toString(), number]))
  const entries = [...distinct]
    .map(([key, number]) => ({ key, number, double: nearestDouble(number) }))
    .toSorted((left, right) => compareNumbers(left.number, right.number))
  // Ties move away from zero, and then back from where there is no room: at an integer, or at the largest double.
  const halves = [
    entries.filter(({ double }) => double >= 0),
    entries.filter(({ double }) => double < 0).toReversed(),
  ]
  for (const [index, half] of halves.entries()) {
    const sign = index === 0 ? 1 : -1
    let bound = -Infinity
    for (const entry of half) {
      bound = Math.min(Math.max(sign * entry.double, bound), Number.MAX_VALUE)
      if (isSmallInteger(entry.number)) bound = Math.abs(entry.double)
      entry.double = sign * bound
      bound = nudge(bound, 1)
    }
    bound = Infinity
    for (const entry of half.toReversed()) {
      bound = Math.min(sign * entry.double, bound)
      entry.double = sign * bound
      bound = nudge(bound, -1)
    }
  }

  const doubles = new Map(entries.map(({ key, double }) => [key, double]))
  const originals = new Map<Json, Json>(entries.map(({ number, double }) => [double, number]))
  return Object.assign(
    (value: Json) =>
      withDoubles(value, (number) => doubles.get(toDecimal(number).toString()) ?? Number(number)),
    { original: (value: Json) => mapScalars(value, (scalar) => originals.get(scalar) ?? scalar) },
  )
}

/** It is finite, and a small integer only if the number is that integer. */
function nearestDouble(number: JsonNumber): number {
  const double = Math.max(-Number.MAX_VALUE, Math.min(Number(number), Number.MAX_VALUE))
  return Number.isSafeInteger(double) ? nudge(double, compareNumbers(number, double)) : double
}

/** It may be a length or a count, so it keeps its value. Near the largest safe integer, ties need the room. */
function isSmallInteger(number: JsonNumber): boolean {
  return Math.abs(Number(number)) < 2 ** 32 && isWhole(number)
}

function isPlain(value: Json): value is PlainJson {
  if (isContainer(value)) return (Array.isArray(value) ? value : Object.values(value)).every(isPlain)
  return !(value instanceof ExactNumber)
}

function withDoubles(value: Json, toDouble: (number: JsonNumber) => number): PlainJson {
  if (isNumber(value)) return toDouble(value)
  if (Array.isArray(value)) return value.map((item) => withDoubles(item, toDouble))
  if (!isContainer(value)) return value
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, withDoubles(member, toDouble)]),
  )
}

export function hasLongNumber(value: Json): boolean {
  if (isContainer(value)) return (Array.isArray(value) ? value : Object.values(value)).some(hasLongNumber)
  return value instanceof ExactNumber && !fitsDouble(value)
}

function numbersIn(value: Json): JsonNumber[] {
  if (isContainer(value)) return Object.values(value).flatMap(numbersIn)
  return isNumber(value) ? [value] : []
}

/** The next double above or below. */
function nudge(double: number, direction: number): number {
  return double + direction * Math.max(Math.abs(double) * Number.EPSILON, Number.MIN_VALUE)
}
