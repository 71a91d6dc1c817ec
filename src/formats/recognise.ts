import { isYaml } from '../source/parse-tree.ts'
import type { Node } from '../source/tree.ts'
import type { ForeignFile } from './format.ts'

/** Each is also the name of a folder here, and of a file in the build. */
export const FORMATS = ['bozr', 'okapi', 'rest-tests', 'rest-test', 'restest'] as const
export type FormatName = (typeof FORMATS)[number]

/** Which other tool a file is for, by its name and by keys that no native script has. */
export function recognise({ file, tree }: ForeignFile): FormatName | undefined {
  if (isYaml(file.location)) return tree && recogniseYaml(tree)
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

function recogniseYaml({ members = new Map<string, Node>() }: Node): FormatName | undefined {
  const type = members.get('type')?.value
  if (type === 'plan' || type === 'suite' || members.get('suites')?.items || members.get('cases')?.items)
    return 'rest-test'
  // In a native script, only the keys that hold data could have such members.
  const entries = [...members].filter(([key]) => !/^(?:env|body|doc|ignore|query|headers)$/i.test(key))
  return entries.some(([, { members: entry }]) => entry?.has('steps') || entry?.has('uri'))
    ? 'restest'
    : undefined
}
