// Runs the JavaScript in a rest-test file: the `script` of a body, and the `${…}` in a string.
import type * as Acorn from 'acorn'
import { randomUUID } from 'node:crypto'
import { createContext, runInContext, Script } from 'node:vm'
import {
  type ActionContext,
  atPosition,
  describeValue,
  formatList,
  isNumber,
  isRecord,
  joinUrl,
  type Json,
  lazy,
  mapScalars,
  messageOf,
  type Node,
  parseJson,
  positionOf,
  propertyOf,
  quote,
  ScriptError,
  stringifyJson,
  toJson,
  toText,
  tryParseJson,
  type UrlValue,
} from '../kit.ts'

/** The global variables that the file's JavaScript can read. */
export interface Globals {
  readonly env: Environment
  /** The values that `env` has taken from a setup so far. */
  readonly readFromSetup?: ReadonlySet<Json>
  /** Each function returns the entry of a named case, and throws if that case did not pass. */
  readonly ctx: ReadonlyMap<string, () => Json>
  readonly body?: Json
}

export type Environment = (name: string) => string | undefined
export type GetGlobals = (context: ActionContext) => Globals

/** A string that is evaluated like the contents of a JavaScript template literal. */
export interface Template {
  readonly text: (globals: Globals) => string
  /** Returns the result parsed as JSON, or as a string if it is not JSON. */
  readonly value: (globals: Globals) => Json
  readonly url: (globals: Globals, context: ActionContext) => string
}

interface Placeholder {
  readonly source: string
  /** The expression uses `?.`, so its author expects that it may be undefined. */
  readonly isOptional: boolean
}

type Completion = { readonly value: unknown; readonly thrown?: undefined } | { readonly thrown: string }

const loadAcorn = lazy<typeof Acorn>('acorn')
const SYNTAX = { ecmaVersion: 2023 } as const
const TIMEOUT_MS = 5000
/** The name of an object that lets a `with` statement resolve `${NAME}` from the environment. */
const BARE_NAMES = '__bareNames'

/**
 * Sets up the globals. Values are passed in as JSON strings, so that the objects belong to the script's own realm.
 * An integer that is too long for a double travels as a string that starts with `mark`, and becomes a BigInt.
 * `Promise` and `console.assert` are removed, because a failure in either would be lost.
 */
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
    Object.defineProperty(ctx, name, { enumerable: true, get: () => (entry ??= read(host.entry(name))) })
  }
  if (body !== undefined) globalThis.body = body.includes(mark) ? read(body) : parse(body)
  delete globalThis.Promise
  delete globalThis.console?.assert
}`)

/** Returns code that evaluates to the script's last expression, or to the value of a top-level `return`. */
export function compileScript(source: string): string {
  const program = parseChecked(() =>
    loadAcorn().parse(source, { ...SYNTAX, allowReturnOutsideFunction: true }),
  )
  try {
    loadAcorn().parse(source, SYNTAX)
    return source
  } catch {
    // The script has a top-level `return`, so it needs a function around it.
    const last = program.body.at(-1)
    const start = last?.type === 'ExpressionStatement' ? last.start : source.length
    return `(function () {${source.slice(0, start)}\n;return ${source.slice(start)}\n})()`
  }
}

/** Uses a new realm each time, so that one script cannot affect the next. This is not a security boundary. */
export function runInRealm(code: string, { env, ctx, body }: Globals, timeout = TIMEOUT_MS): Completion {
  const mark = `${randomUUID()}:`
  const serialize = (value: Json): string =>
    stringifyJson(mapScalars(value, (scalar) => (isLongInteger(scalar) ? mark + String(scalar) : scalar)))
  let dependencyError: unknown
  const entry = (name: string): string => {
    try {
      return serialize(ctx.get(name)?.() ?? null)
    } catch (error) {
      throw (dependencyError = error)
    }
  }
  const realm = createContext(Object.create(null), { microtaskMode: 'afterEvaluate' })
  const host = { env, entry, marked: (text: string): string => serialize(parseJson(text)) }
  PRELUDE.runInContext(realm)(host, mark, [...ctx.keys()], body === undefined ? undefined : serialize(body))

  let completion: Completion
  try {
    completion = { value: runInContext(code, realm, { timeout }) }
  } catch (error) {
    if (propertyOf(error, 'code') === 'ERR_SCRIPT_EXECUTION_TIMEOUT')
      throw new ScriptError(`The JavaScript did not finish within ${timeout} ms.`, { code: 'TIMEOUT' })
    completion = { thrown: messageOf(error) }
  }
  // A `catch` in the script must not hide that it read a case that failed.
  if (dependencyError) throw dependencyError
  return completion
}

function isLongInteger(value: Json): boolean {
  return isNumber(value) && /^-?\d{16,}$/.test(String(value)) && !Number.isSafeInteger(Number(value))
}

export function compileTemplate(source: string, node: Node): Template {
  const at = positionOf(node)
  const parts = atPosition(at, () => splitTemplate(source)).filter((part) => part !== '')
  const text = (globals: Globals): string =>
    atPosition(at, () =>
      parts
        .map((part) => (typeof part === 'string' ? part : stringify(evaluate(part, globals), part)))
        .join(''),
    )
  const value = (globals: Globals): Json => {
    const [first] = parts
    if (typeof first !== 'object' || parts.length > 1) return parseIfJson(text(globals))
    return atPosition(at, () => {
      const result = evaluate(first, globals)
      return Array.isArray(result) || isRecord(result)
        ? toJson(result)
        : parseIfJson(stringify(result, first))
    })
  }
  const url: Template['url'] = (globals, { warnAt }) =>
    atPosition(at, () =>
      joinUrl(
        parts.map((part) => (typeof part === 'string' ? part : toUrlValue(part, globals))),
        { warn: (code, message) => warnAt(at, code, message) },
      ),
    )
  return { text, value, url }
}

function toUrlValue(placeholder: Placeholder, globals: Globals): UrlValue {
  const result = evaluate(placeholder, globals)
  const [source, text] = [`\${${placeholder.source}}`, stringify(result, placeholder)]
  const fromSetup = [...(globals.readFromSetup ?? [])].filter((value) => text.includes(toText(value)))
  if (!/\bctx\b/.test(source) && fromSetup.length === 0) return { source, value: text, kind: 'text' }
  const isNull = result === null || (text === 'null' && fromSetup.includes(null))
  // In `${'?after=' + ctx.a.resp.id}`, it is the author who starts the query.
  return { source, value: isNull ? null : text, kind: /['"`][\w/-]*\?/.test(source) ? 'link' : 'data' }
}

