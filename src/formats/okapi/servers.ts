import { isUtf8 } from 'node:buffer'
import { resolve } from 'node:path'
import {
  asBuffer,
  displayPath,
  errorAt,
  type FormatContext,
  integer,
  isFile,
  named,
  type Node,
  nonEmptyString,
  type Pair,
  parseJsonTree,
  quote,
  readNode,
  readScriptFile,
  recordOf,
  scalar,
  type Shape,
  string,
  unknownName,
} from '../kit.ts'
import { Fields, parseContainer, readContent } from './fields.ts'
import { parseTemplate, type Template } from './template.ts'

/** An entry of the servers file. Without that file, a server has only a name. */
export interface Server {
  readonly name: string
  readonly host?: Template
  readonly headers?: readonly Pair[]
  readonly userAgent?: string | undefined
  /** In milliseconds. */
  readonly timeout?: number | undefined
  readonly apiKey?: { readonly header: string; readonly key: Template } | undefined
  readonly login?: Call | undefined
  /** The name of the session cookie. */
  readonly cookie?: Node | undefined
  /** Where a response has the token: `header`, `payload` or `payload.<key>`. */
  readonly jwt?: Node | undefined
}

/** A request with its expected response. A test and a server's login are both written this way. */
export interface Call {
  readonly method: string
  readonly endpoint: Template
  readonly query: readonly Pair[]
  readonly headers: readonly Pair[]
  readonly payload: Template | Uint8Array | undefined
  readonly status: Node
  readonly response: Node | undefined
}

const STRINGS = recordOf(string)
const STATUS = integer('a status code, from 100 to 999', 100, 999)
const SECONDS = integer('a whole number of seconds, up to a day', 0, 86_400)
const METHOD = stringMatching('a method, such as "GET"', /^[a-z][a-z-]*$/i)
const JWT_LOCATION = stringMatching('"header", "payload" or "payload.<key>"', /^(?:header|payload(?:\..+)?)$/)

/** Reads the servers file, and returns a function that looks up a test's `server`. */
export function loadServers(tests: Node, format: FormatContext): (reference: Node) => Server {
  const { finder, options } = format
  const file = options.okapi?.servers
  if (file === undefined) return (reference) => ({ name: readNode(nonEmptyString, reference) })
  const path = resolve(finder.root, file)
  finder.lookedAt.add(path)
  if (!isFile(path))
    throw errorAt(tests, `Cannot find ${quote(file)}, the file in formats.okapi.servers.`, 'FILE_NOT_FOUND')

  const { members = [] } = new Fields(parseJsonTree(readScriptFile(path)), 'The servers file').node
  const servers = new Map([...members].map(([name, node]) => [name, readServer(name, node, format)]))
  return (reference) => {
    const name = readNode(nonEmptyString, reference)
    const server = servers.get(name)
    if (server) return server
    const where = `The servers are in ${displayPath(path, finder.root)}.`
    throw errorAt(reference, `${unknownName('server', name, servers.keys())} ${where}`, 'INVALID_VALUE')
  }
}

function readServer(name: string, node: Node, format: FormatContext): Server {
  const fields = new Fields(node, 'A server')
  const host = fields.require('host', '"http://localhost:3000"')
  const auth = fields.object('auth')
  const [login, apiKey] = [auth?.object('login'), auth?.object('apikey')]
  for (const part of [host, fields.get('headers'), apiKey?.node]) format.findSecrets(part)
  // In okapi 1.0, `session` is next to `auth`, and `cookie` is an object with a `name`.
  const session = auth?.object('session') ?? fields.object('session')
  const [written, jwt] = [session?.nonEmpty('cookie'), session?.nonEmpty('jwt')]
  const cookie = written?.members ? new Fields(written, '"cookie"').require('name', '"sid"') : written
  if (cookie) readNode(nonEmptyString, cookie)
  if (jwt) readNode(JWT_LOCATION, jwt)
  if (login && !cookie && !jwt)
    throw errorAt(login.node, 'A login needs a "session" next to it, with "cookie" or "jwt".', 'MISSING_KEY')
  return {
    name,
    host: parseTemplate(host),
    headers: Object.entries(fields.read('headers', STRINGS) ?? {}),
    userAgent: fields.read('userAgent', string),
    timeout: Number(fields.read('timeout', SECONDS) ?? 0) * 1000 || undefined,
    apiKey: apiKey && {
      key: parseTemplate(apiKey.require('apikey', '"${env:API_KEY}"')),
      header: readNode(nonEmptyString, apiKey.require('header', '"X-Api-Key"')),
    },
    login: login && readCall(login, login.read('name', string) ?? 'login', format),
    cookie,
    jwt,
  }
}

export function readCall(fields: Fields, name: string, format: FormatContext): Call {
  for (const key of ['endpoint', 'urlparams', 'headers', 'payload', 'expected'])
    format.findSecrets(fields.get(key))
  const method = readNode(METHOD, fields.require('method', '"GET"')).toUpperCase()
  const endpoint = parseTemplate(fields.require('endpoint', '"/orders"'))
  const expected = new Fields(fields.require('expected', '{"statuscode": 200}'), '"expected"')
  const status = expected.require('statuscode', '200')
  readNode(STATUS, status)
  const [query, payload] = [fields.nonEmpty('urlparams'), fields.nonEmpty('payload')]
  return {
    method,
    endpoint,
    query: query ? readQuery(query) : [],
    headers: Object.entries(fields.read('headers', STRINGS) ?? {}),
    payload: payload && readPayload(payload, name, format),
    status,
    // The manual of okapi 1.0 calls it `result`.
    response: expected.nonEmpty('response') ?? expected.nonEmpty('result'),
  }
}

function readQuery(node: Node): Pair[] {
  const value = typeof node.value === 'string' ? (parseContainer(node.value) ?? node.value) : node.value
  return Object.entries(readNode(named('an object, or one as a JSON string', STRINGS), { ...node, value }))
}

function readPayload(node: Node, name: string, format: FormatContext): Call['payload'] {
  const content = readContent(node, 'payload', name, format)
  if (typeof content === 'string') return parseTemplate(node, content)
  // A binary file is not a template, since it may contain the bytes of a placeholder by chance.
  return isUtf8(content) ? parseTemplate(node, asBuffer(content).toString()) : content
}

function stringMatching(expected: string, regex: RegExp): Shape<string> {
  return scalar(expected, {}, (value): value is string => typeof value === 'string' && regex.test(value))
}
