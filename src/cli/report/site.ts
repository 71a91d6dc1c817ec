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
const LONGEST_NAME = 80

/** The text of each page and of the index, by file name. */
export function filesOf({ title, pages }: Site): Map<string, string> {
  const taken = new Set(RESERVED_NAMES)
  const named = pages.map((page) => ({ page, name: claimName(page.title, taken) }))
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
function claimName(title: string, taken: Set<string>): string {
  const unaccented = title.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase()
  const stem =
    unaccented
      .slice(0, LONGEST_NAME)
      .match(/[a-z\d]+/g)
      ?.join('-') ?? 'page'
  let name = stem
  for (let count = 2; taken.has(name); count++) name = `${stem}-${count}`
  taken.add(name)
  return name
}
