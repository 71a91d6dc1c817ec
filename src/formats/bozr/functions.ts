import { base64, daysFromNow, now, quote, ScriptError, sha1, timestamp } from '../kit.ts'
import { formatMoment, type Moment } from './time-layout.ts'

export type Value = string | Moment

export interface TemplateFunction {
  /** How many arguments. */
  readonly takes: number
  readonly least?: number
  readonly run: (...values: Value[]) => Value
}

/** How Go prints a time. */
const DEFAULT_LAYOUT = '2006-01-02 15:04:05.999999999 -0700 MST'

export const FUNCTIONS: ReadonlyMap<string, TemplateFunction> = new Map<string, TemplateFunction>([
  ['.SHA1', { takes: 1, run: (text) => sha1(asText(text)) }],
  ['.Base64', { takes: 1, run: (text) => base64(asText(text)) }],
  ['.WSSEPasswordDigest', { takes: 3, run: (...parts) => sha1(parts.map(asText).join(''), 'base64') }],
  [
    '.Now',
    { takes: 1, least: 0, run: (zone = localZone()) => ({ date: now(), zone: asText(zone) || 'UTC' }) },
  ],
  ['.DaysFromNow', { takes: 1, run: (days) => ({ date: daysFromNow(asDays(days)), zone: localZone() }) }],
  ['.CurrentTimestampSec', { takes: 0, run: () => String(timestamp()) }],
  ['.FormatDateTime', { takes: 2, run: (layout, time) => formatMoment(asMoment(time), asText(layout)) }],
])

export function asText(value: Value): string {
  return typeof value === 'string' ? value : formatMoment(value, DEFAULT_LAYOUT)
}

function asDays(value: Value): number {
  const text = asText(value)
  if (/^[+-]?\d{1,5}$/.test(text)) return Number(text)
  throw new ScriptError(
    `.DaysFromNow takes a whole number of up to five digits, but is given ${quote(text)}.`,
  )
}

function asMoment(value: Value): Moment {
  if (typeof value !== 'string') return value
  throw new ScriptError(
    `.FormatDateTime takes a time from .Now or .DaysFromNow, but is given the text ${quote(value)}.`,
  )
}

function localZone(): string {
  return new Intl.DateTimeFormat().resolvedOptions().timeZone
}
