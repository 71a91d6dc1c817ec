import { type HttpResponse, quote, requireHeapForJson, unknownName } from '../kit.ts'
import { parseValue } from './parse.ts'
import { TRANSFORMS } from './transforms.ts'
import { compact, type Entry, OffsetError, type Value } from './values.ts'

/** A response, with its body parsed at most once. */
export interface Answer {
  readonly response: HttpResponse
  readonly body: () => Value
}

export interface Selector {
  /** The key without its transforms. */
  readonly subject: string
  readonly written: string
  /** Gives nothing for a header or a path that is absent. */
  readonly select: (answer: Answer) => string | undefined
  readonly transforms: readonly ((text: string) => string)[]
}

/** A value here, with its offset, takes about this many times the room of a plain one. */
const VALUE_WEIGHT = 4

export function answerOf(response: HttpResponse): Answer {
  let body: Value | undefined
  return { response, body: () => (body ??= parseBody(response)) }
}

/** Plain objects would lose repeated keys, and reorder those that are numbers, which changes the first match. */
function parseBody(response: HttpResponse): Value {
  const text = response.text()
  requireHeapForJson(text, VALUE_WEIGHT)
  try {
    return parseValue(text)
  } catch (error) {
    // It fails too, in the words that every format uses for a body that is not JSON.
    response.json()
    throw error
  }
}

export function readSelector(entry: Entry): Selector {
  const [subject = '', ...suffix] = entry.key.split(':')
  const transforms = (suffix.length > 0 ? suffix.join(':').split(',') : []).map((name) => {
    const transform = TRANSFORMS.get(name.trim())
    if (!transform) throw new OffsetError(unknownName('transform', name, TRANSFORMS.keys()), entry)
    return transform
  })
  return { subject, written: entry.key, select: selectionOf(subject, entry), transforms }
}

function selectionOf(subject: string, entry: Entry): Selector['select'] {
  if (subject === 'status') return ({ response }) => String(response.status)
  if (subject === 'body') return ({ response }) => response.text()
  const [root, ...path] = subject.split('.')
  if ((root !== 'body' && root !== 'header') || path.length === 0) {
    const advice = 'Expected status, body, body.<path>, header.<name>, and, or or not.'
    throw new OffsetError(`Unknown selector ${quote(subject)}. ${advice}`, entry)
  }
  if (path.includes('')) throw new OffsetError(`${quote(subject)} needs a name after each dot.`, entry)
  return root === 'body'
    ? ({ body }) => textAt(body(), path)
    : ({ response }) => response.headers.get(path.join('.'))
}

function textAt(body: Value, path: readonly string[]): string | undefined {
  const last = path.at(-1) ?? ''
  const parents = path.slice(0, -1).reduce(childrenNamed, [body])
  const [match] = childrenNamed(parents, last)
  if (!match && last === 'size') return String(parents.length)
  const found = match ?? (last === 'first' ? parents[0] : last === 'last' ? parents.at(-1) : undefined)
  return found && (found.kind === 'string' ? found.text : compact(found))
}

function childrenNamed(parents: readonly Value[], segment: string): Value[] {
  return parents.flatMap((parent) => {
    if (parent.kind === 'object')
      return parent.entries.filter(({ key }) => segment === '*' || key === segment).map(({ value }) => value)
    if (parent.kind !== 'list') return []
    if (segment === '*') return parent.items
    return /^\d+$/.test(segment) ? (parent.items[Number(segment)] ?? []) : []
  })
}
