import { expectEqual } from '../../report/expectations.ts'
import { readText, textContent } from '../content.ts'
import { builtIn } from '../key.ts'

export const text = builtIn<void>({
  about: 'The body is exactly this text, these lines, or the text in "@file".',
  takes: textContent,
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

function invisibleDifference(actual: string, expected: string): string {
  if (actual.trimEnd() === expected.trimEnd())
    return ' They differ only in white space or a line break at the end.'
  const unix = (each: string): string => each.replaceAll('\r\n', '\n')
  return unix(actual) === unix(expected) ? ' They differ only in their line endings: CRLF against LF.' : ''
}
