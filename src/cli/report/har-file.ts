import { ScriptError } from '../../core/errors.ts'
import { readBytes, toSourceFile } from '../../core/files.ts'
import { formatPath, isRecord, type Json, type Path, valueAt } from '../../core/json/value.ts'
import { FORMAT_VERSION } from '../../core/report/har.ts'
import {
  arrayOf,
  type Fields,
  integer,
  isValid,
  nonEmptyString,
  nullValue,
  number,
  objectOf,
  oneOf,
  string,
  type TypeOf,
  validate,
} from '../../core/shape.ts'
import { parseJsonTree } from '../../core/syntax/json.ts'
import type { SourceFile } from '../../core/syntax/position.ts'
import { nodeAt } from '../../core/syntax/tree.ts'

const pairs = arrayOf(openFields({ name: string, value: string }, ['name']))
const textOrNull = oneOf(string, nullValue)
const postData = openFields({ mimeType: textOrNull, text: textOrNull, params: pairs, _encoding: string })
const content = openFields({ mimeType: textOrNull, text: textOrNull, encoding: textOrNull, size: number })
const request = openFields(
  {
    method: nonEmptyString,
    url: nonEmptyString,
    headers: pairs,
    postData: oneOf(postData, nullValue),
    bodySize: oneOf(number, nullValue),
  },
  ['method', 'url'],
)
const response = openFields(
  { status: integer('a status code', -1, 999), statusText: textOrNull, headers: pairs, content },
  ['status'],
)
const entry = openFields({ request, response, _test: string, _verdict: string }, ['request', 'response'])
const log = openFields(
  { _format: integer('a format version', 1), _script: string, entries: arrayOf(entry) },
  ['entries'],
)
const har = openFields({ log }, ['log'])

type HarLog = TypeOf<typeof log>
export type HarEntry = TypeOf<typeof entry>

/** The parts of a HAR file that a report reads, or an error at the first that is wrong. */
export function readHar(path: string): HarLog {
  const file = toSourceFile(path, readBytes(path))
  const value = parse(file)
  const faultAt = (place: Path, message: string): ScriptError =>
    new ScriptError(message, { at: nodeAt(parseJsonTree(file), place).at })

  // First of all, since a later format need not fit our shapes.
  const format = Number(valueAt(value, ['log', '_format']))
  if (format > FORMAT_VERSION) {
    throw faultAt(
      ['log', '_format'],
      `This recording has format ${format}, and this version of Callsheet reads up to format ${FORMAT_VERSION}. Update Callsheet, or record again.`,
    )
  }
  if (isValid(har, value)) return value.log
  const { path: place = [], message = '' } = validate(har, value) ?? {}
  throw faultAt(place, `This is not a valid HAR file. At ${formatPath(place)}: ${message}`)
}

/** Recordings can be large, so positions are worked out only for one that has a fault. */
function parse(file: SourceFile): Json {
  try {
    return JSON.parse(file.text)
  } catch {
    return parseJsonTree(file).value
  }
}

/** Like `fields`, but passes over other keys: each tool that writes HAR adds its own. */
function openFields<Of extends Fields, Required extends keyof Of & string = never>(
  members: Of,
  required: Required[] = [],
): ReturnType<typeof objectOf<Of, Required>> {
  const closed = objectOf(members, required)
  const knownPart = (value: unknown): unknown =>
    isRecord(value) ? Object.fromEntries(Object.keys(members).map((key) => [key, value[key]])) : value
  return { ...closed, validateInside: (value) => validate(closed, knownPart(value)) }
}
