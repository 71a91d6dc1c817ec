import type * as Sampler from 'openapi-sampler'
import { toText } from '../../core/json/convert.ts'
import { isNumber } from '../../core/json/numbers.ts'
import { type Json, memberOf } from '../../core/json/value.ts'
import { lazy } from '../../core/lazy.ts'
import { quote } from '../../core/wording.ts'
import { literal, normalize, wordsOf } from './names.ts'
import type { Schema } from './schema.ts'
import { SkipError } from './step.ts'

const loadSampler = lazy<typeof Sampler>('openapi-sampler')

const MAX_STRING_LENGTH = 2000
const BOUNDS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum']
/** The formats that the sampler has no valid value for. */
const FORMATS = new Map([
  ['byte', 'c2FtcGxl'],
  ['duration', 'P1D'],
  ['url', 'https://example.com'],
  ['int32', '1'],
  ['int64', '1'],
])

/** Each placeholder has a sample of the values that it produces, to validate against the schema. */
const UUID = { placeholder: '{=uuid()}', sample: '3f2b8c1e-7a4d-4e9b-b6c5-0d1e2f3a4b5c' }
const SUFFIXES = [
  { placeholder: '{=unique()}', sample: '3f2b8c1e7a4d' },
  { placeholder: '{=unique().slice(0, 6)}', sample: '3f2b8c' },
]

/** Small enough for a 32-bit id, and too large to collide with a record that was created by hand. */
const NUMBER = {
  placeholder: '{=1000000 + Math.floor(Math.random() * 1e9)}',
  samples: [1_000_001, 1_000_999_999],
}

/** Near the top of the 32-bit range, and above every id that a script makes up. */
const UNKNOWN_NUMBER = 2_147_483_000

/** One token of a regex: the start of a group, a class, an escape or a character, and then its quantifier. */
const REGEX_TOKEN =
  /(?<atom>\((?:\?(?:<?[=!]|:|<\w+>))?|\[(?:\\.|[^\]\\])*\]|\\(?:[pP]\{[^}]*\}|u\w{4}|x\w{2}|.)|.)(?:(?<sign>[*+?])|\{(?<least>\d+)(?<range>,(?<most>\d*))?\})?\??/gsu
const PRINTABLE = Array.from({ length: 95 }, (_, index) => String.fromCharCode(32 + index))
const CANDIDATES = ['a', 'A', '1', ...PRINTABLE.slice(1), ' ']

const START = /\b(?:start(?:s|ed)?|begins?|from|since|after|check ?in|opens?|departure|not before)\b/
const END =
  /\b(?:end(?:s|ed)?|finish\w*|to|until|till|before|check ?out|closes?|arrival|expir\w+|due|deadline|not after)\b/

interface Group {
  text: string
  /** Only the first alternative is written. */
  isDone: boolean
  readonly isLookaround: boolean
}

/** Generates a string, number or boolean that the schema accepts. */
export function sampleScalar(schema: Schema, name: string): Json {
  const { type } = schema
  if (type === 'boolean') return true
  if (type === 'null') return null
  const isNumeric = type === 'integer' || type === 'number'
  const candidates = isNumeric ? candidateNumbers(schema) : candidateStrings(schema, name)
  const value = candidates.find((each) => schema.accepts(each))
  if (value !== undefined) return value
  const pattern = schema.keyword('pattern')
  const rule = typeof pattern === 'string' ? `the regex ${quote(pattern)}` : 'the schema'
  throw new SkipError(`Cannot generate a value for ${quote(name)} that matches ${rule}. Add an example.`)
}

/** A period that is stored lies just ahead, and one that is searched lies around today. */
export function relativeDate(schema: Schema, name: string, isStored: boolean): string | undefined {
  const format = schema.keyword('format')
  const words = wordsOf(name).join(' ')
  const [start, end] = [START, END].map((regex) => regex.exec(words)?.index ?? Infinity)
  if ((format !== 'date' && format !== 'date-time') || start === end) return undefined
  if (!schema.accepts('2030-01-02T03:04:05.678Z'.slice(0, format === 'date' ? 10 : undefined)))
    return undefined
  const days = Number(end) < Number(start) ? 2 : isStored ? 1 : -7
  return `{=daysFromNow(${days})${format === 'date' ? '.slice(0, 10)' : ''}}`
}

/** A name for an entry of a map. */
export function sampleKey(keys: Schema, pattern: string | undefined, index: number): string {
  if (pattern !== undefined) return stringMatching(pattern, index + 1, MAX_STRING_LENGTH)
  const plain = index === 0 ? 'key' : `key${index + 1}`
  if (keys.accepts(plain)) return plain
  return toText(memberOf(keys.keyword('enum'), index) ?? sampleScalar(keys, plain))
}

/** A value that fits the schema, but that no record is likely to have as its id. */
export function unknownId(schema: Schema): Json | undefined {
  if (schema.keyword('enum') !== undefined || schema.keyword('const') !== undefined) return undefined
  if (schema.type === 'integer' || schema.type === 'number')
    return schema.accepts(UNKNOWN_NUMBER) ? UNKNOWN_NUMBER : undefined
  if (schema.type !== undefined && schema.type !== 'string') return undefined
  const texts = ['no-such-id', 'nosuchid', UUID.sample, UUID.sample.replaceAll('-', '').slice(0, 24)]
  return [...texts, String(UNKNOWN_NUMBER)].find((each) => schema.accepts(each))
}

