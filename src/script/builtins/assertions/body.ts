import { createHash } from 'node:crypto'
import { atKey, eachPart, ScriptError } from '../../../core/errors.ts'
import { bodyValue } from '../../../core/http/body.ts'
import { stringifyJson } from '../../../core/json/convert.ts'
import {
  isContainer,
  isObject,
  type Json,
  jsonEqual,
  type JsonObject,
  memberOf,
  type Path,
} from '../../../core/json/value.ts'
import type { Context, StepContext } from '../../../core/plugin.ts'
import { compileJsonPath } from '../../../core/query/json-path-syntax.ts'
import { select } from '../../../core/query/json-path.ts'
import { firstDifference } from '../../../core/report/diff.ts'
import { expectEqual, expectThat, inequality } from '../../../core/report/expect.ts'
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
import { requireSizeOrDigest } from '../../lint/arguments.ts'
import { typeHints, wholeBodyHints } from '../../lint/hints.ts'
import { warnOfRepeatedKey } from '../../lint/warnings.ts'
import { binaryContent, readBinary, readText, textContent } from '../content.ts'
import { builtIn, isReference } from '../key.ts'
import { expectMatch, readPattern } from '../matching.ts'

export const jsonAssertion = builtIn<void>({
  description:
    'Asserts that the body equals this JSON or "@file". Property order is ignored, but array order is not.',
  schema: anyJson,
  async run(argument, context) {
    const actual = context.response.json()
    warnOfRepeatedKey(context)
    const expected = isReference(argument) ? (await context.read(argument)).json() : context.expand(argument)
    expectBody(context, actual, expected, () =>
      [
        'Response body is not the expected JSON.',
        ...typeHints(argument, actual, context),
        ...wholeBodyHints(argument, expected, actual, context),
      ].join('\n'),
    )
  },
})

export const textAssertion = builtIn<void>({
  description: 'Asserts that the body is exactly this string, array of lines or "@file".',
  schema: textContent,
  async run(argument, context) {
    const actual = context.response.text()
    const expected = await readText(argument, context)
    expectBody(context, actual, expected, () => 'Response body is not the expected text.')
  },
})

function expectBody({ expect }: Context, actual: Json, expected: Json, explain: () => string): void {
  if (jsonEqual(actual, expected)) return expectThat(expect, true, explain)
  const mismatch = inequality(expect, actual, expected, explain())
  throw Object.assign(mismatch, { path: mismatch.focus, showsBody: true })
}

const BYTES_SHOWN = 8

const downloadSchema = named(
  '{"size", "sha256"}',
  objectOf({
    size: described('A pattern for the number of bytes.', anyJson),
    sha256: described('The SHA-256 digest, in hexadecimal.', string),
  }),
)

export const binaryAssertion = builtIn<void>({
  description: 'Asserts that the body equals an array of bytes or "@file", or has this "size" and "sha256".',
  schema: named('an array of bytes, "@file" or {"size", "sha256"}', oneOf(binaryContent, downloadSchema)),
  async run(argument, context) {
    if (isObject(argument)) return checkDownload(argument, context)
    const actual = context.response.bytes
    const expected = await readBinary(argument, context)
    const offset = asBuffer(actual).equals(expected) ? actual.length : firstDifference(actual, expected)
    const fromOffset = (bytes: Uint8Array): string =>
      [...bytes.subarray(offset, offset + BYTES_SHOWN)].join(', ')
    expectEqual(context.expect, fromOffset(actual), fromOffset(expected), () => {
      const sizes = `Expected ${pluralize(expected.length, 'byte')} and got ${actual.length}`
      return `Response body is not the expected bytes. ${sizes}; the first difference is at offset ${offset}.`
    })
  },
})

/** Checks a body that is too large to write out. It measures the bytes themselves, and does not trust any header. */
function checkDownload(wanted: JsonObject, context: Context): void {
  const { bytes } = context.response
  requireSizeOrDigest(wanted)
  eachPart(Object.entries(wanted), (written, key) => {
    if (key !== 'size') return expectSha256(context.expandText(validated(string, written)), context)
    const explain = (): string =>
      `Response body has ${pluralize(bytes.length, 'byte')}, which does not match "size".`
    expectMatch(readPattern(written, context), { root: 'size', value: bytes.length, explain }, context)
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
  description:
    'Asserts that the body equals its Vitest or Jest snapshot. Run with -u to update the snapshot.',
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
        throw new ScriptError(`${path} selects nothing to ignore.`, { path: ['ignore', index] })
      return locations.map((location) => JSON.stringify(location))
    })
    // Stored as a string, so that numbers keep their digits and Vitest and Jest store the same snapshot.
    context.matchSnapshot(
      typeof body === 'string' ? body : stringifyJson(normalized(body, [], new Set(blanks)), '  '),
    )
  },
})

function ignoredPaths(argument: Json): string[] {
  return validated(paths, memberOf(argument, 'ignore') ?? [])
}

/** Sorts the properties, since a server may change their order, and replaces each ignored value with a marker. */
function normalized(value: Json, path: Path, blanks: ReadonlySet<string>): Json {
  if (blanks.size > 0 && blanks.has(JSON.stringify(path))) return '<ignored>'
  if (!isContainer(value)) return value
  if (!isObject(value)) return value.map((item, index) => normalized(item, [...path, index], blanks))
  const members = Object.entries(value).toSorted(([a], [b]) => (a < b ? -1 : 1))
  return Object.fromEntries(members.map(([key, member]) => [key, normalized(member, [...path, key], blanks)]))
}
