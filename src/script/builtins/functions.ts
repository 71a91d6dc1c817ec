// The built-in functions that expressions can call.
import { Buffer } from 'node:buffer'
import { createHash, createHmac, randomBytes, randomInt, randomUUID } from 'node:crypto'
import { ScriptError } from '../../core/errors.ts'
import { toJson, toText } from '../../core/json/convert.ts'
import { isNumber } from '../../core/json/numbers.ts'
import type { Json } from '../../core/json/value.ts'
import type { FunctionContext } from '../../core/plugin.ts'
import { literal, validated } from '../../core/shape.ts'
import { quote, unknownName } from '../../core/wording.ts'
import { requireNumber, requireString, wrongType } from '../expression/values.ts'

const encoding = literal('hex', 'base64', 'base64url')
const algorithm = literal('sha256', 'sha1', 'sha384', 'sha512', 'md5')

const uuid = (): string => randomUUID()

/** Adds only letters and digits, so that the result is valid in a name, an email address or a path. */
const unique = (prefix: Json = ''): string => toText(prefix) + randomBytes(6).toString('hex')

export const base64 = (value?: Json): string => Buffer.from(content(value)).toString('base64')

export const sha1 = (value?: Json, output: Json = 'hex'): string =>
  createHash('sha1').update(content(value)).digest(validated(encoding, output))

const sha256 = (value?: Json, output: Json = 'hex'): string =>
  createHash('sha256').update(content(value)).digest(validated(encoding, output))

function hmac(key?: Json, message?: Json, hash: Json = 'sha256', output: Json = 'hex'): string {
  return createHmac(validated(algorithm, hash), content(key))
    .update(content(message))
    .digest(validated(encoding, output))
}

function randomLine(this: FunctionContext, file?: Json): string {
  const path = requireString('randomLine()', file)
  const lines = this.readText(path)
    .split(/\r\n?|\n/)
    .filter((line) => line.trim() !== '')
  const line = lines.length > 0 ? lines[randomInt(lines.length)] : undefined
  if (line === undefined) throw new ScriptError(`The file ${quote(path)} has no lines.`)
  return line
}

/** An object becomes compact JSON, which is also how a JSON body is sent. */
function content(value: Json | undefined): string {
  return toText(toJson(value))
}

const DAY = 86_400_000
/** Timestamps from here up are read as milliseconds. In seconds this is the year 5138, and in milliseconds 1973. */
const MILLISECONDS_THRESHOLD = 1e11

export const now = (): string => new Date().toISOString()

export const timestamp = (date?: Json): number =>
  Math.floor((date === undefined ? Date.now() : toTime('timestamp()', date)) / 1000)

export const daysFromNow = (days?: Json): string =>
  new Date(Date.now() + Number(requireNumber('daysFromNow()', days)) * DAY).toISOString()

export function formatDate(date?: Json, pattern?: Json, zone: Json = 'UTC'): string {
  const fields = fieldsOf(toTime('formatDate()', date), requireString('formatDate()', zone))
  return requireString('formatDate()', pattern).replace(
    /'([^']*)'|([A-Za-z])\2*/g,
    (token, quoted?: string) => {
      const text = quoted === undefined ? fields.get(token) : quoted || "'"
      if (text === undefined)
        throw new ScriptError(
          `${unknownName('date field', token, fields.keys())} Put literal letters in single quotes.`,
        )
      return text
    },
  )
}

function toTime(caller: string, date: Json | undefined): number {
  const isIso =
    typeof date === 'string' && /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-][\d:]+))?$|^\w{3}, .* GMT$/.test(date)
  const time = isNumber(date)
    ? Number(date) * (Math.abs(Number(date)) < MILLISECONDS_THRESHOLD ? 1000 : 1)
    : isIso
      ? Date.parse(date)
      : Number.NaN
  if (Number.isNaN(time))
    throw wrongType(caller, 'an ISO date with its offset, an HTTP date or a timestamp', date)
  return time
}

/** Returns the date's fields, keyed by the format letters that Java and date-fns use. */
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
  for (const [letter, unit] of Object.entries({ M: 'month', d: 'day', m: 'minute', s: 'second' }))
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

const XML_ENTITIES: Record<string, string> = { '&': 'amp', '<': 'lt', '>': 'gt', '"': 'quot', "'": 'apos' }

function escapeXml(value?: Json): string {
  return content(value).replace(/[&<>"']/g, (char) => `&${XML_ENTITIES[char]};`)
}

// prettier-ignore
export const FUNCTIONS = {
  daysFromNow, formatDate, now, timestamp, base64, escapeXml, hmac, randomLine, sha1, sha256, unique, uuid,
}
