import { isUtf8 } from 'node:buffer'
import { base64, daysFromNow, now, percentEncode, quote, ScriptError, sha1, timestamp } from '../kit.ts'
import { formatTime, type ZonedTime } from './time.ts'
import { asString, describeOperand, isTrue, printf, type Value, wrongValue } from './values.ts'

export interface TemplateFunction {
  readonly arity: readonly [min: number, max: number]
  readonly run: (...args: Value[]) => Value
  /** The first argument for which this is true is the result, and the rest are not evaluated. */
  readonly stopsAt?: (value: Value) => boolean
}

/** bozr's own functions start with a dot. The others are Go's. */
export const FUNCTIONS = new Map<string, TemplateFunction>([
  ['.SHA1', { arity: [1, 1], run: (value) => sha1(asString(value)) }],
  ['.Base64', { arity: [1, 1], run: (value) => base64(asString(value)) }],
  ['.WSSEPasswordDigest', { arity: [3, 3], run: (...args) => sha1(args.map(asString).join(''), 'base64') }],
  ['.Now', { arity: [0, 1], run: (zone) => inZone(now(), zone) }],
  ['.DaysFromNow', { arity: [1, 1], run: (days) => inZone(daysFromNow(asDays(days))) }],
  ['.CurrentTimestampSec', { arity: [0, 0], run: () => BigInt(timestamp()) }],
  ['.FormatDateTime', { arity: [2, 2], run: (layout, time) => formatTime(asTime(time), asString(layout)) }],
  ['and', { arity: [1, Infinity], run: last, stopsAt: (value) => !isTrue(value) }],
  ['or', { arity: [1, Infinity], run: last, stopsAt: isTrue }],
  ['not', { arity: [1, 1], run: (value) => !isTrue(value) }],
  ['eq', { arity: [2, Infinity], run: (left, ...others) => others.some((right) => isEqual(left, right)) }],
  ['ne', { arity: [2, 2], run: (left, right) => !isEqual(left, right) }],
  ['lt', { arity: [2, 2], run: (left, right) => compare(left, right) < 0 }],
  ['le', { arity: [2, 2], run: (left, right) => compare(left, right) <= 0 }],
  ['gt', { arity: [2, 2], run: (left, right) => compare(left, right) > 0 }],
  ['ge', { arity: [2, 2], run: (left, right) => compare(left, right) >= 0 }],
  ['len', { arity: [1, 1], run: (text) => BigInt(bytesOf('len', text).length) }],
  ['index', { arity: [2, 2], run: index }],
  ['slice', { arity: [1, 3], run: slice }],
  ['print', { arity: [0, Infinity], run: print }],
  ['println', { arity: [0, Infinity], run: (...args) => `${args.map(asString).join(' ')}\n` }],
  ['printf', { arity: [1, Infinity], run: (format, ...args) => printf(asString(format), args) }],
  ['urlquery', { arity: [0, Infinity], run: (...args) => escapeQuery(print(...args)) }],
  ['html', { arity: [0, Infinity], run: (...args) => escapeHtml(print(...args)) }],
  ['js', { arity: [0, Infinity], run: (...args) => escapeJs(print(...args)) }],
])

function asDays(value: Value): number {
  const days = asString(value)
  if (/^[+-]?\d{1,5}$/.test(days)) return Number(days)
  throw new ScriptError(`.DaysFromNow takes an integer of up to five digits, but got ${quote(days)}.`)
}

function asTime(value: Value): ZonedTime {
  if (typeof value === 'object' && 'date' in value) return value
  throw wrongValue('.FormatDateTime', 'a time from .Now or .DaysFromNow', value)
}

function inZone(date: string, zone: Value = new Intl.DateTimeFormat().resolvedOptions().timeZone): ZonedTime {
  return { date, zone: asString(zone) || 'UTC' }
}

function last(first: Value, ...rest: Value[]): Value {
  return rest.at(-1) ?? first
}

function isEqual(left: Value, right: Value): boolean {
  return typeof left === 'boolean' && typeof right === 'boolean' ? left === right : compare(left, right) === 0
}

/** As in Go, values of two types are an error, and not merely unequal. */
function compare(left: Value, right: Value): number {
  if (typeof left === 'string' && typeof right === 'string')
    return Buffer.compare(Buffer.from(left), Buffer.from(right))
  if (typeof left === 'bigint' && typeof right === 'bigint') return Number(left - right)
  if (typeof left === 'number' && typeof right === 'number') return left - right
  throw new ScriptError(`Cannot compare ${describeOperand(left)} with ${describeOperand(right)}.`)
}

/** Go measures and cuts a string in bytes. */
function bytesOf(name: string, value: Value): Buffer {
  if (typeof value === 'string') return Buffer.from(value)
  throw wrongValue(name, 'a string', value)
}

function asOffset(name: string, value: Value, min: number, max: number): number {
  if (typeof value === 'bigint' && value >= min && value <= max) return Number(value)
  throw wrongValue(name, `an integer from ${min} to ${max} here`, value)
}

function index(text: Value, at: Value): Value {
  const bytes = bytesOf('index', text)
  return BigInt(bytes.readUInt8(asOffset('index', at, 0, bytes.length - 1)))
}

function slice(text: Value, from: Value = 0n, to?: Value): Value {
  const bytes = bytesOf('slice', text)
  const start = asOffset('slice', from, 0, bytes.length)
  const part = bytes.subarray(start, to === undefined ? to : asOffset('slice', to, start, bytes.length))
  if (isUtf8(part)) return part.toString()
  throw new ScriptError(`slice counts bytes, and would cut a character of ${quote(asString(text))} in two.`)
}

/** Puts a space between two values if neither is a string. */
function print(...values: Value[]): string {
  const isSpaced = (at: number): boolean =>
    at > 0 && typeof values[at - 1] !== 'string' && typeof values[at] !== 'string'
  return values.map((value, at) => (isSpaced(at) ? ' ' : '') + asString(value)).join('')
}

function escapeQuery(text: string): string {
  return percentEncode(text)
    .replace(/[!'()*]/g, (character) => `%${hexOf(character)}`)
    .replaceAll('%20', '+')
}

const ENTITIES = new Map(
  Object.entries({ '"': '&#34;', "'": '&#39;', '&': '&amp;', '<': '&lt;', '>': '&gt;', '\0': '\uFFFD' }),
)

function escapeHtml(text: string): string {
  return text.replace(/\W/g, (character) => ENTITIES.get(character) ?? character)
}

function escapeJs(text: string): string {
  return text
    .replace(/[\\'"]/g, '\\$&')
    .replace(/[<>&=]|(?![ \x7f])[\p{C}\p{Z}]/gu, (character) => `\\u${hexOf(character).padStart(4, '0')}`)
}

function hexOf(character: string): string {
  return (character.codePointAt(0) ?? 0).toString(16).toUpperCase()
}
