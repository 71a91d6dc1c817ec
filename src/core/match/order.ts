import { compareNumbers, isNumber, parseNumeral } from '../json/numbers.ts'
import type { Json } from '../json/value.ts'

const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:(Z|UTC)|([+-]\d\d)(?::?(\d\d))?)?(?:\[[^\]]+\])?$/i
const HTTP_DATE = /^[A-Z][a-z]{2}, \d\d? [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d (?:GMT|[+-]\d{4})$/

interface Time {
  readonly seconds: number
  /** Kept apart, since a `Date` would drop the digits after the milliseconds. */
  readonly fraction: number
  readonly hasZone: boolean
}

/**
 * Returns a function that is negative, zero or positive as a value is below, at or above `bound`, and `undefined` if
 * the two cannot be compared. Two decimal strings or two times are compared by value, and other strings as text.
 */
export function orderAgainst(bound: Json): (actual: Json) => number | undefined {
  if (typeof bound !== 'string')
    return (actual) => (isNumber(actual) && isNumber(bound) ? compareNumbers(actual, bound) : undefined)
  const [decimal, time] = [parseNumeral(bound), parseTime(bound)]
  return (actual) => {
    if (typeof actual !== 'string') return undefined
    if (decimal !== undefined) {
      const other = parseNumeral(actual)
      if (other !== undefined) return compareNumbers(other, decimal)
      // Digits alone may be an id among others that have letters, and "1.2" may be a version.
      if (bound.includes('.') && !/^\d+\.\d+\.\d/.test(actual)) return undefined
    }
    if (time) {
      const other = parseTime(actual)
      if (other?.hasZone === time.hasZone)
        return other.seconds - time.seconds || other.fraction - time.fraction
      if (!/^\d{4}-\d\d-\d\d/.test(actual) || HTTP_DATE.test(bound)) return undefined
    }
    return actual < bound ? -1 : Number(actual > bound)
  }
}

function parseTime(text: string): Time | undefined {
  if (HTTP_DATE.test(text)) return timeOf(Date.parse(text), 0, true)
  const [, day, minute, second = '0', fraction = '0', utc, hours, minutes = '00'] = ISO_TIME.exec(text) ?? []
  if (day === undefined) return undefined
  // The seconds are added afterwards, since `Date` refuses a leap second.
  const start = Date.parse(`${day}T${minute}${hours ? `${hours}:${minutes}` : 'Z'}`)
  return timeOf(start + Number(second) * 1000, Number(`0.${fraction}`), Boolean(utc ?? hours))
}

function timeOf(milliseconds: number, fraction: number, hasZone: boolean): Time | undefined {
  return Number.isNaN(milliseconds) ? undefined : { seconds: milliseconds / 1000, fraction, hasZone }
}
