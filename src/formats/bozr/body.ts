import {
  atPosition,
  describeContents,
  describeValue,
  type HttpResponse,
  isJsonType,
  type Json,
  mediaType,
  memberOf,
  Mismatch,
  type Node,
  positionOf,
  preview,
  quote,
  roundFractions,
  ScriptError,
  unknownName,
} from '../kit.ts'
import { type Body, readHtml, readXml } from './markup.ts'
import { jsonText } from './values.ts'

/** A dotted path into a response body, such as `users.0.name` or `users.size()`. */
export interface BodyPath {
  readonly source: string
  readonly segments: readonly string[]
  /** The function at the end of the path, if there is one. */
  readonly apply: ((value: Json) => Json) | undefined
}

const INDEX = /^[+-]?\d+$/
const FUNCTIONS = new Map<string, (value: Json) => Json>([
  ['size()', sizeOf],
  ['sizeAsString()', (value) => String(sizeOf(value))],
  ['string()', jsonText],
])

/** Parses the body according to its Content-Type. As in bozr, a fraction has only the digits of a double. */
export function parseBody({ headers, text, json }: HttpResponse): Body {
  const type = mediaType(headers.get('content-type'))
  if (/[/+]xml$/.test(type)) return readXml(text())
  if (type === 'text/html') return readHtml(text())
  if (!isJsonType(type))
    throw new ScriptError(`The body must be JSON, XML or HTML, but its Content-Type is ${type || 'missing'}.`)
  const value = roundFractions(json())
  return () => value
}

export function pathOf(node: Node, source = String(node.value)): BodyPath {
  return atPosition(positionOf(node), () => parsePath(source))
}

export function parsePath(source: string): BodyPath {
  // Older versions of bozr marked a search through an array with a tilde.
  const segments = source.replaceAll('~', '').split('.').filter(Boolean)
  const apply = FUNCTIONS.get(segments.at(-1) ?? '')
  if (apply) segments.pop()
  const call = segments.find((segment) => segment.endsWith('()'))
  if (call === undefined) return { source, segments, apply }
  if (FUNCTIONS.has(call)) throw new ScriptError(`${call} must be at the end of the path.`)
  throw new ScriptError(unknownName('function', call, FUNCTIONS.keys()))
}

/** Returns every value at the path. In an array, a number picks an element, and a name searches them all. */
export function search(body: Json, segments: readonly string[]): Json[] {
  return segments.reduce<Json[]>((values, key) => values.flatMap((value) => enter(value, key)), [body])
}

function enter(value: Json, key: string): Json[] {
  if (Array.isArray(value) && !INDEX.test(key)) return value.flatMap((element) => enter(element, key))
  if (Array.isArray(value) && Number(key) < 0)
    throw new ScriptError(`An index cannot be negative, but the path has ${key}. Count from 0.`)
  const found = memberOf(value, Array.isArray(value) ? Number(key) : key)
  return found === undefined ? [] : [found]
}

/** Returns the value at the path, with the path's function applied. Fails unless there is exactly one. */
export function singleValue(body: Json, path: BodyPath): Json {
  const found = search(body, path.segments)
  const [value] = found
  const lead = `Expected one value at ${quote(path.source)}, but found`
  if (value === undefined) throw new Mismatch(`${lead} nothing: ${describeDeadEnd(body, path)}`)
  if (found.length === 1) return path.apply ? path.apply(value) : value
  throw new Mismatch(`${lead} ${found.length}: ${preview(found)}. Pick one with an index.`)
}

/** For a path that finds nothing, the index of the first segment that is missing. */
export function deadEndOf(body: Json, segments: readonly string[]): number {
  return segments.findIndex((_, index) => search(body, segments.slice(0, index + 1)).length === 0)
}

/** For a path that finds nothing, describes the last value that it does reach. */
export function describeDeadEnd(body: Json, { segments }: BodyPath): string {
  const depth = deadEndOf(body, segments)
  const reached = segments.slice(0, depth)
  const name = reached.join('.') || 'the body'
  const key = segments[depth] ?? ''
  const [value] = search(body, reached)
  return Array.isArray(value) && value.length > 0 && !INDEX.test(key)
    ? describeContents(`the first element of ${name}`, value[0], key)
    : describeContents(name, value, key)
}

function sizeOf(value: Json): number {
  if (Array.isArray(value)) return value.length
  throw new Mismatch(`Only an array has a size, but found ${describeValue(value)}.`)
}
