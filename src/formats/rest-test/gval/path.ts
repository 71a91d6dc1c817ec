import {
  describeContents,
  formatPath,
  isContainer,
  isNumber,
  type Json,
  memberOf,
  ScriptError,
  select,
  wrongType,
} from '../../kit.ts'
import { asBoolean, isZero, NotApplicable } from './conversions.ts'
import { type Expression, NAME, type Scanner, type Subject } from './scanner.ts'

type Key = string | number

/** A key or an index can be any expression, and so can a filter. The rest is standard JSONPath. */
interface Segment {
  /** Set if the segment leads to one value at most. */
  readonly key?: (subject: Subject) => Key
  readonly selector: (subject: Subject) => string
  readonly filter?: Expression
  readonly descends?: boolean
}

const WILDCARD: Segment = { selector: () => '*' }

/** `start` is `$`, `@`, or a bare name, which is a member of the body. */
export function parsePath(scanner: Scanner, start: string, parseInner: () => Expression): Expression {
  const segments = start === '$' || start === '@' ? [] : [keySegment(() => start)]
  for (let lead; (lead = scanner.take(/\.\.\[?|\.\[?|\[/y));) {
    const segment = lead.endsWith('[') ? parseBrackets(scanner, parseInner) : parseName(scanner)
    segments.push(lead.startsWith('..') ? { ...segment, key: undefined, descends: true } : segment)
  }
  return (subject) => follow(segments, start === '@' ? '@' : '$', subject)
}

function parseName(scanner: Scanner): Segment {
  if (scanner.take('*')) return WILDCARD
  const name = scanner.need(NAME, 'a key or "*"')
  return keySegment(() => name)
}

function parseBrackets(scanner: Scanner, parseInner: () => Expression): Segment {
  let segment: Segment
  if (scanner.take('*')) segment = WILDCARD
  else if (scanner.take('?')) segment = { ...WILDCARD, filter: parseInner() }
  else {
    const bound = (): Expression | undefined => (scanner.peek(/[:\]]/y) ? undefined : parseInner())
    const parts = [bound()]
    const separator = scanner.peek(':') ?? ','
    while ((separator === ',' || parts.length < 3) && scanner.take(separator)) parts.push(bound())
    if (separator === ',' && parts.includes(undefined)) scanner.fail('a key, an index, "*" or a filter')
    const selector = (subject: Subject): string =>
      parts.map((part) => (part ? JSON.stringify(toKey(part(subject))) : '')).join(separator)
    segment = parts[0] && parts.length === 1 ? keySegment(parts[0]) : { selector }
  }
  scanner.need(']')
  return segment
}

function keySegment(expression: Expression): Segment {
  const key = (subject: Subject): Key => toKey(expression(subject))
  return { key, selector: (subject) => JSON.stringify(key(subject)) }
}

function toKey(value: Json): Key {
  if (typeof value === 'string') return value
  if (isNumber(value) && Number.isSafeInteger(Number(value))) return Number(value)
  throw wrongType('A path', 'a key or a whole number', value)
}

/** Up to its first wildcard a path must exist, or `len($.eror[*]): 0` would hold. */
function follow(segments: readonly Segment[], start: '$' | '@', subject: Subject): Json {
  let value = start === '$' ? subject.root : subject.current
  const reached: Key[] = []
  for (const [index, segment] of segments.entries()) {
    if (!segment.key)
      return segments
        .slice(index)
        .reduce((values, next) => values.flatMap((each) => selectIn(each, next, subject)), [value])
    const key = segment.key(subject)
    const member = memberAt(value, key)
    if (member === undefined) {
      const message = `${formatPath([...reached, key], start)} is missing: ${describeContents(formatPath(reached, start), value, key)}`
      throw start === '@' ? new NotApplicable(message) : new ScriptError(message)
    }
    reached.push(key)
    value = member
  }
  return value
}

function memberAt(value: Json, key: Key): Json | undefined {
  if (!Array.isArray(value)) return memberOf(value, String(key))
  return typeof key === 'number' ? value.at(key) : undefined
}

function selectIn(value: Json, { selector, filter, descends }: Segment, subject: Subject): Json[] {
  if (!isContainer(value)) return []
  const { values } = select(`$${descends ? '..' : ''}[${selector(subject)}]`, value)
  return filter ? values.filter((current) => isKept(filter, { ...subject, current })) : values
}

function isKept(filter: Expression, subject: Subject): boolean {
  try {
    const verdict = filter(subject)
    return asBoolean(verdict) ?? !isZero(verdict)
  } catch (error) {
    if (error instanceof NotApplicable) return false
    throw error
  }
}
