import {
  type ActionContext,
  atPosition,
  describeContents,
  didYouMean,
  errorAt,
  formatPath,
  isContainer,
  isFromSetup,
  isObject,
  joinUrl,
  type Json,
  type JsonObject,
  type Node,
  nonEmptyString,
  ownVariable,
  type Path,
  percentEncode,
  positionOf,
  quote,
  readNode,
  ScriptError,
  toText,
  type UrlPart,
} from '../kit.ts'
import { getIgnoringCase, parseContainer } from './fields.ts'

/** `${env:NAME}`, which has no path, or `${name.path}`, which reads the captured response of a test. */
interface Placeholder {
  readonly source: string
  readonly name: string
  readonly path: Path | undefined
  /** It ends with `[*]`, so an array stands for itself and not for its first element. */
  readonly isWhole?: boolean
}

export interface Template {
  readonly node: Node
  readonly parts: readonly (string | Placeholder)[]
}

export type Resolver = (placeholder: Placeholder) => Json

/** Escapes a value for the place where it is inserted. `before` is the output so far. */
type Escape = (value: string, placeholder: Placeholder, before: string) => string

export type FileRole = 'setup' | 'teardown' | 'tests'

// These two variables map test names to response bodies. The files below a setup inherit its variables.
const OWN = 'okapi.captures'
const SETUP = 'setup'

export function parseTemplate(node: Node, source = readNode(nonEmptyString, node)): Template {
  const parts = source
    .split(/(\$\{[^{}]*\})/)
    .map((piece, index) => (index % 2 === 0 ? piece : parsePlaceholder(piece, node)))
  return { node, parts: parts.filter((part) => part !== '') }
}

function parsePlaceholder(source: string, node: Node): Placeholder {
  const inner = source.slice(2, -1)
  if (inner.startsWith('env:')) return { source, name: inner.slice('env:'.length), path: undefined }
  const [, name, keys = '', star] = /^([^.[\]]+)((?:\.[^.[\]]+|\[\d+\])*)(\[\*\])?$/.exec(inner) ?? []
  const path = [...keys.matchAll(/\.([^.[]+)|\[(\d+)\]/g)].map(([, key, index]) => key ?? Number(index))
  if (name !== undefined) return { source, name, path, isWhole: star !== undefined }
  const message = `Invalid placeholder ${quote(source)}. Write \${env:NAME} or \${test.key.items[0]}.`
  throw errorAt(node, message, 'SYNTAX_ERROR')
}

/** Fills in the template in one pass, so that an inserted value is never read as a placeholder. */
export function fill({ node, parts }: Template, resolve: Resolver, escape = noEscape): string {
  const append = (before: string, part: string | Placeholder): string =>
    before + (typeof part === 'string' ? part : escape(toText(resolve(part) ?? nullText(part)), part, before))
  return atPosition(positionOf(node), () => parts.reduce(append, ''))
}

function nullText({ path }: Placeholder): string {
  return path ? 'null' : ''
}

const noEscape: Escape = (value) => value

/** The quotes around a placeholder decide its JSON type, and a quote in a captured value cannot close them. */
export const escapeInJson: Escape = (value, { path }, before) => {
  const escaped = JSON.stringify(value).slice(1, -1)
  if (!path || escaped === value || !/^\s*[[{"]/.test(before)) return value
  const isInString = before.replace(/\\./gs, '').split('"').length % 2 === 0
  return isInString ? escaped : value
}

/** In a query, a captured value is percent-encoded, unless it is made of whole parameters. */
export function fillUrl(
  { node, parts }: Template,
  resolve: Resolver,
  vars: JsonObject,
  context: ActionContext,
): string {
  const toPart = (part: string | Placeholder): UrlPart => {
    if (typeof part === 'string') return part
    const { source, name, path } = part
    const isData =
      path || (context.environment(name) === undefined && isFromSetup(name, vars, context.variables))
    return { source, value: resolve(part), nullText: nullText(part), kind: isData ? 'data' : 'text' }
  }
  const at = positionOf(node)
  return atPosition(at, () =>
    joinUrl(parts.map(toPart), {
      warn: (code, message) => context.warnAt(at, code, message),
      escapeInQuery: (text, last) =>
        /[?&]/.test(last) && text.includes('=') ? text.replaceAll('#', '%23') : percentEncode(text),
    }),
  )
}

/** Stores the response body under the test's name. With no response, or no JSON, the name is cleared. */
export function capture(name: string, role: FileRole, context: ActionContext): void {
  const variable = role === 'setup' ? SETUP : OWN
  const others = Object.entries(capturesIn(variable, context)).filter(([other]) => other !== name)
  context.variables.set(variable, Object.fromEntries(others))
  const body = parseContainer(context.response.text())
  if (body !== undefined) context.variables.set(variable, Object.fromEntries([...others, [name, body]]))
}

export function createResolver(role: FileRole, context: ActionContext): Resolver {
  const variable = (name: string): Json | undefined => ownVariable(name, context.variables)
  return (placeholder) => {
    const { name, path, source } = placeholder
    if (!path) {
      const value = context.environment(name) ?? variable(name)
      return value === undefined ? '' : value
    }
    const fromSetup = capturesIn(SETUP, context)
    const captures = { ...(role !== 'tests' && fromSetup), ...capturesIn(OWN, context) }
    const isSetup = name.toLowerCase() === SETUP
    const captured = getIgnoringCase(captures, name) ?? (isSetup ? variable(SETUP) : undefined)
    const root = captured ?? variable(name)
    if (root !== undefined) return follow(root, placeholder, captured !== undefined)
    const advice =
      getIgnoringCase(fromSetup, name) === undefined
        ? didYouMean(name, Object.keys(captures))
        : ` To use the one from the setup, write \${setup.${source.slice(2)}.`
    const rule = ' An earlier test with this name needs "capture": true and a JSON response.'
    throw new ScriptError(`${source} has no value: nothing was captured as ${quote(name)}.${advice || rule}`)
  }
}

/** As in okapi, an array in a captured response stands for its first element when it has no index. */
function follow(root: Json, { source, name, path = [], isWhole }: Placeholder, isCaptured: boolean): Json {
  const reached: (string | number)[] = []
  let value = root
  const enter = (key: string | number): void => {
    const found = getIgnoringCase(value, key)
    if (found === undefined)
      throw new ScriptError(
        `${source} has no value: ${describeContents(formatPath(reached, name), value, key)}`,
      )
    reached.push(key)
    value = found
  }
  for (const key of path) {
    if (isCaptured && Array.isArray(value) && typeof key === 'string') enter(0)
    enter(key)
  }
  const takesFirst = isCaptured && !isWhole && typeof path.at(-1) === 'string'
  if (takesFirst && Array.isArray(value) && !isContainer(value[0])) enter(0)
  return value
}

function capturesIn(variable: string, { variables }: ActionContext): JsonObject {
  const captures = variables.get(variable)
  return isObject(captures) ? captures : {}
}
