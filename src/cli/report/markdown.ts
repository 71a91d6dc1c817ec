// Recorded text passes through Liquid and kramdown in Jekyll, and through markdown-it and Vue in VitePress.
// No page ever holds `{{` or `{%`, so none depends on a `raw` block that a response could end.

/** Both parsers take a backslash before these. A colon could start an emoji or a link, and `--` a dash. */
const BACKSLASHED = /[\\`*[\]}#|$]|(?<![a-z\d])_|_(?![a-z\d])|:(?=\S)|(?<=-)-|\{(?![{%])/
/** kramdown has no backslash for some of these, and Vue must not be handed the others as they are. */
const AS_ENTITY = /[&<>{~@]|\/(?=\/)/
const SPECIAL = new RegExp(`(${BACKSLASHED.source})|${AS_ENTITY.source}`, 'gi')
/** What a fence does not stop: Liquid, VitePress's file inclusion and line markers, and Vite's placeholders. */
const LIVE_IN_A_FENCE = /\{[{%]|@include|\[!!?code|__V(?:ITE|P)_/

/** Text for a heading, a link or the middle of a line, that shows as it is written. */
export function inline(text: string): string {
  const escaped = visible(text.replace(/\s+/g, ' ').trim()).replace(SPECIAL, (char, backslashed?: string) =>
    backslashed ? `\\${char}` : entity(char),
  )
  return splitPlaceholders(escaped)
}

export function codeBlock(code: string, language: 'http' | 'json' | 'text'): string {
  const text = visible(code.replaceAll('\r\n', '\n'))
  if (LIVE_IN_A_FENCE.test(text)) {
    // A blank line would end the HTML and return to Markdown.
    const escaped = text.replace(/[&<>]|\{(?=[{%])|\n(?=\s*\n)/g, entity)
    return `<div class="language-${language}"><pre v-pre><code>${splitPlaceholders(escaped)}</code></pre></div>`
  }
  const longestRun = Math.max(2, ...(text.match(/`+/g) ?? []).map(({ length }) => length))
  const fence = '`'.repeat(longestRun + 1)
  return `${fence}${language}\n${text}\n${fence}`
}

/** Vite replaces words such as `__VITE_ASSET__` in its bundle, by which time every escape is undone. */
function splitPlaceholders(html: string): string {
  return html.replace(/(?<=_V)(?=(?:ITE|P)\\?_)/g, '<wbr>')
}

function entity(char: string): string {
  return `&#${char.charCodeAt(0)};`
}

function visible(text: string): string {
  return text.replace(
    /(?![\n\t])\p{Cc}/gu,
    (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`,
  )
}
