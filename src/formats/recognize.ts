import { isYaml } from '../core/files.ts'
import { itemsOf, type Node } from '../core/syntax/tree.ts'
import { METHODS, STEP_KEYS } from '../script/keys.ts'
import type { ForeignFile } from './kit.ts'

/** Each is also the name of a folder here, and of a file in the build. */
export const FORMATS = ['bozr', 'okapi', 'rest-tests', 'rest-test', 'restest', 'postman'] as const

export type FormatName = (typeof FORMATS)[number]

/** The keys of a step, except those of streams and `concurrent`, which could never hold an entry of restest's, but could name one. */
const NATIVE_KEYS = new Set(
  Object.keys(STEP_KEYS)
    .map((key) => key.toLowerCase())
    .filter(
      (key) => !/^(?:request|ws|protocols|open|receive|where|none|closed|send|close|concurrent)$/.test(key),
    ),
)

const CALL_KEY = new RegExp(`"(?:${METHODS.join('|')})"\\s*:\\s*"`)

/** Which other tool a file is for, by its name and by keys that no native script has. */
export function recognize({ file, tree }: ForeignFile): FormatName | undefined {
  // A script's data can have any keys, and one that is misspelt or broken should get our own message.
  const isNative = tree
    ? [...itemsOf(tree), ...itemsOf(tree.members?.get('tests'))].some(makesCall)
    : file.location.endsWith('.test.json') && CALL_KEY.test(file.text)
  if (isNative) return undefined
  if (isYaml(file.location)) return tree && recognizeYaml(tree)
  if (tree && isPostman(tree.members?.get('collection') ?? tree)) return 'postman'
  const keys = new Set([...(tree?.members?.keys() ?? [])].map((key) => key.toLowerCase()))
  if (
    tree?.items?.some((item) => item.members?.has('calls')) ||
    (tree && /\.x?suite\.json$/.test(file.location))
  )
    return 'bozr'
  if (keys.has('tests')) return 'okapi'
  // rest-tests files are templates, which become JSON only once they are filled.
  const has = (key: string): boolean => (tree ? keys.has(key) : new RegExp(`"${key}"\\s*:`).test(file.text))
  const isNamedSo = /-test\.(?:json|tmpl)$/.test(file.location)
  const isTemplate = !tree && (file.location.endsWith('.tmpl') || (isNamedSo && file.text.includes('@{')))
  const isRestTests = isNamedSo ? has('request') || has('condition') : has('request') && has('condition')
  return isRestTests || isTemplate ? 'rest-tests' : undefined
}

/** Version 1 has `requests` and `order`. It is recognized too, so that it gets its own message. */
function isPostman({ members }: Node): boolean {
  return [
    ['info', 'item'],
    ['requests', 'order'],
  ].some((keys) => keys.every((key) => members?.has(key)))
}

function recognizeYaml({ members = new Map<string, Node>() }: Node): FormatName | undefined {
  const type = members.get('type')?.value
  if (type === 'plan' || type === 'suite' || members.get('suites')?.items || members.get('cases')?.items)
    return 'rest-test'
  const entries = [...members].filter(([, entry]) => entry.members?.has('steps') || entry.members?.has('uri'))
  // Under a key such as `env` they are a script's data, unless the file has nothing else.
  const isRestest =
    entries.some(([key]) => !NATIVE_KEYS.has(key.toLowerCase())) ||
    (entries.length === members.size && entries.some(([, entry]) => entry.members?.get('steps')?.items))
  return isRestest ? 'restest' : undefined
}

/** No other format has a method as a key with a URL for its value. */
function makesCall({ members = new Map<string, Node>() }: Node): boolean {
  return [...members].some(
    ([key, { value }]) => typeof value === 'string' && METHODS.some((method) => method === key.toUpperCase()),
  )
}
