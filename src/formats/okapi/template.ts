import {
  type ActionContext,
  atPosition,
  describeContents,
  didYouMean,
  errorAt,
  formatPath,
  isObject,
  type Json,
  type JsonObject,
  type Node,
  nonEmptyString,
  ownVariable,
  type Path,
  pathText,
  percentEncode,
  positionOf,
  quote,
  readNode,
  ScriptError,
  toText,
} from '../kit.ts'
import { getIgnoringCase, parseContainer } from './fields.ts'

/** `${env:NAME}`, which has no path, or `${name.path}`, which reads the captured response of a test. */
interface Placeholder {
  readonly source: string
  readonly name: string
  readonly path: Path | undefined
}

export interface Template {
  readonly node: Node
  readonly parts: readonly (string | Placeholder)[]
}

export type Resolver = (placeholder: Placeholder) => string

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
  const [, name, keys = ''] = /^([^.[\]]+)((?:\.[^.[\]]+|\[\d+\])*)$/.exec(inner) ?? []
  const path = [...keys.matchAll(/\.([^.[]+)|\[(\d+)\]/g)].map(([, key, index]) => key ?? Number(index))
  if (name !== undefined) return { source, name, path }
  const message = `Invalid placeholder ${quote(source)}. Write \${env:NAME} or \${test.key.items[0]}.`
  throw errorAt(node, message, 'SYNTAX_ERROR')
}

/** Fills in the template in one pass, so that an inserted value is never read as a placeholder. */
export function fill({ node, parts }: Template, resolve: Resolver, escape = noEscape): string {
  const append = (before: string, part: string | Placeholder): string =>
    before + (typeof part === 'string' ? part : escape(resolve(part), part, before))
  return atPosition(positionOf(node), () => parts.reduce(append, ''))
}

const noEscape: Escape = (value) => value

/** The quotes around a placeholder decide its JSON type, and a quote in a captured value cannot close them. */
export const escapeInJson: Escape = (value, { path }, before) => {
  const escaped = JSON.stringify(value).slice(1, -1)
  if (!path || escaped === value || !/^\s*[[{"]/.test(before)) return value
  const isInString = before.replace(/\\./gs, '').split('"').length % 2 === 0
  return isInString ? escaped : value
}

/** A captured link, path or query string is inserted as it is. Any other captured value is percent-encoded. */
export const escapeInUrl: Escape = (value, { path, source }, before) => {
  if (!path || before === '') return value
  if (before.includes('?')) return /[?&]$/.test(before) && value.includes('=') ? value : percentEncode(value)
  return /^[/?]/.test(value) && !before.endsWith('/') ? value : pathText(value, source)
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
  return ({ name, path, source }) => {
    if (!path) return context.environment(name) ?? toText(variable(name) ?? '')
    const fromSetup = capturesIn(SETUP, context)
    const captures = { ...(role !== 'tests' && fromSetup), ...capturesIn(OWN, context) }
    const root = getIgnoringCase(captures, name) ?? variable(name.toLowerCase() === SETUP ? SETUP : name)
    if (root !== undefined) return toText(follow(root, { name, path, source }))
    const advice =
      getIgnoringCase(fromSetup, name) === undefined
        ? didYouMean(name, Object.keys(captures))
        : ` To use the one from the setup, write \${setup.${source.slice(2)}.`
    const rule = ' An earlier test with this name needs "capture": true and a JSON response.'
    throw new ScriptError(`${source} has no value: nothing was captured as ${quote(name)}.${advice || rule}`)
  }
}

function follow(root: Json, { source, name, path = [] }: Placeholder): Json {
  return path.reduce<Json>((value, key, depth) => {
    const found = getIgnoringCase(value, key)
    if (found !== undefined) return found
    const reached = formatPath(path.slice(0, depth), name)
    throw new ScriptError(`${source} has no value: ${describeContents(reached, value, key)}`)
  }, root)
}

function capturesIn(variable: string, { variables }: ActionContext): JsonObject {
  const captures = variables.get(variable)
  return isObject(captures) ? captures : {}
}
