import { URL, URLSearchParams } from 'node:url'
import { unboundError, type Variables } from '../../core/engine/variables.ts'
import { ScriptError } from '../../core/errors.ts'
import { parseJson, stringifyJson, toJson } from '../../core/json/convert.ts'
import { isNumber, toDecimal } from '../../core/json/numbers.ts'
import { isContainer, isJson, type Json } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import type { Scope } from '../placeholders/fill.ts'
import { RESERVED_PREFIX } from './groovy/translate.ts'
import { RUN } from './instrument.ts'
import { requireString } from './values.ts'

/** A set that agrees with `==`, so that `new Set(ids).size` counts two equal long ids once. */
class JsonSet extends Set<unknown> {
  #kept: Map<unknown, unknown> | undefined

  constructor(values: Iterable<unknown> = []) {
    super()
    for (const value of values) this.add(value)
  }

  override add(value: unknown): this {
    return super.add(this.#first(value))
  }

  override has(value: unknown): boolean {
    return super.has(this.#first(value))
  }

  override delete(value: unknown): boolean {
    return super.delete(this.#first(value))
  }

  #first(value: unknown): unknown {
    const key = isJson(value) ? canonical(value) : value
    this.#kept ??= new Map()
    if (!this.#kept.has(key)) this.#kept.set(key, value)
    return this.#kept.get(key)
  }
}

function canonical(value: Json): string {
  if (isNumber(value)) return toDecimal(value).toString()
  if (!isContainer(value)) return JSON.stringify(value)
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${canonical(member)}`)
  return `${Array.isArray(value) ? '[' : '{'}${members.toSorted().join()}}`
}

const EXACT_JSON = {
  parse: (text: unknown): Json => parseJson(requireString('JSON.parse()', text)),
  stringify: (value: unknown, _replacer?: unknown, indent: unknown = 0): string =>
    stringifyJson(toJson(value), typeof indent === 'string' ? indent : ' '.repeat(Number(indent))),
}

/** These functions receive a number such as `5.00` as it is written. Any other JavaScript function receives `5`. */
export const EXACT_NUMBER_FUNCTIONS: ReadonlySet<unknown> = new Set([
  String,
  EXACT_JSON.stringify,
  encodeURIComponent,
])

/** Exposing the rest of `globalThis` would make a misspelled variable, such as `event` or `name`, look bound. */
// prettier-ignore
const GLOBALS: ReadonlyMap<string, unknown> = new Map(Object.entries({
  Array, BigInt, Boolean, Date, Error, Map, Math, Number, Object, RegExp, String, URL, URLSearchParams,
  decodeURI, decodeURIComponent, encodeURI, encodeURIComponent, isFinite, isNaN, parseFloat, parseInt,
  Infinity, NaN, undefined, JSON: EXACT_JSON, Set: JsonSet,
}))

/** Creates the object for the `with` statement around an expression, which resolves its free identifiers. */
export function namesInScope(scope: Scope): object {
  const locals = new Map<string, unknown>()
  const { variables } = scope
  const lookUp = (name: string): unknown => {
    if (locals.has(name)) return locals.get(name)
    const value = name === scope.hidden ? undefined : variables.get(name)
    if (value !== undefined) return value
    if (scope.functions.has(name)) return scope.functions.get(name)
    if (GLOBALS.has(name)) return GLOBALS.get(name)
    if (name === 'System')
      return { getenv: (key: unknown) => scope.environment(requireString('getenv()', key)) }
    return dottedVariables(name, variables)
  }
  return new Proxy(
    {},
    {
      has: (_, key) => key !== RUN,
      get: (_, key) => (typeof key === 'string' ? lookUp(key.replace(RESERVED_PREFIX, '')) : undefined),
      set(_, key, value) {
        const name = String(key)
        if (variables.has(name)) {
          throw new ScriptError(`Cannot assign to the script variable ${quote(name)}. To compare, write ==.`)
        }
        locals.set(name, value)
        return true
      },
    },
  )
}

/** Lets `user.name` read a variable whose name is "user.name". */
function dottedVariables(prefix: string, variables: Variables): Json {
  const tails = variables
    .names()
    .flatMap((name) => (name.startsWith(`${prefix}.`) ? [name.slice(prefix.length + 1)] : []))
  if (tails.length === 0) {
    const isFromJava = /^(?:java|javax|groovy|com|org|Integer|Long|Double|BigDecimal|UUID|Thread)$/.test(
      prefix,
    )
    if (isFromJava)
      throw new ScriptError(`${prefix} is a Java name. Java classes are not available in expressions.`)
    throw unboundError(prefix, variables.explainMissing(prefix, variables.has(prefix)))
  }
  const keys = new Set(tails.map((tail) => tail.replace(/\..*/s, '')))
  const valueOf = (name: string): Json =>
    variables.has(name) ? variables.require(name) : dottedVariables(name, variables)
  return Object.fromEntries([...keys].map((key) => [key, valueOf(`${prefix}.${key}`)]))
}
