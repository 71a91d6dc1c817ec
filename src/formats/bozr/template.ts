import {
  base64,
  daysFromNow,
  formatDate,
  MAX_NESTING,
  now,
  pluralize,
  quote,
  ScriptError,
  sha1,
  timestamp,
  tryParseJson,
  unknownName,
} from '../kit.ts'

/**
 * A string with `{name}` placeholders and Go's `{{ … }}` actions. bozr fills in the placeholders and then parses the
 * actions. We parse both first, so that an inserted value cannot start an action or end a string.
 */
export type Template = readonly Part[]

type Part = string | { readonly name: string } | { readonly run: Run; readonly args: readonly Part[] }
type Run = (...args: Value[]) => Value
type Value = string | ZonedTime

/** An ISO date and an IANA time zone. */
interface ZonedTime {
  readonly date: string
  readonly zone: string
}

const FUNCTIONS = new Map<string, { arity: number; isOptional?: boolean; run: Run }>([
  ['.SHA1', { arity: 1, run: (value) => sha1(asString(value)) }],
  ['.Base64', { arity: 1, run: (value) => base64(asString(value)) }],
  ['.WSSEPasswordDigest', { arity: 3, run: (...args) => sha1(concat(args), 'base64') }],
  ['.Now', { arity: 1, isOptional: true, run: (zone) => inZone(now(), zone) }],
  ['.DaysFromNow', { arity: 1, run: (days) => inZone(daysFromNow(asDays(days))) }],
  ['.CurrentTimestampSec', { arity: 0, run: () => String(timestamp()) }],
  ['.FormatDateTime', { arity: 2, run: (layout, time) => formatTime(asTime(time), asString(layout)) }],
])

/** `{{id}}` is not an action, but a placeholder between two braces. */
const ACTION_START = /\{\{(?![A-Za-z_][\w:.-]*\}\})(-\s)?/g
const TOKEN =
  /\s+-\}\}\s*|\s*(\}\}|`[^`]*`|"(?:[^"\\\n]|\\.)*"|\/\*.*?\*\/|-?\{[^{}]+\}|[|()]|[^\s|()`"{}]+)/sy

/** A placeholder without a value is left as it is written. */
export function render(template: Template, lookUp: (name: string) => string | undefined): string {
  const evaluate = (part: Part): Value => {
    if (typeof part === 'string') return part
    return 'name' in part ? (lookUp(part.name) ?? `{${part.name}}`) : part.run(...part.args.map(evaluate))
  }
  return concat(template.map(evaluate))
}

export function placeholderNames(template: Template): string[] {
  return template.flatMap((part) =>
    typeof part === 'string' ? [] : 'name' in part ? part.name : placeholderNames(part.args),
  )
}

export function parseTemplate(source: string): Template {
  const pieces: Template[] = []
  let offset = 0
  for (;;) {
    ACTION_START.lastIndex = offset
    const start = ACTION_START.exec(source)
    const before = source.slice(offset, start?.index)
    pieces.push(parsePlaceholders(start?.[1] ? before.trimEnd() : before))
    if (!start) return pieces.flat()

    const { tokens, end } = tokenizeAction(source, start)
    offset = end
    if (tokens.length === 1 && /^\/\*.*\*\/$/s.test(tokens.join(''))) continue
    pieces.push([parsePipeline(tokens)])
    if (tokens.length > 0) throw syntaxError('This template has a ")" without a matching "(".')
  }
}

function parsePlaceholders(source: string): Part[] {
  return source.split(/\{([^{}]+)\}/).map((piece, index) => (index % 2 === 0 ? piece : { name: piece }))
}

function tokenizeAction(source: string, start: RegExpExecArray): { tokens: string[]; end: number } {
  const tokens: string[] = []
  TOKEN.lastIndex = start.index + start[0].length
  // The limit bounds the recursion that pipes and parentheses cause, both in parsing and in rendering.
  while (tokens.length <= MAX_NESTING) {
    const found = TOKEN.exec(source)
    if (!found) {
      const rest = quote(source.slice(start.index))
      throw syntaxError(`The template ${rest} is not closed. Close its strings, and end it with "}}".`)
    }
    const [, token = '}}'] = found
    if (token === '}}') return { tokens, end: TOKEN.lastIndex }
    tokens.push(token)
  }
  throw syntaxError(`This template has more than ${MAX_NESTING} parts. Move some to "args".`)
}

