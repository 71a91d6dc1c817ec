import { createHash } from 'node:crypto'
import { expectEqual } from '../../report/expectations.ts'
import type { Context } from '../../script/plugin.ts'
import { ScriptError } from '../../source/errors.ts'
import type { JsonObject } from '../../source/json.ts'
import { anyJson, described, fields, named, read, text } from '../../source/shape.ts'
import { counted } from '../../source/wording.ts'
import { expectMatch, readPattern } from '../matching.ts'
import { eachPart } from '../parts.ts'

export const download = named(
  '{"size", "sha256"}',
  fields({
    size: described('A pattern for the number of bytes.', anyJson),
    sha256: described('The digest, in hexadecimal.', text),
  }),
)

/** The form of `binary` for a body too large to write out. It measures the bytes, and trusts no header. */
export function checkDownload(wanted: JsonObject, context: Context): void {
  const { bytes } = context.response
  if (Object.keys(wanted).length === 0) throw new ScriptError('This checks nothing. Give "size" or "sha256".')
  eachPart(Object.entries(wanted), (written, key) => {
    if (key === 'size') {
      const explain = (): string =>
        `The body has ${counted(bytes.length, 'byte')}, which does not fit "size".`
      return expectMatch(
        readPattern(written, context),
        { root: 'size', value: bytes.length, explain },
        context,
      )
    }
    const expected = context.expandText(read(text, written)).toLowerCase()
    const actual = createHash('sha256').update(bytes).digest('hex')
    expectEqual(
      context.expect,
      actual,
      expected,
      () => `The SHA-256 of the body's ${counted(bytes.length, 'byte')} is not the expected one.`,
    )
  })
}
