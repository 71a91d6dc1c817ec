import { formatDate } from '../kit.ts'

export interface Moment {
  /** In ISO form. */
  readonly date: string
  /** An IANA name. */
  readonly zone: string
}

const DAY = 86_400_000

/** The parts of Go's reference time that are plain date fields. */
// prettier-ignore
const FIELDS = Object.entries({
  2006: 'yyyy', '06': 'yy', January: 'MMMM', Jan: 'MMM', '01': 'MM', 1: 'M',
  Monday: 'EEEE', Mon: 'EEE', '02': 'dd', 2: 'd', 15: 'HH', '03': 'hh', 3: 'h', PM: 'a',
  '04': 'mm', 4: 'm', '05': 'ss', 5: 's', millisecond: 'SSS', offset: 'XXX',
})

const TOKEN =
  /January|Monday|(?:Jan|Mon)(?![a-z])|MST|2006|002|__2|_2(?!006)|0[1-6]|15|[1-5]|PM|pm|[-Z]07(?:0000|:00:00|00|:00)?|[.,](?:0+|9+)(?!\d)/g

/** Go writes a layout as the reference time would look in it: `02.01.2006`. */
export function formatMoment(moment: Moment, layout: string): string {
  const pattern = FIELDS.map(([, letters]) => letters).join('|')
  const values = formatDate(moment.date, pattern, moment.zone).split('|')
  const field = (token: string): string => values[FIELDS.findIndex(([name]) => name === token)] ?? ''

  return layout.replace(TOKEN, (token) => {
    if (/^[-Z]/.test(token)) return formatOffset(field('offset'), token)
    if (/^[.,]/.test(token)) return formatFraction(field('millisecond'), token)
    if (token === 'MST')
      return abbreviationOf(moment) ?? formatOffset(field('offset'), '-0700').replace(/00$/, '')
    if (token === 'pm') return field('PM').toLowerCase()
    if (token === '_2') return field('2').padStart(2)
    if (token !== '002' && token !== '__2') return field(token)
    const year = Number(field('2006'))
    const day = (Date.UTC(year, Number(field('1')) - 1, Number(field('2'))) - Date.UTC(year, 0, 0)) / DAY
    return String(day).padStart(3, token.charAt(0).replace('_', ' '))
  })
}

function formatOffset(offset: string, token: string): string {
  if (offset === 'Z' && token.startsWith('Z')) return offset
  const full = `${offset === 'Z' ? '+00:00' : offset}:00`
  return (token.includes(':') ? full : full.replaceAll(':', '')).slice(0, token.length)
}

/** Nines drop the zeros at the end, and the separator with the last of them. */
function formatFraction(milliseconds: string, token: string): string {
  const fraction = (token.charAt(0) + milliseconds).padEnd(token.length, '0').slice(0, token.length)
  return token.endsWith('9') ? fraction.replace(/[.,]?0*$/, '') : fraction
}

/** Each locale knows only the abbreviations of its own part of the world. */
function abbreviationOf({ date, zone }: Moment): string | undefined {
  return ['en-US', 'en-GB', 'en-AU', 'en-IN', 'ja-JP']
    .flatMap((locale) =>
      new Intl.DateTimeFormat(locale, { timeZone: zone, timeZoneName: 'short' }).formatToParts(
        Date.parse(date),
      ),
    )
    .find(({ type, value }) => type === 'timeZoneName' && /^[A-Z]+$/.test(value))?.value
}
