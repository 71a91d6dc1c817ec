import { Buffer } from 'node:buffer'
import { contains, isContainer, isNumber, type Json, parseNumber, timestamp, toOperand } from '../../kit.ts'
import { isFloat, toFloat, toInteger, toNumber, unsuited } from './conversions.ts'

const DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)?(Z|[+-]\d\d(?::?\d\d)?)?)?$/

/** Each takes as many values as it has parameters. */
export const FUNCTIONS = new Map<string, (...values: Json[]) => Json>([
  ['len', length],
  ['int', (value) => parseNumber(String(toInteger('int()', value)))],
  ['float', (value) => toFloat(toNumber('float()', value))],
  ['string', string],
  ['bool', bool],
  ['date', date],
  ['contain', contain],
])

function length(value: Json): number {
  if (typeof value === 'string') return Buffer.byteLength(value)
  if (isContainer(value)) return Object.keys(value).length
  throw unsuited('len()', 'a list, an object or text', value)
}

function string(value: Json): string {
  if (value === null || isContainer(value)) throw unsuited('string()', 'text, a number, true or false', value)
  return isNumber(value) && isFloat(value) ? toOperand(value).toFixed(6) : String(value)
}

function bool(value: Json): boolean {
  if (value === null) throw unsuited('bool()', 'a value', value)
  if (isContainer(value)) return length(value) > 0
  return isNumber(value) ? Number(value) > 0 : value === true || value === 'true'
}

function contain(needle: Json, haystack: Json): boolean {
  if (typeof haystack !== 'string' && !isContainer(haystack))
    throw unsuited('contain()', 'a list, an object or text to look in', haystack)
  return contains('contain()', haystack, needle)
}

/** Text in UTC and of one width, so that comparing two of them compares the times. */
function date(value: Json): string {
  if (typeof value !== 'string') throw unsuited('date()', 'text', value)
  const [, day, hour = '00', minute = '00', second = '00', fraction = '', zone = 'Z'] = DATE.exec(value) ?? []
  const offset = zone.replace(
    /^([+-]\d\d):?(\d\d)?$/,
    (_, hours: string, minutes = '00') => `${hours}:${minutes}`,
  )
  const seconds = timestamp(day ? `${day}T${hour}:${minute}:${second}${offset}` : value)
  return new Date(seconds * 1000).toISOString().replace('.000', `.${fraction.padEnd(9, '0')}`)
}
