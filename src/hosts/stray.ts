import { FORMATS } from '../formats/recognise.ts'
import { METHODS, TEMPLATE_SUFFIX } from '../script/keys.ts'
import { itemsOf, type Node } from '../source/tree.ts'
import { listed } from '../source/wording.ts'

const WAY_OUT = 'the exclude option'

/** Keys such as `name`, `body` and `env` are as common in data as in scripts, so they do not count. */
const TELLING_KEYS = new Set(['assert', 'bind', 'preconditions', 'each'])

/** The message for a file that did not load, with the way out if it is only named like a script. */
export function withStrayHint(message: string, tree: Node): string {
  if (message.includes(WAY_OUT) || itemsOf(tree).some(looksLikeScript)) return message
  return `${message}\nNothing in this file looks like a script, or fits another format (${listed(FORMATS, 'or')}). If it is not a test file, rename it or name it in ${WAY_OUT}.`
}

function looksLikeScript({ value, members = new Map<string, Node>() }: Node): boolean {
  if (typeof value === 'string') return value.startsWith('@')
  if (['scripts', 'tests'].some((key) => members.get(key)?.items?.some(looksLikeScript))) return true
  return [...members].some(([key, member]) => isTelling(key.toLowerCase(), member))
}

function isTelling(key: string, { value }: Node): boolean {
  if (TELLING_KEYS.has(key)) return true
  if (typeof value !== 'string') return false
  return key === 'name' ? value.endsWith(TEMPLATE_SUFFIX) : METHODS.some((name) => name.toLowerCase() === key)
}
