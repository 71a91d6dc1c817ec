import {
  type Action,
  action,
  type ActionContext,
  errorAt,
  expectStatus,
  expectThat,
  formatList,
  integer,
  type Json,
  nearest,
  type Node,
  nonEmptyString,
  quote,
  string,
  unknownName,
} from '../kit.ts'
import { fileChecks, plainChecks } from './byte-checks.ts'
import { jsonChecks } from './json-checks.ts'
import { anyMap, optional } from './members.ts'
import type { Globals } from './realm.ts'

type GlobalsOf = (context: ActionContext) => Globals

interface BodyType {
  readonly keys: readonly string[]
  readonly checks: (body: Node, globalsOf: GlobalsOf) => Action<void>[]
  /** What later cases see as `ctx.<name>.resp`. */
  readonly resp: (context: ActionContext) => Json
}

const BODY_TYPES = new Map<string, BodyType>([
  [
    'json',
    { keys: ['length', 'script', 'validators'], checks: jsonChecks, resp: ({ response }) => response.json() },
  ],
  ['plain', { keys: ['length', 'regex'], checks: plainChecks, resp: ({ response }) => response.text() }],
  ['file', { keys: ['length', 'min', 'max', 'sha256'], checks: fileChecks, resp: () => null }],
])
const RESPONSE_KEYS = ['code', 'contentType', 'body']
const CHECK_KEYS = [...RESPONSE_KEYS, ...[...BODY_TYPES.values()].flatMap(({ keys }) => keys)]

export function codeInResponse({ members }: Node): Node[] {
  return ['script', 'validators'].flatMap((key) => members?.get('body')?.members?.get(key) ?? [])
}

export function planResponse(
  node: Node,
  globalsOf: GlobalsOf,
): { status: Action<void> | undefined; checks: Action<void>[]; resp: BodyType['resp'] } {
  rejectLostChecks(node, RESPONSE_KEYS)
  const code = optional(node, 'code', integer('a status code, from 100 to 999', 100, 999))
  const contentType = optional(node, 'contentType', nonEmptyString)
  const body = optional(node, 'body', anyMap)
  if (!code && !contentType && !body)
    throw errorAt(node, 'This response checks nothing. Give "code", "contentType" or "body".')
  const type = body && typeOf(body)
  return {
    status: code && expectStatus(code, Number(code.value)),
    checks: [
      ...(contentType ? [expectContentType(contentType, contentType.value)] : []),
      ...(body && type ? type.checks(body, globalsOf) : []),
    ],
    resp: type?.resp ?? (() => null),
  }
}

function typeOf(body: Node): BodyType {
  const node = optional(body, 'type', string)
  const name = node?.value ?? 'json'
  const type = BODY_TYPES.get(name.toLowerCase())
  if (!type) throw errorAt(node ?? body, unknownName('body type', name, BODY_TYPES.keys()))
  rejectLostChecks(body, ['type', 'array', ...type.keys])
  return type
}

/** Other keys are ignored, as in the original. A check that is misspelt or misplaced would pass without running. */
function rejectLostChecks({ members = new Map<string, Node>() }: Node, known: readonly string[]): void {
  for (const [key, member] of members) {
    if (known.includes(key) || member.value === null) continue
    if (CHECK_KEYS.includes(key))
      throw errorAt(
        member,
        `${quote(key)} would not be checked here, where the keys are ${formatList(known.map(quote))}.`,
      )
    if (nearest(key, known)) throw errorAt(member, unknownName('key', key, known))
  }
}

function expectContentType(node: Node, prefix: string): Action<void> {
  return action(node, ({ response, expect }) => {
    const actual = response.headers.get('content-type')
    expectThat(
      expect,
      actual?.toLowerCase().startsWith(prefix.toLowerCase()) ?? false,
      () =>
        `Expected a Content-Type that starts with ${quote(prefix)}, but got ${actual === undefined ? 'none' : quote(actual)}.`,
    )
  })
}
