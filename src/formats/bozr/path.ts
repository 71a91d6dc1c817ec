import {
  describeContents,
  describeValue,
  type Json,
  memberOf,
  Mismatch,
  pluralize,
  preview,
  quote,
  ScriptError,
  toText,
  unknownName,
} from '../kit.ts'

export interface BodyPath {
  readonly written: string
  readonly segments: readonly string[]
  /** The function at its end. */
  readonly apply: ((value: Json) => Json) | undefined
}

const FUNCTIONS = new Map<string, (value: Json) => Json>([
  ['size()', sizeOf],
  ['sizeAsString()', (value) => String(sizeOf(value))],
  ['string()', toText],
])

export function parsePath(written: string): BodyPath {
  // Old files marked a search with a tilde.
  const plain = written.replaceAll('~', '')
  const segments = plain === '' ? [] : plain.split('.')
  const apply = FUNCTIONS.get(segments.at(-1) ?? '')
  if (apply) segments.pop()
  const stray = segments.find((segment) => segment.endsWith('()'))
  if (stray === undefined) return { written, segments, apply }
  throw new ScriptError(
    FUNCTIONS.has(stray)
      ? `${stray} must be the end of its path.`
      : unknownName('function', stray, FUNCTIONS.keys()),
  )
}

/** All that the segments lead to. In a list, a number picks an element, and a name is looked for in each. */
export function search(body: Json, segments: readonly string[]): Json[] {
  return segments.reduce<Json[]>(
    (values, segment) => values.flatMap((value) => enter(value, segment)),
    [body],
  )
}

function enter(value: Json, segment: string): Json[] {
  const isList = Array.isArray(value)
  if (isList && !/^-?\d+$/.test(segment)) return value.flatMap((element) => enter(element, segment))
  const found = memberOf(value, isList ? Number(segment) : segment)
  return found === undefined ? [] : [found]
}

/** The one value that a path finds, after its function. */
export function onlyValue(body: Json, path: BodyPath): Json {
  const found = search(body, path.segments)
  const [value] = found
  if (value === undefined)
    throw new Mismatch(`${quote(path.written)} finds nothing: ${describeDeadEnd(body, path)}`)
  if (found.length === 1) return path.apply ? path.apply(value) : value
  throw new Mismatch(
    `${quote(path.written)} must find one value, but finds ${pluralize(found.length, 'value')}: ${preview(found)}. Pick one with an index.`,
  )
}

/** Says what there is at the last segment that finds anything. */
export function describeDeadEnd(body: Json, { segments }: BodyPath): string {
  const depth = segments.findIndex((_, index) => search(body, segments.slice(0, index + 1)).length === 0)
  const reached = segments.slice(0, depth)
  const name = reached.join('.') || 'the body'
  const key = segments[depth] ?? ''
  const [value] = search(body, reached)
  return Array.isArray(value) && value.length > 0 && !/^-?\d+$/.test(key)
    ? describeContents(`the first element of ${name}`, value[0], key)
    : describeContents(name, value, key)
}

function sizeOf(value: Json): number {
  if (Array.isArray(value)) return value.length
  throw new Mismatch(`Only a list has a size, but the path finds ${describeValue(value)}.`)
}
