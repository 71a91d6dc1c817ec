import { basename } from 'node:path'
import {
  action,
  type Action,
  type ActionContext,
  anyJson,
  arrayOf,
  boolean,
  errorAt,
  expectStatus,
  type Format,
  type FormatContext,
  type Node,
  nonEmptyString,
  type Pair,
  parseJsonTree,
  quote,
  readNode,
  type Step,
  step,
} from '../kit.ts'
import { readCall } from './call.ts'
import { capture, resolverFor, type Role } from './captures.ts'
import { Fields } from './fields.ts'
import { requestOf } from './request.ts'
import { expectResponse } from './response.ts'
import { loadServers, type Server } from './servers.ts'
import { credentialsFor, replaceToken } from './session.ts'
import type { Resolver } from './template.ts'

const ROLES = new Map<string, Role>([
  ['setup.test.json', 'setup'],
  ['teardown.test.json', 'teardown'],
])

const okapi: Format = ({ file, tree = parseJsonTree(file) }, format) => {
  const tests = new Fields(tree, 'An okapi file').require('tests', '[…]')
  readNode(arrayOf(anyJson), tests)
  const serverOf = loadServers(tests, format)
  const role = ROLES.get(basename(file.location)) ?? 'tests'
  return (tests.items ?? []).map((test) => planTest(new Fields(test, 'A test'), role, serverOf, format))
}
export default okapi

function planTest(
  test: Fields,
  role: Role,
  serverOf: (reference: Node) => Server,
  format: FormatContext,
): Step {
  const name = readName(test.require('name', '"list"'))
  const server = serverOf(test.require('server', '"shop"'))
  const call = readCall(test, name, format)
  const resolver = (context: ActionContext): Resolver => resolverFor(role, context)
  const label: Pair = ['X-okapi-testname', name.replace(/\p{Cc}/gu, ' ')]

  return step({
    title: name,
    at: test.node.at,
    skip: test.read('skip', boolean) ? '"skip" is true' : undefined,
    isDebugged: test.read('debug', boolean) ?? false,
    // In okapi a failure stops nothing.
    runsAfterFailure: true,
    request: action(call.endpoint.node, async (context) => {
      const resolve = resolver(context)
      const { headers = [], ...request } = requestOf(call, server, resolve, context)
      const credentials = await credentialsFor(server, headers, resolve, context)
      return { ...request, headers: [...headers, label], credentials }
    }),
    binders: bindersOf(test, name, role, server),
    status: expectStatus(call.status.node, call.status.code),
    ...(call.response && expectResponse(call.response, name, resolver, format)),
  })
}

function readName(node: Node): string {
  const name = readNode(nonEmptyString, node)
  if (!name.includes('.')) return name
  throw errorAt(
    node,
    `The name ${quote(name)} has a dot, which would start a path in a capture. Use "-" or "_".`,
  )
}

function bindersOf(test: Fields, name: string, role: Role, server: Server): Action<void>[] {
  const isCaptured = test.read('capture', boolean) === true || role === 'setup'
  const binders = isCaptured ? [action(test.node, (context) => capture(name, role, context))] : []
  const flag = test.get('captureJWT')
  if (!flag || !readNode(boolean, flag)) return binders
  const { jwt } = server
  if (!jwt) {
    throw errorAt(
      flag,
      `"captureJWT" needs the server ${quote(server.name)} to say where its token is, in "auth": {"session": {"jwt": "payload.token"}}.`,
    )
  }
  return [...binders, action(flag, (context) => replaceToken(server, { ...jwt, node: flag }, context))]
}
