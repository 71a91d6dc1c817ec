// Vitest's static parse takes what stands between the quotes as the title, escapes and all.

/** No title starts with it, since their spaces are collapsed. */
const ESCAPED = '  '

/** What would need an escape, and what Vite or Vitest would take out of a title. */
const FRAGILE = /[\\\p{C}\u2028\u2029]|sourceMappingURL|^0,|__vi/u

/** In quotes that need no escapes if there are any, and otherwise marked for `restoreTitle`. */
export function titleLiteral(title: string): string {
  const quote = ['"', "'", '`'].find(
    (each) => !title.includes(each) && !(each === '`' && title.includes('${')),
  )
  if (quote && !FRAGILE.test(title)) return quote + title + quote
  return JSON.stringify(ESCAPED + title)
    .replaceAll('=', '\\u003d')
    .replaceAll('_', '\\u005f')
}

export function restoreTitle(parsed: string): string {
  return parsed.startsWith(ESCAPED) ? String(JSON.parse(`"${parsed.slice(ESCAPED.length)}"`)) : parsed
}