function splitTemplate(source: string): (string | Placeholder)[] {
  const parts: (string | Placeholder)[] = []
  const opening = /\\.|\$\{/gs
  let copied = 0
  for (let match = opening.exec(source); match; match = opening.exec(source)) {
    if (match[0] !== '${') continue
    const { type, start, end } = expressionAt(source, opening.lastIndex)
    const [closing] = /^\s*\}/.exec(source.slice(end)) ?? []
    if (!closing) throw new ScriptError(`Expected } after ${quote(source.slice(match.index, end))}.`)
    const placeholder = { source: source.slice(start, end), isOptional: type === 'ChainExpression' }
    parts.push(decodeEscapes(source.slice(copied, match.index)), placeholder)
    copied = opening.lastIndex = end + closing.length
  }
  return [...parts, decodeEscapes(source.slice(copied))]
}

function decodeEscapes(literal: string): string {
  if (!literal.includes('\\')) return literal
  const quoted = `\`${literal.replace(/\\.|`/gs, (found) => (found === '`' ? '\\`' : found))}\``
  const expression = expressionAt(quoted, 0)
  return expression.type === 'TemplateLiteral' ? (expression.quasis[0]?.value.cooked ?? '') : literal
}

function evaluate({ source, isOptional }: Placeholder, globals: Globals): unknown {
  const completion = runInRealm(`with (${BARE_NAMES}) (${source})`, globals)
  if (completion.thrown !== undefined) {
    const names = formatList([...globals.ctx.keys()].map(quote)) || 'none'
    const hint = /\bctx\b/.test(source) ? ` The earlier named cases of this suite: ${names}.` : ''
    throw new ScriptError(`\${${source}} failed: ${completion.thrown}.${hint}`)
  }
  // A request for `orders/undefined` would get a 404, which may be just what the case expects.
  if (completion.value === undefined && !isOptional) throw new ScriptError(`\${${source}} has no value.`)
  return completion.value
}

function stringify(value: unknown, { source }: Placeholder): string {
  if (!isRecord(value) && !Number.isNaN(value)) return String(value)
  throw new ScriptError(`\${${source}} is ${describeValue(value)}, which cannot be inserted into a string.`)
}

function parseIfJson(text: string): Json {
  const value = tryParseJson(text)
  return value === undefined ? text : value
}

function expressionAt(source: string, offset: number): Acorn.Expression {
  return parseChecked(() =>
    loadAcorn().parseExpressionAt(source, offset, { ...SYNTAX, preserveParens: true }),
  )
}

/** Runs the parser, and rejects invalid syntax and async functions. */
function parseChecked<Tree>(parse: () => Tree): Tree {
  let tree: Tree
  try {
    tree = parse()
  } catch (error) {
    throw new ScriptError(`Invalid JavaScript: ${messageOf(error)}.`, { code: 'SYNTAX_ERROR' })
  }
  if (!hasAsyncFunction(tree)) return tree
  throw new ScriptError('Async functions are not awaited, so their errors would be lost. Remove "async".')
}

function hasAsyncFunction(node: unknown): boolean {
  if (typeof node !== 'object' || node === null) return false
  return propertyOf(node, 'async') === true || Object.values(node).some(hasAsyncFunction)
}
