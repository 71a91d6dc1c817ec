import type { StepRun } from '../core/engine/step-run.ts'
import { ScriptError } from '../core/errors.ts'
import type { Credentials } from '../core/http/messages.ts'
import type { Json, JsonObject } from '../core/json/value.ts'
import type { Body, Definition, FullDefinition, Plugin } from '../core/plugin.ts'
import type { Position } from '../core/syntax/position.ts'
import { errorAt, type Node, nodeAt, positionOf, repeatedKey } from '../core/syntax/tree.ts'
import { formatList, quote, unknownName } from '../core/wording.ts'
import { remedyForAssertion, remedyForBinder } from './lint/scripts.ts'
import { viewOf } from './scope.ts'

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

/** What to write in place of an unknown key, if it is a common slip. */
type Remedy = (key: string, value: Json) => string | undefined

/** The handlers of one kind, by name in any letter case. */
export class HandlerTable<Result> {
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
      if (earlier) throw repeatedKey(key, positionOf(earlier), positionOf(node))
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
        ? `${quote(key)} only goes beside ${formatList(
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
  readonly assertions = new HandlerTable<void>('assertion', REMARK_KEYS, remedyForAssertion)
  readonly binders = new HandlerTable<void>(
    'binder',
    ['secret', 'wrap', 'unwrap', ...REMARK_KEYS],
    remedyForBinder,
  )
  readonly bodies = new HandlerTable<Body>('body', [])
  readonly auth = new HandlerTable<Credentials>('authentication', ['doc'])

  constructor(plugins: readonly Plugin[]) {
    for (const plugin of plugins) {
      const view = viewOf(plugin)
      this.assertions.add(plugin.assertions, view)
      this.binders.add(plugin.binders, view)
      this.bodies.add(plugin.bodies, view)
      this.auth.add(plugin.auth, view)
    }
  }
}

const registries = new WeakMap<readonly Plugin[], Registry>()

export function registryFor(plugins: readonly Plugin[]): Registry {
  let registry = registries.get(plugins)
  if (!registry) registries.set(plugins, (registry = new Registry(plugins)))
  return registry
}

export function registryOf({ session }: StepRun): Registry {
  return registryFor(session.config.plugins)
}

export function companionValues({ definition, companions }: Invocation<unknown>): JsonObject {
  return Object.fromEntries([...companions].map(([name, { value }]) => [name, definition.view(value)]))
}

/** The position of the part of the argument, or of the companion, that a handler's error is about. */
export function locateError(error: unknown, { argument, companions }: Invocation<unknown>): Position {
  const path = error instanceof ScriptError ? error.path : []
  const inArgument = nodeAt(argument, path)
  const companion = inArgument === argument ? companions.get(String(path[0])) : undefined
  return positionOf(companion ? nodeAt(companion, path.slice(1)) : inArgument)
}
