import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import fastGlob from 'fast-glob'
import { REPO } from '../../support/project.ts'

export interface Block {
  /** Such as `docs/jest.md:5`. */
  place: string
  language: string
  code: string
  /** The path in its first line's comment. */
  file: string | undefined
}

export interface Page {
  path: string
  text: string
  /** The text outside its fenced blocks. */
  prose: string
  /** The examples that run as they stand. */
  blocks: Block[]
  /** The blocks that name a file in `fixtures/`. They run where that file does. */
  quotes: Block[]
}

/** Its blocks depend on each other, so tutorial.test.ts runs them in order. */
export const TUTORIAL = 'docs/getting-started.md'

const FENCE = /^ *```(\w*)\n([^]*?)^ *```$/gm

export const PAGES = fastGlob.sync(['README.md', 'docs/**/*.md'], { cwd: REPO }).toSorted().map(readPage)

export function readPage(path: string): Page {
  const text = readFileSync(join(REPO, path), 'utf8').replaceAll('\r\n', '\n')
  const blocks = [...text.matchAll(FENCE)].map(({ 1: language, 2: code, index }) => ({
    place: `${path}:${text.slice(0, index).split('\n').length}`,
    language,
    code,
    file: /^(?:\/\/|#) (\S*\.\w+)\n/.exec(code)?.[1],
  }))
  const quotes = blocks.filter(({ file }) => file?.startsWith('fixtures/'))
  const prose = text.replace(FENCE, '')
  return { path, text, prose, blocks: blocks.filter((block) => !quotes.includes(block)), quotes }
}

export function filesOf(blocks: Block[]): Record<string, string> {
  return Object.fromEntries(
    blocks.flatMap(({ file, code }) =>
      file ? [[file, file.endsWith('.csv') ? code.replace(/.*\n/, '') : code]] : [],
    ),
  )
}

/** As GitHub makes them from headings. */
export function anchorsOf({ prose }: Page): string[] {
  return [...prose.matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )
}
