import { compareNumbers, ExactNumber, fitsDouble, isNumber, type JsonNumber, toDecimal } from './numbers.ts'
import { isContainer, type Json } from './value.ts'

type PlainJson = null | boolean | number | string | PlainJson[] | { [key: string]: PlainJson }

/**
 * Schema and JSONPath libraries know only doubles. This maps each number in `values` to a double, keeping
 * their order, so that two long ids that would round to the same double stay different.
 */
export function standInsFor(values: readonly Json[]): (value: Json) => PlainJson {
  if (!values.some(hasLongNumber)) return (value) => (isPlain(value) ? value : withDoubles(value, Number))

  const doubles = new Map<string, number>()
  let previous: { number: JsonNumber; double: number } | undefined
  for (const number of values.flatMap(numbersIn).toSorted(compareNumbers)) {
    let double = Math.max(-Number.MAX_VALUE, Math.min(Number(number), Number.MAX_VALUE))
    if (Number.isSafeInteger(double) && compareNumbers(number, double) !== 0)
      double = nudge(double, compareNumbers(number, double))
    if (previous && compareNumbers(number, previous.number) === 0) double = previous.double
    else if (previous && double <= previous.double) double = nudge(previous.double, 1)
    doubles.set(toDecimal(number).toString(), double)
    previous = { number, double }
  }
  return (value) =>
    withDoubles(value, (number) => doubles.get(toDecimal(number).toString()) ?? Number(number))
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
