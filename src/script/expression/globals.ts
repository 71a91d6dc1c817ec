import { URL, URLSearchParams } from 'node:url'
import { unboundError, type Variables } from '../../core/engine/variables.ts'
import { ScriptError } from '../../core/errors.ts'
import { parseJson, stringifyJson, toJson, toText } from '../../core/json/convert.ts'
import type { Json } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import type { Scope } from '../placeholders/fill.ts'
import { NUMBER_CLASSES } from './groovy/conversions.ts'
import { RESERVED_PREFIX } from './groovy/translate.ts'
import { RUN } from './instrument.ts'
import { JsonSet } from './json-set.ts'
import { requireString } from './values.ts'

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

export function isGlobal(name: string): boolean {
  return GLOBALS.has(name) || NUMBER_CLASSES.has(name) || name === 'System'
}

/** Creates the object for the `with` statement around an expression, which resolves its free identifiers. */
export function namesInScope(scope: Scope): object {
  const locals = new Map<string, unknown>()
  const { variables } = scope
  const lookUp = (name: string): unknown => {
    if (locals.has(name)) return locals.get(name)
    const value = name === scope.hidden ? undefined : variables.get(name)
    if (value !== undefined) return value
    if (scope.functions().has(name)) return scope.functions().get(name)
    if (GLOBALS.has(name)) return GLOBALS.get(name)
    if (name === 'System')
      return {
        getenv: (key: unknown) => scope.environment(requireString('getenv()', key)),
        currentTimeMillis: () => Date.now(),
        out: { println: (text: unknown = '') => printLine(text, scope) },
      }
    const isDotted = variables.names().some((each) => each.startsWith(`${name}.`))
    return (isDotted ? undefined : NUMBER_CLASSES.get(name)) ?? dottedVariables(name, variables)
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

/** Groovy's `println`. As there, a missing value prints as `null`. */
export function printLine(value: unknown, scope: Scope): void {
  scope.print?.(toText(toJson(value ?? null)))
}

/** Lets `user.name` read a variable whose name is "user.name". */
function dottedVariables(prefix: string, variables: Variables): Json {
  const tails = variables
    .names()
    .flatMap((name) => (name.startsWith(`${prefix}.`) ? [name.slice(prefix.length + 1)] : []))
  if (tails.length === 0) {
    const isFromJava = /^(?:java|javax|groovy|com|org|BigDecimal|UUID|Thread)$/.test(prefix)
    if (isFromJava)
      throw new ScriptError(`${prefix} is a Java name. Java classes are not available in expressions.`, {
        code: 'UNKNOWN_KEY',
      })
    throw unboundError(prefix, variables.explainMissing(prefix, variables.has(prefix)))
  }
  const keys = new Set(tails.map((tail) => tail.replace(/\..*/s, '')))
  const valueOf = (name: string): Json =>
    variables.has(name) ? variables.require(name) : dottedVariables(name, variables)
  return Object.fromEntries([...keys].map((key) => [key, valueOf(`${prefix}.${key}`)]))
}
