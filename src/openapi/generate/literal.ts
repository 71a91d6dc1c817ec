// Text from the document, written so that a script takes none of it for syntax.

/** Escapes only the braces that could open a placeholder, so that JSON inside a string stays readable. */
export function literal(text: string): string {
  return text.replace(/\{(?=[\p{L}_$.@=-])/gu, '{U+007B}')
}

/** For a whole body, where `@a` would be a file and a bare word a variable. `text` is a literal already. */
export function escapeStart(text: string): string {
  return text.replace(/^[^{]/u, (first) => {
    const code = (first.codePointAt(0) ?? 0).toString(16).toUpperCase()
    return `{U+${code.padStart(4, '0')}}`
  })
}
