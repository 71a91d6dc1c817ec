import { Buffer, isUtf8 } from 'node:buffer'
import {
  type FormatContext,
  integer,
  named,
  type Node,
  nonEmptyString,
  type Pair,
  readNode,
  recordOf,
  scalar,
  string,
} from '../kit.ts'
import { readContent } from './content.ts'
import { Fields } from './fields.ts'
import { parseTemplate, type Template } from './template.ts'
import { parseContainer } from './values.ts'

/** What a test and a login have in common. */
export interface Call {
  readonly method: string
  readonly endpoint: Template
  readonly query: readonly Pair[]
  readonly headers: readonly Pair[]
  readonly payload: Template | Uint8Array | undefined
  readonly status: { readonly node: Node; readonly code: number }
  /** The expected body, not yet read. */
  readonly response: Node | undefined
}

const METHOD = scalar(
  'a method, such as "GET"',
  {},
  (value): value is string => typeof value === 'string' && /^[a-z][a-z-]*$/i.test(value),
)
const STATUS = integer('a status code, from 100 to 999', 100, 999)
const PARAMETERS = named('an object, or the JSON text of one', recordOf(string))

export function readCall(fields: Fields, name: string, format: FormatContext): Call {
  for (const key of ['endpoint', 'urlparams', 'headers', 'payload', 'expected'])
    format.findSecrets(fields.get(key))
  const method = readNode(METHOD, fields.require('method', '"GET"')).toUpperCase()
  const endpoint = fields.require('endpoint', '"/orders"')
  const expected = new Fields(fields.require('expected', '{"statuscode": 200}'), '"expected"')
  const status = expected.require('statuscode', '200')
  return {
    method,
    endpoint: parseTemplate(readNode(nonEmptyString, endpoint), endpoint),
    query: readParameters(fields.get('urlparams')),
    headers: fields.pairs('headers'),
    payload: readPayload(fields.get('payload'), name, format),
    status: { node: status, code: Number(readNode(STATUS, status)) },
    // The manual of okapi 1.0 calls it `result`.
    response: [expected.get('response'), expected.get('result')].find((node) => node && node.value !== ''),
  }
}

function readParameters(node: Node | undefined): Pair[] {
  if (!node || node.value === '') return []
  const value = typeof node.value === 'string' ? (parseContainer(node.value) ?? node.value) : node.value
  return Object.entries(readNode(PARAMETERS, { ...node, value }))
}

function readPayload(node: Node | undefined, name: string, format: FormatContext): Call['payload'] {
  if (!node || node.value === '') return undefined
  const content = readContent(node, 'payload', name, format)
  if (typeof content === 'string') return parseTemplate(content, node)
  // An image may have the bytes of a placeholder by chance.
  return isUtf8(content) ? parseTemplate(Buffer.from(content).toString(), node) : content
}
