import {
  anyJson,
  arrayOf,
  boolean,
  errorAt,
  type FormatContext,
  integer,
  itemsOf,
  type Json,
  locate,
  named,
  type Node,
  nodeAt,
  nullValue,
  number,
  objectOf,
  oneOf,
  preview,
  readNode,
  recordOf,
  scalar,
  string,
} from '../kit.ts'

/** The differences between versions of bozr. */
interface Dialect {
  /** Up to bozr 0.8.12, `expect.body` meant what `expect.bodyPath` means now. A dot in a key fits both. */
  readonly bodyHolds: 'paths' | 'values' | 'either'
  /** Since bozr 0.9.1, names must be unique, `ignore` needs a real reason, and every variable must be used. */
  readonly isStrict: boolean
}

export interface Suite extends FormatContext, Dialect {
  /** The reason to skip all of its cases. */
  readonly skip: string | undefined
}

const MIN_REASON_LENGTH = 10

export const STRINGS = recordOf(string)
export const PATHS = named('an object that maps paths to values', recordOf(anyJson))
const ARGS = recordOf(named('a string, number, boolean or null', oneOf(string, number, boolean, nullValue)))
const METHOD = scalar(
  'an uppercase method, such as "GET"',
  { type: 'string' },
  (value): value is string => typeof value === 'string' && /^[A-Z][A-Z-]*$/.test(value),
)
const ON = objectOf(
  {
    method: METHOD,
    url: string,
    headers: STRINGS,
    params: STRINGS,
    body: anyJson,
    bodyFile: string,
    options: objectOf({ followRedirects: boolean }),
  },
  ['method', 'url'],
)
const EXPECT = objectOf({
  statusCode: integer('a status code, such as 200', 100, 999),
  contentType: string,
  headers: STRINGS,
  bodySchema: named('a JSON Schema', recordOf(anyJson)),
  bodySchemaFile: string,
  bodySchemaURI: string,
  body: anyJson,
  exactBody: anyJson,
  bodyPath: PATHS,
  absent: arrayOf(string),
})
// `remember` has three forms, which `planRemember` validates.
const CALL_KEYS = { description: string, args: ARGS, on: ON, expect: EXPECT, remember: recordOf(anyJson) }
const CALLS = arrayOf(objectOf(CALL_KEYS, ['on', 'expect']))
const CASE = objectOf({ name: string, description: string, ignore: string, args: ARGS, calls: CALLS }, [
  'calls',
])

const PATH_KEY = /(?:^|\.)~|\(\)(?:\.|$)/
/** Such as `@odata.count`, or a URL. */
const PLAIN_KEY = /@[\w-]+\.|\//

/** Picks one dialect for the whole file if it can. Trying both passes any response that either of them accepts. */
export function detectDialect(tree: Node, version: 'current' | 'old' | undefined): Dialect {
  const calls = itemsOf(tree).flatMap(callsOf)
  const expects = calls.map((call) => child(call, 'expect'))
  const remembers = calls.map((call) => child(call, 'remember'))

  const hasNewKeys = [...expects, ...remembers].some((at) => child(at, 'bodyPath') ?? child(at, 'exactBody'))
  const hasOldRemember = remembers
    .flatMap(entriesOf)
    .some(([key, { value }]) => key === 'body' || typeof value === 'string')
  const keys = expects.flatMap((expect) => entriesOf(child(expect, 'body'))).map(([key]) => key)
  const isOld = version
    ? version === 'old'
    : !hasNewKeys && (hasOldRemember || keys.some((key) => PATH_KEY.test(key)))
  const mayBeOld = !version && !hasNewKeys && keys.some((key) => key.includes('.') && !PLAIN_KEY.test(key))

  const bodyHolds = isOld ? 'paths' : mayBeOld ? 'either' : 'values'
  const isNamed = itemsOf(tree).every((testCase) => child(testCase, 'name'))
  return { bodyHolds, isStrict: isNamed && bodyHolds === 'values' && !hasOldRemember }
}

export function validateSuite(tree: Node, { isStrict }: Dialect): void {
  readNode(named('an array of bozr cases', arrayOf(CASE)), tree)
  if (!isStrict) return
  const seen = new Map<Json, Node>()
  for (const testCase of itemsOf(tree)) {
    const [name, ignore] = [nodeAt(testCase, ['name']), child(testCase, 'ignore')]
    const first = seen.get(name.value)
    if (first) {
      const problem = `The case on line ${locate(first.at).line} is also named ${preview(name.value)}.`
      throw errorAt(name, `${problem} Give each case its own name.`, 'INVALID_VALUE')
    }
    seen.set(name.value, name)
    if (ignore && String(ignore.value).length < MIN_REASON_LENGTH) {
      const message = `Say why the case is ignored, in at least ${MIN_REASON_LENGTH} characters.`
      throw errorAt(ignore, message, 'INVALID_VALUE')
    }
  }
}

export function callsOf(testCase: Node): readonly Node[] {
  return itemsOf(child(testCase, 'calls'))
}

export function child(node: Node | undefined, key: string): Node | undefined {
  return node?.members?.get(key)
}

export function entriesOf(node: Node | undefined): [string, Node][] {
  return [...(node?.members ?? [])]
}

export function stringAt(node: Node | undefined, key: string): string | undefined {
  const value = child(node, key)?.value
  return typeof value === 'string' ? value : undefined
}