/** 1 comes first, since many APIs reject 0 without documenting it. */
function candidateNumbers(schema: Schema): number[] {
  const bounds = BOUNDS.map((key) => schema.keyword(key))
    .filter(isNumber)
    .map(Number)
  const step = Number(schema.keyword('multipleOf') ?? 1)
  const near = [0, ...bounds].flatMap((bound) =>
    [0, 1, -1].map((by) => (Math.round(bound / step) + by) * step),
  )
  const middle = bounds.reduce((sum, bound) => sum + bound, 0) / bounds.length
  return [1, step, ...near, middle, ...bounds].filter(Number.isFinite)
}

function candidateStrings(schema: Schema, name: string): string[] {
  const [format, pattern] = ['format', 'pattern'].map((key) => toText(schema.keyword(key) ?? ''))
  const minLength = Math.min(Math.max(Number(schema.keyword('minLength')) || 0, 0), MAX_STRING_LENGTH)
  const maxLength = Number(schema.keyword('maxLength') ?? MAX_STRING_LENGTH)
  const resize = (text: string): string => text.padEnd(minLength, text.at(-1)).slice(0, maxLength)
  // The sampler gets only the format: it cannot follow a `$ref` to another file, or read regex groups or `\d`.
  const sampled = String(loadSampler().sample({ type: 'string', format }))
  const matching = pattern
    ? [1, minLength].map((repeats) => stringMatching(pattern, repeats, MAX_STRING_LENGTH))
    : []
  return [
    isEmail(schema, name) ? 'user@example.com' : undefined,
    isPassword(name) ? resize('Sample-pass-1') : undefined,
    FORMATS.get(format ?? ''),
    ...[sampled, ...matching].map(resize),
  ].filter((text) => text !== undefined)
}

export function uniqueNumber(schema: Schema): string | undefined {
  return NUMBER.samples.every((each) => schema.accepts(each)) ? NUMBER.placeholder : undefined
}

export function isEmail(schema: Schema, name: string): boolean {
  return schema.keyword('format') === 'email' || /email(?:address)?$/.test(normalize(name))
}

export function isPassword(name: string): boolean {
  return /^(?:user)?pass(?:word|wd|phrase)?$/.test(normalize(name))
}

/** Whether an API is likely to reject a value that it has seen before. */
export function mustBeUnique(schema: Schema, name: string): boolean {
  return (
    isEmail(schema, name) ||
    /^(?:username|login|slug|handle)$|(?:idempotencykey|requestid)$/.test(normalize(name))
  )
}

/** Adds a placeholder that makes `text` differ on every call, unless the schema would reject the result. */
export function makeUnique(text: string, schema: Schema): string {
  if (schema.keyword('format') === 'uuid' && schema.accepts(UUID.sample)) return UUID.placeholder
  const at = text.includes('@') ? text.lastIndexOf('@') : text.length
  const [start, end] = [text.slice(0, at), text.slice(at)]
  for (const { placeholder, sample } of SUFFIXES) {
    const stem = [`${start}-`, start, start.slice(0, 1)].find((each) => schema.accepts(each + sample + end))
    if (stem !== undefined) return literal(stem) + placeholder + literal(end)
  }
  return literal(text)
}

/**
 * Builds a string that probably matches the regex, cut at `limit`. Open-ended parts repeat `repeats` times.
 * Lookarounds and backreferences are ignored, so the caller must check the result.
 */
function stringMatching(regex: string, repeats: number, limit: number): string {
  const outer: Group[] = []
  let group: Group = { text: '', isDone: false, isLookaround: false }
  for (const { groups: { atom = '', sign, least, range, most } = {} } of regex.matchAll(REGEX_TOKEN)) {
    if (atom.startsWith('(')) {
      outer.push(group)
      group = { text: '', isDone: false, isLookaround: /[=!]$/.test(atom) }
      continue
    }
    if (atom === '|') group.isDone = true
    const piece = atom !== ')' ? characterFor(atom) : group.isLookaround ? '' : group.text
    if (atom === ')') group = outer.pop() ?? group
    const bounded = range
      ? Math.max(Number(least), Math.min(repeats, Number(most || Infinity)))
      : Number(least ?? 1)
    const count = sign === '?' ? 0 : sign ? repeats : bounded
    if (!group.isDone) group.text = (group.text + piece.repeat(Math.min(count, limit))).slice(0, limit)
  }
  return group.text
}

function characterFor(atom: string): string {
  if (/^(?:[$^]|\\[bB1-9])$/.test(atom)) return ''
  if (!/^[[\\.]/.test(atom)) return atom
  try {
    const matcher = new RegExp(atom, /\\[pP]\{/.test(atom) ? 'u' : '')
    return CANDIDATES.find((candidate) => matcher.test(candidate)) ?? ''
  } catch {
    // Validating the finished string reports the invalid regex, with its position.
    return ''
  }
}
