import { lstatSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { UniqueNames } from '../../core/collections.ts'

/** Titles are plain text, and blocks are Markdown. */
export interface Section {
  readonly title: string
  readonly blocks: readonly string[]
}

export interface Page {
  readonly title: string
  readonly sections: readonly Section[]
}

export interface Site {
  readonly title: string
  readonly pages: readonly Page[]
}

/** File names that have a special meaning to a site generator, or to Windows. */
const RESERVED_NAMES = ['index', 'readme', '404', 'aux', 'con', 'nul', 'prn']
const MAX_NAME_LENGTH = 80
const GENERATOR_LINE = 'generator: callsheet report'

/** Returns the content of each page and of the index, by file name. */
export function filesOf({ title, pages }: Site): Map<string, string> {
  const names = new UniqueNames(RESERVED_NAMES)
  const named = pages.map((page) => ({ page, name: names.take(stemOf(page.title)) }))
  const contents = named.flatMap(({ page, name }) => [
    // Jekyll leaves a link to `.md` as it is, whereas both generators serve `.html`.
    `## [${inline(page.title)}](./${name}.html)`,
    [...new Set(page.sections.map((section) => `- ${inline(section.title)}`))].join('\n'),
  ])
  const files = new Map([
    ['index.md', pageText(title, ['Every example here is a recorded exchange.', ...contents])],
  ])
  for (const { page, name } of named) {
    const blocks = page.sections.flatMap((section) => [`## ${inline(section.title)}`, ...section.blocks])
    files.set(`${name}.md`, pageText(page.title, blocks))
  }
  return files
}

function pageText(title: string, blocks: readonly string[]): string {
  return `${[frontMatter(title), `# ${inline(title)}`, ...blocks].join('\n\n')}\n`
}

/** Letters, digits and hyphens only: Jekyll hides `_name`, and VitePress treats `[name]` as a dynamic route. */
function stemOf(title: string): string {
  const unaccented = title.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase()
  const words = unaccented.slice(0, MAX_NAME_LENGTH).match(/[a-z\d]+/g)
  return words?.join('-') ?? 'page'
}

function frontMatter(title: string): string {
  // Themes insert the title into HTML unescaped, so keep only characters that are safe in both HTML and YAML.
  const plain = title.replace(/[^\p{L}\p{M}\p{N}.,:()/_+-]+|_{2,}/gu, ' ').trim()
  return `---\n${GENERATOR_LINE}\ntitle: "${plain || 'Untitled'}"\n---`
}

/** Whether `report` wrote the file. Git may have changed its line endings. A symlink never counts. */
export function isOwnPage(path: string): boolean {
  if (!lstatSync(path).isFile()) return false
  const [first, second] = readFileSync(path, 'utf8').split(/\r?\n/, 2)
  return first === '---' && second === GENERATOR_LINE
}

/** Finds pages from an earlier report. They are not deleted, since one may be a copy that someone edited. */
export function leftoverPages(folder: string, current: ReadonlyMap<string, string>): string[] {
  return readdirSync(folder)
    .filter((name) => name.endsWith('.md') && !current.has(name))
    .toSorted()
    .map((name) => join(folder, name))
    .filter(isOwnPage)
}

// Recorded text passes through Liquid and kramdown in Jekyll, and through markdown-it and Vue in VitePress.
// No page contains `{{` or `{%`, so no page needs a `raw` block, which a response body could close.

/** Both parsers accept a backslash escape for these. A colon could start an emoji or a link, and `--` a dash. */
const BACKSLASHED = /[\\`*[\]}#|$]|(?<![a-z\d])_|_(?![a-z\d])|:(?=\S)|(?<=-)-|\{(?![{%])/
/** kramdown has no backslash escape for some of these, and Vue would interpret the others. */
const AS_ENTITY = /[&<>{~@]|\/(?=\/)/
const SPECIAL = new RegExp(`(${BACKSLASHED.source})|${AS_ENTITY.source}`, 'gi')
/** Still interpreted in a code fence: Liquid, VitePress includes and line markers, and Vite placeholders. */
const UNSAFE_IN_FENCE = /\{[{%]|@include|\[!!?code|__V(?:ITE|P)_/

/** Escapes a string for a heading, a link or the middle of a line, so that it is displayed literally. */
export function inline(text: string): string {
  const line = escapeControls(text.replace(/\s+/g, ' ').trim())
  const escape = (char: string, backslashed?: string): string => (backslashed ? `\\${char}` : entity(char))
  return splitPlaceholders(line.replace(SPECIAL, escape))
}

export function codeBlock(code: string, language: 'http' | 'json' | 'text'): string {
  const text = escapeControls(code.replaceAll('\r\n', '\n'))
  if (UNSAFE_IN_FENCE.test(text)) {
    // A blank line would end the HTML and return to Markdown.
    const escaped = text.replace(/[&<>]|\{(?=[{%])|\n(?=\s*\n)/g, entity)
    return `<div class="language-${language}"><pre v-pre><code>${splitPlaceholders(escaped)}</code></pre></div>`
  }
  const longestRun = Math.max(2, ...(text.match(/`+/g) ?? []).map(({ length }) => length))
  const fence = '`'.repeat(longestRun + 1)
  return `${fence}${language}\n${text}\n${fence}`
}

/** Vite replaces words such as `__VITE_ASSET__` in its bundle, after every escape has been decoded. */
function splitPlaceholders(html: string): string {
  return html.replace(/(?<=_V)(?=(?:ITE|P)\\?_)/g, '<wbr>')
}

function entity(char: string): string {
  return `&#${char.charCodeAt(0)};`
}

function escapeControls(text: string): string {
  return text.replace(
    /(?![\n\t])\p{Cc}/gu,
    (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`,
  )
}
