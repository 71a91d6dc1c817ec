// Merges a step with its templates.
import { CALL_VARIABLES, MESSAGE_VARIABLES } from '../core/engine/step-run.ts'
import { connectionName } from '../core/engine/variables.ts'
import { ScriptError } from '../core/errors.ts'
import { isContainer, isObject, type Json, memberOf } from '../core/json/value.ts'
import type { Branch, Retry, StepInfo } from '../core/plan.ts'
import type { Position } from '../core/syntax/position.ts'
import { itemsOf, type Node, objectNode, positionOf } from '../core/syntax/tree.ts'
import { ACTIONS, type Field, type ParsedStep, REQUEST_LINE, type StepKey, STREAM_ACTIONS } from './keys.ts'

export const NOTHING_TO_RUN = 'it has nothing to run'

/** The keys that do not make a step do anything. */
const INERT_KEYS = new Set<StepKey>(['$schema', 'name', 'doc', 'ignore', 'skip', 'tags'])

/** A step with its templates merged in. */
export interface ComposedStep extends StepInfo {
  readonly name: string | undefined
  readonly env: readonly Field[]
  readonly conditions: readonly Node[]
  readonly preconditions: readonly Node[]
  readonly call: Call | undefined
  /** Takes the place of a call. */
  readonly stream: StreamAction | undefined
  readonly binders: readonly Node[]
  readonly status: readonly Node[]
  readonly assertions: readonly Node[]
  readonly retry: Retry | undefined
}

export interface Call {
  /** It may be a placeholder. */
  readonly method: string
  readonly url: Node
  /** If several have the same name, the last is used. */
  readonly headers: readonly Field[]
  readonly query: readonly Field[]
  readonly body: Node | undefined
  readonly auth: Node | undefined
  readonly timeout: Node | undefined
  readonly followRedirects: boolean
  readonly usesCookies: boolean
  readonly isDebugged: boolean
  readonly checksContract: boolean
  /** The name under which the connection stays open. */
  readonly open: string | undefined
  /** Only a WebSocket handshake has these, though there may be none. */
  readonly protocols: readonly Node[] | undefined
}

/** What a step does with an open connection. */
export interface StreamAction {
  readonly kind: (typeof STREAM_ACTIONS)[number]
  readonly name: string
  readonly at: Position
  readonly where: readonly Node[]
  readonly none: Node | undefined
  readonly closed: Node | undefined
  readonly body: Node | undefined
  readonly timeout: Node | undefined
  readonly isDebugged: boolean
}

/** What a step inherits from the groups, rows and includes around it. */
export interface Place {
  readonly via: readonly Position[]
  readonly branch: Branch | undefined
  readonly tags: readonly string[]
  /** The reason why the enclosing group is skipped. */
  readonly skip: string | undefined
  /** The `formats.unravl` option. */
  readonly isUnravl?: boolean | undefined
}

export const TOP_LEVEL: Place = { via: [], branch: undefined, tags: [], skip: undefined }

