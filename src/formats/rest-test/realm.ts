import { randomUUID } from 'node:crypto'
import { createContext, runInContext, Script } from 'node:vm'
import {
  isNumber,
  type Json,
  mapScalars,
  messageOf,
  parseJson,
  propertyOf,
  ScriptError,
  stringifyJson,
} from '../kit.ts'
import type { Environment } from './environment.ts'

/** What the author's JavaScript can see. */
export interface Globals {
  readonly env: Environment
  /** Each gives the response of a named case, and throws if that case did not pass. */
  readonly ctx: ReadonlyMap<string, () => Json>
  readonly body?: Json
}

type Completion = { readonly value: unknown; readonly thrown?: undefined } | { readonly thrown: string }

const TIME_LIMIT = 5000
/** An object through which `with` finds `${NAME}` in the environment. */
export const BARE_NAMES = '__bareNames'

/** Values cross as JSON text, and so are data of the realm's own. An integer too long for a double is a BigInt. */
const PRELUDE = new Script(`(host, mark, names, body) => {
  const { parse, stringify } = JSON
  const revive = (value) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value
  const read = (text, reviver = (_, value) => value) =>
    parse(text, function (key, value) { return reviver.call(this, key, revive(value)) })
  JSON.parse = (text, reviver) => {
    if (!/\\d{16}/.test(text)) return parse(text, reviver)
    parse(text)
    return read(host.marked(String(text)), reviver ?? undefined)
  }
  BigInt.prototype.toJSON = function () { return mark + this }
  JSON.stringify = (...given) => stringify(...given)?.replace(new RegExp('"' + mark + '(-?\\\\d+)"', 'g'), '$1')

  const get = (_, name) => (typeof name === 'string' ? host.env(name) : undefined)
  const has = (_, name) => get(_, name) !== undefined
  globalThis.env = new Proxy({}, { get, has })
  globalThis.${BARE_NAMES} = new Proxy({}, { get, has: (_, name) => !(name in globalThis) && has(_, name) })
  globalThis.ctx = {}
  for (const name of names) {
    let entry
    Object.defineProperty(ctx, name, { enumerable: true, get: () => (entry ??= { resp: read(host.resp(name)) }) })
  }
  if (body !== undefined) globalThis.body = body.includes(mark) ? read(body) : parse(body)
  delete globalThis.Promise
}`)

/** Runs in a new realm each time, so that nothing is left for the next script. This is not a security boundary. */
export function runInRealm(code: string, { env, ctx, body }: Globals, timeLimit = TIME_LIMIT): Completion {
  const mark = `${randomUUID()}:`
  const marked = (value: Json): string =>
    stringifyJson(mapScalars(value, (scalar) => (isLongInteger(scalar) ? mark + String(scalar) : scalar)))
  let refusal: unknown
  const resp = (name: string): string => {
    try {
      return marked(ctx.get(name)?.() ?? null)
    } catch (error) {
      throw (refusal = error)
    }
  }
  const realm = createContext(Object.create(null), { microtaskMode: 'afterEvaluate' })
  const host = { env, resp, marked: (text: string): string => marked(parseJson(text)) }
  PRELUDE.runInContext(realm)(host, mark, [...ctx.keys()], body === undefined ? undefined : marked(body))

  let completion: Completion
  try {
    completion = { value: runInContext(code, realm, { timeout: timeLimit }) }
  } catch (error) {
    if (propertyOf(error, 'code') === 'ERR_SCRIPT_EXECUTION_TIMEOUT')
      throw new ScriptError(`The JavaScript did not finish within ${timeLimit} ms.`)
    completion = { thrown: messageOf(error) }
  }
  // The script's own `catch` must not hide that it counted on a case that failed.
  if (refusal) throw refusal
  return completion
}

function isLongInteger(value: Json): boolean {
  return isNumber(value) && /^-?\d{16,}$/.test(String(value)) && !Number.isSafeInteger(Number(value))
}
