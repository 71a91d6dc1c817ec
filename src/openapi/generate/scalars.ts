import type * as Sampler from 'openapi-sampler'
import { toText } from '../../core/json/convert.ts'
import { isNumber } from '../../core/json/numbers.ts'
import type { Json } from '../../core/json/value.ts'
import { lazy } from '../../core/lazy.ts'
import { quote } from '../../core/wording.ts'
import { textMatching } from './from-pattern.ts'
import { Gap } from './gap.ts'
import type { Schema } from './schema.ts'
import { isEmail, isPassword } from './unique.ts'

const loadSampler = lazy<typeof Sampler>('openapi-sampler')

const MAX_TEXT_LENGTH = 2000
const BOUNDS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum']
/** The formats that the sampler has no valid value for. */
const FORMATS = new Map([
  ['byte', 'c2FtcGxl'],
  ['duration', 'P1D'],
  ['url', 'https://example.com'],
  ['int32', '1'],
  ['int64', '1'],
])

/** A text, number or boolean that the schema accepts. */
export function sampleScalar(schema: Schema, name: string): Json {
  const { type } = schema
  if (type === 'boolean') return true
  if (type === 'null') return null
  const isNumeric = type === 'integer' || type === 'number'
  const value = (isNumeric ? numbers(schema) : texts(schema, name)).find((each) => schema.accepts(each))
  if (value !== undefined) return value
  const pattern = schema.keyword('pattern')
  const rule = typeof pattern === 'string' ? `the pattern ${quote(pattern)}` : 'the schema'
  throw new Gap(`No value was found for ${quote(name)} that fits ${rule}. Give it an example.`)
}

/** 1 comes first, since an API that says nothing of 0 often refuses it. */
function numbers(schema: Schema): number[] {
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

function texts(schema: Schema, name: string): string[] {
  const [format, pattern] = ['format', 'pattern'].map((key) => toText(schema.keyword(key) ?? ''))
  const minLength = Math.min(Math.max(Number(schema.keyword('minLength')) || 0, 0), MAX_TEXT_LENGTH)
  const maxLength = Number(schema.keyword('maxLength') ?? MAX_TEXT_LENGTH)
  const fitted = (text: string): string => text.padEnd(minLength, text.at(-1)).slice(0, maxLength)
  // The sampler gets only the format: it follows no `$ref` to another file, and knows no groups or `\d` in a pattern.
  const sampled = String(loadSampler().sample({ type: 'string', format }))
  const matching = pattern
    ? [1, minLength].map((stretch) => textMatching(pattern, stretch, MAX_TEXT_LENGTH))
    : []
  return [
    isEmail(schema, name) ? 'user@example.com' : undefined,
    isPassword(name) ? fitted('Sample-pass-1') : undefined,
    FORMATS.get(format ?? ''),
    ...[sampled, ...matching].map(fitted),
  ].filter((text) => text !== undefined)
}
