import {
  anyJson,
  arrayOf,
  boolean,
  errorAt,
  integer,
  itemsOf,
  locate,
  named,
  type Node,
  nonEmptyString,
  nullValue,
  number,
  objectOf,
  oneOf,
  quote,
  readNode,
  recordOf,
  scalar,
  string,
} from '../kit.ts'
import type { Dialect } from './dialect.ts'
import { member, textOf } from './nodes.ts'

const SHORTEST_REASON = 10

export const texts = recordOf(string)
export const paths = named('an object of paths with their values', recordOf(anyJson))
const args = recordOf(named('text, a number, true, false or null', oneOf(string, number, boolean, nullValue)))
const method = scalar(
  'a method in capitals, such as "GET"',
  { type: 'string' },
  (value): value is string => typeof value === 'string' && /^[A-Z][A-Z-]*$/.test(value),
)

const on = objectOf(
  {
    method,
    url: string,
    headers: texts,
    params: texts,
    body: anyJson,
    bodyFile: nonEmptyString,
    options: objectOf({ followRedirects: boolean }),
  },
  ['method', 'url'],
)

const expect = objectOf({
  statusCode: integer('a status code, such as 200', 100, 999),
  contentType: nonEmptyString,
  headers: texts,
  bodySchema: named('a JSON Schema', recordOf(anyJson)),
  bodySchemaFile: nonEmptyString,
  bodySchemaURI: nonEmptyString,
  body: anyJson,
  exactBody: anyJson,
  bodyPath: paths,
  absent: arrayOf(string),
})

// `remember` has had three forms, which are told apart where it is read.
const call = objectOf({ description: string, args, on, expect, remember: recordOf(anyJson) }, [
  'on',
  'expect',
])
const testCase = objectOf(
  { name: string, description: string, ignore: string, args, calls: arrayOf(call, 1) },
  ['calls'],
)
const suite = named('a list of bozr cases', arrayOf(testCase))

export function validateSuite(tree: Node, { isStrict }: Dialect): void {
  readNode(suite, tree)
  if (!isStrict) return
  const earlier = new Map<string, Node>()
  for (const node of itemsOf(tree)) {
    const name = textOf(node, 'name') ?? ''
    const nameNode = member(node, 'name') ?? node
    const first = earlier.get(name)
    if (first) {
      throw errorAt(
        nameNode,
        `The case on line ${locate(first.at).line} is also named ${quote(name)}. Give each case its own name.`,
      )
    }
    earlier.set(name, nameNode)
    const ignore = member(node, 'ignore')
    if (ignore && String(ignore.value).length < SHORTEST_REASON) {
      throw errorAt(ignore, `Say why the case is ignored, in at least ${SHORTEST_REASON} characters.`)
    }
  }
}