/** Consumes `tokens` up to a closing parenthesis or the end. A pipe passes its value as the last argument. */
function parsePipeline(tokens: string[]): Part {
  let result = parseCommand(tokens, [])
  while (tokens[0] === '|') {
    tokens.shift()
    result = parseCommand(tokens, [result])
  }
  return result
}

function parseCommand(tokens: string[], piped: readonly Part[]): Part {
  // The function is looked up before its operands are parsed, so that an error names `if` or `printf`.
  const toCall = /^[.A-Za-z]/.test(tokens[0] ?? '') ? findFunction(tokens.shift() ?? '') : undefined
  const operands: Part[] = []
  while (!/^[|)]$/.test(tokens[0] ?? ')')) operands.push(parseOperand(tokens))
  if (toCall) return toCall([...operands, ...piped])
  const [only, extra] = operands
  if (only !== undefined && extra === undefined && piped.length === 0) return only
  throw syntaxError('Expected a function here, as in {{ .Base64 `text` }} or {{ `text` | .Base64 }}.')
}

function parseOperand(tokens: string[]): Part {
  const token = tokens.shift() ?? ''
  if (token === '(') {
    const inner = parsePipeline(tokens)
    if (tokens.shift() !== ')') throw syntaxError('This template has a "(" without a matching ")".')
    return inner
  }
  if (token.startsWith('.')) return findFunction(token)([])
  return { run: (...args) => concat(args), args: parsePlaceholders(parseLiteral(token)) }
}

function parseLiteral(token: string): string {
  if (token.startsWith('`')) return token.slice(1, -1)
  if (/^[+-]?\d+$|^-?\{/.test(token)) return token
  if (!token.startsWith('"')) throw syntaxError(`Unexpected ${quote(token)}. Put a string in backticks.`)
  const value = tryParseJson(token)
  if (typeof value === 'string') return value
  throw syntaxError(`The string ${token} has an escape that is not valid in JSON. Put it in backticks.`)
}

/** Returns a function that builds a call to the template function `name`. */
function findFunction(name: string): (args: readonly Part[]) => Part {
  const found = FUNCTIONS.get(name)
  if (!found) throw syntaxError(unknownName('template function', name, FUNCTIONS.keys()))
  const { arity, isOptional, run } = found
  return (args) => {
    if (args.length === arity || (isOptional && args.length === 0)) return { run, args }
    const expected = `${isOptional ? 'at most ' : ''}${pluralize(arity, 'argument')}`
    throw syntaxError(`${name} takes ${expected}, but got ${args.length}.`)
  }
}

function syntaxError(message: string): ScriptError {
  return new ScriptError(message, { code: 'SYNTAX_ERROR' })
}

function concat(values: readonly Value[]): string {
  return values.map(asString).join('')
}

/** A time is written as Go prints it by default. */
function asString(value: Value): string {
  return typeof value === 'string' ? value : formatTime(value, '2006-01-02 15:04:05.999999999 -0700 MST')
}

function asDays(value: Value): number {
  const days = asString(value)
  if (/^[+-]?\d{1,5}$/.test(days)) return Number(days)
  throw new ScriptError(`.DaysFromNow takes an integer of up to five digits, but got ${quote(days)}.`)
}

function asTime(value: Value): ZonedTime {
  if (typeof value !== 'string') return value
  throw new ScriptError(`.FormatDateTime takes a time from .Now or .DaysFromNow, but got ${quote(value)}.`)
}

function inZone(date: string, zone: Value = new Intl.DateTimeFormat().resolvedOptions().timeZone): ZonedTime {
  return { date, zone: asString(zone) || 'UTC' }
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
