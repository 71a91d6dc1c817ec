import { dirname, resolve } from 'node:path'
import {
  type ActionContext,
  anyJson,
  boolean,
  errorAt,
  type FormatContext,
  isFromSetup,
  isSecretName,
  type Json,
  type JsonObject,
  memberOf,
  named,
  type Node,
  nullValue,
  number,
  oneOf,
  ownVariable,
  readNode,
  recordOf,
  type Shape,
  string,
  toText,
} from '../kit.ts'
import { compileTemplate, type Environment, type Globals, type Template } from './javascript.ts'

/** The settings of a plan or a suite. A suite inherits from its plan, and a case from its suite. */
export interface Settings {
  readonly name: string
  readonly skip: string | undefined
  /** The entries of `environment`, outermost first. */
  readonly definitions: readonly Definition[]
  /** Keyed by the header's name in lower case. */
  readonly headers: ReadonlyMap<string, readonly [name: string, value: Template]>
  readonly apiPrefix: Template | undefined
  readonly dataDir: Template | undefined
  /** The folder that contains the file. */
  readonly folder: string
}

type Definition = readonly [name: string, unexpanded: string]
type TypedNode<Type> = Omit<Node, 'value'> & { readonly value: Type }

export const anyObject = recordOf(anyJson)
export const anyScalar = named('a string, a number, true or false', oneOf(string, number, boolean, nullValue))

const SHELL_VARIABLE = /\$(?:\{(?:env\.)?([^{}]+)\}|([A-Za-z_]\w*))/g

export function readSettings(tree: Node, parent: Settings | undefined, format: FormatContext): Settings {
  const name = readScalar(required(tree, 'name', anyScalar))
  const global = optional(tree, 'global', anyObject)
  format.findSecrets(global)
  const headers = new Map(parent?.headers)
  for (const [header, value, node] of scalarEntries(global, 'headers'))
    headers.set(header.toLowerCase(), [header, compileTemplate(value, node)])
  const templateAt = (key: string): Template | undefined => {
    const node = optional(global, key, string)
    return node?.value ? compileTemplate(node.value, node) : undefined
  }
  return {
    name,
    skip: parent?.skip ?? (isEnabled(tree) ? undefined : `"${name}" is not enabled`),
    definitions: [...(parent?.definitions ?? []), ...readDefinitions(tree, format)],
    headers,
    apiPrefix: templateAt('apiPrefix') ?? parent?.apiPrefix,
    dataDir: templateAt('dataDir'),
    folder: dirname(tree.at.file.location),
  }
}

export function isEnabled(node: Node): boolean {
  return optional(node, 'enabled', boolean)?.value ?? true
}

export function readDefinitions(node: Node, format: FormatContext): Definition[] {
  format.findSecrets(node.members?.get('environment'))
  return scalarEntries(node, 'environment').map(([name, value]) => [name, value])
}

/** This is resolved at load time, because the suites are in this folder and watch mode must know the files. */
export function dataFolder({ folder, dataDir, definitions }: Settings, format: FormatContext): string {
  const env = createEnvironment(definitions, (name) => memberOf(format.vars, name), format.environment)
  return resolve(folder, dataDir?.text({ env, ctx: new Map() }) ?? '.')
}

/** Returns the `env` of a running case, which masks each secret that is read from it. */
export function runtimeEnvironment(
  definitions: readonly Definition[],
  vars: JsonObject,
  context: ActionContext,
): Omit<Globals, 'ctx'> {
  const readFromSetup = new Set<Json>()
  const getVariable = (name: string): Json | undefined => {
    const value = ownVariable(name, context.variables)
    if (value !== undefined && isFromSetup(name, vars, context.variables)) readFromSetup.add(value)
    return value
  }
  const unmasked = createEnvironment(definitions, getVariable, context.environment)
  const env: Environment = (name) => {
    const value = unmasked(name)
    if (value !== undefined && isSecretName(name)) context.mask(value)
    return value
  }
  return { env, readFromSetup }
}

/** As in a shell, a definition can use the ones before it, and an unset variable expands to an empty string. */
function createEnvironment(
  definitions: readonly Definition[],
  getVariable: (name: string) => Json | undefined,
  processEnvironment: Environment,
): Environment {
  const base: Environment = (name) => {
    const value = getVariable(name)
    return value === undefined ? processEnvironment(name) : toText(value)
  }
  return definitions.reduce((outer: Environment, [defined, unexpanded]): Environment => {
    let value: string | undefined
    const expand = (_: string, braced?: string, bare = ''): string => outer(braced ?? bare) ?? ''
    return (name) => (name === defined ? (value ??= unexpanded.replace(SHELL_VARIABLE, expand)) : outer(name))
  }, base)
}

/**
 * Reads one key of an object. rest-test ignores unknown keys, so objects are not validated as a whole.
 * A key with no value counts as absent.
 */
export function optional<Type>(
  node: Node | undefined,
  key: string,
  shape: Shape<Type>,
): TypedNode<Type> | undefined {
  const child = node?.members?.get(key)
  return child && child.value !== null ? { ...child, value: readNode(shape, child) } : undefined
}

export function required<Type>(node: Node, key: string, shape: Shape<Type>): TypedNode<Type> {
  readNode(anyObject, node)
  const child = optional(node, key, shape)
  if (child) return child
  throw errorAt(node, `The key "${key}" is missing. Its value must be ${shape.expected}.`, 'MISSING_KEY')
}

export function readScalar(node: Node): string {
  return String(readNode(anyScalar, node) ?? '')
}

/** Reads an optional object whose values are all scalars, such as `headers`. */
export function scalarEntries(
  node: Node | undefined,
  key: string,
): [name: string, value: string, node: Node][] {
  const entries = optional(node, key, recordOf(anyScalar))?.members ?? []
  return [...entries].map(([name, child]) => [name, readScalar(child), child])
}
