import type * as Xmldom from '@xmldom/xmldom'
import {
  atPosition,
  describeContents,
  describeValue,
  groupBy,
  type HttpResponse,
  isJsonType,
  type Json,
  MAX_NESTING,
  mediaType,
  memberOf,
  Mismatch,
  type Node,
  parseHtml,
  parseXml,
  positionOf,
  preview,
  quote,
  ScriptError,
  toText,
  unknownName,
} from '../kit.ts'

/** A dotted path into a response body, such as `users.0.name` or `users.size()`. */
export interface BodyPath {
  readonly source: string
  readonly segments: readonly string[]
  /** The function at the end of the path, if there is one. */
  readonly apply: ((value: Json) => Json) | undefined
}

const INDEX = /^-?\d+$/
const FUNCTIONS = new Map<string, (value: Json) => Json>([
  ['size()', sizeOf],
  ['sizeAsString()', (value) => String(sizeOf(value))],
  ['string()', toText],
])

/** Parses the body according to its Content-Type. XML and HTML are converted to JSON. */
export function parseBody({ headers, text, json }: HttpResponse): Json {
  const type = mediaType(headers.get('content-type'))
  if (isJsonType(type)) return json()
  const parse = /[/+]xml$/.test(type) ? parseXml : type === 'text/html' ? parseHtml : undefined
  if (!parse)
    throw new ScriptError(`The body must be JSON, XML or HTML, but its Content-Type is ${type || 'missing'}.`)
  const root = parse(text()).documentElement
  if (!root) throw new ScriptError('The body has no root element.')
  return { [localName(root)]: elementToJson(root, 0) }
}

function elementToJson(element: Xmldom.Element, depth: number): Json {
  if (depth > MAX_NESTING) throw new ScriptError(`The body is nested more than ${MAX_NESTING} levels deep.`)
  const entries = [...element.attributes]
    .filter(({ name }) => !/^xmlns(?::|$)/.test(name))
    .map((attribute): [string, Json] => [`-${localName(attribute)}`, attribute.value.trim()])
  let text = ''
  for (const node of element.childNodes) {
    if (isElement(node)) entries.push([localName(node), elementToJson(node, depth + 1)])
    else if (node.nodeType === node.TEXT_NODE || node.nodeType === node.CDATA_SECTION_NODE)
      text += node.nodeValue
  }
  text = text.trim()
  if (entries.length === 0) return text
  if (text !== '') entries.push(['#text', text])
  const groups = [...groupBy(entries, ([key]) => key)]
  return Object.fromEntries(
    groups.map(([key, all]) => [key, all.length > 1 ? all.map(([, value]) => value) : (all[0]?.[1] ?? '')]),
  )
}

function isElement(node: Xmldom.Node): node is Xmldom.Element {
  return node.nodeType === node.ELEMENT_NODE
}

function localName({ nodeName }: Xmldom.Node): string {
  return nodeName.replace(/^.*:/, '')
}

export function pathOf(node: Node, source = String(node.value)): BodyPath {
  return atPosition(positionOf(node), () => parsePath(source))
}

export function parsePath(source: string): BodyPath {
  // Older versions of bozr marked a search through an array with a tilde.
  const plain = source.replaceAll('~', '')
  const segments = plain === '' ? [] : plain.split('.')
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

/** For a path that finds nothing, describes the last value that it does reach. */
export function describeDeadEnd(body: Json, { segments }: BodyPath): string {
  const depth = segments.findIndex((_, index) => search(body, segments.slice(0, index + 1)).length === 0)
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
