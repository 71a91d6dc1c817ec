import { lstatSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const MARK = 'generator: callsheet report'

export function frontMatter(title: string): string {
  // Themes put a title into HTML unescaped, so it keeps only what is plain there and in YAML.
  const plain = title.replace(/[^\p{L}\p{M}\p{N}.,:()/_+-]+|_{2,}/gu, ' ').trim()
  return `---\n${MARK}\ntitle: "${plain || 'Untitled'}"\n---`
}

/** Git may have changed the line endings since. A link is never ours, whatever it leads to. */
export function isOwnPage(path: string): boolean {
  if (!lstatSync(path).isFile()) return false
  const [first, second] = readFileSync(path, 'utf8').split(/\r?\n/, 2)
  return first === '---' && second === MARK
}

/** Named and not deleted, since one may be a copy that somebody has edited. */
export function leftoverPages(folder: string, current: ReadonlyMap<string, string>): string[] {
  return readdirSync(folder)
    .filter((name) => name.endsWith('.md') && !current.has(name))
    .toSorted()
    .map((name) => join(folder, name))
    .filter(isOwnPage)
}