/** `layers` is the step's templates, farthest first, followed by the step itself. */
export function compose(step: ParsedStep, layers: readonly ParsedStep[], place: Place): ComposedStep {
  const merged = mergedKeys(layers)
  const all = (key: StepKey): readonly Node[] => merged.get(key) ?? []
  const nearest = (key: StepKey): Node | undefined => merged.get(key)?.at(-1)
  const fields = (key: StepKey): Field[] => merged.get(key)?.flatMap(fieldsOf) ?? []

  const preconditions = layers.map((layer) => extract('basicauth', checksOf(layer, 'preconditions')))
  const assertions = layers.map((layer) => extract('status', checksOf(layer, 'assert')))
  const auths = layers.map(
    (layer, index) => layer.keys.get('auth') ?? preconditions[index]?.found.map(basicAuth).at(-1),
  )
  const action = layers.map(actionOf).findLast(Boolean)
  const target = action && targetOf(action)
  const isHandshake = action?.key === 'WS'
  const isDebugged = nearest('debug')?.value === true
  const call: Call | undefined = target && {
    method: target.method,
    url: target.url,
    headers: fields('headers'),
    query: fields('query'),
    body: isHandshake ? undefined : nearest('body'),
    auth: authItem(auths.findLast(Boolean)),
    timeout: nearest('timeout'),
    followRedirects: Boolean(
      nearest('redirects')?.value ?? (!place.isUnravl || /^(?:GET|HEAD)$/.test(target.method)),
    ),
    usesCookies: Boolean(nearest('cookies')?.value ?? !place.isUnravl),
    isDebugged,
    checksContract: nearest('openapi')?.value !== false && !isHandshake,
    open: nearest('open') && String(nearest('open')?.value),
    protocols: isHandshake ? itemsOf(nearest('protocols')) : undefined,
  }
  const kind = STREAM_ACTIONS.find((each) => each === action?.key)
  const stream: StreamAction | undefined = action &&
    kind && {
      kind,
      name: String(action.node.value),
      at: positionOf(action.node),
      where: kind === 'receive' ? all('where').flatMap(itemsOf).map(asAssertion).filter(isActive) : [],
      none: kind === 'receive' ? nearest('none') : undefined,
      closed: kind === 'receive' ? nearest('closed') : undefined,
      body: kind === 'send' ? nearest('body') : undefined,
      timeout: nearest('timeout'),
      isDebugged,
    }

  // A template's checks apply only to the steps that get a response. A step's own are rejected here.
  const getsNothing = stream !== undefined && !getsMessage(stream)
  const rest = getsNothing ? [] : assertions.flatMap((each) => each.rest)
  // A template's status assertion applies only to the steps that send a request.
  const ownStatus = assertions.at(-1)?.found ?? []
  const statuses = assertions.map(({ found }) => found).filter(({ length }) => length > 0)
  const written = place.isUnravl ? statuses.flat() : (statuses.at(-1) ?? [])
  const status = !call
    ? ownStatus
    : written.length > 0 || rest.some(mentionsStatus)
      ? written
      : [defaultStatus(call)]

  const composed: ComposedStep = {
    title: step.name ?? (action ? titleOf(action) : titleWithoutCall(step)),
    at: step.at,
    via: place.via,
    branch: place.branch,
    tags: [...place.tags, ...all('tags').flatMap(tagsIn)],
    retry: stream ? undefined : retryOf(nearest('retry')),
    name: step.name,
    isCleanup: nearest('cleanup')?.value === true,
    runsAfterFailure: all('if').length > 0,
    env: fields('env'),
    conditions: all('if'),
    preconditions: preconditions.flatMap(({ rest }) => rest),
    call,
    stream,
    binders: getsNothing ? [] : all('bind').flatMap(itemsOf).filter(isActive),
    status,
    assertions: rest,
  }
  const skip = place.skip ?? skipReason(nearest('skip')) ?? idleReason(step, composed)
  return skip === undefined ? composed : { ...composed, skip }
}

/** Composes a template for validation. It gets a dummy request, so that keys such as `body` are validated too. */
export function composeTemplate(template: ParsedStep, layers: readonly ParsedStep[]): ComposedStep {
  const caller: ParsedStep = { ...template, keys: new Map([['GET', { value: '', at: template.at }]]) }
  return compose(template, [caller, ...layers], TOP_LEVEL)
}

export function skipReason(skip: Node | undefined): string | undefined {
  if (!skip || skip.value === false) return undefined
  return typeof skip.value === 'string' && skip.value ? skip.value : 'it has "skip"'
}

export function tagsIn(tags: Node | undefined): string[] {
  return itemsOf(tags).map(({ value }) => String(value))
}

export function fieldsOf(map: Node | undefined): Field[] {
  return [...(map?.members ?? [])].map(([name, value]) => ({ name, value }))
}

function retryOf(retry: Node | undefined): Retry | undefined {
  const given = (key: string, fallback: number): number => Number(memberOf(retry?.value, key) ?? fallback)
  return retry && { attempts: given('attempts', 10), interval: given('interval', 200) }
}

function idleReason(step: ParsedStep, composed: ComposedStep): string | undefined {
  const isInert = [...step.keys.keys()].every((key) => INERT_KEYS.has(key))
  if (isInert && step.keys.has('ignore')) return 'it has only "ignore"'
  const work = [composed.env, composed.preconditions, composed.binders, composed.status, composed.assertions]
  const isComment = isInert && step.name === undefined
  if (composed.stream && !isComment) return undefined
  return isComment || work.every(({ length }) => length === 0) ? NOTHING_TO_RUN : undefined
}

function titleWithoutCall({ keys }: ParsedStep): string {
  const work = [...keys.keys()].filter((key) => !INERT_KEYS.has(key))
  return (work.length > 0 ? work : [...keys.keys()]).join(', ') || 'empty script'
}

/** Collects the values of each key from all layers, nearest last. */
function mergedKeys(layers: readonly ParsedStep[]): Map<StepKey, Node[]> {
  const merged = new Map<StepKey, Node[]>()
  for (const { keys } of layers)
    keys.forEach((node, key) => merged.set(key, [...(merged.get(key) ?? []), node]))
  return merged
}

interface Action {
  readonly key: (typeof ACTIONS)[number]
  readonly node: Node
}

function actionOf({ keys }: ParsedStep): Action | undefined {
  const key = ACTIONS.find((each) => keys.has(each))
  const node = key && keys.get(key)
  return key && node && { key, node }
}

function titleOf({ key, node }: Action): string {
  return key === 'request' ? String(node.value) : `${key} ${String(node.value)}`
}

