import { needNumber, needText, wrongType } from '../../expression/values.ts'
import { ScriptError } from '../../source/errors.ts'
import { isNumber } from '../../source/exact-number.ts'
import type { Json } from '../../source/json.ts'
import { unknownName } from '../../source/suggestions.ts'
import { quote } from '../../source/wording.ts'

const DAY = 86_400_000
/** As seconds this is the year 5138, and as milliseconds 1973. */
const FIRST_MILLISECONDS = 1e11

export const now = (): string => new Date().toISOString()

export const timestamp = (date?: Json): number =>
  Math.floor((date === undefined ? Date.now() : toTime('timestamp()', date)) / 1000)

export const daysFromNow = (days?: Json): string =>
  new Date(Date.now() + Number(needNumber('daysFromNow()', days)) * DAY).toISOString()

export function formatDate(date?: Json, pattern?: Json, zone: Json = 'UTC'): string {
  const fields = fieldsOf(toTime('formatDate()', date), needText('formatDate()', zone))
  return needText('formatDate()', pattern).replace(/'([^']*)'|([A-Za-z])\2*/g, (token, quoted?: string) => {
    const text = quoted === undefined ? fields.get(token) : quoted || "'"
    if (text === undefined)
      throw new ScriptError(
        `${unknownName('date field', token, fields.keys())} Put plain letters in single quotes.`,
      )
    return text
  })
}

function toTime(user: string, date: Json | undefined): number {
  const isIso =
    typeof date === 'string' && /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-][\d:]+))?$|^\w{3}, .* GMT$/.test(date)
  const time = isNumber(date)
    ? Number(date) * (Math.abs(Number(date)) < FIRST_MILLISECONDS ? 1000 : 1)
    : isIso
      ? Date.parse(date)
      : Number.NaN
  if (Number.isNaN(time))
    throw wrongType(user, 'an ISO date with its offset, an HTTP date or a timestamp', date)
  return time
}

/** The fields by the letters that Java and date-fns use for them. */
function fieldsOf(time: number, timeZone: string): Map<string, string> {
  const part = (type: string, options: Intl.DateTimeFormatOptions): string => {
    try {
      return (
        new Intl.DateTimeFormat('en-US', { timeZone, ...options })
          .formatToParts(time)
          .find((each) => each.type === type)?.value ?? ''
      )
    } catch {
      throw new ScriptError(
        `Unknown time zone ${quote(timeZone)}. Expected an IANA name such as "Europe/Paris".`,
      )
    }
  }
  const fields = new Map<string, string>()
  const addNumber = (letter: string, value: number): unknown =>
    fields.set(letter, String(value)).set(letter + letter, String(value).padStart(2, '0'))
  const year = part('year', { year: 'numeric' })
  const hour = Number(part('hour', { hour: 'numeric', hourCycle: 'h23' }))
  fields.set('yyyy', year.padStart(4, '0')).set('yy', year.slice(-2))
  for (const [letter, unit] of [
    ['M', 'month'],
    ['d', 'day'],
    ['m', 'minute'],
    ['s', 'second'],
  ] as const)
    addNumber(letter, Number(part(unit, { [unit]: 'numeric' })))
  addNumber('H', hour)
  addNumber('h', hour % 12 || 12)
  const offset = part('timeZoneName', { timeZoneName: 'longOffset' }).replace('GMT', '') || '+00:00'
  return fields
    .set('MMM', part('month', { month: 'short' }))
    .set('MMMM', part('month', { month: 'long' }))
    .set('EEE', part('weekday', { weekday: 'short' }))
    .set('EEEE', part('weekday', { weekday: 'long' }))
    .set('a', hour < 12 ? 'AM' : 'PM')
    .set('SSS', String(new Date(time).getUTCMilliseconds()).padStart(3, '0'))
    .set('XXX', offset === '+00:00' ? 'Z' : offset)
}
