import { createHash } from 'node:crypto'
import { atKey, eachPart, ScriptError } from '../../../core/errors.ts'
import { bodyValue } from '../../../core/http/body.ts'
import { stringifyJson } from '../../../core/json/convert.ts'
import {
  isContainer,
  isObject,
  type Json,
  type JsonObject,
  memberOf,
  type Path,
} from '../../../core/json/value.ts'
import type { Context, StepContext } from '../../../core/plugin.ts'
import { compileJsonPath } from '../../../core/query/json-path-syntax.ts'
import { select } from '../../../core/query/json-path.ts'
import { firstDifference } from '../../../core/report/diff.ts'
import { expectEqual } from '../../../core/report/expect.ts'
import {
  anyJson,
  arrayOf,
  described,
  literal,
  named,
  nonEmptyString,
  objectOf,
  oneOf,
  string,
  validated,
} from '../../../core/shape.ts'
import { asBuffer } from '../../../core/syntax/encoding.ts'
import { pluralize } from '../../../core/wording.ts'
import { invisibleDifference, typeHints, wholeBodyHints } from '../../lint/hints.ts'
import { binaryContent, readBinary, readText, textContent } from '../content.ts'
import { builtIn, isReference } from '../key.ts'
import { expectMatch, readPattern } from '../matching.ts'

export const jsonAssertion = builtIn<void>({
  description: 'The body equals this JSON, or that in "@file": keys in any order, lists in order.',
  schema: anyJson,
  async run(argument, context) {
    const actual = context.response.json()
    const expected = isReference(argument) ? (await context.read(argument)).json() : context.expand(argument)
    expectEqual(context.expect, actual, expected, () =>
      [
        'The body is not the expected JSON.',
        ...typeHints(argument, actual, context),
        ...wholeBodyHints(argument, expected, actual, context),
      ].join('\n'),
    )
  },
})

export const textAssertion = builtIn<void>({
  description: 'The body is exactly this text, these lines, or the text in "@file".',
  schema: textContent,
  async run(argument, context) {
    const actual = context.response.text()
    const expected = await readText(argument, context)
    expectEqual(
      context.expect,
      actual,
      expected,
      () => `The body is not the expected text.${invisibleDifference(actual, expected)}`,
    )
  },
})

const BYTES_SHOWN = 8

const downloadSchema = named(
  '{"size", "sha256"}',
  objectOf({
    size: described('A pattern for the number of bytes.', anyJson),
    sha256: described('The digest, in hexadecimal.', string),
  }),
)

export const binaryAssertion = builtIn<void>({
  description: 'The body is exactly these bytes, or those in "@file", or it has this "size" and "sha256".',
  schema: named('a list of bytes, "@file" or {"size", "sha256"}', oneOf(binaryContent, downloadSchema)),
  async run(argument, context) {
    if (isObject(argument)) return checkDownload(argument, context)
    const actual = context.response.bytes
    const expected = await readBinary(argument, context)
    const offset = asBuffer(actual).equals(expected) ? actual.length : firstDifference(actual, expected)
    const fromOffset = (bytes: Uint8Array): number[] => [...bytes.subarray(offset, offset + BYTES_SHOWN)]
    expectEqual(context.expect, fromOffset(actual), fromOffset(expected), () => {
      const sizes = `it has ${pluralize(actual.length, 'byte')}, against ${expected.length}`
      return `The body is not the expected bytes: ${sizes}, and they differ from offset ${offset}.`
    })
  },
})

/** The form of `binary` for a body too large to write out. It measures the bytes, and trusts no header. */
function checkDownload(wanted: JsonObject, context: Context): void {
  const { bytes } = context.response
  if (Object.keys(wanted).length === 0) throw new ScriptError('This checks nothing. Give "size" or "sha256".')
  eachPart(Object.entries(wanted), (written, key) => {
    if (key === 'size') {
      const explain = (): string =>
        `The body has ${pluralize(bytes.length, 'byte')}, which does not fit "size".`
      return expectMatch(
        readPattern(written, context),
        { root: 'size', value: bytes.length, explain },
        context,
      )
    }
    expectSha256(context.expandText(validated(string, written)), context)
  })
}

export function expectSha256(expected: string, { response: { bytes }, expect }: StepContext): void {
  const actual = createHash('sha256').update(bytes).digest('hex')
  const explain = (): string =>
    `The SHA-256 of the body's ${pluralize(bytes.length, 'byte')} is not the expected one.`
  expectEqual(expect, actual, expected.toLowerCase(), explain)
}

const paths = arrayOf(nonEmptyString)
const snapshotSchema = oneOf(
  literal(true),
  named(
    '{"ignore": [paths]}',
    objectOf({ ignore: described('JSONPaths of values that change from run to run.', paths) }),
  ),
)

export const snapshot = builtIn<void>({
  description: "The body equals the host's snapshot, which -u updates.",
  schema: snapshotSchema,
  validate(argument) {
    ignoredPaths(argument).forEach((path, index) =>
      atKey('ignore', () => atKey(index, () => compileJsonPath(path))),
    )
  },
  run(argument, context) {
    const ignored = ignoredPaths(argument)
    const body = ignored.length > 0 ? context.response.json() : bodyValue(context.response)
    const blanks = ignored.flatMap((path, index) => {
      const { locations } = select(path, body)
      if (locations.length === 0)
        throw new ScriptError(`${path} finds nothing to ignore.`, { path: ['ignore', index] })
      return locations.map((location) => JSON.stringify(location))
    })
    // As text, so that numbers keep their digits and every host stores the same.
    context.matchSnapshot(
      typeof body === 'string' ? body : stringifyJson(normalised(body, [], new Set(blanks)), '  '),
    )
  },
})

function ignoredPaths(argument: Json): string[] {
  return validated(paths, memberOf(argument, 'ignore') ?? [])
}

/** With keys in order, since a server may change theirs, and with a mark for each ignored value. */
function normalised(value: Json, path: Path, blanks: ReadonlySet<string>): Json {
  if (blanks.size > 0 && blanks.has(JSON.stringify(path))) return '<ignored>'
  if (!isContainer(value)) return value
  if (!isObject(value)) return value.map((item, index) => normalised(item, [...path, index], blanks))
  const members = Object.entries(value).toSorted(([a], [b]) => (a < b ? -1 : 1))
  return Object.fromEntries(members.map(([key, member]) => [key, normalised(member, [...path, key], blanks)]))
}
