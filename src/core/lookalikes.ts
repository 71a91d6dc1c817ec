// Explains why two strings differ when a reader cannot see that they do.

const MAX_LENGTH = 2 ** 20

/** The Cyrillic and Greek letters that most fonts draw like the Latin letter at the same index. */
const FOREIGN = 'аеорсухіјѕАВЕКМНОРСТХІοΑΒΕΖΗΙΚΜΝΟΡΤΥΧ'
const LATIN = 'aeopcyxijsABEKMHOPCTXIoABEZHIKMNOPTYX'

const NAMES: readonly (readonly [RegExp, string])[] = [
  [/ /, 'a space'],
  [/\t/, 'a tab'],
  [/[\r\n]/, 'a line break'],
  [/[\u00A0\u202F\u2007]/, 'a no-break space'],
  [/\uFEFF/, 'a byte order mark'],
  [/\u00AD/, 'a soft hyphen'],
  [/\u200B/, 'a zero-width space'],
  [/\s/, 'a special space'],
  [/\p{Default_Ignorable_Code_Point}|\p{Cc}/u, 'an invisible character'],
  [/\p{M}/u, 'a combining accent'],
  [/[‘’“”]/, 'a curly quote'],
  [/['"]/, 'a straight quote'],
  [/-/, 'a hyphen'],
  [/[\p{Pd}−]/u, 'a dash'],
  [/\p{Script=Cyrillic}/u, 'a Cyrillic letter'],
  [/\p{Script=Greek}/u, 'a Greek letter'],
  [/[a-z]/i, 'a Latin letter'],
]

/** Returns a sentence with a leading space, or an empty string if the difference is plain to see. */
export function describeLookalike(actual: unknown, expected: unknown): string {
  if (typeof actual !== 'string' || typeof expected !== 'string' || actual === expected) return ''
  if (actual.trimEnd() === expected.trimEnd()) return ' They differ only in trailing whitespace.'
  if (actual.length + expected.length > MAX_LENGTH) return ''
  const areSame = (simplify: (text: string) => string): boolean => simplify(actual) === simplify(expected)
  if (areSame((text) => text.replaceAll('\r\n', '\n')))
    return ` They differ only in their line endings (${actual.length > expected.length ? 'got CRLF, not LF' : 'got LF, not CRLF'}).`
  if (areSame((text) => text.normalize()))
    return ' They differ only in Unicode normalization: an accent is a separate character in one of them.'
  if (!areSame(appearance)) return ''

  const [got, wanted] = [[...actual], [...expected]]
  const index = got.findIndex((char, at) => char !== wanted[at])
  const at = index === -1 ? got.length : index
  const others =
    got.length === wanted.length ? got.filter((char, each) => char !== wanted[each]).length - 1 : 0
  return ` They look alike, but character ${at + 1} is ${nameOf(got[at])}, not ${nameOf(wanted[at])}${others > 0 ? `, and ${others} more differ${others === 1 ? 's' : ''}` : ''}.`
}

function appearance(text: string): string {
  return text
    .normalize('NFKC')
    .replace(/\p{Default_Ignorable_Code_Point}|(?!\s)\p{Cc}/gu, '')
    .replace(/\s+/g, ' ')
    .replace(/[‘’]/g, "'")
    .replace(/[“”]/g, '"')
    .replace(/[\p{Pd}−]/gu, '-')
    .replace(/[^ -~]/g, (char) => LATIN[FOREIGN.indexOf(char)] ?? char)
    .trim()
}

function nameOf(char: string | undefined): string {
  if (char === undefined) return 'the end of the string'
  const code = `U+${(char.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`
  const name = NAMES.find(([kind]) => kind.test(char))?.[1]
  return name ? `${name} (${code})` : code
}

/** Escapes the characters that would pass for a space or for nothing. The joiner inside an emoji stays. */
export function revealInvisible(text: string): string {
  return text.replace(/(?![ \u200D])[\p{Z}\p{Cf}]/gu, (char) =>
    char.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  )
}
