import { ScriptError } from '../core/errors.ts'
import { memberOf } from '../core/json/value.ts'
import type { Branch, Retry, StepInfo } from '../core/plan.ts'
import type { Position } from '../core/syntax/position.ts'
import { itemsOf, type Node, objectNode, positionOf } from '../core/syntax/tree.ts'
import { type Field, METHODS, type Script, type ScriptKey } from './keys.ts'

export const NOTHING_TO_RUN = 'it has nothing to run'

const INERT_KEYS = new Set<ScriptKey>(['$schema', 'name', 'doc', 'ignore', 'skip', 'tags'])

/** A script with its templates merged in. */
export interface ComposedScript extends StepInfo {
  readonly name: string | undefined
  readonly env: readonly Field[]
  readonly conditions: readonly Node[]
  readonly preconditions: readonly Node[]
  readonly call: Call | undefined
  readonly binders: readonly Node[]
  readonly status: readonly Node[]
  readonly assertions: readonly Node[]
  readonly retry: Retry | undefined
}

export interface Call {
  readonly method: string
  readonly url: Node
  /** Of several with the same name, the last is used. */
  readonly headers: readonly Field[]
  readonly query: readonly Field[]
  readonly body: Node | undefined
  readonly auth: Node | undefined
  readonly timeout: Node | undefined
  readonly followRedirects: boolean
  readonly usesCookies: boolean
  readonly isDebugged: boolean
  readonly checksContract: boolean
}

/** Where in a file an item stands, and what it inherits from there. */
export interface Place {
  readonly via: readonly Position[]
  readonly branch: Branch | undefined
  readonly tags: readonly string[]
  /** Why the group around it is skipped. */
  readonly skip: string | undefined
}

export const TOP: Place = { via: [], branch: undefined, tags: [], skip: undefined }

/** Merges a script and its templates, which come first in `layers`, into one step. */
export function compose(script: Script, layers: readonly Script[], place: Place): ComposedScript {
  const merged = mergedKeys(layers)
  const all = (key: ScriptKey): readonly Node[] => merged.get(key) ?? []
  const nearest = (key: ScriptKey): Node | undefined => merged.get(key)?.at(-1)
  const fields = (key: ScriptKey): Field[] => merged.get(key)?.flatMap(fieldsOf) ?? []

  const preconditions = layers.map((layer) => extract('basicauth', checksOf(layer, 'preconditions')))
  const assertions = layers.map((layer) => extract('status', checksOf(layer, 'assert')))
  const auths = layers.map(
    (layer, index) => layer.keys.get('auth') ?? preconditions[index]?.found.map(basicAuth).at(-1),
  )
  const verb = layers.map(verbOf).findLast(Boolean)
  const call: Call | undefined = verb && {
    method: verb.method,
    url: verb.url,
    headers: fields('headers'),
    query: fields('query'),
    body: nearest('body'),
    auth: authItem(auths.findLast(Boolean)),
    timeout: nearest('timeout'),
    followRedirects: nearest('redirects')?.value !== false,
    usesCookies: nearest('cookies')?.value !== false,
    isDebugged: nearest('debug')?.value === true,
    checksContract: nearest('openapi')?.value !== false,
  }

  // A template's status is for the calls that use it, not for a script that makes none.
  const rest = assertions.flatMap((each) => each.rest)
  const ownStatus = assertions.at(-1)?.found ?? []
  const status = call
    ? (assertions.findLast(({ found }) => found.length > 0)?.found ??
      (rest.some(mentionsStatus) ? [] : [anySuccess(call)]))
    : ownStatus
  const step: ComposedScript = {
    title: script.name ?? (verb ? `${verb.method} ${String(verb.url.value)}` : titleWithoutCall(script)),
    at: script.at,
    via: place.via,
    branch: place.branch,
    tags: [...place.tags, ...all('tags').flatMap(tagsIn)],
    retry: retryOf(nearest('retry')),
    name: script.name,
    isCleanup: nearest('cleanup')?.value === true,
    runsAfterFailure: all('if').length > 0,
    env: fields('env'),
    conditions: all('if'),
    preconditions: preconditions.flatMap(({ rest }) => rest),
    call,
    binders: all('bind').flatMap(itemsOf).filter(isActive),
    status,
    assertions: rest,
  }
  const skip = place.skip ?? skipReason(nearest('skip')) ?? idleReason(script, step)
  return skip === undefined ? step : { ...step, skip }
}

/** A template as a step, with a call even if it names none, so that all its keys get looked at. */
export function composeTemplate(template: Script, layers: readonly Script[]): ComposedScript {
  const caller: Script = { ...template, keys: new Map([['GET', { value: '', at: template.at }]]) }
  return compose(template, [caller, ...layers], TOP)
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

function idleReason(script: Script, step: ComposedScript): string | undefined {
  const isInert = [...script.keys.keys()].every((key) => INERT_KEYS.has(key))
  if (isInert && script.keys.has('ignore')) return 'it has only "ignore"'
  const work = [step.env, step.preconditions, step.binders, step.status, step.assertions]
  const isRemark = isInert && script.name === undefined
  return isRemark || work.every(({ length }) => length === 0) ? NOTHING_TO_RUN : undefined
}

function titleWithoutCall({ keys }: Script): string {
  const work = [...keys.keys()].filter((key) => !INERT_KEYS.has(key))
  return (work.length > 0 ? work : [...keys.keys()]).join(', ') || 'empty script'
}

/** Each key with its values, the nearest last. */
function mergedKeys(layers: readonly Script[]): Map<ScriptKey, Node[]> {
  const merged = new Map<ScriptKey, Node[]>()
  for (const { keys } of layers)
    keys.forEach((node, key) => merged.set(key, [...(merged.get(key) ?? []), node]))
  return merged
}

function verbOf({ keys }: Script): { method: string; url: Node } | undefined {
  const method = METHODS.find((each) => keys.has(each))
  const url = method && keys.get(method)
  return method && url && { method, url }
}

function checksOf(script: Script, key: 'assert' | 'preconditions'): Node[] {
  return itemsOf(script.keys.get(key)).map(asAssertion)
}

/** A bare string is an expression. */
export function asAssertion(item: Node): Node {
  return item.members ? item : objectNode([['javascript', { value: item.value, at: item.at }]], item.at)
}

/** Takes one key out of the items that have it, as items of its own. */
function extract(lowerCaseKey: string, items: readonly Node[]): { found: Node[]; rest: Node[] } {
  const isWanted = ([key]: [string, Node]): boolean => key.toLowerCase() === lowerCaseKey
  const found: Node[] = []
  const rest: Node[] = []
  for (const item of items) {
    const members = [...(item.members ?? [])]
    const wanted = members.filter(isWanted)
    if (wanted.length === 0) rest.push(item)
    else if (wanted.length === members.length) found.push(item)
    else {
      found.push(objectNode(wanted, item.at))
      rest.push(
        objectNode(
          members.filter((member) => !isWanted(member)),
          item.at,
        ),
      )
    }
  }
  return { found, rest: rest.filter(isActive) }
}

/** `{"not": {"status": 500}}` says what the status may be, so the default of 2xx gives way to it. */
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

function anySuccess({ url }: Call): Node {
  return objectNode([['status', { value: '2..', at: positionOf(url) }]], positionOf(url))
}
