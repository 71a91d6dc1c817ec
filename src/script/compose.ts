import { ScriptError } from '../source/errors.ts'
import type { Position } from '../source/position.ts'
import { headOf, itemsOf, type Node, objectNode } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import { METHODS, type ScriptKey } from './keys.ts'
import type { Call, Field, Step } from './plan.ts'
import type { Script } from './script.ts'

export const NOTHING_TO_RUN = 'it has nothing to run'

const INERT_KEYS = new Set<ScriptKey>(['$schema', 'name', 'doc', 'ignore', 'skip'])
const REQUEST_KEYS: ScriptKey[] = ['headers', 'query', 'body', 'timeout', 'redirects']

/** Merges a script and its templates, which come first in `layers`, into one step. */
export function compose(script: Script, layers: readonly Script[], via: readonly Position[]): Step {
  const all = (key: ScriptKey): Node[] => layers.flatMap((layer) => layer.keys.get(key) ?? [])
  const nearest = (key: ScriptKey): Node | undefined => all(key).at(-1)
  const fields = (key: ScriptKey): Field[] =>
    all(key).flatMap((map) => [...(map.members ?? [])].map(([name, value]) => ({ name, value })))

  const preconditions = layers.map((layer) => extract('basicauth', checksOf(layer, 'preconditions')))
  const assertions = layers.map((layer) => extract('status', checksOf(layer, 'assert')))
  const auths = layers.flatMap(
    (layer, index) => layer.keys.get('auth') ?? preconditions[index]?.found.map(basicAuth) ?? [],
  )
  const verb = layers.flatMap(verbOf).at(-1)
  const call: Call | undefined = verb && {
    ...verb,
    headers: fields('headers'),
    query: fields('query'),
    body: nearest('body'),
    auth: authItem(auths.at(-1)),
    timeout: nearest('timeout'),
    followsRedirects: nearest('redirects')?.value !== false,
    usesCookies: nearest('cookies')?.value !== false,
    isDebugged: nearest('debug')?.value === true,
  }

  // A template's status is for the calls that use it, not for a script that makes none.
  const ownStatus = assertions.at(-1)?.found ?? []
  const status = call
    ? (assertions.findLast(({ found }) => found.length > 0)?.found ?? [anySuccess(call)])
    : ownStatus
  const step: Step = {
    kind: 'step',
    title: script.name ?? (call ? `${call.method} ${String(call.url.value)}` : titleWithoutCall(script)),
    at: script.at,
    via,
    name: script.name,
    isCleanup: nearest('cleanup')?.value === true,
    isConditional: all('if').length > 0,
    env: fields('env'),
    conditions: all('if'),
    preconditions: preconditions.flatMap(({ rest }) => rest),
    call,
    binders: all('bind').flatMap(itemsOf).filter(isActive),
    status,
    assertions: assertions.flatMap(({ rest }) => rest),
  }
  return { ...step, skip: skipReason(script, step, nearest('skip')) }
}

/** A template as a step, with a call even if it names none, so that all its keys get looked at. */
export function composeTemplate(template: Script, layers: readonly Script[]): Step {
  const caller: Script = { ...template, keys: new Map([['GET', { value: '', at: template.at }]]) }
  return compose(template, [caller, ...layers], [])
}

/** A script with a body and no URL would pass without having sent anything. */
export function requireCall(script: Script, step: Step): Step {
  const [key, node] = [...script.keys].find(([name]) => REQUEST_KEYS.includes(name)) ?? []
  if (step.call || !key || !node) return step
  throw new ScriptError(
    `This script has ${quote(key)} but makes no call. Add one, such as "POST": "/path".`,
    {
      at: headOf(node),
    },
  )
}

function skipReason(script: Script, step: Step, skip: Node | undefined): string | undefined {
  if (skip && skip.value !== false)
    return typeof skip.value === 'string' && skip.value ? skip.value : 'it has "skip"'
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

function verbOf({ keys }: Script): Pick<Call, 'method' | 'url'>[] {
  return METHODS.flatMap((method) => {
    const url = keys.get(method)
    return url ? [{ method, url }] : []
  })
}

function checksOf(script: Script, key: 'assert' | 'preconditions'): Node[] {
  return itemsOf(script.keys.get(key)).map((item) =>
    item.members ? item : objectNode([['javascript', { value: item.value, at: item.at }]], item.at),
  )
}

/** Takes one key out of the items that have it, as items of its own. */
function extract(lowerCaseKey: string, items: readonly Node[]): { found: Node[]; rest: Node[] } {
  const part = (isWanted: boolean): Node[] =>
    items
      .map((item) => {
        const members = [...(item.members ?? [])].filter(
          ([key]) => (key.toLowerCase() === lowerCaseKey) === isWanted,
        )
        return members.length === item.members?.size ? item : objectNode(members, item.at)
      })
      .filter(isActive)
  return { found: part(true), rest: part(false) }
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
  if (typeof auth?.value === 'string') return objectNode([[auth.value, { ...auth, value: true }]], auth.at)
  return auth?.members && auth
}

function anySuccess({ url }: Call): Node {
  return objectNode([['status', { value: '2..', at: headOf(url) }]], headOf(url))
}
