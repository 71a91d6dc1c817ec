/** A group's opening, a class, an escape or a character, and then its quantifier. */
const TOKEN =
  /(?<atom>\((?:\?(?:<?[=!]|:|<\w+>))?|\[(?:\\.|[^\]\\])*\]|\\(?:[pP]\{[^}]*\}|u\w{4}|x\w{2}|.)|.)(?:(?<sign>[*+?])|\{(?<least>\d+)(?<range>,(?<most>\d*))?\})?\??/gsu
const PRINTABLE = Array.from({ length: 95 }, (_, index) => String.fromCharCode(32 + index))
const CANDIDATES = ['a', 'A', '1', ...PRINTABLE.slice(1), ' ']

interface Group {
  text: string
  /** Only the first alternative is written. */
  isDone: boolean
  readonly isLookaround: boolean
}

/**
 * A text that is likely to match, with each open-ended part repeated `stretch` times, and cut at `limit`.
 * Lookarounds and back-references are passed over, so the caller must check it.
 */
export function textMatching(pattern: string, stretch: number, limit: number): string {
  const outer: Group[] = []
  let group: Group = { text: '', isDone: false, isLookaround: false }
  for (const { groups: { atom = '', sign, least, range, most } = {} } of pattern.matchAll(TOKEN)) {
    if (atom.startsWith('(')) {
      outer.push(group)
      group = { text: '', isDone: false, isLookaround: /[=!]$/.test(atom) }
      continue
    }
    if (atom === '|') group.isDone = true
    const piece = atom !== ')' ? characterFor(atom) : group.isLookaround ? '' : group.text
    if (atom === ')') group = outer.pop() ?? group
    const bounded = range
      ? Math.max(Number(least), Math.min(stretch, Number(most || Infinity)))
      : Number(least ?? 1)
    const count = sign === '?' ? 0 : sign ? stretch : bounded
    if (!group.isDone) group.text = (group.text + piece.repeat(Math.min(count, limit))).slice(0, limit)
  }
  return group.text
}

function characterFor(atom: string): string {
  if (/^(?:[$^]|\\[bB1-9])$/.test(atom)) return ''
  if (!/^[[\\.]/.test(atom)) return atom
  try {
    const matcher = new RegExp(atom, /\\[pP]\{/.test(atom) ? 'u' : '')
    return CANDIDATES.find((candidate) => matcher.test(candidate)) ?? ''
  } catch {
    // The check of the finished text reports the invalid pattern, with its place.
    return ''
  }
}
