import { formatDate } from '../kit.ts'

/** An ISO date and an IANA time zone. */
export interface ZonedTime {
  readonly date: string
  readonly zone: string
}

const MS_PER_DAY = 86_400_000

/** The parts of Go's reference time, with their equivalents for `formatDate`. */
// prettier-ignore
const LAYOUT_FIELDS = Object.entries({
  2006: 'yyyy', '06': 'yy', January: 'MMMM', Jan: 'MMM', '01': 'MM', 1: 'M',
  Monday: 'EEEE', Mon: 'EEE', '02': 'dd', 2: 'd', 15: 'HH', '03': 'hh', 3: 'h', PM: 'a',
  '04': 'mm', 4: 'm', '05': 'ss', 5: 's', millisecond: 'SSS', offset: 'XXX',
})

const LAYOUT_TOKEN =
  /January|Monday|(?:Jan|Mon)(?![a-z])|MST|2006|002|__2|_2(?!006)|0[1-6]|15|[1-5]|PM|pm|[-Z]07(?:0000|:00:00|00|:00)?|[.,](?:0+|9+)(?!\d)/g

/** A Go layout shows how a fixed reference time would be written, as in `02.01.2006`. */
export function formatTime(time: ZonedTime, layout: string): string {
  const format = LAYOUT_FIELDS.map(([, letters]) => letters).join('|')
  const values = formatDate(time.date, format, time.zone).split('|')
  const field = (token: string): string => values[LAYOUT_FIELDS.findIndex(([key]) => key === token)] ?? ''

  return layout.replace(LAYOUT_TOKEN, (token) => {
    if (/^[-Z]/.test(token)) return formatOffset(field('offset'), token)
    if (/^[.,]/.test(token)) return formatFraction(field('millisecond'), token)
    if (token === 'MST')
      return abbreviationOf(time) ?? formatOffset(field('offset'), '-0700').replace(/00$/, '')
    if (token === 'pm') return field('PM').toLowerCase()
    if (token === '_2') return field('2').padStart(2)
    if (token !== '002' && token !== '__2') return field(token)
    const year = Number(field('2006'))
    const day =
      (Date.UTC(year, Number(field('1')) - 1, Number(field('2'))) - Date.UTC(year, 0, 0)) / MS_PER_DAY
    return String(day).padStart(3, token.charAt(0).replace('_', ' '))
  })
}

function formatOffset(offset: string, token: string): string {
  if (offset === 'Z' && token.startsWith('Z')) return offset
  const full = `${offset === 'Z' ? '+00:00' : offset}:00`
  return (token.includes(':') ? full : full.replaceAll(':', '')).slice(0, token.length)
}

/** A layout such as `.999` drops trailing zeros, and the separator too if no digit is left. */
function formatFraction(milliseconds: string, token: string): string {
  const fraction = (token.charAt(0) + milliseconds).padEnd(token.length, '0').slice(0, token.length)
  return token.endsWith('9') ? fraction.replace(/[.,]?0*$/, '') : fraction
}

/** Each locale knows only the abbreviations of its own part of the world. */
function abbreviationOf({ date, zone }: ZonedTime): string | undefined {
  const options: Intl.DateTimeFormatOptions = { timeZone: zone, timeZoneName: 'short' }
  return ['en-US', 'en-GB', 'en-AU', 'en-IN', 'ja-JP']
    .flatMap((locale) => new Intl.DateTimeFormat(locale, options).formatToParts(Date.parse(date)))
    .find(({ type, value }) => type === 'timeZoneName' && /^[A-Z]+$/.test(value))?.value
}
