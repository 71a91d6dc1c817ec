import { locate } from '../../source/position.ts'
import {
  anyJson,
  boolean,
  fields,
  filledText,
  integer,
  listOf,
  mapOf,
  named,
  nothing,
  number,
  oneOf,
  scalar,
  text,
} from '../../source/shape.ts'
import { errorAt, itemsOf, type Node } from '../../source/tree.ts'
import { quote } from '../../source/wording.ts'
import { readNode } from '../build.ts'
import type { Dialect } from './dialect.ts'
import { member, textOf } from './nodes.ts'

const SHORTEST_REASON = 10

export const texts = mapOf(text)
export const paths = named('an object of paths with their values', mapOf(anyJson))
const args = mapOf(named('text, a number, true, false or null', oneOf(text, number, boolean, nothing)))
const method = scalar(
  'a method in capitals, such as "GET"',
  { type: 'string' },
  (value): value is string => typeof value === 'string' && /^[A-Z][A-Z-]*$/.test(value),
)

const on = fields(
  {
    method,
    url: text,
    headers: texts,
    params: texts,
    body: anyJson,
    bodyFile: filledText,
    options: fields({ followRedirects: boolean }),
  },
  ['method', 'url'],
)

const expect = fields({
  statusCode: integer('a status code, such as 200', 100, 999),
  contentType: filledText,
  headers: texts,
  bodySchema: named('a JSON Schema', mapOf(anyJson)),
  bodySchemaFile: filledText,
  bodySchemaURI: filledText,
  body: anyJson,
  exactBody: anyJson,
  bodyPath: paths,
  absent: listOf(text),
})

// `remember` has had three forms, which are told apart where it is read.
const call = fields({ description: text, args, on, expect, remember: mapOf(anyJson) }, ['on', 'expect'])
const testCase = fields({ name: text, description: text, ignore: text, args, calls: listOf(call, 1) }, [
  'calls',
])
const suite = named('a list of bozr cases', listOf(testCase))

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
