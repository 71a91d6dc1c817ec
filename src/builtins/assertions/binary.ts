import { firstDifference } from '../../report/difference.ts'
import { expectEqual } from '../../report/expectations.ts'
import { asBuffer } from '../../source/decode.ts'
import { isObject } from '../../source/json.ts'
import { named, oneOf } from '../../source/shape.ts'
import { counted } from '../../source/wording.ts'
import { binaryContent, readBinary } from '../content.ts'
import { builtIn } from '../key.ts'
import { checkDownload, download } from './download.ts'

const BYTES_SHOWN = 8

export const binary = builtIn<void>({
  about: 'The body is exactly these bytes, or those in "@file", or it has this "size" and "sha256".',
  takes: named('a list of bytes, "@file" or {"size", "sha256"}', oneOf(binaryContent, download)),
  async run(argument, context) {
    if (isObject(argument)) return checkDownload(argument, context)
    const actual = context.response.bytes
    const expected = await readBinary(argument, context)
    const offset = asBuffer(actual).equals(expected) ? actual.length : firstDifference(actual, expected)
    const fromOffset = (bytes: Uint8Array): number[] => [...bytes.subarray(offset, offset + BYTES_SHOWN)]
    expectEqual(context.expect, fromOffset(actual), fromOffset(expected), () => {
      const sizes = `it has ${counted(actual.length, 'byte')}, against ${expected.length}`
      return `The body is not the expected bytes: ${sizes}, and they differ from offset ${offset}.`
    })
  },
})