function targetOf({ key, node }: Action): { method: string; url: Node } | undefined {
  if (STREAM_ACTIONS.some((each) => each === key)) return undefined
  if (key !== 'request') return { method: key === 'WS' ? 'GET' : key, url: node }
  const [, method = '', value = ''] = REQUEST_LINE.exec(String(node.value)) ?? []
  return { method, url: { ...node, value } }
}

/** Whether the step ends with a message, or a close reason, to bind and check. */
export function getsMessage({ kind, none }: StreamAction): boolean {
  return kind === 'receive' && !none
}

function checksOf(step: ParsedStep, key: 'assert' | 'preconditions'): Node[] {
  return itemsOf(step.keys.get(key)).map(asAssertion)
}

/** A bare string is an expression. */
export function asAssertion(item: Node): Node {
  return item.members ? item : objectNode([['javascript', { value: item.value, at: item.at }]], item.at)
}

/** Splits one key off the objects that have it. `found` has objects with only that key, and `rest` has the others. */
function extract(lowerCaseKey: string, items: readonly Node[]): { found: Node[]; rest: Node[] } {
  const found: Node[] = []
  const rest: Node[] = []
  for (const item of items) {
    const entries = [...(item.members ?? [])]
    const wanted = entries.filter(([key]) => key.toLowerCase() === lowerCaseKey)
    const others = entries.filter((entry) => !wanted.includes(entry))
    if (wanted.length === 0) rest.push(item)
    else if (others.length === 0) found.push(item)
    else {
      found.push(objectNode(wanted, item.at))
      rest.push(objectNode(others, item.at))
    }
  }
  return { found, rest: rest.filter(isActive) }
}

/** `{"not": {"status": 500}}` is an assertion about the status, so it replaces the default of 2xx. */
function mentionsStatus({ members = new Map() }: Node): boolean {
  return [...members].some(
    ([key, inner]) =>
      /^status$/i.test(key) || (/^(?:not|anyOf)$/i.test(key) && itemsOf(inner).some(mentionsStatus)),
  )
}

function isActive(item: Node): boolean {
  return [...(item.members?.keys() ?? [])].some((key) => !/^(?:doc|ignore)$/i.test(key))
}

function basicAuth(item: Node): Node {
  const [flag = item] = item.members?.values() ?? []
  if (typeof flag.value === 'boolean') return { ...flag, value: flag.value && 'basic' }
  throw new ScriptError('Invalid "basicAuth". Expected true or false.', { at: flag.at })
}

/** `"basic"` is short for `{"basic": true}`. */
function authItem(auth: Node | undefined): Node | undefined {
  if (typeof auth?.value === 'string' && !/^[\w$-]{1,24}$/.test(auth.value)) {
    throw new ScriptError(
      'Invalid "auth". Expected a name such as "basic", or an object such as {"bearer": token}.',
      auth,
    )
  }
  if (typeof auth?.value === 'string') return objectNode([[auth.value, { ...auth, value: true }]], auth.at)
  return auth?.members && auth
}

function defaultStatus({ url, protocols }: Call): Node {
  return objectNode([['status', { value: protocols ? 101 : '2..', at: positionOf(url) }]], positionOf(url))
}

export function stringsIn(value: Json): string[] {
  if (typeof value === 'string') return [value]
  return isContainer(value)
    ? Object.entries(value).flatMap(([key, member]) => [key, ...stringsIn(member)])
    : []
}

/** The variables that a step may bind. */
export function namesBoundBy({ env, binders, call, stream }: ComposedStep): string[] {
  const token = call?.auth
    ? ['access_token', ...stringsIn(call.auth.value).filter((text) => !text.includes('{'))]
    : []
  return [
    ...env.map(({ name }) => name),
    ...binders.flatMap((item) =>
      fieldsOf(item).flatMap(({ name, value }) => namesBoundByKey(name, value.value)),
    ),
    ...(call ? [...CALL_VARIABLES, 'status', ...token] : []),
    ...(call?.open === undefined ? [] : [connectionName(call.open)]),
    ...(stream?.kind === 'receive' ? [...CALL_VARIABLES, ...MESSAGE_VARIABLES, 'status'] : []),
  ]
}

/** The variables that one key of a binder may bind. For a plugin's key, any string in its argument could be one. */
export function namesBoundByKey(key: string, argument: Json): string[] {
  if (/^(?:from|prefix|secret|wrap|unwrap|doc|ignore)$/i.test(key)) return []
  if (/^pattern$/i.test(key) && Array.isArray(argument)) return argument.slice(2).map(String)
  if (
    !isObject(argument) ||
    !/^(?:headers|cookies|javascript|groovy|jsonPath|xpath|links?|hrefs?)$/i.test(key)
  )
    return stringsIn(argument)
  const groups = (selector: Json): string[] =>
    /^headers$/i.test(key) && Array.isArray(selector) ? selector.slice(2).map(String) : []
  return Object.entries(argument).flatMap(([name, selector]) => [name, ...groups(selector)])
}
