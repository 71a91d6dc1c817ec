import { resolve } from 'node:path'
import {
  displayPath,
  errorAt,
  type FormatContext,
  integer,
  isFile,
  type Node,
  nonEmptyString,
  type Pair,
  parseJsonTree,
  quote,
  readNode,
  readScriptFile,
  scalar,
  string,
  unknownName,
} from '../kit.ts'
import { type Call, readCall } from './call.ts'
import { Fields } from './fields.ts'
import { parseTemplate, type Template } from './template.ts'

export interface Setting {
  readonly node: Node
  readonly value: string
}

export interface Server {
  readonly name: string
  /** Left out when there is no servers file. */
  readonly host?: Template
  readonly headers: readonly Pair[]
  readonly userAgent?: string | undefined
  /** Milliseconds. */
  readonly timeout?: number | undefined
  readonly apiKey?: { readonly header: string; readonly key: Template } | undefined
  readonly login?: Call | undefined
  readonly cookie?: Setting | undefined
  readonly jwt?: Setting | undefined
}

const SECONDS = integer('a whole number of seconds, up to a day', 0, 86_400)
const JWT_PLACE = scalar(
  '"header", "payload" or "payload.<key>"',
  {},
  (value): value is string => typeof value === 'string' && /^(?:header|payload(?:\..+)?)$/.test(value),
)

/** Reads the servers file, and gives the way from a test's `server` to its entry. */
export function loadServers(from: Node, format: FormatContext): (reference: Node) => Server {
  const { finder, options } = format
  const given = options.okapi?.servers
  if (given === undefined) return (reference) => ({ name: readNode(nonEmptyString, reference), headers: [] })
  const path = resolve(finder.root, given)
  finder.lookedAt.add(path)
  if (!isFile(path))
    throw errorAt(from, `The option formats.okapi.servers names ${quote(given)}, which is not a file.`)

  const { members = [] } = new Fields(parseJsonTree(readScriptFile(path)), 'The servers file').node
  const servers = new Map([...members].map(([name, node]) => [name, readServer(name, node, format)]))
  return (reference) => {
    const name = readNode(nonEmptyString, reference)
    const server = servers.get(name)
    if (server) return server
    const where = `The servers are in ${displayPath(path, finder.root)}.`
    throw errorAt(reference, `${unknownName('server', name, servers.keys())} ${where}`)
  }
}

function readServer(name: string, node: Node, format: FormatContext): Server {
  const fields = new Fields(node, 'A server')
  const host = fields.require('host', '"http://localhost:3000"')
  const auth = fields.object('auth')
  const [login, apiKey] = [auth?.object('login'), auth?.object('apikey')]
  for (const part of [host, fields.get('headers'), apiKey?.node]) format.findSecrets(part)
  // okapi 1.0 has `session` beside `auth`.
  const session = auth?.object('session') ?? fields.object('session')
  const [cookie, jwt] = [session?.get('cookie'), session?.get('jwt')].map((each) =>
    each?.value === '' ? undefined : each,
  )
  if (login && !cookie && !jwt) {
    throw errorAt(
      login.node,
      'A login needs "session" beside it, with "cookie" or "jwt" to say what to keep.',
    )
  }
  return {
    name,
    host: parseTemplate(readNode(nonEmptyString, host), host),
    headers: fields.pairs('headers'),
    userAgent: fields.read('userAgent', string),
    timeout: Number(fields.read('timeout', SECONDS) ?? 0) * 1000 || undefined,
    apiKey: apiKey && readApiKey(apiKey),
    login: login && readCall(login, login.read('name', string) ?? 'login', format),
    cookie: cookie && readCookie(cookie),
    jwt: jwt && { node: jwt, value: readNode(JWT_PLACE, jwt) },
  }
}

function readApiKey(fields: Fields): Server['apiKey'] {
  const key = fields.require('apikey', '"${env:API_KEY}"')
  const header = readNode(nonEmptyString, fields.require('header', '"X-Api-Key"'))
  return { header, key: parseTemplate(readNode(nonEmptyString, key), key) }
}

/** okapi 1.0 has the name in an object. */
function readCookie(written: Node): Setting {
  const node = written.members ? new Fields(written, '"cookie"').require('name', '"sid"') : written
  return { node, value: readNode(nonEmptyString, node) }
}
