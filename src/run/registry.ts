import { toJson } from '../expression/values.ts'
import type { Credentials } from '../http/credentials.ts'
import type { Action } from '../script/plan.ts'
import type { Body, Definition, FullDefinition, FunctionContext, Plugin } from '../script/plugin.ts'
import { remedyForAssertion, remedyForBinder } from '../script/slips.ts'
import { ScriptError } from '../source/errors.ts'
import { type Json, plainNumbers } from '../source/json.ts'
import { repeatedKey } from '../source/parse-json-tree.ts'
import { unknownName } from '../source/suggestions.ts'
import { errorAt, headOf, type Node } from '../source/tree.ts'
import { listed, quote } from '../source/wording.ts'

interface Registered<Result> extends FullDefinition<Result> {
  readonly name: string
  /** Makes a value into what this handler's plug-in expects to see. */
  readonly view: (value: Json) => Json
}

/** One key of an item, ready to run. */
export interface Invocation<Result> {
  readonly definition: Registered<Result>
  readonly argument: Node
  /** By the names that the definition gives them. */
  readonly companions: ReadonlyMap<string, Node>
}

export function invocationOf<Result>({ node, run }: Action<Result>): Invocation<Result> {
  const definition: Registered<Result> = {
    name: 'this step',
    view: (value) => value,
    run: (_, context) => run(context),
  }
  return { definition, argument: node, companions: new Map() }
}

/** What to write in place of an unknown key, if it is a common slip. */
type Remedy = (key: string, value: Json) => string | undefined

/** The handlers of one kind, by name in any letter case. */
export class Table<Result> {
  readonly #noun: string
  readonly #commonKeys: readonly string[]
  readonly #remedy: Remedy
  readonly #byName = new Map<string, Registered<Result>>()
  readonly #resolved = new WeakMap<Node, Invocation<Result>[]>()

  constructor(noun: string, commonKeys: readonly string[], remedy: Remedy = () => undefined) {
    this.#remedy = remedy
    this.#noun = noun
    this.#commonKeys = commonKeys
  }

  add(
    definitions: Readonly<Record<string, Definition<Result>>> | undefined,
    view: (value: Json) => Json,
  ): void {
    for (const [name, definition] of Object.entries(definitions ?? {})) {
      const full = typeof definition === 'function' ? { run: definition } : definition
      this.#byName.set(name.toLowerCase(), { ...full, name, view })
    }
  }

  get(name: string): Registered<Result> | undefined {
    return this.#byName.get(name.toLowerCase())
  }

  /** Every key of the item must name a handler, or accompany one that it names. */
  resolve(item: Node): Invocation<Result>[] {
    let invocations = this.#resolved.get(item)
    if (!invocations) this.#resolved.set(item, (invocations = this.#resolveAnew(item)))
    return invocations
  }

  #resolveAnew(item: Node): Invocation<Result>[] {
    const members = new Map<string, Node>()
    for (const [key, node] of item.members ?? []) {
      const earlier = members.get(key.toLowerCase())
      if (earlier) throw repeatedKey(key, headOf(earlier), headOf(node))
      members.set(key.toLowerCase(), node)
    }
    const named = [...members].flatMap(([key, argument]) => {
      const definition = this.#byName.get(key)
      return definition
        ? [{ definition, argument, accepts: [...(definition.companions ?? []), ...this.#commonKeys] }]
        : []
    })
    const accepted = [...named.flatMap(({ accepts }) => accepts), ...this.#commonKeys]
    const isKnown = (key: string): boolean =>
      this.get(key) !== undefined || accepted.some((name) => sameKey(name, key))
    const [stray, strayNode] = [...(item.members ?? [])].find(([key]) => !isKnown(key)) ?? []
    if (stray !== undefined && strayNode)
      throw this.#unknown(stray, strayNode, named.length > 0 ? accepted : [])
    if (named.length === 0)
      throw new ScriptError(`This names no ${this.#noun}. Expected one of ${this.#names().join(', ')}.`, item)

    return named.map(({ definition, argument, accepts }) => {
      const present = accepts.flatMap((name) => {
        const node = members.get(name.toLowerCase())
        return node ? [[name, node] as const] : []
      })
      return { definition, argument, companions: new Map(present) }
    })
  }

  #unknown(key: string, node: Node, companions: readonly string[]): ScriptError {
    const remedy = this.#remedy(key, node.value)
    if (remedy) return errorAt(node, `Unknown ${this.#noun} ${quote(key)}. ${remedy}`)
    const owners = [...this.#byName.values()].filter((each) =>
      each.companions?.some((name) => sameKey(name, key)),
    )
    const message =
      owners.length > 0
        ? `${quote(key)} only goes beside ${listed(
            owners.map(({ name }) => quote(name)),
            'or',
          )}.`
        : unknownName(companions.length > 0 ? 'key' : this.#noun, key, [...companions, ...this.#names()])
    return errorAt(node, message)
  }

  #names(): string[] {
    return [...this.#byName.values()].map(({ name }) => name)
  }
}

function sameKey(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase()
}

const REMARK_KEYS = ['doc', 'ignore']

/** Everything that a script can name. A later plug-in wins. */
export class Registry {
  readonly assertions = new Table<void>('assertion', REMARK_KEYS, remedyForAssertion)
  readonly binders = new Table<void>('binder', ['secret', 'wrap', 'unwrap', ...REMARK_KEYS], remedyForBinder)
  readonly bodies = new Table<Body>('body', [])
  readonly auth = new Table<Credentials>('authentication', ['doc'])
  readonly functions = new Map<string, (context: FunctionContext, values: Json[]) => Json>()

  constructor(plugins: readonly Plugin[]) {
    for (const plugin of plugins) {
      const view = plugin.keepSpelling ? (value: Json): Json => value : plainNumbers
      this.assertions.add(plugin.assertions, view)
      this.binders.add(plugin.binders, view)
      this.bodies.add(plugin.bodies, view)
      this.auth.add(plugin.auth, view)
      for (const [name, call] of Object.entries(plugin.functions ?? {})) {
        this.functions.set(name, (context, values) => toJson(call.apply(context, values.map(view))))
      }
    }
  }
}
