// Postman's variable scopes, and the files that fill them.
import { resolve } from 'node:path'
import {
  type ActionContext,
  describeValue,
  errorAt,
  type FormatContext,
  isObject,
  type Json,
  type JsonObject,
  memberOf,
  type Node,
  parseCsvTree,
  parseJsonTree,
  plainNumbers,
  readScriptFile,
  type Secrets,
  type SourceFile,
  toJson,
} from '../kit.ts'
import { listIn } from './collection.ts'
import { type Entry, loadSdk, type Scope, type Scopes, SCOPES } from './libraries.ts'

/** The variables of one collection's run. They last from its first request to its last, across iterations. */
export class PostmanVariables {
  scopes: Scopes
  readonly #secrets: Secrets
  /** The names that have the secret type in any scope. A script may give them new values. */
  readonly #secretNames: ReadonlySet<unknown>

  constructor(collection: Node, context: FormatContext) {
    const { environment, globals } = context.options.postman ?? {}
    this.scopes = {
      _variables: { values: [] },
      environment: readVariableFile(environment, context),
      collectionVariables: { values: listIn(collection, 'variable').map(entryOf) },
      globals: readVariableFile(globals, context),
    }
    this.#secrets = context.secrets
    this.#secretNames = new Set(
      this.#entries().flatMap(({ key, type, secret }) => (type === 'secret' || secret ? [key] : [])),
    )
    this.update(this.scopes)
  }

  /** Callsheet's variables join the environment, as those of Newman's `--env-var` do. */
  override({ boundVariables, variables }: ActionContext): void {
    const baseUrl = variables.get('baseUrl')
    const given = new Map<unknown, Json>(boundVariables())
    if (typeof baseUrl === 'string') given.set('baseUrl', baseUrl.replace(/\/$/, ''))
    const values = [
      ...this.scopes.environment.values.filter(({ key }) => !given.has(key)),
      ...[...given].map(([key, value]) => ({ key, value: plainNumbers(value) })),
    ]
    this.update({ ...this.scopes, environment: { ...this.scopes.environment, values } })
  }

  update({ _variables, environment, collectionVariables, globals }: Scopes): void {
    // As in Newman, `undefined` is saved as null. Otherwise `/orders/{{id}}` would call `/orders/`.
    const saved = ({ id, name, values }: Scope): Scope => ({
      id,
      name,
      values: values.map((entry) => ({ value: null, ...entry })),
    })
    this.scopes = {
      _variables: { id: _variables.id, values: _variables.values },
      environment: saved(environment),
      collectionVariables: saved(collectionVariables),
      globals: saved(globals),
    }
    this.#entries().forEach((entry) => this.maskIfSecret(entry))
  }

  maskIfSecret({ key, value, secret }: Entry): void {
    if (secret || this.#secretNames.has(key) || this.#secrets.isSecretName(String(key)))
      maskLiteral(value, this.#secrets)
  }

  /** Replaces each `{{name}}` in the strings of `value`. An unknown name stays as it is. */
  fill<Value extends object>(value: Value, row: JsonObject): Value {
    if (!JSON.stringify(value).includes('{{')) return value
    const { Property, VariableList } = loadSdk()
    const [local = {}, ...others] = SCOPES.map((name) => new VariableList(null, this.scopes[name].values))
    // It changes the objects inside its argument, and those of an inherited `auth` are used again.
    return Property.replaceSubstitutionsIn(structuredClone(value), [local, row, ...others])
  }

  names(): string[] {
    return this.#entries().flatMap(({ key, disabled }) => (disabled ? [] : String(key)))
  }

  #entries(): Entry[] {
    return SCOPES.flatMap((name) => this.scopes[name].values)
  }
}

/** A value with a variable in it is not the secret itself. */
export function maskLiteral(value: unknown, secrets: Secrets): void {
  if (value !== undefined && !String(value).includes('{{')) secrets.add(toJson(value))
}

function entryOf({ value }: Node): Entry {
  const entry = plainNumbers(value)
  // Version 2.0 may name a variable by its `id`.
  return isObject(entry) ? { value: '', ...entry, key: entry.key ?? entry.id } : {}
}

function readOptionFile(path: string, { finder }: FormatContext): SourceFile {
  return readScriptFile(finder.firstOf([resolve(finder.root, path)], path))
}

function readVariableFile(path: string | undefined, context: FormatContext): Scope {
  if (path === undefined) return { values: [] }
  const tree = parseJsonTree(readOptionFile(path, context))
  // Postman's API wraps what its app exports.
  const root = tree.members?.get('environment') ?? tree.members?.get('globals') ?? tree
  if (!root.members?.has('values'))
    throw errorAt(root, 'Expected variables as Postman exports them: {"values": [{"key": …, "value": …}]}.')
  const values = listIn(root, 'values').map((node) => ({
    ...entryOf(node),
    ...(memberOf(node.value, 'enabled') === false && { disabled: true }),
  }))
  return { name: memberOf(root.value, 'name'), values }
}

/** The rows of the data file, if there is one. */
export function readRows(context: FormatContext): JsonObject[] | undefined {
  const path = context.options.postman?.data
  if (path === undefined) return undefined
  const file = readOptionFile(path, context)
  const tree = /^\s*[[{]/.test(file.text) ? parseJsonTree(file) : parseCsvTree(file, numberOrText)
  if (!tree.items?.length)
    throw errorAt(tree, 'The data file must be an array, or a table, with at least one row.')
  return tree.items.map((node) => {
    const row = plainNumbers(node.value)
    if (!isObject(row)) throw errorAt(node, `A row must be an object, but found ${describeValue(row)}.`)
    return row
  })
}

/** Newman reads a cell without quotes as a number if it can, even `007`. */
function numberOrText(cell: string): Json {
  return Number.isFinite(Number(cell) - parseFloat(cell)) ? parseFloat(cell) : cell
}
