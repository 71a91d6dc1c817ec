import { UniqueNames } from '../../core/collections.ts'
import { frontMatter } from './front-matter.ts'
import { inline } from './markdown.ts'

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

/** Names that mean something to a site generator, or to Windows. */
const RESERVED_NAMES = ['index', 'readme', '404', 'aux', 'con', 'nul', 'prn']
const MAX_NAME_LENGTH = 80

/** The text of each page and of the index, by file name. */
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

/** Letters, digits and hyphens only: Jekyll hides `_name`, and VitePress takes `[name]` for a route. */
function stemOf(title: string): string {
  const unaccented = title.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase()
  const words = unaccented.slice(0, MAX_NAME_LENGTH).match(/[a-z\d]+/g)
  return words?.join('-') ?? 'page'
}
