import type * as JsonP3 from 'json-p3'
import { messageOf, ScriptError } from '../errors.ts'
import { standInsFor } from '../json/doubles.ts'
import { parseNumber } from '../json/numbers.ts'
import { formatPath, type Json, memberOf, type Path, valueAt } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { describeContents, quote } from '../wording.ts'

const loadJsonP3 = lazy<typeof JsonP3>('json-p3')

/** A quoted string, which is left alone, or a number that a filter compares with. */
const STRING_OR_OPERAND =
  /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(?<=[=<>]\s*)(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)/g

export function compileJsonPath(path: string): JsonP3.JSONPathQuery {
  const rooted = /^\$(?:[.[\s]|$)/.test(path) ? path : /^[.[]/.test(path) ? `$${path}` : `$.${path}`
  try {
    return loadJsonP3().jsonpath.compile(rooted)
  } catch (error) {
    throw new ScriptError(`${quote(path)} is not a valid JSONPath: ${messageOf(error)}.`, {
      code: 'SYNTAX_ERROR',
    })
  }
}

interface Selection {
  /** Whether the path can find one value at most, as `$.a[0]` can and `$.a[*]` cannot. */
  readonly isSingular: boolean
  readonly values: Json[]
  readonly locations: Path[]
}

/** RFC 9535, with the leading `$.` optional. */
export function select(path: string, document: Json): Selection {
  const literals = [...path.matchAll(STRING_OR_OPERAND)].flatMap(([, digits]) =>
    digits ? [parseNumber(digits)] : [],
  )
  // Only a filter looks at numbers. Elsewhere it is enough that an `ExactNumber` is not treated as an object.
  const standIn = standInsFor(path.includes('?') ? [document, literals] : [])
  const query = compileJsonPath(
    path.replace(STRING_OR_OPERAND, (whole, digits?: string) =>
      digits ? String(standIn(parseNumber(digits))) : whole,
    ),
  )
  const locations = query.query(standIn(document)).locations()
  return {
    isSingular: query.singularQuery(),
    locations,
    values: locations.map((location) => valueAt(document, location) ?? null),
  }
}

/** Describes the first segment of a path that found nothing. Returns `undefined` if it only reached an empty array. */
export function explainDeadEnd(path: string, document: Json): string | undefined {
  const { selectors } = loadJsonP3().jsonpath
  const reached: (string | number)[] = []
  let value = document
  for (const segment of compileJsonPath(path).segments) {
    const [selector, other] = segment.selectors
    if (other || String(segment).startsWith('..')) return undefined
    let key: string | number
    if (selector instanceof selectors.NameSelector) key = selector.name
    else if (selector instanceof selectors.IndexSelector) key = selector.index
    else return undefined
    const member = memberOf(
      value,
      typeof key === 'number' && key < 0 && Array.isArray(value) ? value.length + key : key,
    )
    if (member === undefined) return describeContents(formatPath(reached), value, key)
    reached.push(key)
    value = member
  }
  return undefined
}
